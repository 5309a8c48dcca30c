"""What a study could detect, given its own cases' histories and the model's other terms."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy import linalg

from ..._estimation.core.frame import Block
from ..._estimation.estimate import Estimate
from ..._results.estimands.attributable import Span, baseline_share, each_range
from ..._results.estimands.steps import Step, block_steps
from ..._results.results import Results
from ..._results.tables import level_column
from ..._support.arrays import Floats
from ..._support.errors import InputError, require_number
from ..._support.estimates import CONFIDENCE, normal_quantile
from ..._support.levels import Level
from ..._terms.runs import run_of
from ..._terms.term import Term
from ..._terms.windows import Range, Window
from .signed_root import SignedRoot, detectable, usual_effects

_COLUMNS = ["term", "level", "window", "ri", "power", "detectable"]


def study_power(
    results: Results, ri: float | Sequence[float] | None = None, alpha: float = 0.05
) -> pd.DataFrame:
    """A power curve for each primary window, or else for each risk window and curve."""
    estimate = results.estimate
    estimate.require_likelihood("power")
    powers = {}
    for key, span in _spans(results).items():
        events, at_risk, kept = _without_effect(estimate, span)
        powers[key] = partial(_power, events, at_risk, kept, alpha)
    if not powers:
        raise InputError("Power is that of an exposure's risk window, and this model has none.")
    rows = []
    for key, power_at in powers.items():
        least = detectable(power_at, 0.8, "raised")
        effects = usual_effects(power_at) if ri is None else np.ravel(ri)
        for effect in (require_number("ri", value, 1e-6) for value in effects.tolist()):
            rows.append((*key, effect, power_at(effect), least))
    return pd.DataFrame(rows, columns=_COLUMNS).assign(level=level_column(row[1] for row in rows))


def _spans(results: Results) -> dict[tuple[str, Level, Range], Span]:
    estimate = results.estimate
    found: dict[tuple[str, Level, Range], Span] = {}
    for name, level in dict.fromkeys((block.name, block.level) for block in results.frame.blocks):
        blocks = results.frame.find(name, level)
        term, curve = blocks[0].term, blocks[-1] if blocks[-1].is_curve else None
        if term.timing is None or not term.is_reported:
            continue
        steps = [
            step
            for block in blocks
            if not block.is_curve
            for step in block_steps(estimate, block, normal_quantile(CONFIDENCE), profile=False)
        ]
        if term.primary:
            spans = {tuple(term.primary): _primary_span(estimate, term, steps, curve)}
        else:
            spans = each_range(estimate, steps, curve)
        found |= {(name, level, window): span for window, span in spans.items()}
    return found


def _primary_span(estimate: Estimate, term: Term, steps: list[Step], curve: Block | None) -> Span:
    assert term.timing and term.primary
    day = estimate.frame.cases.day
    pieces = dict(run_of(term.timing, Window.parse(term.primary, term.name), day) or ())
    taken = tuple(step for step in steps if step.window in pieces)
    if term.timing.curve not in pieces:
        return Span(taken)
    part = pieces[term.timing.curve]
    last = part.last.days if part.last.from_end == part.first.from_end else np.inf
    return Span(taken, curve, part.first.days - day, last)


def _without_effect(estimate: Estimate, span: Span) -> tuple[Floats, Floats, float]:
    """Each history's events and its share of the rate in the span, were there no effect there; and
    the share of the information about the span that estimating all else leaves."""
    maximum = estimate.maximum
    likelihood = maximum.point.likelihood
    own = np.zeros(likelihood.size, dtype=bool)
    own[[step.column for step in span.steps]] = True
    if span.curve is not None:
        own[span.curve.columns] = True
    point = likelihood.at(np.where(own, likelihood.neutral.theta, maximum.theta))
    others = likelihood.free & ~own
    information = (point.expected_information + maximum.penalty.hessian)[np.ix_(others, others)]
    events, share, cross = baseline_share(estimate, point, span)
    share, cross = np.clip(share, 0, 1), cross[: len(others)][others]
    whole = float(events @ (share * (1 - share)))
    lost = float(cross @ linalg.pinvh(information) @ cross) if others.any() else 0.0
    return events, share, max(1 - lost / whole, 0.0) if whole > 0 else 0.0


def _power(events: Floats, at_risk: Floats, kept: float, alpha: float, ri: float) -> float:
    total = float(events.sum())
    return SignedRoot.of(ri, events / total, at_risk, kept).power(total, alpha)
