"""TRANSITION: for `export`, until it draws from `_figures`."""

# ruff: noqa
# type: ignore
from .._figures import forest
from ._frames import as_estimates
from ._tables import _estimates_of


def describe_forest(table, of=None):
    return forest.describe_forest(
        as_estimates(table, of) if of else _estimates_of(table, False, set())
    )
