"""Fits compared with one another."""
