"""Relative incidences of steps: exposure windows, and groups of age, season or calendar time."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from ..._estimation.core.frame import Block
from ..._estimation.core.identifiability import aligned_clock
from ..._estimation.estimate import Estimate
from ..._support.estimates import CONFIDENCE, normal_quantile
from ..._terms.windows import Range
from .exact import exact_inference
from .profile import Profile
from .reach import Reach, window_reach

FEW_EVENTS = 5  # under which Wald's interval is too rough


@dataclass(frozen=True, eq=False)
class Step:
    """One step, on the log scale. `fault` says why it has no Wald interval."""

    block: Block
    column: int
    window: Range  # empty where the term has no days, as an effect for each unit has not
    events: int
    log_ri: float = np.nan
    se: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    interval: str = "none"  # or "wald", "profile", "exact", "reference"
    # "unobserved", "age", "calendar", "zero", "infinite", "aliased" or "unconverged"
    fault: str | None = None
    reach: Reach | None = None
    unit: str = "days"
    p_value: float = np.nan  # of no effect, by the test that its interval inverts

    @property
    def note(self) -> str:
        """The days that its estimate is really of, where its window's name would mislead.

        For a step without a window, what it is of.
        """
        if not self.window:
            return self.block.term.when(self.window, self.unit)
        return self.reach.note(self.unit) if self.reach else ""

    @property
    def is_at_risk(self) -> bool:
        """False for a pre-exposure window."""
        timing = self.block.term.timing
        return timing is None or self.window not in timing.before

    @property
    def ratios(self) -> tuple[float, float, float]:
        """The relative incidence and its limits."""
        with np.errstate(over="ignore"):
            ri, lower, upper = np.exp([self.log_ri, self.lower, self.upper]).tolist()
        return ri, lower, upper

    def without_estimate(self, fault: str) -> "Step":
        known = self.block, self.column, self.window, self.events
        return Step(*known, fault=fault, reach=self.reach, unit=self.unit)


def block_steps(
    estimate: Estimate,
    block: Block,
    confidence: float = CONFIDENCE,
    interval: str | None = None,
    only: int | None = None,
) -> list[Step]:
    """All of a block's steps, or `only` one. By default they have the model's kind of interval.
    Wherever Wald's does not exist, they have the profile likelihood's."""
    frame, interval = estimate.frame, interval or estimate.interval
    z = normal_quantile(confidence)
    if interval == "exact" and block.term.is_baseline:
        interval = "auto"
    if interval == "profile":
        estimate.require_likelihood("profile likelihood")

    def steps() -> list[Step]:
        numbers = range(len(block.component.steps)) if only is None else [only]
        steps = _steps(estimate, block, numbers, z, interval)
        if interval == "exact":
            steps = _with_exact_limits(estimate, steps, confidence)
        return [
            replace(step, reach=window_reach(frame, block, number), unit=frame.cases.unit)
            for number, step in zip(numbers, steps, strict=True)
        ]

    return estimate.cache.get(("steps", block, z, interval, only), steps)


def clearest(steps: list[Step]) -> Step | None:
    """The one whose interval lies farthest from no effect."""
    known = [step for step in steps if not np.isnan(step.lower)]
    return max(known, key=lambda step: max(step.lower, -step.upper), default=None)


def _steps(
    estimate: Estimate, block: Block, numbers: Iterable[int], z: float, interval: str
) -> list[Step]:
    frame, component = estimate.frame, block.component
    identity = np.eye(component.width)
    estimable = estimate.estimable(block.columns, identity)
    errors = np.sqrt(estimate.variance(block.columns, identity))
    events = frame.events(block)
    is_observed = events > 0 if events.all() else frame.expected_without_effects(block) > 0
    aligned = aligned_clock(frame, block)
    steps = []
    for n in numbers:
        step = Step(block, block.columns.start + n, component.steps[n], round(events[n]))
        if not np.isnan(component.held[block.state, n]):
            step = replace(step, log_ri=0.0, interval="reference")
        elif not is_observed[n] or aligned:
            step = replace(step, fault=aligned if is_observed[n] else "unobserved")
        elif not estimable[n]:
            step = _unbounded(estimate, step, z)
        else:
            step = replace(step, log_ri=float(estimate.theta[step.column]), se=float(errors[n]))
            is_few = step.events < FEW_EVENTS * frame.dispersion and estimate.is_likelihood
            if interval == "profile" or (interval == "auto" and is_few):
                step = _with_profile_limits(estimate, step, z)
            else:
                step = _with_wald_limits(step, z)
        steps.append(step)
    return steps


def _unbounded(estimate: Estimate, step: Step, z: float) -> Step:
    if estimate.is_likelihood and step.events == 0 and step.block.stretches.value is None:
        # Nothing speaks against 0. It is aliased if nothing speaks against infinity either.
        empty = _with_profile_limits(estimate, replace(step, log_ri=-np.inf, fault="zero"), z)
        return empty if np.isfinite(empty.upper) else replace(step, fault="aliased")
    log_ri = Profile.unbounded(estimate.maximum, step.column, z).log_ri
    if np.isnan(log_ri):
        return replace(step, fault="aliased")
    step = replace(step, log_ri=log_ri, fault="zero" if log_ri < 0 else "infinite")
    return _with_profile_limits(estimate, step, z) if estimate.is_likelihood else step


def _with_wald_limits(step: Step, z: float) -> Step:
    lower, upper = step.log_ri - z * step.se, step.log_ri + z * step.se
    p_value = float(2 * ndtr(-abs(step.log_ri) / step.se)) if step.se > 0 else np.nan
    return replace(step, lower=lower, upper=upper, interval="wald", p_value=p_value)


def _with_profile_limits(estimate: Estimate, step: Step, z: float) -> Step:
    profile = Profile(estimate.maximum, (step.column,), step.log_ri, step.se)
    lower, upper = profile.limit(-z), profile.limit(z)
    return replace(step, lower=lower, upper=upper, interval="profile", p_value=profile.p_value())


def _with_exact_limits(estimate: Estimate, steps: list[Step], confidence: float) -> list[Step]:
    known = [step.column for step in steps if not np.isnan(step.log_ri)]
    exact = dict(zip(known, exact_inference(estimate, known, confidence), strict=True))

    def with_limits(step: Step) -> Step:
        lower, upper, p_value = exact[step.column]
        return replace(step, lower=lower, upper=upper, interval="exact", p_value=p_value)

    return [with_limits(step) if step.column in exact else step for step in steps]
