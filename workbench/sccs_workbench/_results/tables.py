"""TRANSITION"""

from .._tables.table import level_column
from .estimands.steps import Step

__all__ = ["level_column", "window_cell"]


def window_cell(step: Step) -> tuple[float | str, ...] | None:
    return tuple(step.window) or None
