"""Events attributable to an exposure: those at risk, less the background."""

from dataclasses import dataclass, replace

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
from ..._support.errors import InputError, refusal, require_number
from ..._support.estimates import CONFIDENCE, normal_quantile
from ..._support.formatting import plain
from ..._support.notices import Key
from ..._terms.bases import Steps
from ..._terms.component import Component
from ..._terms.runs import no_run, run_of
from ..._terms.windows import Edge, Range, Timing, Window, day_range
from ..curves.curve import Curve
from .average import outside_the_curve
from .steps import Step, wald_steps

_KNOWN = (None, "zero", "infinite", "empty")  # the faults that leave a background to estimate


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


def each_range(
    estimate: Estimate, blocks: list[Block], confidence: float = CONFIDENCE
) -> dict[Range, Span]:
    """Each risk window of a term in one level, and its whole curve."""
    steps = wald_steps(estimate, blocks[0], confidence)
    spans: dict[Range, Span] = {tuple(s.window): Span((s,)) for s in steps if s.is_at_risk}
    curve = blocks[-1]
    if curve.is_curve:
        day, knots = estimate.frame.cases.day, curve.component.basis.breaks
        first, last = knots[0], knots[-1]
        if len(curve.stretches):
            starts, ends = observed_clock(curve, day)
            first, last = max(first, round(starts[0], 9)), min(last, round(ends[-1], 9))
        name = Edge(first, curve.component.from_end), Edge(last, curve.component.from_end)
        spans[name[0].spelling, name[1].spelling] = Span((), curve, knots[0] - day, knots[-1])
    return spans


def span_of(
    estimate: Estimate, blocks: list[Block], days: Window, confidence: float = CONFIDENCE
) -> Span:
    """The whole windows, and the part of the curve, that make up some days without a gap."""
    term, day = blocks[0].term, estimate.frame.cases.day
    steps = wald_steps(estimate, blocks[0], confidence)
    timing = term.timing or Timing(tuple(Window(step.window) for step in steps))
    run = run_of(timing, days, day)
    if run is None:
        raise no_run(Key("days", of=term.name), timing, days)
    parts = dict(run)
    taken = tuple(step for step in steps if step.window in parts)
    if timing.curve not in parts:
        return Span(taken)
    first, last = parts[timing.curve].first, parts[timing.curve].last
    is_open = last.from_end != first.from_end or np.isinf(last.days)
    hi = blocks[-1].component.basis.breaks[-1] if is_open else last.days
    return Span(taken, blocks[-1], first.days - day, hi)


def attributable(
    estimate: Estimate,
    blocks: list[Block],
    days: Range | None,
    doses: float | None,
    confidence: float,
) -> pd.DataFrame:
    name, z = blocks[0].name, normal_quantile(confidence)
    _require_time_at_risk(blocks[-1])
    if days is None:
        spans = each_range(estimate, blocks, confidence)
    else:
        window = Window.parse(days, name)
        spans = {tuple(window): _asked_span(estimate, blocks, window, confidence)}
    if not spans:
        raise refusal(
            "no risk window",
            "{name!r} has no risk window.",
            "Set {key} to one of its other windows.",
            key="days",
            name=name,
        )
    table = pd.DataFrame(
        [{"window": window, **_row(estimate, span, z)} for window, span in spans.items()]
    )
    if doses is not None:
        millions = require_number("doses", doses, 1) / 1e6
        for end in ("", "_lower", "_upper"):
            table[f"per_million_doses{end}"] = table[f"attributable{end}"] / millions
    return table


def _require_time_at_risk(block: Block) -> None:
    name, component = block.name, block.component
    if block.term.is_baseline:
        template = "Events can be attributed to an exposure only, not to {name!r}."
        raise refusal("not an exposure", template, name=name)
    if block.form == "lags":
        raise no_curve(block)
    if component.overlaps:
        raise refusal(
            "overlaps multiply",
            "Under overlapping episodes of {name!r} that multiply, an event belongs to no one "
            "window.",
            "To attribute events, fit it with {set:exposure.overlap=later}.",
            key=Key("exposure.overlap", of=name),
            name=name,
        )
    if () in component.steps or (component.stretches.value is not None and not block.term.timing):
        template = "Events can be attributed to time at risk only, and {name!r} has none."
        raise refusal("no time at risk", template, name=name)


