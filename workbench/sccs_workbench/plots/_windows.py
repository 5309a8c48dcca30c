"""TRANSITION: for `export`, until it draws from `_figures`."""

# ruff: noqa
# type: ignore
from .._figures import windows


def describe_scan(scan):
    return windows.describe_scan(scan.table(), scan.cases, scan.shown_name, scan.window)


def describe_sensitivity(fit, table):
    return windows.describe_sensitivity(table, fit.cases)
