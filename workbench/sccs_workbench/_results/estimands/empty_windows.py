"""TRANSITION: until contrasts.py imports it from joint.py."""

from .joint import empty_ratio

__all__ = ["empty_ratio"]
