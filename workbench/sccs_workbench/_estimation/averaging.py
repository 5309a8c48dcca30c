"""From a fit to the edge-following estimates of its exposure curves.

They start from a *pilot*: the fit by REML in which those curves have their usual knots, so that no
setting of a spline can move them. Any other fit still takes its raised days from them.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._backends.likelihood import Point
from .._support.progress import heartbeat
from .._terms.term import Term
from .core.frame import Block, Frame
from .core.problem import Problem
from .core.reml import by_reml
from .estimate import Estimate, corrected, penalised
from .mixture.day_counts import DayCounts
from .mixture.mixture import Mixture

# Beside a huge effect, a spline dives without end on days without events. A weak prior stops it.
_EXTREME = 10.0  # times the events expected under a coefficient
_RIDGE = 1 / 8.0**2


def steady_reml(frame: Frame, given: Sequence[float | None], start: Point | None) -> Estimate:
    """By REML, with a ridge on the exposure curves where they would have no maximum without."""
    blocks = [b for b, weight in zip(frame.curves, given, strict=True) if weight is None]
    blocks = [block for block in blocks if _can_be_mixed(block) and frame.events(block).any()]

    def with_ridge() -> Estimate:
        ridge = np.zeros(frame.likelihood.size)
        for block in blocks:
            ridge[block.columns] = _RIDGE
        # The mixture only starts from this fit, so a lambda that wavers does no harm.
        maximum = by_reml(Problem(frame.likelihood, frame.roots, ridge), given)[0]
        return Estimate.at(frame, maximum, "auto", given, settled=True)

    def is_sound(estimate: Estimate) -> bool:
        return estimate.converged and all(_is_pinned(estimate, block) for block in blocks)

    if any(_is_extreme(frame, block) for block in blocks):
        return with_ridge()
    plain = penalised(frame, given, "auto", start)
    if not blocks or is_sound(plain):
        return plain
    steadied = with_ridge()
    return steadied if is_sound(steadied) else plain


def averaged(estimate: Estimate) -> Estimate:
    """With a mixture for each exposure curve whose lambda was not given. The other coefficients
    stay those of the spline fit."""
    frame, mixtures, edf = estimate.frame, {}, estimate.edf.copy()
    if estimate.selection is None:
        frame.cache.get(("pilot", estimate.given), lambda: estimate)  # as it may be
    for block in frame.curves:
        mixture = mixture_of(estimate, block) if estimate.was_chosen(block) else None
        if mixture is not None:
            mixtures[block] = mixture
            edf[block.columns] = mixture.edf / block.component.width
    return replace(estimate, averaged=mixtures, edf=edf)


def mixture_of(estimate: Estimate, block: Block) -> Mixture | None:
    """What the edge-following estimator makes of a curve, however this estimate smoothed it."""
    if block in estimate.averaged:
        return estimate.averaged[block]
    has_bootstrap = estimate.selection is not None and estimate.selection.bootstrap is not None
    if not _can_be_mixed(block) or has_bootstrap:
        return None
    pilot = pilot_of(estimate)
    return _mixture(pilot, pilot.frame.curve(block.name, block.level))


def pilot_of(estimate: Estimate) -> Estimate:
    """Beside lagged exposures, which have to be selected again, it was made with the fit."""
    if estimate.selection is not None:
        return estimate.pilot or estimate
    frame, given = _pilot_settings(estimate)

    def compute() -> Estimate:
        if not estimate.is_corrected:
            return steady_reml(frame, given, None)
        other = other_pilot(estimate)
        return corrected(*other, "reml") if other else estimate

    return frame.cache.get(("pilot", given), compute)


def other_pilot(estimate: Estimate) -> tuple[Frame, tuple[float | None, ...]] | None:
    """The pilot's frame and given lambdas; None if none is needed, or the fit itself will do."""
    if not any(_can_be_mixed(block) for block in estimate.frame.curves):
        return None
    settings = _pilot_settings(estimate)
    is_same = settings == (estimate.frame, estimate.given) and "cv" not in estimate.smoothing
    return None if is_same else settings


def _pilot_settings(estimate: Estimate) -> tuple[Frame, tuple[float | None, ...]]:
    return _usual_frame(estimate.frame), tuple(
        None if estimate.frame.identity or _can_be_mixed(curve) else weight
        for curve, weight in zip(estimate.frame.curves, estimate.given, strict=True)
    )


def share_pilots(frame: Frame, earlier: Frame) -> None:
    """Where only the exposures' splines differ, an earlier frame's pilots still hold."""
    if frame.cases is earlier.cases and _usual_terms(frame) == _usual_terms(earlier):
        _usual_frame(frame, like=_usual_frame(earlier))


def _usual_frame(frame: Frame, like: Frame | None = None) -> Frame:
    """On the log scale, and without any knots that were given for the exposures."""

    def compute() -> Frame:
        terms = _usual_terms(frame)
        if like is None and terms == frame.terms and not frame.identity:
            return frame
        return Frame.of(frame.cases, terms, identity=False, earlier=like or frame)

    return frame.cache.get("usual", compute)


def _usual_terms(frame: Frame) -> tuple[Term, ...]:
    names = {block.name for block in frame.curves if _can_be_mixed(block) and block.term.knots}
    return tuple(t.with_settings(knots=None) if t.name in names else t for t in frame.terms)


def _mixture(estimate: Estimate, block: Block) -> Mixture | None:
    """None where the data cannot pin the curve down."""
    if not has_day_counts(estimate, block):
        return None

    def compute() -> Mixture:
        heartbeat("Averaging")
        return Mixture(day_counts(estimate, block))

    return estimate.cache.get(("mixture", block), compute)


def has_day_counts(pilot: Estimate, block: Block) -> bool:
    if not (pilot.converged and _is_pinned(pilot, block)):
        return False
    return bool(np.isfinite(pilot.covariance).all() and pilot.frame.events(block).any())


def day_counts(pilot: Estimate, block: Block) -> DayCounts:
    maximum, square = pilot.maximum, (block.columns, block.columns)
    extra = pilot.covariance[square] - maximum.covariance[square]  # of a sandwich
    return DayCounts.at(maximum, block, pilot.frame.cases.day, extra)


def _can_be_mixed(block: Block) -> bool:
    return not block.term.is_baseline and block.component.stretches.value is None


def _is_pinned(estimate: Estimate, block: Block) -> bool:
    return bool(np.abs(estimate.maximum.flat[block.columns]).max(initial=0) < 1e-4)


def _is_extreme(frame: Frame, block: Block) -> bool:
    events = frame.events(block)
    return bool(((events > _EXTREME * frame.expected_without_effects(block)) & (events > 2)).any())
