"""TRANSITION"""

from .._tables.table import unused_name

__all__ = ["unused_name"]
