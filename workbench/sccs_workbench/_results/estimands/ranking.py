"""The blocks under the fused penalty, with their bootstrap intervals, in order of evidence."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import starmap
from typing import Any

import numpy as np
import pandas as pd

from ..._estimation.convsccs.proximal import NO_RATE
from ..._estimation.convsccs.selection import Selection
from ..._estimation.core.frame import Block
from ..._estimation.estimate import Estimate
from ..._support.arrays import Bools, Floats, Ints
from ..._support.cache import lazy
from ..._support.errors import refusal
from ..._support.estimates import normal_quantile
from ..._support.levels import shown_level
from ..._support.notices import Kind, Notice
from ..._support.progress import tracked
from ..._terms.bases import Lags
from ..curves.bands import percentile_limits, runs
from .multiplicity import any_window_p_value, q_values

_UNEXPOSED = Kind(
    "nobody exposed",
    "The effect of {terms:list} cannot be estimated: nobody is exposed during observation.",
    of_design=True,
)
_ALIGNED = Kind(
    "aligned",
    "The effect of {terms:list} cannot be estimated: everyone was exposed at the same age, so it "
    "is an age effect too.",
    of_design=True,
)
_IDENTICAL = Kind(
    "identical",
    "The effect of {terms:list} cannot be estimated: these exposures are identical.",
    "Keep one of them.",
    of_design=True,
)
_NOT_CONVERGED = Kind(
    "not converged",
    "The fit did not converge, so its numbers may be wrong.",
    "Raise the penalties.",
    of_design=True,
)
_GAPS = Kind(
    "lags unobserved",
    "Some {units} after {terms:list} cannot be estimated: nobody is observed then.",
    of_design=True,
)
_NO_INTERVALS = Kind(
    "no bootstrap",
    "There are no intervals, because {key} is 0.",
    key="fit.bootstrap",
    of_design=True,
)
_CONDITIONAL = Kind(
    "conditional intervals",
    "The intervals are of a refit on the pieces that the penalties selected, and are conditional "
    "on that selection, so they may be too narrow. They are widened to hold the penalised "
    "estimate, and to hold 1 for a drug that fails its test. A drug that is not selected, or a "
    "piece without events, has none.",
    of_design=True,
)


def days_of(block: Block) -> Ints:
    assert isinstance(block.component.basis, Lags)
    return block.component.basis.days


@dataclass(frozen=True, eq=False)
class Ranking:
    estimate: Estimate
    selection: Selection

    @classmethod
    def of(cls, estimate: Estimate) -> "Ranking":
        selection = estimate.selection
        if selection is None:
            raise refusal(
                "no lagged exposure",
                "The model has no lagged exposure.",
                "Give one {key}, such as {example:value}.",
                key="exposure.lagged",
                example=[0, 49],
            )
        return estimate.cache.get("ranking", lambda: cls(estimate, selection))

    @lazy
    def blocks(self) -> list[Block]:
        """The strongest evidence first."""
        return sorted(
            self.selection.rows, key=lambda block: -np.nan_to_num(self.evidence(block), nan=-1e300)
        )

    def table(self, confidence: float) -> pd.DataFrame:
        rows = []
        for block in self.blocks:
            curve, verdict = self.curve(block, confidence), self.verdict(block, confidence)
            candidates = curve[curve.band_lower > 1] if verdict["raised"] else curve
            top = candidates.ri.fillna(-1).idxmax()
            rows.append(
                {
                    "term": block.name,
                    "level": None,
                    "events": int(self._observed(block).sum()),
                    "selected": self.pieces(block) > 0,
                    "evidence": self.evidence(block),
                    "mean_ri": curve.ri.mean(),
                    "peak_ri": curve.ri[top],
                    "peak_day": curve.t[top] if curve.ri[top] > 1 else np.nan,
                    **verdict,
                    "peak_refit": curve.refit[top],
                }
            )
        levels = pd.Series([shown_level(block.level) for block in self.blocks], dtype=object)
        return pd.DataFrame(rows).assign(level=levels)

    def curve(self, block: Block, confidence: float) -> pd.DataFrame:
        return pd.DataFrame({"t": days_of(block), **self._columns(block, confidence)})

    def _columns(self, block: Block, confidence: float) -> dict[str, Floats]:
        normal_quantile(confidence)
        key = ("lags", block, confidence)
        return self.estimate.cache.get(key, lambda: self._with_limits(block, confidence))

    def _with_limits(self, block: Block, confidence: float) -> dict[str, Floats]:
        """Percentile intervals; the simultaneous band scales them until it holds whole draws."""
        known, (refit, draws) = self._known(block), self._refitted(block)
        penalised = self.selection.log_ri[self.selection.rows[block]]
        limits = np.full((4, len(refit)), np.nan)
        if len(draws):
            limits[:2] = percentile_limits(draws, confidence)
            reach = np.where(draws < refit, refit - limits[0], limits[1] - refit)
            distance = np.abs(draws - refit) / np.maximum(reach, 1e-9)
            largest = distance[:, known].max(axis=1, initial=0)
            limits[2:] = refit + max(1, np.quantile(largest, confidence)) * (limits[:2] - refit)
            limits[:, refit <= NO_RATE] = np.nan  # no event to redraw, so no interval
            limits[:2] = self._widened(block, limits[:2], penalised, confidence)
            limits[2:] = _holding(limits[2:], penalised)
            if not self._passes(block, confidence):
                limits[2:] = _holding(limits[2:], 0.0)
        values = np.vstack([penalised, refit, limits])
        names = ["ri", "refit", "lower", "upper", "band_lower", "band_upper"]
        return dict(zip(names, np.where(known, _ratios(values), np.nan), strict=True))

    def _widened(
        self, block: Block, limits: Floats, penalised: Floats, confidence: float
    ) -> Floats:
        """Limits of logarithms, with room for what selection does: it picks what chance has moved
        away from 1, so the truth often lies towards the penalised estimate, or at 1 itself."""
        limits = _holding(limits, penalised)
        if any(self.selection.penalties.values()) and not self._passes(block, confidence):
            return _holding(limits, 0.0)
        return limits

    def _passes(self, block: Block, confidence: float) -> bool:
        """The bands are too narrow for selected pieces, so on their own they would find days raised
        after harmless drugs. A drug must also pass a test that does not rest on the selection."""
        return self._tests[block][1] <= 1 - confidence

    def penalised(self, block: Block) -> Floats:
        """The curve's `ri`, without waiting for the bootstrap."""
        log_ri = self.selection.log_ri[self.selection.rows[block]]
        return np.where(self._known(block), _ratios(log_ri), np.nan)

    def evidence(self, block: Block) -> float:
        """The log-likelihood lost without this curve, with each case's total rate held fixed."""
        if not self._known(block).any():
            return np.nan
        rows = self.selection.rows[block]
        theta, expected = self.selection.log_ri[rows], self.selection.maximum.due[rows]
        return float(self._observed(block) @ theta + expected @ np.expm1(-theta))

    def verdict(self, block: Block, confidence: float) -> dict[str, Any]:
        (p, q), columns = self._tests[block], self._columns(block, confidence)
        return {
            "p_value": p,
            "q_value": q,
            "raised": runs(days_of(block), columns["band_lower"] > 1),
            "lowered": runs(days_of(block), columns["band_upper"] < 1),
        }

    def pieces(self, block: Block) -> int:
        return round(self.estimate.edf_of(block))

    def warnings(self) -> Iterator[Notice]:
        for kind in dict.fromkeys(self._faults.values()):
            yield kind(
                terms=[block.title for block, fault in self._faults.items() if fault == kind]
            )
        if not self.selection.maximum.converged:
            yield _NOT_CONVERGED()
        sound = [block for block in self.selection.rows if block not in self._faults]
        gapped = [block.title for block in sound if not self._known(block).all()]
        if gapped:
            yield _GAPS(terms=gapped)
        yield _CONDITIONAL() if self.selection.bootstrap else _NO_INTERVALS()

    @lazy
    def _tests(self) -> dict[Block, tuple[float, float]]:
        blocks = list(self.selection.rows)
        p = np.array(tracked(starmap(self._test, enumerate(blocks)), len(blocks), "Testing"))
        # Known causes that are only adjusted for would make discoveries among the rest too easy.
        is_reported, q = np.array([block.term.is_reported for block in blocks]), p.copy()
        for family in (is_reported, ~is_reported):
            q[family] = q_values(p[family])
        return dict(zip(blocks, zip(p.tolist(), q.tolist(), strict=True), strict=True))

    def _test(self, number: int, block: Block) -> float:
        """A curve's daily events against those expected without it, given the refitted rest."""
        if not self._known(block).any():
            return np.nan
        selection, rows = self.selection, self.selection.rows[block]
        problem, refit = selection.refit
        expected = refit.due
        if self.pieces(block):
            theta = refit.theta.copy()
            theta[selection.others + selection.pieces[rows]] = 0
            expected = problem.evaluate(theta, selection.sample)[2]
        draws = int(np.clip(40 * len(selection.rows), 999, 20_000))
        rng = np.random.default_rng([selection.seed, 3, number])
        return any_window_p_value(self._observed(block), expected[rows], draws, rng)

    def _observed(self, block: Block) -> Floats:
        return self.selection.sample.by_lag[self.selection.rows[block]]

    def _refitted(self, block: Block) -> tuple[Floats, Floats]:
        """The refit on each day, and a row for each redraw."""
        selection = self.selection
        pieces = selection.pieces[selection.rows[block]]
        if pieces[0] < 0:
            return np.zeros(len(pieces)), np.empty((0, len(pieces)))
        columns = selection.others + pieces
        return selection.refit[1].theta[columns], selection.draws()[:, columns]

    def _known(self, block: Block) -> Bools:
        is_observed = self.selection.maximum.due[self.selection.rows[block]] > 0
        return is_observed & (block not in self._faults)

    @lazy
    def _faults(self) -> dict[Block, Kind]:
        frame, faults = self.estimate.frame, {}
        adjusts_for_age = "age" in [term.name for term in frame.terms]
        alike: dict[int, list[Block]] = {}
        for block in self.selection.rows:
            stretches = block.stretches
            if not len(stretches):
                faults[block] = _UNEXPOSED
                continue
            if (
                adjusts_for_age
                and len(stretches) == frame.cases.n_events
                and not np.ptp(stretches.origin)
            ):
                faults[block] = _ALIGNED
            laid = np.stack(
                [stretches.owner, stretches.lo, stretches.hi, stretches.origin + days_of(block)[0]]
            )
            alike.setdefault(hash(laid.tobytes()), []).append(block)
        for twins in alike.values():
            if len(twins) > 1:
                faults |= dict.fromkeys(twins, _IDENTICAL)
        return faults


def _holding(limits: Floats, value: Floats | float) -> Floats:
    return np.array([np.minimum(limits[0], value), np.maximum(limits[1], value)])


def _ratios(logarithms: Floats) -> Floats:
    return np.where(logarithms <= NO_RATE, 0.0, np.exp(np.minimum(logarithms, 700)))
