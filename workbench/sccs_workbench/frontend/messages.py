"""Errors and warnings as data, for a front end to word for its own user."""

from .._support.errors import refusal
from .._support.notices import Count, Key, Kind, Notice, Wording, paragraph

__all__ = ["Count", "Key", "Kind", "Notice", "Wording", "paragraph", "refusal"]
