"""Events attributable to an exposure: those at risk, less the background."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv, gammaincinv, ndtr

from ..._backends.continuous import ContinuousBackend
from ..._backends.likelihood import Likelihood, Point
from ..._backends.plain import PlainBackend
from ..._estimation.core.frame import Block, no_curve
from ..._estimation.core.identifiability import observed_clock
from ..._estimation.estimate import Estimate
from ..._support.arrays import Bools, Floats, dense
from ..._support.errors import InputError, require_number
from ..._support.estimates import normal_quantile
from ..._support.formatting import listing, plain
from ..._terms.bases import Steps
from ..._terms.component import Component
from ..._terms.windows import Edge, Range, Window, day_range
from ..curves.curve import Curve
from .steps import Step, block_steps


@dataclass(frozen=True, eq=False)
class Span:
    """Some whole windows of one exposure, and perhaps the times (lo, hi] of its curve."""

    steps: tuple[Step, ...] = ()
    curve: Block | None = None
    lo: float = -np.inf
    hi: float = np.inf

    def lags(self, estimate: Estimate) -> Floats:
        """The time since exposure of each of its events under the curve."""
        if self.curve is None:
            return np.empty(0)
        cases = estimate.frame.cases
        lag = self.curve.stretches.at(np.arange(cases.n_events), cases.events.time).clock
        return lag[(lag > self.lo) & (lag <= self.hi)]

    def events(self, estimate: Estimate) -> int:
        return sum(step.events for step in self.steps) + len(self.lags(estimate))


def background(estimate: Estimate, span: Span) -> tuple[float, float]:
    """Its estimate and variance, with the number of cases taken as random too.

    It is uncorrelated with the span's own count, since a higher count raises the exposure's effect
    in proportion.
    """
    if estimate.is_corrected:
        return _from_events(estimate, span)
    point, covariance = estimate.maximum.point, estimate.maximum.covariance
    if estimate.selection is not None:  # the maximum leaves out the lagged exposures
        point, covariance = estimate.point, estimate.covariance
    events, share, slopes = baseline_share(estimate, point, span)
    slopes = slopes[: len(covariance)]
    variance = events @ share**2 + slopes @ np.where(np.isinf(covariance), 0, covariance) @ slopes
    return max(float(events @ share), 0.0), float(variance)


def baseline_share(estimate: Estimate, point: Point, span: Span) -> tuple[Floats, Floats, Floats]:
    """Each history's events; its rate in the span without the exposure, over its whole rate; and
    the gradient of the sum of their products."""
    if span.curve is not None and isinstance(point.likelihood.backend, ContinuousBackend):
        events, share, slopes = baseline_share(estimate, point, replace(span, curve=None))
        more, more_slopes = _share_under_a_curve(estimate, point, span.curve, span.lo, span.hi)
        return events, share + more, slopes + more_slopes
    if span.curve is not None and estimate.frame.cases.time != "days":
        point = _with_cuts(estimate, point, span.curve, span.lo, span.hi)
    # The rate is linear in each row of a factor: adding 1 to some adds their time at baseline.
    raised = [values + rows for values, rows in zip(point.values, _rows(point, span), strict=True)]
    events = point.likelihood.events
    share = point.likelihood.backend.sums(raised, events).total / point.total - 1
    weights = events * (1 + share)
    return events, share, _slopes(point, raised, weights) - _slopes(point, point.values, weights)


def _rows(point: Point, span: Span) -> list[Bools]:
    """Which rows of each factor's table are in the span."""
    factors = point.likelihood.factors
    chosen = [np.zeros(factor.table.shape[0], dtype=bool) for factor in factors]
    for step in span.steps:
        factor = factors[step.block.index]
        chosen[step.block.index][1:] |= factor.rows.state == step.column - factor.columns.start
    if span.curve is not None:
        rows = factors[span.curve.index].rows
        within = (rows.reading > span.lo) & (rows.reading <= span.hi)
        chosen[span.curve.index][1:] = within & (rows.state == span.curve.state)
    return chosen


def _slopes(point: Point, values: list[Floats], weights: Floats) -> Floats:
    """The gradient of the weighted log totals, where `values` are the point's plus constants."""
    expected = point.likelihood.backend.sums(values, weights).expected
    parts = zip(point.slopes, expected, point.values, values, strict=True)
    return np.concatenate([slope.T @ (due * own / whole) for slope, due, own, whole in parts])


def _with_cuts(estimate: Estimate, point: Point, curve: Block, lo: float, hi: float) -> Point:
    """The same fit, with quadrature rules that stop at two times of a curve."""
    cuts = _cuts(curve, lo, hi)
    backend = PlainBackend.build(estimate.frame.observation, (*estimate.frame.components, cuts))
    return Likelihood(backend).at(np.append(point.theta, cuts.held))


def _cuts(curve: Block, lo: float, hi: float) -> Component:
    """Steps without effect before, between and after two times of a curve."""
    basis, held = Steps(np.array([lo, hi]), np.arange(3)), np.zeros((curve.component.states, 3))
    return Component(stretches=curve.component.stretches, basis=basis, held=held)


