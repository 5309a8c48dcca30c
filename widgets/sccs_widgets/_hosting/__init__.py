"""Serving the dashboards, and starting JupyterLab."""
