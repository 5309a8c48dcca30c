"""TRANSITION: for `export`, until it draws from `_figures`."""

# ruff: noqa
# type: ignore
from .._figures import curves


def describe_curve(fit, term, level):
    return curves.describe_curve(fit.results, term, level)
