"""TRANSITION: for `export`, until it draws from `_figures`."""

# ruff: noqa
# type: ignore
from .._figures import drugs


def describe_drugs(fit):
    return drugs.describe_drugs(fit.results)
