"""Synthetic studies with a known contrast or primary effect, for the coverage of its interval."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

import sccs_workbench as sccs
from support import hump, wave

AGE = sccs.Age(cuts=[50, 100, 150])
CORRECTED = {"correction": "event-dependent-exposure"}


def age_steps(age):
    return np.select([age < 50, age < 100, age < 150], [1, 2, 3], 1.5)


def stairs(day):
    return np.select([day < 1, day < 10], [0.3, 3.0], 1.5)


def flat(day):
    return np.full(len(day), 2.0)


def mean(curve, first, last):
    return float(np.mean(curve(np.arange(first, last + 1))))


def on(term, days=None, level=None):
    return {"term": term, "days": days, "level": level}


def drawn(exposures, size, seed, **options):
    options = {"age": age_steps, "observation": (1, 200), **options}
    return sccs.simulate(size, *exposures, seed=[seed, 15], **options)


def two_doses(rng, size):
    return np.cumsum(rng.uniform([5, 35], [80, 90], (size, 2)), axis=1)


def true(name, curve, **options):
    return sccs.TrueExposure(name, curve, **{"days": (0, 29), **options})


def together(size, seed):
    """The comparator mostly follows within days, so that the two estimates pull apart."""
    rng = np.random.default_rng([seed, 16])
    first = rng.uniform(1, 170, size)
    exposures = [
        true("a", hump, ages=first),
        true("b", flat, ages=first + rng.uniform(0, 15, size)),
    ]
    return drawn(exposures, size, seed)


def mostly_at_risk(size, seed):
    """Little time is left for the baseline, which both estimates then share."""
    exposures = [
        true("a", hump, ages=lambda rng, n: rng.uniform(1, 6, n)),
        true("b", flat, ages=lambda rng, n: rng.uniform(36, 41, n)),
    ]
    return drawn(exposures, size, seed, age=1.0, observation=(1, 70))


def by_dose(day, dose):
    return np.where(dose == 1, hump(day), 2.0)


@dataclass(frozen=True)
class Trial:
    cases: Callable
    model: sccs.Model
    effect: dict
    versus: dict | None  # None for the primary effect itself
    truth: float

    def fits(self, size, runs):
        return (self.model.fit(self.cases(size, seed), warn=False) for seed in range(runs))

    def interval(self, fit):
        if self.versus is None:
            estimate = fit.results.primary(self.effect["term"], None)
        else:
            estimate = next(fit.contrast(self.effect, self.versus).itertuples())
        return estimate.ri, estimate.lower, estimate.upper

    def errors(self, fits):
        """Each fit's error on the log scale, and whether it covered. No interval is a miss."""
        ri, lower, upper = np.array([self.interval(fit) for fit in fits]).T
        with np.errstate(divide="ignore"):
            return np.log(ri / self.truth), (lower <= self.truth) & (self.truth <= upper)

    def run(self, size, runs):
        return self.errors(self.fits(size, runs))


def steps(name, **options):
    return sccs.Exposure(name, **{"windows": [(0, 29)], **options})


def curve(name, **options):
    return sccs.Exposure(name, **{"smooth": (0, 29), **options})


STAIRS = sccs.Model(steps("a", windows=[(0, 0), (1, 9), (10, 29)], primary=(0, 29)), AGE)
ONE, HUMP = partial(drawn, [true("a", stairs)]), partial(drawn, [true("a", hump)])
TWO = partial(drawn, [true("a", 3.0), true("b", 2.0)])
DRUG = true("a", lambda day: np.where(day < 10, 3, 1.5), days=(0, np.inf), duration=40, ages=50)
DOSES = true("a", lambda day, dose: 4.0 - dose, ages=two_doses, by="dose")
CURVED_DOSES = true("a", by_dose, ages=two_doses, by="dose")
FIRST, SECOND = on("a", level=1), on("a", level=2)
HUMP_TO_FLAT = mean(hump, 0, 29) / 2


def cancelling(exposure):
    return partial(drawn, [sccs.TrueExposure(**{**vars(exposure), "cancelled": 1.0})])


STEPS = {
    "Two windows": Trial(ONE, STAIRS, on("a", (1, 9)), on("a", (10, 29)), 2),
    "Two windows, one often empty": Trial(ONE, STAIRS, on("a", (0, 0)), on("a", (1, 9)), 0.1),
    "Two drugs": Trial(TWO, sccs.Model(steps("a"), steps("b"), AGE), on("a"), on("b"), 1.5),
    "Two doses": Trial(
        partial(drawn, [DOSES]), sccs.Model(steps("a", by="dose"), AGE), FIRST, SECOND, 1.5
    ),
    "Two doses, corrected": Trial(
        cancelling(DOSES), sccs.Model(steps("a", by="dose"), AGE, **CORRECTED), FIRST, SECOND, 1.5
    ),
    "Two age groups": Trial(ONE, STAIRS, on("age", 120), on("age", 60), 1.5),
    "An interaction and a window": Trial(
        partial(TWO, interactions={("a", "b"): 1.5}),
        sccs.Model(steps("a"), steps("b"), sccs.Interaction(["a", "b"]), AGE),
        *(on("a x b"), on("a"), 0.5),
    ),
    "Two measures": Trial(
        partial(drawn, [], measures={"m": 1.2, "n": 1.1}, observation=(1, 20), age=1.0),
        sccs.Model(sccs.Measure("m"), sccs.Measure("n")),
        *(on("m"), on("n"), 1.2 / 1.1),
    ),
    "Primary: three windows, one often empty": Trial(
        ONE, STAIRS, on("a"), None, mean(stairs, 0, 29)
    ),
    "Primary: two windows, to the end of treatment": Trial(
        partial(drawn, [DRUG], age=1.0),
        sccs.Model(steps("a", windows=[(0, 9), (10, "end")], primary=(0, "end"))),
        *(on("a"), None, (10 * 3 + 30 * 1.5) / 40),
    ),
}
CURVES = {
    "Two parts of one curve": Trial(
        HUMP,
        sccs.Model(curve("a"), AGE),
        *(on("a", (5, 14)), on("a", (15, 29)), mean(hump, 5, 14) / mean(hump, 15, 29)),
    ),
    "Two curves that overlap": Trial(
        together, sccs.Model(curve("a"), curve("b"), AGE), on("a"), on("b"), HUMP_TO_FLAT
    ),
    "Two curves with little baseline time": Trial(
        mostly_at_risk, sccs.Model(curve("a"), curve("b")), on("a"), on("b"), HUMP_TO_FLAT
    ),
    "A curve and a window, with little baseline time": Trial(
        mostly_at_risk, sccs.Model(curve("a"), steps("b")), on("a"), on("b"), HUMP_TO_FLAT
    ),
    "Two doses' curves, corrected": Trial(
        cancelling(CURVED_DOSES),
        sccs.Model(curve("a", by="dose"), AGE, **CORRECTED),
        *(FIRST, SECOND, HUMP_TO_FLAT),
    ),
    "Two parts of an age curve": Trial(
        partial(drawn, [true("a", 2.0)], age=wave),
        sccs.Model(steps("a"), sccs.Age(smooth=True)),
        *(on("age", (40, 79)), on("age", (160, 199)), mean(wave, 40, 79) / mean(wave, 160, 199)),
    ),
    "Primary: a curve to the end of treatment": Trial(
        partial(drawn, [DRUG], age=1.0),
        sccs.Model(curve("a", smooth=(0, "end"), primary=(0, "end"))),
        *(on("a"), None, (10 * 3 + 30 * 1.5) / 40),
    ),
}
