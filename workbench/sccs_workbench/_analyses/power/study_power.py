"""What a study could detect, given its own cases' histories and the model's other terms."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy import linalg

from ..._estimation.estimate import Estimate
from ..._results.estimands.attributable import Span, baseline_share, each_range, span_of
from ..._results.results import Results
from ..._support.arrays import Floats
from ..._support.errors import refusal, require_number
from ..._support.levels import Level
from ..._tables.table import level_column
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
        raise refusal(
            "no window for power",
            "Power is that of an exposure's risk window, and this model has none.",
        )
    rows = []
    for key, power_at in powers.items():
        least = detectable(power_at, 0.8, "raised")
        effects = usual_effects(power_at) if ri is None else np.ravel(ri)
        for effect in (require_number("ri", value, 1e-6) for value in effects.tolist()):
            rows.append((*key, effect, power_at(effect), least))
    return pd.DataFrame(rows, columns=_COLUMNS).assign(level=level_column(row[1] for row in rows))


def _spans(results: Results) -> dict[tuple[str, Level, Range], Span]:
    spans: dict[tuple[str, Level, Range], Span] = {}
    for name, level in dict.fromkeys((block.name, block.level) for block in results.frame.blocks):
        blocks = results.frame.find(name, level)
        term = blocks[0].term
        if term.timing is None or not term.is_reported:
            continue
        if term.primary:
            primary = Window.parse(term.primary, name)
            spans[name, level, tuple(term.primary)] = span_of(results.estimate, blocks, primary)
        else:
            ranges = each_range(results.estimate, blocks)
            spans |= {(name, level, window): span for window, span in ranges.items()}
    return spans


def _without_effect(estimate: Estimate, span: Span) -> tuple[Floats, Floats, float]:
    """Each history's events and its share of the rate in the span, were there no effect there; and
    the share of the information about the span that estimating all else leaves."""
    maximum = estimate.maximum
    likelihood = maximum.point.likelihood
    tested = np.zeros(likelihood.size, dtype=bool)
    tested[[step.column for step in span.steps]] = True
    if span.curve is not None:
        tested[span.curve.columns] = True
    point = likelihood.at(np.where(tested, likelihood.neutral.theta, maximum.theta))
    others = likelihood.free & ~tested
    information = (point.expected_information + maximum.penalty.hessian)[np.ix_(others, others)]
    events, share, cross = baseline_share(estimate, point, span)
    share, cross = np.clip(share, 0, 1), cross[: len(others)][others]
    whole = float(events @ (share * (1 - share)))
    lost = float(cross @ linalg.pinvh(information) @ cross) if others.any() else 0.0
    return events, share, max(1 - lost / whole, 0.0) if whole > 0 else 0.0


def _power(events: Floats, at_risk: Floats, kept: float, alpha: float, ri: float) -> float:
    total = float(events.sum())
    return SignedRoot.of(ri, events / total, at_risk, kept).power(total, alpha)
