"""From a spline fit by REML to the mixtures of its exposure curves.

The default estimator reports those mixtures. Any other fit still takes its raised days from them,
so that no lambda can widen a claim.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._backends.likelihood import Point
from .._support.progress import heartbeat
from .core.frame import Block, Frame
from .core.problem import Problem
from .core.reml import by_reml
from .estimate import Estimate, penalised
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


def averaged(estimate: Estimate, seed: int) -> Estimate:
    """With a mixture for each exposure curve whose lambda was not given. The other coefficients
    stay those of the spline fit."""
    mixtures, edf = {}, estimate.edf.copy()
    estimate.frame.cache.get(("default", estimate.given), lambda: estimate)  # for a later lambda
    for block in estimate.frame.curves:
        mixture = _mixture(estimate, block, seed) if estimate.was_chosen(block) else None
        if mixture is not None:
            mixtures[block] = mixture
            edf[block.columns] = mixture.edf / block.component.width
    return replace(estimate, averaged=mixtures, edf=edf)


def mixture_of(estimate: Estimate, block: Block) -> Mixture | None:
    """What the default estimator makes of a curve, however this estimate smoothed it."""
    if block in estimate.averaged:
        return estimate.averaged[block]
    if not _can_be_mixed(block) or estimate.selection is not None:
        return None
    seed = estimate.seed
    if estimate.is_corrected:
        return _mixture(estimate, block, seed)
    frame = estimate.frame
    given = tuple(
        None if frame.identity or _can_be_mixed(curve) else weight
        for curve, weight in zip(frame.curves, estimate.given, strict=True)
    )

    def by_default() -> Estimate:
        on_log_scale = Frame.of(frame.cases, frame.terms, identity=False, earlier=frame)
        return steady_reml(on_log_scale, given, None)

    default = frame.cache.get(("default", given), by_default)
    return _mixture(default, default.frame.curve(block.name, block.level), seed)


def _mixture(estimate: Estimate, block: Block, seed: int) -> Mixture | None:
    """None where the data cannot pin the curve down."""
    if not (_can_be_mixed(block) and estimate.converged and _is_pinned(estimate, block)):
        return None
    maximum, square = estimate.maximum, (block.columns, block.columns)
    if not np.isfinite(estimate.covariance).all() or not estimate.frame.events(block).any():
        return None

    def compute() -> Mixture:
        heartbeat("Averaging")
        extra = estimate.covariance[square] - maximum.covariance[square]  # of a sandwich
        counts = DayCounts.at(maximum, block, estimate.frame.cases.day, extra)
        return Mixture(counts)

    return estimate.cache.get(("mixture", block, seed), compute)


def _can_be_mixed(block: Block) -> bool:
    return not block.term.is_baseline and block.component.stretches.value is None


def _is_pinned(estimate: Estimate, block: Block) -> bool:
    return bool(np.abs(estimate.maximum.flat[block.columns]).max(initial=0) < 1e-4)


def _is_extreme(frame: Frame, block: Block) -> bool:
    events = frame.events(block)
    return bool(((events > _EXTREME * frame.observed(block)) & (events > 2)).any())