def _share_under_a_curve(
    estimate: Estimate, point: Point, curve: Block, lo: float, hi: float
) -> tuple[Floats, Floats]:
    """The share and its gradient, for a study too large to hold its nodes.

    With steps in the curve's place, doubling the middle one adds just its time at baseline.
    """
    cuts, components = _cuts(curve, lo, hi), list(estimate.frame.components)
    del components[curve.index]
    others = np.delete(np.arange(len(point.theta)), point.likelihood.factors[curve.index].columns)
    stepped = Likelihood(ContinuousBackend.build(estimate.frame.observation, [*components, cuts]))
    doubled = cuts.held.copy()
    doubled[curve.state, 1] = np.log(2)
    events = point.likelihood.events
    share, slopes = np.zeros(len(events)), np.zeros(len(point.theta))
    for sign, steps in ((1, doubled), (-1, cuts.held)):
        own = stepped.at(np.append(point.theta[others], steps))
        ratio = own.total / point.total
        share += sign * ratio
        slopes[others] += sign * _slopes(own, own.values, events * ratio)[: len(others)]
    return share, slopes - _slopes(point, point.values, events * share)


def _from_events(estimate: Estimate, span: Span) -> tuple[float, float]:
    """A corrected fit has no expected counts, so each event stands for 1 / RI of one."""
    steps = [step for step in span.steps if step.fault != "unobserved"]
    lags = span.lags(estimate)
    if not all(step.events for step in steps) or (span.curve is not None and not len(lags)):
        return np.nan, np.nan
    unit = np.eye(len(estimate.theta))
    rows = unit[np.repeat([s.column for s in steps], [s.events for s in steps]).astype(int)]
    if span.curve is not None:
        basis = dense(span.curve.component.basis.values(lags))
        rows = np.vstack([rows, basis @ unit[span.curve.columns]])
    weights = np.exp(-rows @ estimate.theta)
    mean = float(weights.sum())
    # The relative incidences vary with the events themselves, which cancels in the product.
    variance = estimate.variance(slice(None), (weights @ rows)[None])[0] - weights @ weights
    return mean, max(float(variance), mean**2 / estimate.frame.cases.n_events)


_KNOWN = (None, "zero", "infinite", "empty")  # the faults that leave a background to estimate


def attributable(
    estimate: Estimate,
    blocks: list[Block],
    days: Range | None,
    doses: float | None,
    confidence: float,
) -> pd.DataFrame:
    name, z = blocks[0].name, normal_quantile(confidence)
    if blocks[0].term.is_baseline:
        raise InputError(f"Events can be attributed to an exposure only, not to {name!r}.")
    if blocks[-1].form == "lags":
        raise no_curve(blocks[-1])
    component = blocks[-1].component
    if component.overlaps:
        raise InputError(
            f"Under overlapping episodes of {name!r} that multiply, an event belongs to no one "
            'window. To attribute events, fit it with overlap = "later".'
        )
    if () in component.steps or (
        component.stretches.value is not None and not blocks[0].term.timing
    ):
        raise InputError(f"Events can be attributed to time at risk only, and {name!r} has none.")
    curve = blocks[-1] if blocks[-1].is_curve else None
    steps = [
        step
        for block in blocks
        if not block.is_curve
        for step in block_steps(estimate, block, z, profile=False)
    ]
    if component.from_end and days is not None:
        raise InputError(
            f"The curve of {name!r} counts from the end of episodes: leave `days` out."
        )
    if days is None:
        spans = each_range(estimate, steps, curve)
    else:
        wanted = Window.parse(days, name)
        spans = {tuple(wanted): _spanning(estimate, steps, curve, wanted, name)}
    if not spans:
        raise InputError(f"{name!r} has no risk window. Set `days` to one of its other windows.")
    table = pd.DataFrame(
        [{"window": window, **_row(estimate, span, z)} for window, span in spans.items()]
    )
    if doses is not None:
        millions = require_number("doses", doses, 1) / 1e6
        for end in ("", "_lower", "_upper"):
            table[f"per_million_doses{end}"] = table[f"attributable{end}"] / millions
    return table


def each_range(estimate: Estimate, steps: list[Step], curve: Block | None) -> dict[Any, Span]:
    spans = {tuple(step.window): Span((step,)) for step in steps if step.is_at_risk}
    if curve is not None:
        day, knots = estimate.frame.cases.day, curve.component.basis.breaks
        first, last = knots[0], knots[-1]
        if len(curve.stretches):
            starts, ends = observed_clock(curve, day)
            first, last = max(first, round(starts[0], 9)), min(last, round(ends[-1], 9))
        name = Edge(first, curve.component.from_end), Edge(last, curve.component.from_end)
        spans[name[0].spelling, name[1].spelling] = Span((), curve, knots[0] - day, knots[-1])
    return spans


