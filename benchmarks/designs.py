"""Bias and coverage of the designs of real studies, and of counts."""

import argparse
import sys
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

import sccs_workbench as sccs
from harness import ROOT, publish, table

sys.path.insert(0, str(ROOT / "tests"))
from count_trials import Counts

CORRECTION = "event-dependent-exposure"


@dataclass(frozen=True)
class Design:
    exposures: list[sccs.TrueExposure]
    model: sccs.Model
    truth: list[float]  # of each row of the effects
    options: dict[str, Any] = field(default_factory=dict)

    def cases(self, size: int, seed: Any) -> sccs.Cases:
        options = {"observation": (1, 240), **self.options}
        return sccs.simulate(size, *self.exposures, seed=seed, **options)

    def errors(self, size: int, runs: int) -> tuple[np.ndarray, np.ndarray]:
        """For each run and effect, the error of the log estimate and whether it is covered."""
        fits = (self.model.fit(self.cases(size, [size, run]), warn=False) for run in range(runs))
        effects = np.array(
            [fit.effects()[["log_ri", "lower", "upper"]] for fit in fits], dtype=float
        )
        covered = (effects[..., 1] <= self.truth) & (self.truth <= effects[..., 2])
        return effects[..., 0] - np.log(self.truth), covered


def three_weeks_apart(rng: np.random.Generator, size: int) -> np.ndarray:
    """A tenth have no second dose."""
    doses = rng.integers(20, 150, (size, 1)) + np.array([0.0, 21.0])
    doses[rng.random(size) < 0.1, 1] = np.nan
    return doses


def brands(rng: np.random.Generator, size: int) -> np.ndarray:
    """A quarter change brand."""
    first = rng.random(size) < 0.5
    return np.where(np.column_stack([first, first ^ (rng.random(size) < 0.25)]), "A", "B")


def by_brand_and_dose(day: np.ndarray, brand: np.ndarray, dose: np.ndarray) -> np.ndarray:
    return np.where(brand == "A", np.where(dose == 1, 2, 4), np.where(dose == 1, 1, 3))


VACCINE = sccs.TrueExposure("vaccine", 2.0, days=(0, 41), ages=three_weeks_apart)
BRANDED = replace(
    VACCINE, curve=by_brand_and_dose, attributes={"brand": brands}, by=("brand", "dose")
)
GRADED = replace(
    VACCINE,
    curve=lambda day, mg: 2 * 1.2 ** (mg - 1),
    attributes={"mg": lambda rng, size: rng.choice([1, 2, 5], (size, 2))},
    by="mg",
)
INFECTION = sccs.TrueExposure("infection", 3.0, days=(0, 59))
TOGETHER = {"interactions": {("vaccine", "infection"): 2.0}}

WINDOW = sccs.Exposure("vaccine", windows=[(0, 41)])
BY_BRAND = WINDOW.with_settings(by=["brand", "dose"])
MULTIPLY = WINDOW.with_settings(overlap="multiply")
JOINT = [
    WINDOW,
    sccs.Exposure("infection", windows=[(0, 59)]),
    sccs.Interaction(["vaccine", "infection"]),
]
AGE, OLDER = sccs.Age(cuts=[80, 160]), {"age": lambda age: 1.5 ** (age // 80 - (age == 240))}

PLAIN = {
    "Brand by dose": Design([BRANDED], sccs.Model(BY_BRAND, AGE), [2, 4, 1, 3], OLDER),
    "Interaction": Design([VACCINE, INFECTION], sccs.Model(*JOINT), [2, 3, 2], TOGETHER),
    "Trend": Design([GRADED], sccs.Model(WINDOW, sccs.Trend("vaccine", over="mg")), [2, 1.2]),
    "Measure": Design(
        [], sccs.Model(sccs.Measure("m")), [1.5], {"measures": {"m": 1.5}, "observation": (1, 14)}
    ),
    "Doses multiply": Design([replace(VACCINE, overlap="multiply")], sccs.Model(MULTIPLY), [2]),
    "Risk interval": Design([VACCINE], sccs.Model(WINDOW.with_settings(control=[(42, 83)])), [2]),
}


def cancelling(design: Design, correction: str | None = CORRECTION) -> Design:
    exposures = [replace(exposure, cancelled=1.0) for exposure in design.exposures]
    model = sccs.Model(*design.model.terms, correction=correction)
    return replace(design, exposures=exposures, model=model)


CORRECTED = {
    "Brand by dose": cancelling(PLAIN["Brand by dose"]),
    "Doses multiply": cancelling(PLAIN["Doses multiply"]),
}
UNCORRECTED = {"Brand by dose, uncorrected": cancelling(PLAIN["Brand by dose"], correction=None)}

COUNTS = {
    "About 20 a day, noise of shape 3": Counts(20, 3),
    "About 2 a day in unlike cases, shape 3": Counts(2, 3, cases=20, spread=1),
    "About 0.2 a day, shape 0.2": Counts(0.2, 0.2, cases=60),
    "About 2 a day, Poisson": Counts(2, None),
    "About 0.05 a day, Poisson": Counts(0.05, None, cases=100),
}
NO_EFFECT = Counts(2, 1, spread=0.7, ri=1)


def rows(name: str, design: Design, size: int, runs: int) -> list[list[object]]:
    errors, covered = design.errors(size, runs)
    effects = design.model.fit(design.cases(size, 0), warn=False).effects()
    bias, spread = errors.mean(axis=0), errors.std(axis=0, ddof=1) / np.sqrt(runs)
    return [
        [
            name if n == 0 else "",
            row.level if isinstance(row.level, str) else row.term,
            design.truth[n],
            f"{bias[n]:+.3f} ± {spread[n]:.3f}",
            f"{covered[:, n].mean():.3f}",
        ]
        for n, row in enumerate(effects.itertuples())
    ]


def main(runs: int, size: int = 1000) -> None:
    header = ["Design", "Effect", "Truth", "Bias", "Coverage"]
    error = np.sqrt(0.95 * 0.05 / runs)
    note = f"{runs} runs of {size:,} cases. A coverage of 0.95 has a standard error of {error:.3f}."
    for mark, designs in [("designs", PLAIN), ("cancelled doses", CORRECTED | UNCORRECTED)]:
        body = [row for name, design in designs.items() for row in rows(name, design, size, runs)]
        publish("accuracy.md", mark, f"{note}\n\n{table(header, body)}")


def counts(runs: int) -> None:
    body = []
    for name, design in COUNTS.items():
        trials = pd.DataFrame([design.trial(run) for run in range(runs)])
        shares = trials[["is_scaled", "unscaled", "wald", "profile"]].mean()
        figures = f"{trials.dispersion.median():.2f}", f"{trials.error.mean():+.3f}"
        body.append([name, design.cases, runs, *figures, *(f"{share:.1%}" for share in shares)])
    header = ["Counts", "Cases", "Runs", "Dispersion", "Bias", "Scaled", "As Poisson", "Wald"]
    publish("accuracy.md", "counts", table([*header, "Profile"], body))


def false_alarms(runs: int) -> None:
    shares = pd.DataFrame([NO_EFFECT.false_alarms(run) for run in range(runs)]).mean()
    body = [[runs, *(f"{share:.1%}" for share in shares)]]
    publish("accuracy.md", "false alarms", table(["Runs", *shares.index], body))


if __name__ == "__main__":
    parts = {"designs": main, "counts": counts, "false-alarms": false_alarms}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=int, nargs="?", default=500)
    parser.add_argument("--part", choices=parts, default="designs")
    given = parser.parse_args()
    parts[given.part](given.runs)
