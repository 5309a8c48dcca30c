"""A block's effect, as it is tabled, warned of and worded. There is a class for each form."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from .._estimation.averaging import pilot_of
from .._estimation.core.frame import Block, no_curve
from .._estimation.estimate import Estimate
from .._support.arrays import Floats
from .._support.cache import lazy
from .._support.errors import refusal, require_choice
from .._support.estimates import CONFIDENCE, normal_quantile
from .._support.notices import Notice
from .._terms.bases import Atoms
from .curves.bands import Simultaneous, band, whole_band
from .curves.curve import Curve
from .diagnostics.diagnosis import about_curve, about_steps
from .estimands.ranking import Ranking
from .estimands.signal import Signal, no_effect_p_value, signal, with_edges
from .estimands.steps import Step, block_steps
from .findings.curves import curve_finding
from .findings.lags import lagged_finding
from .findings.steps import steps_finding


@dataclass(frozen=True, eq=False)
class Effect:
    """A form overrides what it has. For the rest, it gives nothing or says why it cannot."""

    estimate: Estimate
    block: Block
    seed: int

    def steps(self, confidence: float = CONFIDENCE, interval: str | None = None) -> list[Step]:
        return []

    def table(self, kind: str | None = None, confidence: float = CONFIDENCE) -> pd.DataFrame:
        """The effect at each time of its axis. `kind` is that of the bands."""
        raise no_curve(self.block)

    def signal(self, confidence: float = CONFIDENCE) -> Signal:
        raise no_curve(self.block)

    def warnings(self) -> Iterable[Notice]:
        return ()

    def finding(self) -> Notice | None:
        return None

    def entry(self) -> dict[str, Any] | None:
        """Its part of the record's `curves`."""
        return None


class StepEffect(Effect):
    def steps(self, confidence: float = CONFIDENCE, interval: str | None = None) -> list[Step]:
        return block_steps(self.estimate, self.block, confidence, interval)

    def warnings(self) -> Iterable[Notice]:
        return about_steps(self.estimate, self.block, self.steps(interval="wald"))

    def finding(self) -> Notice:
        return steps_finding(self.estimate, self.block, self.steps())


