"""Exposures that look like the brands of one vaccine, and the two mistakes that then follow."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from .._data.cases.cases import Cases
from .._support.arrays import group
from .._support.intervals import merged, overlay
from .._support.notices import Count, Kind, Notice
from .exposure import Exposure
from .term import Term

_MOST_EXPOSURES = 10  # more are drugs, not brands
_FEWEST_MIXED = 5  # cases with both
_USUAL = 0.95

_BRANDS = "{one} and {other} look like brands of one vaccine, and {cases} had both. "
_REMEDY = (
    "If they are, make them one exposure with {key:exposure.attributes}, and give it "
    "{key:exposure.by} with the brand and the dose."
)
_RENUMBERED = Kind(
    "doses counted within brands",
    _BRANDS + "A later dose of another brand then counts as dose 1.",
    _REMEDY,
)
_MULTIPLIED = Kind(
    "brands multiply",
    _BRANDS + "Where their risk windows overlap, their effects multiply.",
    _REMEDY,
)


def about_brands(cases: Cases, terms: Sequence[Term]) -> Iterator[Notice]:
    exposures = [term for term in terms if isinstance(term, Exposure) and not term.lagged]
    exposures = [term for term in exposures if np.isnan(cases.episodes(term.name).end).all()]
    if len(exposures) > _MOST_EXPOSURES:
        return
    for one, other in combinations(exposures, 2):
        mixed = _mixed_courses(cases, one.name, other.name)
        if not mixed:
            continue
        facts = {"one": one.shown_name, "other": other.shown_name, "cases": Count(mixed, "case")}
        if _is_renumbered(cases, one, other) or _is_renumbered(cases, other, one):
            yield Notice(_RENUMBERED, None, facts)
        holders = overlay(merged(one.at_risk(cases)), [merged(other.at_risk(cases))])[1]
        if (holders[0] >= 0).any():
            yield Notice(_MULTIPLIED, None, facts)


def _mixed_courses(cases: Cases, one: str, other: str) -> int:
    """The cases with both, if one seems to stand in for the other: having both means no more doses
    than having one, and they are not given together. Otherwise 0."""
    first, second = cases.episodes(one), cases.episodes(other)
    doses = np.array(
        [np.bincount(given.owner, minlength=cases.n_events) for given in (first, second)]
    )
    has_both, has_one = doses.all(axis=0), np.count_nonzero(doses, axis=0) == 1
    mixed = len(np.unique(cases.events.case[has_both]))
    if mixed < _FEWEST_MIXED or has_one.sum() < _FEWEST_MIXED:
        return 0
    total = doses.sum(axis=0)
    course = np.quantile(total[has_one], _USUAL, method="lower")
    visits = len(group(np.r_[first.owner, second.owner], np.r_[first.start, second.start])[1])
    is_apart = total.sum() - visits <= (1 - _USUAL) * has_both.sum()
    return mixed if is_apart and np.mean(total[has_both] <= course) >= _USUAL else 0


def _is_renumbered(cases: Cases, term: Exposure, other: Exposure) -> bool:
    """Whether a dose that the term takes for the first follows one of the other."""
    if not {"dose", "episode"} & {*term.splits}:
        return False
    doses, others = cases.episodes(term.name), cases.episodes(other.name)
    earliest = np.full(cases.n_events, np.inf)
    np.minimum.at(earliest, others.owner, others.start)
    return bool(((doses.dose == 1) & (doses.start > earliest[doses.owner])).any())