def _spanning(
    estimate: Estimate, steps: list[Step], curve: Block | None, wanted: Window, name: str
) -> Span:
    """Walk from the first day to the last, through whole windows and any part of the curve."""
    day = estimate.frame.cases.day
    pieces: list[tuple[Window, Step | None]] = [(Window.parse(s.window, name), s) for s in steps]
    texts = [window.text for window, _ in pieces]
    if curve is not None and not wanted.first.from_end:
        assert curve.term.timing and curve.term.timing.curve
        whole, knots = curve.term.timing.curve, curve.component.basis.breaks
        first, last = max(wanted.first.days, knots[0]), whole.last
        if not wanted.last.from_end and wanted.last.days <= knots[-1]:
            last = wanted.last
        if last.from_end or first - day < last.days:
            pieces.append((Window((first, last.spelling)), None))
    taken, part, edge = [], None, wanted.first
    for _ in pieces:
        found = [piece for piece in pieces if piece[0].first == edge]
        if not found:
            break
        window, step = found[0]
        if step is None:
            part = window
        else:
            taken.append(step)
        if window.last == wanted.last:
            if part is None:
                return Span(tuple(taken))
            end = part.last.days if part.is_fixed else knots[-1]
            return Span(tuple(taken), curve, *day_range((part.first.days, end), name, day))
        edge = Edge(window.last.days + day, window.last.from_end)
    choices = [f"whole windows ({listing(texts)})"] if texts else []
    if curve is not None:
        knots = curve.component.basis.breaks
        unit = estimate.frame.cases.unit
        choices.append(f"{unit} within {plain(knots[0])} to {plain(knots[-1])}")
    raise InputError(
        f"`days` must be made of {' or '.join(choices)} of {name!r}, without a gap; or be left out."
    )


def _row(estimate: Estimate, span: Span, z: float) -> dict[str, float]:
    """Each interval joins those of two independent parts, by recovering their variances."""
    events, total = span.events(estimate), estimate.frame.cases.n_events
    count = np.array([events, *gammaincinv(events + 0.5, ndtr([-z, z]))])  # Jeffreys's limits
    if not events:
        count[1] = 0.0
    usual = _background(estimate, span, z)
    with np.errstate(all="ignore"):
        ri = np.exp(_difference(np.log(count), np.log(usual)))
        if not events:
            ri[1:] = ri[0], count[2] / usual[0]
        elif usual[0] == 0:
            ri[1:] = events / usual[2], np.inf
        if span.curve is None and len(span.steps) == 1:
            ri = np.array(span.steps[0].ratios)
        amounts = {
            "fraction": np.where(ri > 0, 1 - 1 / ri, np.nan),  # no events have no fraction
            "attributable": _difference(count, usual),
            "population_fraction": _population_fraction(events, total, usual, z),
        }
    row = {"events": events, **dict(zip(("ri", "lower", "upper"), ri, strict=True))}
    for column, values in amounts.items():
        row |= dict(zip((column, f"{column}_lower", f"{column}_upper"), values, strict=True))
    return row


def _background(estimate: Estimate, span: Span, z: float) -> Floats:
    """The estimate, and its lower and upper limit."""
    faults = [step.fault for step in span.steps]
    if span.curve is not None:
        faults.append(Curve(estimate, span.curve).fault)
    faults = [fault for fault in faults if fault != "unobserved"]
    if not faults or any(fault not in _KNOWN for fault in faults):
        return np.full(3, np.nan)
    unbounded = [step for step in span.steps if step.fault == "infinite"]
    if unbounded:  # no event outside them, so only the profile likelihood limits the background
        return np.array([0.0, 0.0, sum(step.events / step.ratios[1] for step in unbounded)])
    mean, variance = background(estimate, span)
    if not mean > 0:
        return np.full(3, np.nan)
    limits: Floats = mean * np.exp(np.array([0, -z, z]) * min(np.sqrt(variance) / mean, 100))
    limits[0] = mean
    return limits


def _population_fraction(events: int, total: int, usual: Floats, z: float) -> Floats:
    """It is p - (1 - p) odds: p is the share of all events that are at risk, and the odds are the
    background over the other events."""
    rest = total - events
    if not rest or not usual[0] > 0:
        return _difference(np.full(3, float(events)), usual) / total
    share = np.array([rest / total, *betaincinv(rest + 0.5, events + 0.5, ndtr([-z, z]))])
    if not events:
        share[2] = 1.0
    spread = np.sqrt(np.maximum(np.log(usual[2] / usual[0]) ** 2 - z**2 / rest, 0))
    odds = usual[0] / rest * np.exp([0, -spread, spread])
    left = np.exp(_difference(np.log(share), -np.log1p(odds)[[0, 2, 1]]))
    fraction: Floats = 1 - left[[0, 2, 1]]
    return fraction


def _difference(one: Floats, other: Floats) -> Floats:
    """Of two independent estimates, each followed by its lower and upper limit."""
    middle = one[0] - other[0]
    below = np.hypot(one[0] - one[1], other[2] - other[0])
    above = np.hypot(one[2] - one[0], other[0] - other[1])
    return np.array([middle, middle - below, middle + above])
