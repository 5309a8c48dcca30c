"""The blocks under the fused penalty, with their curves and tests, in order of evidence."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import starmap
from typing import Any

import numpy as np
import pandas as pd

from ..._estimation.convsccs.selection import Selection, days_of
from ..._estimation.core.frame import Block
from ..._estimation.estimate import Estimate
from ..._support.arrays import Bools, Floats
from ..._support.cache import lazy
from ..._support.errors import refusal
from ..._support.estimates import CONFIDENCE, normal_quantile
from ..._support.levels import shown_level
from ..._support.notices import Kind, Notice
from ..._support.progress import tracked
from ..curves.bands import runs
from .lag_curves import Bootstrapped, EdgeFollowing, LagCurve
from .multiplicity import q_values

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
_INSEPARABLE = Kind(
    "lags inseparable",
    "The effect of {terms:list} cannot be estimated: the data cannot tell it from the baseline, or "
    "from another term.",
    "Shorten {key}, or leave out the other term.",
    key="exposure.lagged",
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
                "Fit a model in which one has {key}, such as {example:value}.",
                key="exposure.lagged",
                example=[0, 49],
            )
        return estimate.cache.get("ranking", lambda: cls(estimate, selection))

    @property
    def follows_edges(self) -> bool:
        """Otherwise the curves and limits are the paper's."""
        return self.selection.bootstrap is None

    @lazy
    def blocks(self) -> list[Block]:
        """The strongest evidence first. With edge-following curves that is the least p-value, so
        that no exposure outranks a discovery without being one."""

        def weakness(block: Block) -> tuple[float, float]:
            if not self._known(block).any():
                return np.inf, np.inf
            return self._tests[block][0] if self.follows_edges else 0, -self.evidence(block)

        return sorted(self.selection.rows, key=weakness)

    @property
    def notable(self) -> list[Block]:
        """Those whose curves are worth drawing."""
        discoveries = self.discoveries(CONFIDENCE) if self.follows_edges else []
        return [block for block in self.blocks if self.pieces(block) or block in discoveries]

    def discoveries(self, confidence: float) -> list[Block]:
        """Limits allow for one exposure, so among many they would find days raised after harmless
        ones. An exposure must also pass its test."""
        return [block for block, (_, q) in self._tests.items() if q <= 1 - confidence]

    def table(self, confidence: float) -> pd.DataFrame:
        rows = []
        for block in self.blocks:
            curve, verdict = self.curve(block, confidence), self.verdict(block, confidence)
            raised = self._curve(block, confidence).raised
            top = (curve[raised] if raised.any() else curve).ri.fillna(-1).idxmax()
            rows.append(
                {
                    "term": block.name,
                    "level": None,
                    "events": int(self.selection.events(block).sum()),
                    "selected": self.pieces(block) > 0,
                    "evidence": self.evidence(block),
                    "mean_ri": curve.ri.mean(),
                    "peak_ri": curve.ri[top],
                    "peak_day": curve.t[top] if curve.ri[top] > 1 else np.nan,
                    **verdict,
                    "peak_refit": curve.refit[top] if self.pieces(block) else np.nan,
                }
            )
        levels = pd.Series([shown_level(block.level) for block in self.blocks], dtype=object)
        return pd.DataFrame(rows).assign(level=levels)

    def curve(self, block: Block, confidence: float) -> pd.DataFrame:
        return pd.DataFrame({"t": days_of(block), **self._curve(block, confidence).columns})

    def ri(self, block: Block) -> Floats:
        """That of the curve, without waiting for any bootstrap."""
        if isinstance(self._method, Bootstrapped):
            return np.where(self._known(block), self._method.ri(block), np.nan)
        return self._curve(block, CONFIDENCE).columns["ri"]

    def evidence(self, block: Block) -> float:
        """The log-likelihood lost without this curve."""
        if isinstance(self._method, Bootstrapped) and self._known(block).any():
            return self._method.evidence(block)
        return self._curve(block, CONFIDENCE).evidence

    def verdict(self, block: Block, confidence: float) -> dict[str, Any]:
        (p, q), curve = self._tests[block], self._curve(block, confidence)
        return {
            "p_value": p,
            "q_value": q,
            "raised": runs(days_of(block), curve.raised),
            "lowered": runs(days_of(block), curve.lowered),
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
        if not self.follows_edges:
            yield _CONDITIONAL() if self.selection.bootstrap else _NO_INTERVALS()

    @lazy
    def _method(self) -> EdgeFollowing | Bootstrapped:
        if self.follows_edges:
            return EdgeFollowing(self.selection, self.estimate.maximum)
        return Bootstrapped(self.selection)

    def _curve(self, block: Block, confidence: float) -> LagCurve:
        normal_quantile(confidence)

        def compute() -> LagCurve:
            known = self._known(block)
            if not known.any():
                blank = np.full(len(known), np.nan)
                return LagCurve(dict.fromkeys(self._method.columns, blank), known, known, np.nan)
            curve = self._method.curve(block, confidence, self.discoveries(confidence))
            columns = {name: np.where(known, ri, np.nan) for name, ri in curve.columns.items()}
            return LagCurve(columns, curve.raised & known, curve.lowered & known, curve.evidence)

        return self.estimate.cache.get(("lags", block, confidence), compute)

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
        """A curve's daily events against those expected without it."""
        if not self._known(block).any():
            return np.nan
        draws = int(np.clip(40 * len(self.selection.rows), 999, 20_000))
        rng = np.random.default_rng([self.selection.seed, 3, number])
        return self._method.p_value(block, draws, rng)

    def _known(self, block: Block) -> Bools:
        return self.selection.is_observed(block) & (block not in self._faults)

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
            elif not self._method.is_identified(block):
                faults[block] = _INSEPARABLE
            laid = np.stack(
                [stretches.owner, stretches.lo, stretches.hi, stretches.origin + days_of(block)[0]]
            )
            alike.setdefault(hash(laid.tobytes()), []).append(block)
        for twins in alike.values():
            if len(twins) > 1:
                faults |= dict.fromkeys(twins, _IDENTICAL)
        return faults
