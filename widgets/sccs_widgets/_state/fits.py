"""The fits of recent models, so that a slider's neighbouring positions are ready at once."""

import time

import sccs_workbench as sccs

_MOST_KEPT = 16
_QUICK = 0.4  # processor seconds. A slower fit is large, and guessing at it would hog the machine.


class Fits:
    """Threads share it. Each replaces the list whole, so at worst a fit is forgotten."""

    def __init__(self) -> None:
        self._kept: list[tuple[sccs.Model, sccs.Cases, sccs.Fit]] = []
        self.are_quick = True

    def known(self, model: sccs.Model, cases: sccs.Cases) -> sccs.Fit | None:
        found = (fit for own, read, fit in self._kept if read is cases and own == model)
        return next(found, None)

    def fit(self, model: sccs.Model, cases: sccs.Cases, earlier: sccs.Fit | None) -> sccs.Fit:
        """With its summary computed, unless that takes a bootstrap."""
        fit = self.known(model, cases)
        if fit is None:
            began = time.thread_time()
            fit = model.fit(cases, reuse=earlier, warn=False)
            if not model.lagged:
                fit.summary()
            self.are_quick = not model.lagged and time.thread_time() - began < _QUICK
        others = [own for own in self._kept if own[1] is cases and own[2] is not fit]
        self._kept = [(model, cases, fit), *others][: _MOST_KEPT if self.are_quick else 1]
        return fit
