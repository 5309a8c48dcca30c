"""Curves across sites: each site's daily counts, unsmoothed, and their sum, smoothed once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..._estimation.averaging import day_counts, has_day_counts, pilot_of
from ..._estimation.core.frame import Block
from ..._estimation.core.newton import maximise
from ..._estimation.core.problem import SmoothMaximum
from ..._estimation.mixture.day_counts import DayCounts
from ..._estimation.mixture.mixture import Mixture
from ..._masking.cells import cases_among, on_days
from ..._results.curves.bands import Runs
from ..._results.curves.mixed_curve import MixedCurve
from ..._results.estimands.estimand import estimand
from ..._results.estimands.lag_curves import EdgeFollowing
from ..._results.estimands.multiplicity import day_counts_p_value
from ..._results.results import Results
from ..._support.arrays import Bools, Floats
from ..._support.cache import lazy
from ..._support.errors import refusal
from ..._support.estimates import CONFIDENCE
from ..._support.levels import parts_of
from ..._support.notices import Key
from .evidence import Subject
from .likelihoods import LogLikelihood

MOST_DAYS = 3660
_FARTHEST = 5.0  # the log level at which a curve without a maximum is held
_LEAST_TILT = 0.003  # the standard deviation of a direction that is shared
_DRAWS = 4000


@dataclass(frozen=True, eq=False)
class CurveEvidence:
    subject: Subject
    counts: DayCounts
    cases: int  # with an event under the curve

    @lazy
    def smoothed(self) -> "Smoothed":
        return Smoothed(self.counts)


def shared_curves(results: Results) -> list[Block]:
    """Those of exposures. Every site must have the same days."""
    blocks = [b for b in results.frame.blocks if b.term.timing and b.form in ("curve", "lags")]
    for block in blocks:
        timing = block.term.timing
        days = timing and (timing.curve or timing.lags)
        if days and not (days.is_numbered and days.last.days - days.first.days <= MOST_DAYS):
            raise refusal(
                "curve without a last day",
                "A shared curve needs a set length of at most {most:,} {units}, so that all sites "
                "have the same {units}. That of {name!r} is {days}.",
                "Give {key} a last {unit}.",
                key=Key("exposure.smooth", of=block.name),
                most=MOST_DAYS,
                name=block.name,
                days=days.text,
                unit=results.cases.unit,
            )
    return blocks


def curve_evidence(results: Results) -> Iterator[CurveEvidence]:
    for block in shared_curves(results):
        counts, term = _counts_of(results, block), block.term
        if counts is not None and term.timing:
            days = tuple(term.timing.curve or term.timing.lags or ())
            parts = parts_of(term.splits, block.level)
            subject = Subject(term.name, term.shown_name, parts, days, is_quoted=term.is_reported)
            events = on_days(results.frame, block.stretches, -np.inf, np.inf)
            yield CurveEvidence(subject, _in_brief(counts), cases_among(results.frame, events))


def _counts_of(results: Results, block: Block) -> DayCounts | None:
    """None where the site says nothing of the curve."""
    estimate = results.estimate
    if not (estimate.converged and estimate.frame.expected_without_effects(block).sum() > 0):
        return None
    if estimate.selection is not None and block.form == "lags":
        lags = EdgeFollowing(estimate.selection, estimate.maximum)
        return lags.counts(block) if lags.is_identified(block) else None
    pilot = pilot_of(estimate)
    in_pilot = pilot.frame.curve(block.name, block.level)
    if has_day_counts(pilot, in_pilot):
        return day_counts(pilot, in_pilot)
    # It has no events, say. What is expected there still counts against those of other sites.
    timing = block.term.timing
    whole = estimand(estimate, block.name, block.level, timing and timing.curve).step
    if whole is None or np.isnan(whole.log_ri):
        return None
    start, likelihood = pilot.maximum, pilot.maximum.problem.likelihood
    theta, free = likelihood.neutral.theta.copy(), likelihood.free.copy()
    theta[in_pilot.columns] = np.clip(whole.log_ri, -_FARTHEST, _FARTHEST)
    free[in_pilot.columns] = False
    level = maximise(likelihood.at(theta), start.penalty, free)
    held = SmoothMaximum(level.point, level.penalty, level.converged, start.problem, start.lambdas)
    no_more = np.zeros((in_pilot.component.width,) * 2)
    return DayCounts.at(held, in_pilot, results.cases.day, no_more) if held.converged else None


def _in_brief(counts: DayCounts) -> DayCounts:
    """The doubt about the other terms has only a few directions that matter."""
    root = counts.offset_root * (counts.background > 0)[:, None]
    axes, sizes, _ = np.linalg.svd(root, full_matrices=False)
    root = axes * sizes
    return replace(counts, offset_root=root[:, np.abs(root).max(axis=0) > _LEAST_TILT])


def summed(sites: Sequence[DayCounts]) -> DayCounts:
    """Each site's doubt counts by its share of a day's background. What the sites' levels leave on
    all days alike is the doubt about the level of the sum."""
    background = np.sum([site.background for site in sites], axis=0)
    roots, level_variance = [], 0.0
    for site in sites:
        by_day = site.background / np.maximum(background, 1e-300)
        overall = site.background.sum() / max(background.sum(), 1e-300)
        level_variance += overall**2 / site.baseline_events
        uneven = (by_day - overall) * (background > 0) / np.sqrt(site.baseline_events)
        roots += [by_day[:, None] * site.offset_root, uneven[:, None]]
    events = np.sum([site.events for site in sites], axis=0)
    known = 1 / max(level_variance, 1e-12)
    return DayCounts.of(sites[0].edges, events, background, known, np.hstack(roots), sites[0].day)


def cells_within(counts: DayCounts, first: float, last: float) -> Bools:
    within: Bools = (counts.times >= first) & (counts.times <= last)
    return within


def likelihood_of_cells(counts: DayCounts, cells: Bools) -> LogLikelihood | None:
    """Of one level on those cells, with the site's other terms as they are in its curve's fit."""
    background = counts.background[cells]
    if not background.sum() > 0:
        return None
    tilt = background @ counts.offset_root[cells] / background.sum()
    known = 1 / (1 / counts.baseline_events + tilt @ tilt)
    return LogLikelihood.of_counts(counts.events[cells].sum(), background.sum(), known)


@dataclass(frozen=True, eq=False)
class Smoothed:
    """The edge-following curve of some daily counts."""

    counts: DayCounts

    @lazy
    def _curve(self) -> MixedCurve:
        return MixedCurve(Mixture(self.counts))

    @property
    def is_observed(self) -> Bools:
        observed: Bools = self.counts.background > 0
        return observed

    @lazy
    def ri(self) -> Floats:
        """NaN throughout if there are no events, as for a fit."""
        if not self.counts.events.any():
            return np.full(self.counts.cells, np.nan)
        return np.where(self.is_observed, np.exp(self._curve.log_ri(self.counts.times)), np.nan)

    @lazy
    def p_value(self) -> float:
        return day_counts_p_value(self.counts, _DRAWS, np.random.default_rng(0))

    def runs(self, sign: int) -> Runs:
        """The days that are surely raised, or for a `sign` of -1 lowered."""
        if not self.counts.events.any():
            return ()
        return self._curve.runs(self._curve.change(sign, CONFIDENCE).sure)

    def frame(self) -> pd.DataFrame:
        times, curve = self.counts.times, self._curve
        columns = {"t": times.astype(int) if (times == np.rint(times)).all() else times}
        names = ("lower", "upper", "band_lower", "band_upper", "probability_raised")
        raised = curve.change(+1, CONFIDENCE).probability[curve.cell(times)]
        values = np.where(np.isnan(self.ri), np.nan, [*curve.limits(times, CONFIDENCE), raised])
        return pd.DataFrame({**columns, "ri": self.ri, **dict(zip(names, values, strict=True))})
