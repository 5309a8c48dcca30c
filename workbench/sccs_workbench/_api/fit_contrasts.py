"""The methods of a fit that set one effect against another."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._results.contrasts import contrast_table, covariance_table
from .._results.ratios import ratio_table
from .._results.results import Results
from .._support.estimates import CONFIDENCE
from .._support.levels import Level
from .._support.threads import one_thread


class FitContrasts:
    results: Results

    @one_thread
    def ratio(
        self, term: str, level: Level, versus: Level, *, confidence: float = CONFIDENCE
    ) -> pd.DataFrame:
        """One level's effect divided by another's, such as two event types' or two doses'.

        Args:
            term: An exposure that has `by`.
            level: The level above the line.
            versus: The level below it.
            confidence: The level of the intervals.

        Returns:
            For a curve, a table like that of `curve`; otherwise a row for each `window`, whose
            `note` says if only a part of it is observed.
        """
        one, other = self.results.effect(term, level), self.results.effect(term, versus)
        return ratio_table(one, other, confidence)

    @one_thread
    def contrast(
        self,
        effect: str | Mapping[str, Any],
        versus: str | Mapping[str, Any],
        *,
        confidence: float = CONFIDENCE,
    ) -> pd.DataFrame:
        """Any effect divided by any other, such as a drug's by its active comparator's.

        Args:
            effect: The one above the line: a term's name, or a dict of `term` and, where needed,
                `level` and `days`. `days` is a window, a run of windows, or days within a curve;
                by default the `primary` window, or the term's only risk period. For a group of
                age, season or calendar time, it is the group's range or any time in it.
            versus: The one below the line, in the same form.
            confidence: The level of the interval.

        Returns:
            One row: the `effect` and `versus` in words; the `term`, `level` and `window` of each;
            the ratio's `log_ri`, `se`, `ri`, `lower` and `upper`; the `p_value` for equal effects;
            and a `note` on days that are not observed, or on why there is no interval.

        Example:
            >>> model = sccs.Model(sccs.Exposure("mmr", windows=[(0, 5), (6, 11)]))
            >>> fit = model.fit(sccs.example().cases())
            >>> late, early = ({"term": "mmr", "days": days} for days in [(6, 11), (0, 5)])
            >>> fit.contrast(late, early).effect.item()
            'mmr on days 6 to 11'
        """
        return contrast_table(self.results.estimate, effect, versus, confidence)

    @one_thread
    def covariance(self) -> pd.DataFrame:
        """The covariance matrix of the coefficients, which for steps are the `log_ri`.

        It is the inverse of the information, with the roughness penalty for splines; the sandwich
        under the correction for event-dependent exposure; and the bootstrap's beside lagged
        exposures. A curve's rows are those of its B-spline. The default estimator only starts from
        that spline, so use `contrast` and `average` for the curve that it reports.

        Returns:
            A square table, labelled like "mmr: 0 to 14", "mmr (2): 0 to 14" for a level, or
            "age: spline 3". Reference groups and lagged days are left out. What cannot be
            estimated is NaN.
        """
        return covariance_table(self.results.estimate)
