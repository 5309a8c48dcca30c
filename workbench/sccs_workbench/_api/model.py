"""A model, as users make and fit it."""

import warnings

from .._data.cases.cases import Cases
from .._estimation.core.specification import Specification
from .._results.results import Results
from .._support.errors import EstimationWarning
from .._support.parallel import Executor
from .._support.threads import one_thread
from .fit import Fit


class Model(Specification):
    """A self-controlled case series model, whose terms multiply the rate.

    Args:
        *terms: Any of `Exposure`, `Age`, `Season` and `Calendar`.
        scale: "log", or "identity" for the papers' M-splines with non-negative coefficients.
        smoothing: How a lambda that is not given is chosen: "auto", "reml", "cv" (jointly) or
            "cv-separate" (the papers' procedure). "auto" is REML, with each exposure curve then
            averaged over smooth shapes and shapes with edges; on the identity scale it is "cv".
        correction: None, "event-dependent-exposure" for events that cancel or delay later doses,
            or "event-dependent-observation" for events that end observation early, as by death.
        seed: For the random draws behind bands, tests, folds and the bootstrap.
        tv: The total-variation penalty of lagged exposures; by default cross-validated.
        group_lasso: Their group-lasso penalty; by default cross-validated.
        folds: The number of folds of that cross-validation.
        bootstrap: The number of redraws behind their intervals; 0 for none.
        survival_covariates: With the second correction, what the time from event to an early end
            depends on: the columns of fixed covariates, "type" or "age at event".
        **more: Any further key of a study's [fit].
        interval: That of steps and of stated days: "wald", "profile" or "exact". "auto" is Wald's,
            or the profile likelihood's for a step with under five events.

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
