"""TRANSITION: for `export`, until it draws from `_figures`."""

# ruff: noqa
# type: ignore
from .._figures import counts
from .._figures.timeline import describe_timeline


def describe_check(checks, name, term, _):
    v = checks.find(name, term)
    return counts.describe_check(v.counts, checks.cases, name, v.term, v.evidence.term or v.term)
