"""Fits, and what is computed from them. Each is computed once, for all views and Take away."""

import copy
import time
from weakref import WeakSet

import sccs_workbench as sccs
from sccs_workbench.frontend.messages import Notice

from .._study.estimators import edge_following, has_spline
from .._study.studies import MAIN, Keys, main_keys, variant_keys
from .._study.variants import changes_of, name_taken
from .cache import Cache

_MOST_FITS = 4  # so that Undo needs no fit
_QUICK = 0.4  # processor seconds. A slower fit is large, so it is neither waited for nor kept.
_ONLY = "only"


class Analyses:
    """Its methods are slow the first time, so they belong in a task."""

    def __init__(self) -> None:
        self.are_quick = True
        self._fits: Cache[sccs.Fit] = Cache(_MOST_FITS)
        self._described: WeakSet[sccs.Fit] = WeakSet()
        self._checks: Cache[sccs.Checks] = Cache(2)
        self._variants: Cache[sccs.Variants] = Cache(50)

    def copy(self) -> "Analyses":
        other = Analyses()
        vars(other).update({name: copy.copy(value) for name, value in vars(self).items()})
        return other

    def fit(self, model: sccs.Model, cases: sccs.Cases, earlier: sccs.Fit | None) -> sccs.Fit:
        """Already described, unless that would keep its curves waiting."""

        def compute() -> sccs.Fit:
            began = time.thread_time()
            fit = model.fit(cases, reuse=earlier, warn=False)
            if not self._is_slow_to_describe(fit, earlier):
                self.describe(fit)
            self.are_quick = not model.lagged and time.thread_time() - began < _QUICK
            self._fits.size = _MOST_FITS if self.are_quick else 1
            return fit

        return self._fits.get(model, compute, of=cases)

    def describe(self, fit: sccs.Fit) -> sccs.Fit:
        """Compute its summary, after which its finding and intervals are cheap."""
        fit.presentation().uncalibrated().document()
        self._described.add(fit)
        return fit

    def is_described(self, fit: sccs.Fit) -> bool:
        return fit in self._described

    def _is_slow_to_describe(self, fit: sccs.Fit, earlier: sccs.Fit | None) -> bool:
        """A spline's finding is the edge-following one, which other knots and lambdas share."""
        if fit.model.lagged:
            return fit.model.bootstrap is not None
        if not has_spline(fit):
            return False
        if earlier is None or earlier.cases is not fit.cases or not self.is_described(earlier):
            return True
        return edge_following(fit.model) != edge_following(earlier.model)

    def checks(self, fit: sccs.Fit, population: int | None) -> sccs.Checks:
        key = fit, population
        return self._checks.get(key, lambda: fit.check(population=population), of=fit.cases)

    def variants(self, fit: sccs.Fit, study: Keys) -> sccs.Variants:
        """Of a study whose main analysis is the fit's. Each is fitted once, whatever its name."""
        main = main_keys(study)
        outcomes: dict[str, sccs.Fit | Notice] = {MAIN: fit}
        groups, changes = {}, {MAIN: ""}
        for table in study.get("variant", ()):
            name = str(table.get("name"))
            if name in outcomes:
                problem, name = name_taken(name).notice, f"{name} (again)"
                outcomes[name], changes[name] = problem, ""
            else:
                outcomes[name], changes[name] = self.variant(fit, main, table)
            if "group" in table:
                groups[name] = table["group"]
        return sccs.Variants.of(outcomes, groups, changes)

    def variant(self, fit: sccs.Fit, main: Keys, table: Keys) -> tuple[sccs.Fit | Notice, str]:
        """Its fit or why it has none, and how it differs."""
        try:
            keys = variant_keys(main, table)
            pair = self._variants.get(keys, lambda: _with_variant(fit, main, table), of=fit)
        except sccs.InputError as error:
            return error.notice, ""
        return pair.outcomes[_ONLY], pair.changes[_ONLY]


def _with_variant(fit: sccs.Fit, main: Keys, table: Keys) -> sccs.Variants:
    pair = sccs.Study.from_dict(main).fit_variants(variants={_ONLY: changes_of(table)}, main=fit)
    pair.summary()  # computes its warnings here, and not as they are drawn
    return pair
