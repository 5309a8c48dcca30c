"""Warnings about what a fit cannot estimate, or may get wrong."""
