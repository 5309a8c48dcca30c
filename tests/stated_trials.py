"""Synthetic studies with a known effect on some stated days. The benchmark repeats them a lot."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

import sccs_workbench as sccs
from drug_trials import bought_together
from sccs_workbench._estimation.estimator import before_averaging
from sccs_workbench._results.estimands.estimand import estimand
from sccs_workbench._support.threads import one_thread

LAST_DAY = 60  # of any true effect; the model's curve stops at day 42
MODEL = sccs.Model(sccs.Exposure("x", smooth=(0, 42)), sccs.Age(smooth=True))


def baseline(age):
    return 1 + 0.5 * np.sin(age / 70)


def one_dose(rng, size):
    return rng.integers(20, 300, size)


def two_doses(rng, size):
    return rng.integers(20, 200, (size, 1)) + np.array([0, 70])


def levels(*pieces):
    """Each piece is a first day, a last day and a relative incidence."""
    return lambda day: np.select(
        [(first <= day) & (day <= last) for first, last, _ in pieces], [p[2] for p in pieces], 1.0
    )


@dataclass(frozen=True)
class Shape:
    curve: Callable
    cases: int
    days: tuple[int, int]

    model: ClassVar = MODEL
    name: ClassVar = "x"
    dosing: ClassVar = {"ages": one_dose}

    @property
    def truth(self):
        return float(np.mean(self.curve(np.arange(self.days[0], self.days[1] + 1))))

    def draw(self, seed):
        exposure = sccs.TrueExposure("x", self.curve, days=(0, LAST_DAY), **self.dosing)
        options = {"age": baseline, "observation": (1, 365), "seed": [seed, self.cases, *self.days]}
        return sccs.simulate(self.cases, exposure, **options)

    @one_thread
    def run(self, seed):
        """The events, the estimate and its limits, in which the curve's mixture has no part."""
        cases = self.draw(seed)
        estimate = before_averaging(self.model.spelled_out(cases), cases, None, None)
        stated = estimand(estimate, self.name, None, self.days)
        return stated.step.events, stated.ri, stated.lower, stated.upper

    def summary(self, runs):
        """No interval is a miss."""
        events, ri, lower, upper = np.transpose([self.run(seed) for seed in range(runs)])
        return {
            "events": events.mean(),
            "bias": ri.mean() / self.truth - 1,
            "bias_error": ri.std() / self.truth / np.sqrt(runs),
            "coverage": np.mean((lower <= self.truth) & (self.truth <= upper)),
            "below": np.mean(upper < self.truth),
        }


class Cancelled(Shape):
    """Two doses, of which the event cancels any that are still to come."""

    dosing: ClassVar = {"ages": two_doses, "cancelled": 1.0}
    model: ClassVar = sccs.Model(
        sccs.Exposure("x", smooth=(0, 42), knots=4, lambda_=1000),
        sccs.Age(smooth=True, knots=6, lambda_=1000),
        correction="event-dependent-exposure",
    )


class Lagged(Shape):
    """A harmless drug that is mostly bought on the same day as a harmful one."""

    name: ClassVar = "harmless"
    model: ClassVar = sccs.Model(
        sccs.Exposure("*", lagged=(0, 29)),
        sccs.Age(cuts=range(45, 365, 45)),
        tv=0.002,
        group_lasso=0.001,
    )

    def draw(self, seed):
        return bought_together(seed, size=self.cases)[0]


def up_to_day_42(curve):
    return lambda day: np.where(day <= 42, curve(day), 1.0)


SHAPES = {
    "2 on days 14 to 27": Shape(levels((14, 27, 2)), 200, (14, 27)),
    "6 on days 2 to 6, then 1.3": Shape(levels((2, 6, 6), (7, 42, 1.3)), 1000, (7, 42)),
    "6 on days 2 to 6, then 0.75": Shape(levels((2, 6, 6), (7, 42, 0.75)), 1000, (7, 42)),
    "1.7 on days 7 to 13": Shape(levels((7, 13, 1.7)), 1000, (7, 13)),
    "2.5 on days 7 to 13": Shape(levels((7, 13, 2.5)), 300, (7, 13)),
    "10 on day 0, 1.4 on days 1 to 21": Shape(levels((0, 0, 10), (1, 21, 1.4)), 800, (1, 21)),
    "No effect, after 8 on days 0 to 6": Shape(levels((0, 6, 8)), 500, (7, 20)),
    "A peak of 5 on day 9": Shape(
        lambda day: 1 + 4 * np.exp(-(((day - 9) / 2.5) ** 2)), 400, (5, 13)
    ),
    "A decay from 4": Shape(up_to_day_42(lambda day: 1 + 3 * np.exp(-day / 10)), 300, (0, 20)),
    "0.4 on days 0 to 20": Shape(levels((0, 20, 0.4)), 1000, (0, 20)),
    "2 on days 30 to 60, past the curve": Shape(levels((30, 60, 2)), 300, (30, 60)),
    "3 on days 3 and 4, with few events": Shape(levels((3, 4, 3)), 200, (3, 4)),
    "3 on days 7 to 13, and events cancel doses": Cancelled(levels((7, 13, 3)), 300, (7, 13)),
    "No effect, beside a drug with 6 on days 2 to 6": Lagged(levels((2, 6, 1)), 800, (2, 6)),
}
