"""A model and its fit, as users see them."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, cast

import pandas as pd

from .._analyses.checks.battery import check
from .._analyses.checks.result import Checks
from .._analyses.compare.sensitivity import sensitivity
from .._analyses.network.calibrate import calibration_of
from .._analyses.network.calibration import Calibration
from .._analyses.power.study_power import study_power
from .._analyses.scan.result import Scan
from .._analyses.scan.scan import scan
from .._data.cases.cases import Cases
from .._estimation.core.specification import Specification
from .._reporting.presentation import Summarised
from .._results.counts.intervals import interval_table
from .._results.counts.person_time import counted, exposures_of
from .._results.curves.cv_table import cv_table
from .._results.estimands.attributable import attributable
from .._results.estimands.estimand import estimand
from .._results.estimands.signal import Signal
from .._results.ratios import ratio_table
from .._results.results import Results
from .._results.tabled.contrasts import contrasts_table, covariance_matrix
from .._results.tabled.curves import cv_surface_table, ranking_table, smooths_table
from .._results.tabled.estimates import effects_table, person_time_table, results_table, steps_table
from .._results.tabled.survival import mixtures_table
from .._support.arrays import Floats
from .._support.errors import EstimationWarning, refusal
from .._support.estimates import CONFIDENCE, StatedIncidence
from .._support.levels import GivenLevel, Level, shown_level
from .._support.notices import paragraph
from .._support.parallel import Executor
from .._support.threads import one_thread
from .._terms.windows import Range, Window
from .fit_presentation import FitPresentation


class _NoSteps(pd.DataFrame):
    """A table without rows, which shows where to look instead."""

    def __repr__(self) -> str:
        return (
            "This model has no such windows or groups. table() has the exposures' estimates, also "
            "for a curve, and curve() has any curve itself."
        )

    def _repr_html_(self) -> None:
        return None


def _or_hint(table: pd.DataFrame) -> pd.DataFrame:
    return table if len(table) else _NoSteps(table)


class Fit(Summarised):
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
    def effects(
        self, *, interval: str | None = None, confidence: float = CONFIDENCE
    ) -> pd.DataFrame:
        """The relative incidence in each exposure window.

        Args:
            interval: "auto", "wald", "profile" or "exact"; by default the model's. "auto" is
                Wald's, or under five events the profile likelihood's, which a window without events
                gets anyway. Exact limits are for a model of one exposure's windows alone.
            confidence: The level of the intervals.

        Returns:
            A row for each `term`, `level` and `window`, with its `events`, `log_ri`, `se`, `ri`,
            `lower`, `upper`, `interval` and `note`; and then a column for each name in `by`.

        Example:
            >>> model = sccs.Model(sccs.Exposure("mmr", windows=[(0, 5), (6, 11)]))
            >>> model.fit(sccs.example().cases()).effects().window.tolist()
            [(0, 5), (6, 11)]
        """
        return _or_hint(effects_table(self.results, interval, confidence).frame())

    @one_thread
    def steps(self, *, interval: str | None = None, confidence: float = CONFIDENCE) -> pd.DataFrame:
        """The relative incidence in each group of age, season and calendar time.

        Args:
            interval: "auto", "wald" or "profile", as in `effects`.
            confidence: The level of the intervals.

        Returns:
            A table like that of `effects`, in which each term has a reference group.
        """
        return _or_hint(steps_table(self.results, interval, confidence).frame())

    def smooths(self) -> pd.DataFrame:
        """How each curve was smoothed.

        Returns:
            Each curve's `events`, `knots`, `lambda`, whether that was `chosen` from the data, and
            `edf`. From `lambda_min` to `lambda_max`, it goes from unpenalised to straight.
        """
        return smooths_table(self.results).frame()

    def person_time(self, days: Mapping[str, Sequence[Range]] | None = None) -> pd.DataFrame:
        """Count the events, cases and person-time in each exposure's windows and baseline.

        Args:
            days: More rows for the exposures that it names: any ranges of days.
                By default, the `primary` days. A curve that these leave out has one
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
        frame = self.results.frame
        return person_time_table(self.results, counted(frame, exposures_of(frame), days)).frame()

    @one_thread
    def table(
        self,
        days: Mapping[str, Sequence[Range]] | None = None,
        *,
        interval: str | None = None,
        confidence: float = CONFIDENCE,
    ) -> pd.DataFrame:
        """The results table of a paper: counts beside estimates, with each exposure's baseline.

        Args:
            days: As in `person_time`. Each such row has the estimate of `average`.
            interval: That of steps, as in `effects`. Their p-values are then Wald's, the
                likelihood ratio's or exact, and so agree with the interval beside them.
            confidence: The level of the intervals.

        Returns:
            The rows of `person_time`, then those of interactions, measures and trends. It adds a
            column for each name in `by`, and `ri`, `lower`, `upper`, `p_value`, `interval` and
            `note`.

        Example:
            >>> table = sccs.example("convulsions").fit().table({"mmr": [(0, 5), (6, 11)]})
            >>> table.interval.tolist()[-2:]
            ['wald', 'wald']
        """
        return results_table(self.results, days, interval, confidence).frame()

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
    def curve(
        self,
        term: str,
        level: GivenLevel = None,
        *,
        band: str | None = None,
        confidence: float = CONFIDENCE,
    ) -> pd.DataFrame:
        """A term's curve, with its bands.

        Args:
            term: An exposure's name, "age", "season" or "calendar".
            level: The dose, event type or covariate level, if the term has `by`. With several
                names it is like "B, 2", `("B", 2)` or `{"brand": "B", "dose": 2}`.
            band: "symmetric" (the default on the identity scale) or "log".
            confidence: The level of the bands.

        Returns:
            The relative incidence `ri` at times `t`, with pointwise `lower` and `upper`. An
            exposure also has the simultaneous `band_lower` and `band_upper`, and each day's
            `probability_raised`. A semiparametric age effect has only `cumulative`, the share of
            the rate reached by age `t`. For a lagged exposure, `penalised` is ConvSCCS's estimate
            and `refit` its pieces without shrinkage. With `bootstrap`, `ri` is the penalised
            estimate, and the limits are around `refit`. Those of an edge-following curve are
            credible limits.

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
        self, term: str, days: Range, level: GivenLevel = None, *, confidence: float = CONFIDENCE
    ) -> StatedIncidence:
        """The relative incidence on some stated days, with its interval and p-value.

        For an exposure it is that of one step on those days, in a refit that gives the rest of
        the risk period steps of its own. So no smoothing acts on it, and `table`, `contrast`,
        `attributable` and a `primary` window give the same number. It does not allow for days
        that were chosen by looking at the data: for those, see `signal`.

        Args:
            term: An exposure; or a smooth age effect or a measure's lags, whose curve is averaged.
            days: The first and the last day. An exposure's may lie outside its risk period.
            level: The level, if the term has `by`.
            confidence: The level of the interval.

        Returns:
            The estimate, with its `p_value`, and a `note` if some of the days are not observed.

        Example:
            >>> sccs.example("convulsions").fit().average("mmr", days=(6, 11)).lower > 1
            True
        """
        if not self.results.frame.term(term).has_average:
            template = "Only an exposure or a smooth age effect has an average, not {name!r}."
            raise refusal("no average", template, key="term", name=term)
        days = Window.parse(days, term)
        return estimand(self.results.estimate, term, level, days, confidence).incidence(confidence)

    @one_thread
    def signal(
        self, term: str, level: GivenLevel = None, *, confidence: float = CONFIDENCE
    ) -> Signal:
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
    def ratio(
        self, term: str, level: GivenLevel, versus: GivenLevel, *, confidence: float = CONFIDENCE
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
                `level` and `days`. `days` is any range, as in `average`;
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
        table = contrasts_table(self.results, [{"effect": effect, "versus": versus}], confidence)
        return table.frame().drop(columns="name")

    @one_thread
    def covariance(self) -> pd.DataFrame:
        """The covariance matrix of the coefficients, which for steps are the `log_ri`.

        It is the inverse of the information, with the roughness penalty for splines; the sandwich
        under the correction for event-dependent exposure; and the bootstrap's, if `bootstrap` is
        given. A curve's rows are those of its B-spline. The edge-following estimator only starts
        from that spline, and stated days come from a refit, so use `contrast` and `average` for
        those.

        Returns:
            A square table, labelled like "mmr: 0 to 14", "mmr (2): 0 to 14" for a level, or
            "age: spline 3". Reference groups and lagged days are left out. What cannot be
            estimated is NaN.
        """
        return covariance_matrix(self.results.estimate)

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

        It is a second opinion beside `signal`, for those who want a single window.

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
        level: GivenLevel = None,
        *,
        days: Range | None = None,
        knots: Sequence[int] | None = None,
        lambdas: Sequence[float] | None = None,
        last_days: Sequence[float] | None = None,
        executor: Executor = None,
    ) -> pd.DataFrame:
        """An exposure's curve, as one setting at a time is varied.

        Each row has the peak, the raised days and the p-value of its own curve. Knots and lambda
        are settings of a spline, so those rows are splines, judged by their simultaneous bands.

        Args:
            term: The exposure.
            level: The level, if the term has `by`.
            days: The stated days whose `ri` each row has, as in `average`. By default, the
                `primary` window, or else the whole risk period. No smoothing acts on it.
            knots: By default 8, 12 and 30.
            lambdas: By default, from a hundredth of the fit's to a hundred times it.
            last_days: Of the risk period; by default for 0.6, 1.5 and 2 times its length.
            executor: As in `Model.fit`.

        Returns:
            A row for each `setting` and `value`, with its `estimator`; the last is on the other
            scale. A variant that cannot be fitted says why in `problem`.
        """
        return sensitivity(self.results, term, level, days, knots, lambdas, last_days, executor)

    @one_thread
    def check(self, *, population: int | None = None) -> Checks:
        """Check the method's assumptions.

        Args:
            population: The number of people among whom the cases arose, with or without an event.
                If only the exposed could become cases, count only the exposed. An outcome that
                counts only once must be rare, which cannot be checked without it.

        Returns:
            A value, a verdict and advice for each.

        Example:
            >>> checks = sccs.example("convulsions").fit().check(population=500_000)
            >>> checks.table().set_index("check").verdict["rare outcome"]
            'fine'
        """
        return check(self.results, population)

    @one_thread
    def calibration(self) -> Calibration:
        """Calibrate the estimates by the study's negative controls.

        Each control is fitted in this model, and estimated in the primary window or, without one,
        in each risk period.

        Returns:
            The calibrated estimates, the controls and the bias.
        """
        calibration = calibration_of(self.results)
        if calibration is None:
            template = "There are no negative controls, or no exposure for them to calibrate."
            raise refusal("no controls", template, "Name them in {section:negative_controls}.")
        return calibration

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
        level: GivenLevel = None,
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
            days: Any range, as in `average`.
            level: The level, if the term has `by`.
            doses: The doses given in the population that the cases arose in, to all people and
                not to cases alone. It adds the attributable events `per_million_doses`.
            confidence: The level of the limits.

        Returns:
            A row for each risk window and for the curve, or one for `days`. It has the `events`,
            their `ri` as in `average`, the number `attributable`, and that as a `fraction`
            of those events (NaN if there are none) and as a `population_fraction` of all events.
        """
        block = self.results.frame.find(term, level)[-1]
        return attributable(self.results.estimate, block, days, doses, confidence)

    @one_thread
    def cv_table(
        self,
        term: str,
        level: GivenLevel = None,
        *,
        lambdas: Sequence[float] | None = None,
        separate: bool | None = None,
    ) -> pd.DataFrame:
        """The cross-validation score along one curve's lambda.

        Args:
            term: The smooth term whose lambda varies. Other lambdas stay as in this fit.
            level: The level, if the term has `by`.
            lambdas: By default, a grid from an unpenalised curve to a straight one, and the best.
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
        """The lagged exposures, the strongest evidence first.

        They are in order of `p_value`, and then of `evidence`, the log-likelihood that each adds to
        the rest. With `bootstrap`, they are in order of that alone.

        Args:
            confidence: The level of the bands; one less this is the false discovery rate.

        Returns:
            The mean and peak of each one's curve, and `peak_refit`; a `p_value` for no effect that
            does not rest on the selection, with its `q_value` among all; and, if that is small, the
            days `raised` or `lowered`.
        """
        return ranking_table(self.results, confidence).frame()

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
        return cv_surface_table(self.results).frame()

    @one_thread
    def mixtures(self) -> pd.DataFrame:
        """The models of the time from event to end of observation, behind that correction.

        Returns:
            Each `mixture` with its number of `parameters`, `loglik` and `aic`, and whether it
            `converged` and was `chosen` to give the weights.
        """
        return mixtures_table(self.results.frame).frame()

    @one_thread
    def to_dict(self) -> dict[str, Any]:
        """Make the result record.

        Returns:
            Plain values, ready for `json.dumps`. What cannot be estimated is None.
        """
        return self.presentation().record(self.warnings, lambda table: table)

    def presentation(self) -> FitPresentation:
        return FitPresentation(self.results)


class Model(Specification):
    """A self-controlled case series model, whose terms multiply the rate.

    Args:
        *terms: Any of `Exposure`, `Age`, `Season` and `Calendar`.
        scale: "log", or "identity" for the papers' M-splines with non-negative coefficients.
        smoothing: How a lambda that is not given is chosen: "auto", "reml", "cv" (jointly) or
            "cv-separate" (the papers' procedure). "auto" is the edge-following estimator for each
            exposure's curve, and REML for the others; on the identity scale it is "cv".
        correction: None, "event-dependent-exposure" for events that cancel or delay later doses,
            or "event-dependent-observation" for events that end observation early, as by death.
        seed: For the random draws behind bands, tests, folds and the bootstrap.
        tv: The total-variation penalty of lagged exposures; by default cross-validated.
        group_lasso: Their group-lasso penalty; by default cross-validated.
        folds: The number of folds of that cross-validation.
        bootstrap: Giving it asks for the paper's penalised curves, with limits from this many
            redraws; 0 for none. By default curves and limits are the edge-following estimator's.
        survival_covariates: With the second correction, what the time from event to an early end
            depends on: the columns of fixed covariates, "type" or "age at event".
        interval: That of steps and of stated days: "wald", "profile" or "exact". "auto" is Wald's,
            or the profile likelihood's for one with under five events.
        **more: Any further key of a study's [fit].

    References:
        Farrington (1995), Biometrics 51, 228-235. For the corrections, Farrington, Whitaker and
        Hocine (2009), Biostatistics 10, 3-16, and Farrington and others (2011).
    """

    @one_thread
    def fit(
        self,
        cases: Cases,
        *,
        reuse: Fit | None = None,
        warn: bool = True,
        executor: Executor = None,
    ) -> Fit:
        """Estimate the model.

        Each event contributes its rate over the sum of the rate across its case's observation.

        Args:
            cases: From `read_cases` or `simulate`.
            reuse: An earlier fit. Whatever it computed that still holds is not computed again.
            warn: Whether to raise an `EstimationWarning` for each of the fit's own warnings.
            executor: Where the cross-validation and bootstrap of lagged exposures run: None for
                here, a number of processes, a `concurrent.futures.Executor` or a Dask client.

        Returns:
            The fit, which prints as its summary.

        Example:
            >>> model = sccs.Model(sccs.Exposure("mmr", smooth=(0, 50)), sccs.Age(smooth=True))
            >>> model.fit(sccs.example("convulsions").cases()).converged
            True
        """
        results = Results.of(self, cases, reuse.results if reuse else None, executor)
        if warn:
            for notice in results.estimate_warnings:
                warnings.warn(EstimationWarning(notice), stacklevel=3)
        return Fit(results)
