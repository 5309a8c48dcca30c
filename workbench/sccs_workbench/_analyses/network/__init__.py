"""Estimates from several sources together: the sites of a network, and negative controls."""
