"""The methods of a fit that table its estimates."""

from collections.abc import Mapping, Sequence

import pandas as pd

from .._results.counts.intervals import interval_table
from .._results.counts.person_time import person_time
from .._results.level_columns import level_columns
from .._results.results import Results
from .._results.results_table import results_table, steps_with
from .._results.tables import smooth_table, step_table
from .._support.estimates import CONFIDENCE
from .._support.threads import one_thread
from .._terms.windows import Range


class FitTables:
    results: Results

    def effects(self, *, interval: str = "wald", confidence: float = CONFIDENCE) -> pd.DataFrame:
        """The relative incidence in each exposure window.

        Args:
            interval: "wald", "profile" or "exact". Where Wald's interval does not exist, as in a
                window without events, the profile's is given anyway; the `interval` column says
                which. Exact limits are for a model of one exposure's windows and nothing else.
            confidence: The level of the intervals.

        Returns:
            A row for each `term`, `level` and `window`, with its `events`, `log_ri`, `se`, `ri`,
            `lower`, `upper`, `interval` and `note`; and then a column for each name in `by`.

        Example:
            >>> model = sccs.Model(sccs.Exposure("mmr", windows=[(0, 5), (6, 11)]))
            >>> model.fit(sccs.example().cases()).effects().window.tolist()
            [(0, 5), (6, 11)]
        """
        return self._step_table(interval, confidence, baseline=False)

    def steps(self, *, interval: str = "wald", confidence: float = CONFIDENCE) -> pd.DataFrame:
        """The relative incidence in each group of age, season and calendar time.

        Args:
            interval: "wald" or "profile", as in `effects`.
            confidence: The level of the intervals.

        Returns:
            A table like that of `effects`, in which each term has a reference group.
        """
        return self._step_table(interval, confidence, baseline=True)

    def smooths(self) -> pd.DataFrame:
        """How each curve was smoothed.

        Returns:
            Each curve's `events`, `knots`, `lambda`, whether that was `chosen` from the data, and
            `edf`. From `lambda_min` to `lambda_max`, it goes from unpenalised to straight.
        """
        return smooth_table(self.results)

    def person_time(self, days: Mapping[str, Sequence[Range]] | None = None) -> pd.DataFrame:
        """Count the events, cases and person-time in each exposure's windows and baseline.

        Args:
            days: More rows for the exposures that it names: days of a curve or of lags, or runs of
                whole windows. By default, the `primary` days. A curve that these leave out has one
                row, for its whole range.

        Returns:
            For each `term`, a row whose `window` is "baseline", then one for each `level` and
            `window`. It has the `events`, the `cases` that spend any time there, and that `time`
            in the data's unit. A case's time counts once, however many events it has.

        Example:
            >>> model = sccs.Model(sccs.Exposure("mmr", windows=[(0, 5), (6, 11)]))
            >>> model.fit(sccs.example().cases()).person_time().window.tolist()
            ['baseline', (0, 5), (6, 11)]
        """
        return person_time(self.results, days)

    @one_thread
    def table(
        self,
        days: Mapping[str, Sequence[Range]] | None = None,
        *,
        interval: str = "wald",
        confidence: float = CONFIDENCE,
    ) -> pd.DataFrame:
        """The results table of a paper: counts beside estimates, with each exposure's baseline.

        Args:
            days: As in `person_time`. Each such row has the mean relative incidence of its days.
            interval: That of steps, as in `effects`. Their p-values are then Wald's, the
                likelihood ratio's or exact, and so agree with the interval beside them.
            confidence: The level of the intervals.

        Returns:
            The rows of `person_time`, then those of interactions, measures and trends. It adds a
            column for each name in `by`, and `ri`, `lower`, `upper`, `p_value`, `interval` and
            `note`. Days of a curve have a p-value only under the default smoothing.

        Example:
            >>> table = sccs.example("convulsions").fit().table({"mmr": [(0, 5), (6, 11)]})
            >>> table.interval.tolist()[-2:]
            ['average', 'average']
        """
        return results_table(self.results, days, interval, confidence)

    @one_thread
    def intervals(self) -> pd.DataFrame:
        """The intervals behind a model of steps, with which the fit can be checked elsewhere.

        It names every case with its dates or ages, so it is as confidential as the data.

        Returns:
            For each `case` and `stratum`, which is the history of its event at `event_at`, a row
            from each `start` to `end`, with its `time` and `events`. Columns follow for the terms
            and the fixed covariates. A Poisson regression of `events` on the terms and the stratum,
            with the logarithm of `time` (times any `weight`) as offset, gives the estimates.

        Example:
            >>> model = sccs.Model(sccs.Exposure("mmr", windows=[(0, 5), (6, 11)]))
            >>> list(model.fit(sccs.example().cases()).intervals().mmr.cat.categories)
            ['baseline', '0 to 5', '6 to 11']
        """
        return interval_table(self.results)

    @one_thread
    def _step_table(self, interval: str, confidence: float, baseline: bool) -> pd.DataFrame:
        table = step_table(steps_with(self.results, interval, confidence, baseline))
        return table.join(level_columns(self.results, table))
