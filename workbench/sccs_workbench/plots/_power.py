"""TRANSITION: for `export`, until it draws from `_figures`."""

# ruff: noqa
# type: ignore
from .._figures import power
from ._frames import as_table


def describe_power(table, of):
    return power.describe_power(as_table(table, of))
