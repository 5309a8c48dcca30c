"""TRANSITION: for `export`, until it draws from `_figures`."""

# ruff: noqa
# type: ignore
from .._figures import counts
from .._results.survival import early_ends, end_counts


def describe_survival(fit, _):
    frame = fit.results.frame
    return counts.describe_survival(end_counts(frame), fit.cases, early_ends(frame).best.form.name)
