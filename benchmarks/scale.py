"""Large studies, each in a process of its own so that its memory can be measured.

Writes its table into docs/performance.md.
"""

import time

import numpy as np
import pandas as pd

import sccs_workbench as sccs
from harness import duration, in_own_process, machine, publish, seconds
from harness import table as markdown

BOTH = sccs.Model(sccs.Exposure("vaccine", smooth=(0, 48)), sccs.Age(smooth=True))
ADULTS = sccs.Model(
    sccs.Exposure("drug", smooth=(0, 60)), sccs.Age(smooth=True), sccs.Season(smooth=True)
)
COLUMNS = {name: name for name in ("case", "start", "end", "event")}
STAGES = {
    "total": "Table to record",
    "reading": "Reading",
    "fitting": "Fit",
    "inference": "Bands and test",
    "information": "One information",
    "gradient": "One gradient",
}


def children(size: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    vaccine = sccs.TrueExposure("vaccine", sccs.simulations.SHAPES["peak"], days=(0, 48))
    observation = rng.integers(1, 300, size), rng.integers(400, 1461, size)
    table = sccs.simulate(
        size, vaccine, age=lambda age: 9 + 8 * np.sin(age / 100), observation=observation
    ).table
    return table.astype(np.int32)


def two_doses(size: int) -> pd.DataFrame:
    """The children, with a second dose that has no effect."""
    table = children(size)
    return table.assign(booster=table.vaccine + np.random.default_rng(1).integers(60, 200, size))


def in_continuous_time(table: pd.DataFrame) -> pd.DataFrame:
    """The same cases, with each time moved by a random part of a day."""
    rng = np.random.default_rng(2)
    moved = {name: table[name] - rng.random(len(table)) for name in ("event", "vaccine", "booster")}
    start, end = table.start - 1 - rng.random(len(table)), table.end + rng.random(len(table))
    return table.assign(**moved, start=start, end=end)


def adults(size: int) -> pd.DataFrame:
    """Ten years each, from ages 40 to 80, with five treatment episodes of one to three months."""
    rng = np.random.default_rng(0)
    start = rng.integers(40 * 365, 80 * 365, size)
    starts = start[:, None] + 730 * np.arange(5) + rng.integers(0, 600, (size, 5))
    drug = sccs.TrueExposure(
        "drug", lambda day: 1 + 2 * np.exp(-day / 10), days=(0, 30), ages=starts
    )
    table = sccs.simulate(
        size,
        drug,
        age=lambda age: age / 15_000,
        season=lambda day: 2 + np.cos(day / 58),
        observation=(start, start + 3652),
        births=("1930-01-01", "1970-01-01"),
    ).table
    return table.assign(
        **{f"stop_{n}": starts[:, n] + rng.integers(30, 91, size) for n in range(5)}
    )


def drugs(size: int, count: int) -> sccs.Cases:
    """The profiles of ConvSCCS's second set, repeated to any number of drugs."""
    profiles = sccs.simulations.drug_profiles(2)
    repeated = profiles.iloc[:, np.arange(count) % profiles.shape[1]]
    return sccs.simulations.drug_cases(size, repeated.set_axis(range(count), axis=1))


def read(table: pd.DataFrame) -> sccs.Cases:
    if "booster" in table:
        return sccs.read_cases(table, **COLUMNS, exposures={"vaccine": ["vaccine", "booster"]})
    if "vaccine" in table:
        return sccs.read_cases(table, **COLUMNS, exposures="vaccine")
    episodes = {"start": list(table.filter(like="drug")), "end": list(table.filter(like="stop"))}
    return sccs.read_cases(table, **COLUMNS, exposures={"drug": episodes}, birth_date="birth")


def whole_job(table: pd.DataFrame) -> dict[str, float]:
    """The seconds of each stage up to the record, and of one information and one gradient."""
    model = BOTH if "vaccine" in table else ADULTS
    some = table[: 20_000 : 1 if model is BOTH else 10]
    model.fit(read(some), warn=False).to_dict()  # loads numba
    marks = [time.perf_counter()]
    cases = read(table)
    marks.append(time.perf_counter())
    fit = model.fit(cases, warn=False)
    marks.append(time.perf_counter())
    assert fit.to_dict()["converged"]
    marks.append(time.perf_counter())
    likelihood, theta = fit.results.frame.likelihood, fit.results.estimate.theta
    stages = dict(zip(("reading", "fitting", "inference"), np.diff(marks), strict=True))
    return stages | {
        "total": marks[-1] - marks[0],
        "information": seconds(lambda: likelihood.at(theta).information, 2),
        "gradient": seconds(lambda: likelihood.at(theta).gradient, 2),
    }


def main() -> None:
    in_days, continuous = "100,000 children, two doses", "The same in continuous time"
    studies = {
        "100,000 children": children(100_000),
        "1,000,000 children": children(1_000_000),
        "100,000 adults": adults(100_000),
        in_days: two_doses(100_000),
        continuous: in_continuous_time(two_doses(100_000)),
    }
    results = {name: in_own_process(whole_job, study) for name, study in studies.items()}
    rows = [
        [name, f"{memory:.2f} GB", *(duration(stages[stage]) for stage in STAGES)]
        for name, (stages, memory) in results.items()
    ]
    total = {name: stages["total"] for name, (stages, _) in results.items()}
    tenfold = total["1,000,000 children"] / total["100,000 children"]
    ratios = (
        f"Ten times the cases take {tenfold:.1f} times as long. Continuous time takes "
        f"{total[continuous] / total[in_days]:.1f} times as long as whole days."
    )
    figures = markdown(["Study", "Peak memory", *STAGES.values()], rows)
    publish("performance.md", "scale", f"{figures}\n\n{ratios}\n\n{machine()}.")


if __name__ == "__main__":
    main()
