"""A fitted model, as users see it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from .._analyses.checks.battery import check
from .._analyses.checks.verdicts import Checks
from .._analyses.compare.sensitivity import sensitivity
from .._analyses.power.study_power import study_power
from .._analyses.scan.scan import Scan, scan
from .._data.cases.cases import Cases
from .._results.curves.cv_table import cv_table
from .._results.document import Document, Summarised
from .._results.estimands.attributable import attributable
from .._results.estimands.signal import Signal
from .._results.record import record
from .._results.results import Results
from .._results.summary import fit_document
from .._results.survival import mixture_table
from .._support.arrays import Floats
from .._support.errors import InputError
from .._support.estimates import CONFIDENCE, RelativeIncidence
from .._support.levels import Level, shown_level
from .._support.notices import paragraph
from .._support.parallel import Executor
from .._support.threads import one_thread
from .._terms.windows import Range
from .fit_contrasts import FitContrasts
from .fit_tables import FitTables

if TYPE_CHECKING:
    from .model import Model


class Fit(FitTables, FitContrasts, Summarised):
    """The result of `Model.fit`. It never changes; each method returns a new table.

    What cannot be estimated is NaN, and a sentence in `warnings` says why.
    """

    __internal__ = ("results",)

    def __init__(self, results: Results) -> None:
        self.results = results

    @property
    def model(self) -> "Model":
        """The model, with a term for each exposure that "*" stood for."""
        return cast("Model", self.results.model)

    @property
    def cases(self) -> Cases:
        """The cases that were analysed."""
        return self.results.cases

    @property
    def converged(self) -> bool:
        """Whether the search for the maximum, and for any lambdas, came to rest."""
        return self.results.estimate.converged

    @property
    def loglik(self) -> float:
        """The unpenalised sum over events of log(rate at the event / the case's total rate)."""
        return self.results.estimate.loglik

    @property
    def edf(self) -> float:
        """The effective degrees of freedom of the whole model."""
        return self.results.estimate.total_edf

    @property
    def cv_score(self) -> float:
        """The approximate leave-one-out log-likelihood. Larger is better."""
        return self.results.estimate.cv_score

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences about the data, then about the estimates."""
        return tuple(notice.text() for notice in self.results.warnings)

    @property
    @one_thread
    def finding(self) -> str:
        """What the fit shows, in a plain sentence for each exposure."""
        return paragraph(self.results.findings)

    @one_thread
    def curve(
        self,
        term: str,
        level: Level = None,
        *,
        band: str | None = None,
        confidence: float = CONFIDENCE,
    ) -> pd.DataFrame:
        """A term's curve, with its bands.

        Args:
            term: An exposure's name, "age", "season" or "calendar".
            level: The dose, event type or covariate level, if the term has `by`.
            band: "symmetric" (the default on the identity scale) or "log".
            confidence: The level of the bands.

        Returns:
            The relative incidence `ri` at times `t`, with pointwise `lower` and `upper`. An
            exposure also has the simultaneous `band_lower` and `band_upper`, and each day's
            `probability_raised`. A semiparametric age effect has only `cumulative`, the share of
            the rate reached by age `t`. For a lagged exposure, `ri` is the penalised estimate, and
            the limits are around `refit`.

        Example:
            >>> curve = sccs.example("convulsions").fit().curve("mmr")
            >>> int(curve.t.min()), int(curve.t.max())
            (0, 50)
        """
        return self.results.effect(term, level).table(band, confidence)

    def levels(self, term: str) -> tuple[Level, ...]:
        """The doses, event types or covariate levels of a term.

        Args:
            term: The term's name.

        Returns:
            The levels; `(None,)` if the term has no `by`.
        """
        return tuple(map(shown_level, self.results.frame.find_any(term).component.levels))

    def knots(self, term: str) -> Floats:
        """Where the knots of a term's spline are.

        Args:
            term: The term's name.

        Returns:
            Their times, on the axis of its `curve`.
        """
        return self.results.curve(term, self.levels(term)[0]).curve.knot_times

    @one_thread
    def average(
        self, term: str, days: Range, level: Level = None, *, confidence: float = CONFIDENCE
    ) -> RelativeIncidence:
        """The mean relative incidence over some days, each with equal weight.

        Args:
            term: An exposure, or a smooth age effect.
            days: The first and the last day.
            level: The level, if the term has `by`.
            confidence: The level of the interval.

        Returns:
            The mean, with its interval. For a lagged exposure, it is the refit's.

        Example:
            >>> sccs.example("convulsions").fit().average("mmr", days=(6, 11)).lower > 1
            True
        """
        return self.results.effect(term, level).average(days, confidence)

    @one_thread
    def signal(self, term: str, level: Level = None, *, confidence: float = CONFIDENCE) -> Signal:
        """What an exposure's curve shows as a whole.

        Args:
            term: The exposure.
            level: The level, if the term has `by`.
            confidence: The level of the statements.

        Returns:
            Its test of no effect, its raised and lowered days, its peak, and the `window` and
            `estimate` to quote.
        """
        return self.results.effect(term, level).signal(confidence)

    @one_thread
    def scan(
        self,
        term: str,
        days: Range | None = None,
        *,
        direction: str = "raised",
        redraws: int = 999,
        executor: Executor = None,
    ) -> Scan:
        """Try every window of days after an exposure, adjusted for the model's other terms.

        It is a second opinion beside `signal`, for those who want a single step.

        Args:
            term: The exposure. All its doses and levels are pooled.
            days: The days to search; by default, those of its curve and its fixed risk windows.
                Days at either end on which nobody is observed are left out. Over 100, they are
                grouped.
            direction: Look for a "raised" or a "lowered" risk.
            redraws: How often the event times are redrawn under no effect, for the p-value.
            executor: As in `Model.fit`.

        Returns:
            The window with the largest likelihood ratio, with its p-value and estimates.

        Example:
            >>> sccs.example("convulsions").fit().scan("mmr", redraws=99).p_value
            0.01
        """
        return scan(self.results, term, days, direction, redraws, executor)

    @one_thread
    def sensitivity(
        self,
        term: str,
        level: Level = None,
        *,
        days: Range | None = None,
        knots: Sequence[int] | None = None,
        lambdas: Sequence[float] | None = None,
        last_days: Sequence[float] | None = None,
        executor: Executor = None,
    ) -> pd.DataFrame:
        """An exposure curve's `signal` and `average`, as one setting at a time is varied.

        Args:
            term: The exposure.
            level: The level, if the term has `by`.
            days: The days of the average. By default, the raised days around the peak, or all.
            knots: By default 8, 12 and 30.
            lambdas: By default, from a hundredth of the fit's to a hundred times it.
            last_days: Of the risk period; by default for 0.6, 1.5 and 2 times its length.
            executor: As in `Model.fit`.

        Returns:
            A row for each `setting` and `value`; the last is on the other scale. A variant that
            cannot be fitted says why in `problem`.
        """
        return sensitivity(self.results, term, level, days, knots, lambdas, last_days, executor)

    @one_thread
    def check(self, *, population: int | None = None) -> Checks:
        """Check the method's assumptions.

        Args:
            population: The number of people among whom the cases arose, with or without an event.
                If only the exposed could become cases, count only the exposed. It adds the check
                that an outcome which counts only once is rare.

        Returns:
            A value, a verdict and advice for each.

        Example:
            >>> checks = sccs.example("convulsions").fit().check(population=500_000)
            >>> checks.table().set_index("check").verdict["rare outcome"]
            'fine'
        """
        return check(self.results, population)

    @one_thread
    def power(
        self, ri: float | Sequence[float] | None = None, *, alpha: float = 0.05
    ) -> pd.DataFrame:
        """The power of this study, given its cases' histories and the model's other terms.

        It does not use a window's own estimate, so it is no "observed power".

        Args:
            ri: The true relative incidence, or several. By default, enough to draw a curve.
            alpha: The size of the two-sided test.

        Returns:
            The `power` at each `ri`, for each `term`, `level` and `window`: the primary window, or
            else each risk period. `detectable` is the raised `ri` at which the power is 80%.
        """
        return study_power(self.results, ri, alpha)

    @one_thread
    def attributable(
        self,
        term: str,
        days: Range | None = None,
        level: Level = None,
        *,
        doses: float | None = None,
        confidence: float = CONFIDENCE,
    ) -> pd.DataFrame:
        """The events that are due to an exposure, if its association is causal.

        They are the events at risk less the background: those expected on the same days without the
        exposure. The limits are for the number to be expected in such a population, so they allow
        for chance in both. Fewer events than the background give a negative number.

        Args:
            term: The exposure.
            days: Any run of whole windows and of days within its curve, without a gap.
            level: The level, if the term has `by`.
            doses: The doses given in the population that the cases arose in, to all people and
                not to cases alone. It adds the attributable events `per_million_doses`.
            confidence: The level of the limits.

        Returns:
            A row for each risk window and for the curve, or one for `days`. It has the `events`,
            their ratio `ri` to the background, the number `attributable`, and that as a `fraction`
            of those events (NaN if there are none) and as a `population_fraction` of all events.
        """
        blocks = self.results.frame.find(term, level)
        return attributable(self.results.estimate, blocks, days, doses, confidence)

    @one_thread
    def cv_table(
        self,
        term: str,
        level: Level = None,
        *,
        lambdas: Sequence[float] | None = None,
        separate: bool | None = None,
    ) -> pd.DataFrame:
        """The cross-validation score along one curve's lambda.

        Args:
            term: The smooth term whose lambda varies. Other lambdas stay as in this fit.
            level: The level, if the term has `by`.
            lambdas: By default, a grid from an unpenalised curve to a straight one.
            separate: Score the term alone, as the papers do. By default, as this fit did.

        Returns:
            The `cv_score`, `loglik` and the curve's `edf` at each `lambda`.

        References:
            O'Sullivan (1988), SIAM Journal on Scientific and Statistical Computing 9, 363-379.
        """
        estimate = self.results.estimate
        if separate is None:
            separate = estimate.smoothing == "cv-separate"
        return cv_table(estimate, estimate.frame.curve(term, level), lambdas, separate)

    @one_thread
    def ranking(self, *, confidence: float = CONFIDENCE) -> pd.DataFrame:
        """The lagged exposures by `evidence`, the log-likelihood that each adds to the rest.

        Args:
            confidence: The level of the bands; one less this is the false discovery rate.

        Returns:
            Each one's penalised mean and peak, and `peak_refit`; a `p_value` for no effect that
            does not rest on the selection, with its `q_value` among all; and, if that is small, the
            days `raised` or `lowered`.
        """
        return self.results.ranking.table(confidence)

    @property
    def penalties(self) -> dict[str, float]:
        """The `tv` and `group_lasso` of the lagged exposures, as given or as chosen."""
        return dict(self.results.ranking.selection.penalties)

    def cv_surface(self) -> pd.DataFrame:
        """The cross-validation of the lagged exposures' penalties.

        Returns:
            The held-out log-likelihood `cv_score` at each `tv` and `group_lasso` that was tried,
            the standard error `se` of its distance from the best, its `expected_error`, and
            whether it was `chosen`.
        """
        surface = self.results.ranking.selection.surface
        if surface is None:
            raise InputError("Both penalties were given. Leave one out to cross-validate it.")
        return surface.copy()

    @one_thread
    def mixtures(self) -> pd.DataFrame:
        """The models of the time from event to end of observation, behind that correction.

        Returns:
            Each `mixture` with its number of `parameters`, `loglik` and `aic`, and whether it
            `converged` and was `chosen` to give the weights.
        """
        return mixture_table(self.results.frame)

    @one_thread
    def to_dict(self) -> dict[str, Any]:
        """Make the result record.

        Returns:
            Plain values, ready for `json.dumps`. What cannot be estimated is None.
        """
        return record(self.results)

    @one_thread
    def _document(self) -> Document:
        return fit_document(self.results)