def _asked_span(estimate: Estimate, blocks: list[Block], days: Window, confidence: float) -> Span:
    name, cases = blocks[0].name, estimate.frame.cases
    if blocks[-1].component.from_end:
        raise counts_from_the_end(name, "days")
    span = span_of(estimate, blocks, days, confidence)
    if span.curve is not None:
        first, last = span.curve.component.basis.breaks[[0, -1]]
        if span.lo < first - cases.day or span.lo >= last or span.hi > last:
            raise outside_the_curve(span.curve, (plain(first), plain(last)), cases.unit)
        day_range((span.lo + cases.day, span.hi), name, cases.day)
    return span


def counts_from_the_end(name: str, argument: str) -> InputError:
    return refusal(
        "curve from the end",
        "The curve of {name!r} counts from the end of episodes.",
        "Leave {key} out.",
        key=argument,
        name=name,
    )


def _row(estimate: Estimate, span: Span, z: float) -> dict[str, float]:
    """Each interval joins those of two independent parts, by recovering their variances."""
    events, total = span.events(estimate), estimate.frame.cases.n_events
    count = np.array([events, *gammaincinv(events + 0.5, ndtr([-z, z]))])  # Jeffreys's limits
    if not events:
        count[1] = 0.0
    expected = _background(estimate, span, z)
    with np.errstate(all="ignore"):
        ri = np.exp(_difference(np.log(count), np.log(expected)))
        if not events:
            ri[1:] = ri[0], count[2] / expected[0]
        elif expected[0] == 0:
            ri[1:] = events / expected[2], np.inf
        if span.curve is None and len(span.steps) == 1:
            ri = np.array(span.steps[0].ratios)
        amounts = {
            "fraction": np.where(ri > 0, 1 - 1 / ri, np.nan),  # no events have no fraction
            "attributable": _difference(count, expected),
            "population_fraction": _population_fraction(events, total, expected, z),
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


def _population_fraction(events: int, total: int, expected: Floats, z: float) -> Floats:
    """It is p - (1 - p) odds: p is the share of all events that are at risk, and the odds are the
    background over the other events."""
    rest = total - events
    if not rest or not expected[0] > 0:
        return _difference(np.full(3, float(events)), expected) / total
    share = np.array([rest / total, *betaincinv(rest + 0.5, events + 0.5, ndtr([-z, z]))])
    if not events:
        share[2] = 1.0
    spread = np.sqrt(np.maximum(np.log(expected[2] / expected[0]) ** 2 - z**2 / rest, 0))
    odds = expected[0] / rest * np.exp([0, -spread, spread])
    left = np.exp(_difference(np.log(share), -np.log1p(odds)[[0, 2, 1]]))
    fraction: Floats = 1 - left[[0, 2, 1]]
    return fraction


def _difference(one: Floats, other: Floats) -> Floats:
    """Of two independent estimates, each followed by its lower and upper limit."""
    middle = one[0] - other[0]
    below = np.hypot(one[0] - one[1], other[2] - other[0])
    above = np.hypot(one[2] - one[0], other[0] - other[1])
    return np.array([middle, middle - below, middle + above])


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
    return np.concatenate(
        [slope.T @ (mean * fitted / raised) for slope, mean, fitted, raised in parts]
    )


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
        with_steps = stepped.at(np.append(point.theta[others], steps))
        ratio = with_steps.total / point.total
        share += sign * ratio
        slopes[others] += (
            sign * _slopes(with_steps, with_steps.values, events * ratio)[: len(others)]
        )
    return share, slopes - _slopes(point, point.values, events * share)


def _from_events(estimate: Estimate, span: Span) -> tuple[float, float]:
    """A corrected fit has no expected counts, so each event stands for 1 / RI of one."""
    steps = [step for step in span.steps if step.fault != "unobserved"]
    lags = span.lags(estimate)
    if not all(step.events for step in steps) or (span.curve is not None and not len(lags)):
        return np.nan, np.nan
    identity = np.eye(len(estimate.theta))
    rows = identity[np.repeat([s.column for s in steps], [s.events for s in steps]).astype(int)]
    if span.curve is not None:
        basis = dense(span.curve.component.basis.values(lags))
        rows = np.vstack([rows, basis @ identity[span.curve.columns]])
    weights = np.exp(-rows @ estimate.theta)
    mean = float(weights.sum())
    # The relative incidences vary with the events themselves, which cancels in the product.
    variance = estimate.variance(slice(None), (weights @ rows)[None])[0] - weights @ weights
    return mean, max(float(variance), mean**2 / estimate.frame.cases.n_events)