class CurveEffect(Effect):
    @lazy
    def curve(self) -> Curve:
        return Curve(self.estimate, self.block)

    def table(self, kind: str | None = None, confidence: float = CONFIDENCE) -> pd.DataFrame:
        columns = self.columns(kind, confidence)
        if not self.block.term.is_baseline:
            columns["probability_raised"] = self.probability_raised()
        return pd.DataFrame(columns)

    def columns(
        self, kind: str | None = None, confidence: float = CONFIDENCE, simultaneous: bool = True
    ) -> dict[str, Any]:
        """The curve and its limits. A spline's need nothing of the edge-following estimator."""
        curve, kind = self.curve, self._band_kind(kind)
        normal_quantile(confidence)
        columns = {"t": self.block.term.clock.column(curve.times), "ri": curve.on_grid[0]}
        return columns | self._limits(kind, confidence, simultaneous)

    def signal(self, confidence: float = CONFIDENCE) -> Signal:
        normal_quantile(confidence)
        if self.block.term.is_baseline:
            raise refusal(
                "no signal",
                "Only an exposure has a signal, not {name!r}.",
                key="term",
                name=self.block.name,
            )
        key = ("signal", self.block, confidence)
        return self.estimate.cache.get(key, lambda: self._signal(confidence))

    def warnings(self) -> Iterable[Notice]:
        return about_curve(self.curve)

    def finding(self) -> Notice:
        return curve_finding(self.curve, self.signal())

    def entry(self) -> dict[str, Any]:
        entry: dict[str, Any] = {
            **self.table(),
            "lambda": self.estimate.lambda_of(self.block),
            "edf": self.estimate.edf_of(self.block),
            "knots": len(self.curve.knots),
            "events": self.curve.events,
        }
        return entry if self.block.term.is_baseline else entry | vars(self.signal())

    def _band_kind(self, kind: str | None) -> str:
        if kind is None:
            return "symmetric" if self.estimate.frame.identity else "log"
        require_choice("band", kind, ("symmetric", "log"))
        return kind

    def _limits(self, kind: str, confidence: float, simultaneous: bool = True) -> dict[str, Floats]:
        curve = self.curve
        names = ("lower", "upper", "band_lower", "band_upper")[: 4 if simultaneous else 2]
        values, slopes = curve.on_grid
        if curve.mixed is None:
            pointwise = band(values, curve.errors(slopes), normal_quantile(confidence), kind)
            if self.block.term.is_baseline or not simultaneous:
                return dict(zip(names, pointwise, strict=False))
            whole = self.whole_band(kind, confidence)
            return dict(zip(names, (*pointwise, whole.lower, whole.upper), strict=True))
        limits = curve.mixed.limits(curve.grid, confidence)
        limits[:, np.isnan(values)] = np.nan
        if kind == "log":
            return dict(zip(names, limits, strict=False))
        offsets = np.log(limits)
        half = np.repeat(offsets[1::2] - offsets[::2], 2, axis=0) * [[-0.5], [0.5], [-0.5], [0.5]]
        return dict(zip(names, np.maximum(values * (1 + half), 0), strict=False))

    def whole_band(self, kind: str | None = None, confidence: float = CONFIDENCE) -> Simultaneous:
        """A spline's, by the normal approximation."""
        kind = self._band_kind(kind)

        def compute() -> Simultaneous:
            (values, slopes), columns = self.curve.on_grid, self.block.columns
            errors = self.curve.errors(slopes)
            covariance = self.estimate.covariance[columns, columns]
            return whole_band(values, slopes, errors, covariance, kind, confidence, self.seed)

        return self.estimate.cache.get(("band", self.block, kind, confidence), compute)

    def probability_raised(self) -> Floats:
        curve = self.curve
        values, slopes = curve.on_grid
        if curve.evidence is None:
            with np.errstate(all="ignore"):
                return np.asarray(ndtr(np.log(values) * values / curve.errors(slopes)))
        probability = curve.evidence.change(+1, CONFIDENCE).probability
        return np.where(np.isnan(values), np.nan, probability[curve.evidence.cell(curve.grid)])

    def _signal(self, confidence: float) -> Signal:
        bands = self._limits(self._band_kind(None), confidence)
        return signal(self.curve, bands, self._p_value(confidence), confidence)

    def _p_value(self, confidence: float) -> float:
        curve, estimate, block = self.curve, self.estimate, self.block
        is_adjusted = estimate.selection is not None and estimate.selection.bootstrap is None
        has_test = (
            estimate.is_likelihood or is_adjusted
        ) and block.component.stretches.value is None
        if curve.evidence is None or not has_test:
            p_value = self.whole_band(None, confidence).p_value
            if np.isnan(p_value) or not has_test:
                return with_edges(p_value, curve)
        # Like the raised days, the test owes nothing to the curve's knots, its lambda or the seed.
        pilot = estimate if curve.evidence is None else pilot_of(estimate)
        tested = Curve(pilot, pilot.frame.curve(block.name, block.level))
        smooth = pilot.cache.get(("test", tested.block), lambda: no_effect_p_value(tested, seed=0))
        return with_edges(smooth, curve)


class CumulativeEffect(Effect):
    """A semiparametric age effect."""

    def table(self, kind: str | None = None, confidence: float = CONFIDENCE) -> pd.DataFrame:
        """The share of the total rate that is reached by each time with an event."""
        estimate, block, atoms = self.estimate, self.block, self.block.component.basis
        assert isinstance(atoms, Atoms)
        mass = np.exp(estimate.theta[block.columns] - estimate.theta[block.columns].max())
        mass /= mass.sum()
        # A flat direction moves the share at time k by the sum to k of mass * (it - its mean).
        flat = estimate.maximum.flat[block.columns]
        drift = np.cumsum(mass[:, None] * (flat - mass @ flat), axis=0)
        is_known = np.abs(drift).max(axis=1, initial=0) < 1e-5
        cumulative = np.where(is_known, np.cumsum(mass), np.nan)
        table = pd.DataFrame({"t": atoms.times, "cumulative": cumulative})
        return table[estimate.frame.events(block) > 0].reset_index(drop=True)


class LagEffect(Effect):
    """Lags are tested and worded all together, in their `Ranking`."""

    @property
    def ranking(self) -> Ranking:
        return Ranking.of(self.estimate)

    def table(self, kind: str | None = None, confidence: float = CONFIDENCE) -> pd.DataFrame:
        return self.ranking.curve(self.block, confidence)

    def finding(self) -> Notice | None:
        reported = [block for block in self.ranking.blocks if block.term.is_reported]
        return lagged_finding(self.ranking) if [self.block] == reported[:1] else None

    def entry(self) -> dict[str, Any]:
        smoothness = {"lambda": None, "edf": self.ranking.pieces(self.block)}
        return {**self.table(), **smoothness, **self.ranking.verdict(self.block, CONFIDENCE)}


FORMS: dict[str, type[Effect]] = {
    "steps": StepEffect,
    "curve": CurveEffect,
    "cumulative": CumulativeEffect,
    "lags": LagEffect,
}
