"""Moved to `_schema.settings`."""

from .._schema.settings import setting as setting
