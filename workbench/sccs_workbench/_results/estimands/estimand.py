"""One number read off a fit: the effect of a term, in one level, on some days."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from ..._estimation.core.frame import Block
from ..._estimation.estimate import Estimate
from ..._support.arrays import Floats
from ..._support.errors import InputError, refusal
from ..._support.estimates import CONFIDENCE, StatedIncidence, normal_quantile
from ..._support.formatting import listing, plain
from ..._support.levels import GivenLevel, Level
from ..._terms.windows import Range, Window, day_range
from ..curves.curve import Curve
from .reach import gaps_note, named_days, without
from .stated import stated_step, stated_window
from .steps import Step, block_steps

_NOBODY = "nobody is observed on these {unit}"
_WHY_NONE = {
    "unobserved": _NOBODY,
    "age": "the effect of these {unit} cannot be told apart from that of age",
    "calendar": "the effect of these {unit} cannot be told apart from that of calendar time",
    "aliased": "these {unit} have nothing to be compared with",
    "unconverged": "the fit with a window on these {unit} did not converge",
}


@dataclass(frozen=True, eq=False)
class Estimand:
    """What cannot be estimated is NaN."""

    block: Block  # the term's last, in the fit itself
    window: tuple[Any, ...] | None  # None where the term has no days
    ri: float
    lower: float
    upper: float
    se: float  # of the logarithm
    p_value: float  # two-sided, for a ratio of 1, by the method of the interval
    interval: str  # "wald", "profile", "exact", "reference" or "none"
    note: str = ""  # the days that it is really of, or why it has no interval
    step: Step | None = None  # of the fit or of a refit; None for the mean of a curve

    @property
    def is_regular(self) -> bool:
        """Whether it has a finite logarithm with a standard error, or is a reference."""
        return self.interval == "reference" or (0 < self.ri < np.inf and np.isfinite(self.se))

    def incidence(self, confidence: float = CONFIDENCE) -> StatedIncidence:
        return StatedIncidence(self.ri, self.lower, self.upper, confidence, self.p_value, self.note)


def primary_estimand(
    estimate: Estimate, name: str, level: Level, confidence: float = CONFIDENCE
) -> Estimand | None:
    """None for a term without `primary`."""
    primary = estimate.frame.term(name).primary
    return None if primary is None else estimand(estimate, name, level, primary, confidence)


def estimand(
    estimate: Estimate,
    name: str,
    level: GivenLevel,
    days: Any = None,
    confidence: float = CONFIDENCE,
    interval: str | None = None,
) -> Estimand:
    """`days` is any range since an exposure; or a step or days of another term. By default it is
    the primary window, or else the term's only effect."""
    normal_quantile(confidence)
    block = estimate.frame.find(name, level)[-1]
    if days is None:
        days = block.term.primary or _only_days(block)
    if block.term.timing is None:
        return _untimed(estimate, block, days, confidence)
    window = stated_window(estimate.frame, name, days)
    return step_estimand(
        block, stated_step(estimate, name, block.level, window, confidence, interval)
    )


def curve_mean(estimate: Estimate, block: Block, window: Window) -> tuple[float, Floats, str]:
    """Over the days when anyone is observed: its value, its slopes, and a note of the rest."""
    curve, cases = Curve(estimate, block), estimate.frame.cases
    asked = day_range(window, block.name, cases.day)
    spans = curve.observed_within(asked)
    if not spans:
        return np.nan, np.zeros(block.component.width), _NOBODY.format(unit=cases.unit)
    nodes, weights = curve.nodes(spans)
    values, slopes = curve.at(nodes)
    missing = [named_days(span, cases.day) for span in without([asked], spans)]
    return float(weights @ values), weights @ slopes, gaps_note(missing, cases.unit)


def _only_days(block: Block) -> Range | None:
    timing = block.term.timing
    if timing is None:
        return None
    ranges = [item for item in (*timing.ranges, timing.lags) if item]
    ranges = [item for item in ranges if item not in timing.before] or ranges
    if len(ranges) > 1:
        raise _which_days(block, ranges)
    return ranges[0]


def _which_days(block: Block, ranges: Sequence[Range]) -> InputError:
    return refusal(
        "which days",
        "{name!r} has several effects.",
        "Set {key} to one of {choices}.",
        key="days",
        name=block.name,
        choices=listing([str(list(days)) for days in ranges], 20),
    )


def _untimed(estimate: Estimate, block: Block, days: Any, confidence: float) -> Estimand:
    if block.form == "steps":
        (step,) = block_steps(estimate, block, confidence, only=_step_number(estimate, block, days))
        return step_estimand(block, step)
    if not (block.is_curve and block.term.has_average):
        raise refusal(
            "no one effect",
            "{name!r} has no one effect to quote.",
            "Fit it with {key}.",
            key=f"{block.name}.cuts",
            name=block.name,
        )
    knots = block.component.basis.breaks
    whole = Window((plain(knots[0]), plain(knots[-1])))
    if days is None and block.term.is_baseline:
        raise refusal(
            "which days of the curve",
            "{name!r} is a curve.",
            "Set {key} to a range within {whole}.",
            key="days",
            name=block.name,
            whole=whole.text,
        )
    window = whole if days is None else Window.parse(days, block.name)
    if window.first.days < knots[0] or window.last.days > knots[-1]:
        raise refusal(
            "outside the curve",
            "{key} of {name!r} must lie within {whole:days}.",
            key="days",
            name=block.name,
            whole=[whole],
            unit=estimate.frame.cases.unit,
        )
    return _of_curve(estimate, block, window, confidence)


def _step_number(estimate: Estimate, block: Block, days: Any) -> int:
    steps = block.component.steps
    if steps == ((),):
        if days is not None:
            raise refusal(
                "no days",
                "{name!r} has one effect, on no set days.",
                "Leave out {key}.",
                key="days",
                name=block.name,
            )
        return 0
    if isinstance(days, list | tuple) and len(days) == 2:
        for number, step in enumerate(steps):
            if tuple(days) == tuple(step) or list(map(str, days)) == list(map(str, step)):
                return number
    elif days is not None and not isinstance(days, list | tuple):
        holding = block.term.step_at(days, block.component, estimate.frame.cases)
        if holding is not None:
            return holding
    raise _which_days(block, steps)


def step_estimand(block: Block, step: Step) -> Estimand:
    why = _WHY_NONE.get(step.fault or "") if step.window else None
    note = why.format(unit=step.unit) if why else step.note
    numbers = *step.ratios, step.se, step.p_value
    return Estimand(block, tuple(step.window) or None, *numbers, step.interval, note, step)


def _of_curve(estimate: Estimate, block: Block, window: Window, confidence: float) -> Estimand:
    """Of age, or of a measure's lags, which have no steps to fall back on: by the delta method."""
    ri, slopes, note = curve_mean(estimate, block, window)
    se = float(Curve(estimate, block).errors(slopes[None])[0]) / ri if ri > 0 else np.nan
    if not 0 < se < np.inf:
        return Estimand(block, tuple(window), ri, np.nan, np.nan, np.nan, np.nan, "none", note)
    factor = float(np.exp(min(normal_quantile(confidence) * se, 700)))
    numbers = ri, ri / factor, ri * factor, se, float(2 * ndtr(-abs(np.log(ri)) / se))
    return Estimand(block, tuple(window), *numbers, "wald", note)
