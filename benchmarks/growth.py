"""How the cost grows with the size of a model. Writes into docs/performance.md."""

import time
from functools import partial

import numpy as np
import pandas as pd

import sccs_workbench as sccs
from harness import Row, duration, in_own_process, machine, publish, reference_data, seconds, table
from scale import COLUMNS

AGE = sccs.Age(smooth=True)
WINDOWS = sccs.Model(sccs.Exposure("*", windows=[(0, 13), (14, 41)]), AGE)
BY_DOSE = sccs.Model(sccs.Exposure("vaccine", smooth=(0, 28), by="dose"), AGE)


def drug_cases(size: int, drugs: int, each: float) -> sccs.Cases:
    """Two years each, and a Poisson number of drugs with the mean `each`. None has an effect."""
    rng = np.random.default_rng(0)
    case = np.arange(size).repeat(rng.poisson(each, size))
    names = np.char.add("drug ", rng.integers(0, drugs, len(case)).astype(str))
    fills = pd.DataFrame({"case": case, "name": names, "start": rng.integers(1, 700, len(case))})
    events = {"case": range(size), "start": 1, "end": 730, "event": rng.integers(1, 731, size)}
    linked = {"file": fills, "case": "case", "name": "name", "start": "start"}
    return sccs.read_cases(pd.DataFrame(events), **COLUMNS, exposure_table=linked, warn=False)


def dose_cases(doses: int) -> sccs.Cases:
    """3,000 cases, each with that many doses a month or more apart."""
    ages = np.random.default_rng(0).integers(30, 45, (3000, doses)).cumsum(axis=1)
    curve = sccs.simulations.SHAPES["peak"]
    vaccine = sccs.TrueExposure("vaccine", curve, days=(0, 28), ages=ages)
    return sccs.simulate(3000, vaccine, observation=(1, 1000))


def record(model: sccs.Model, cases: sccs.Cases) -> dict:
    return model.fit(cases, warn=False).to_dict()


def row(job: str, taken: float, other: float) -> Row:
    print(job, duration(taken), duration(other), flush=True)
    return [job, duration(taken), duration(other), f"**{taken / other:.1f}**"]


def many_drugs() -> Row:
    """Each drug is taken by a tenth of the cases, so both studies have 5,000 cases."""
    many, few = (drug_cases(5000, drugs, drugs / 10) for drugs in (100, 10))
    times = (seconds(partial(record, WINDOWS, cases), 3) for cases in (many, few))
    return row("The windows of 100 drugs in one model, against 10", *times)


def many_doses() -> Row:
    times = (seconds(partial(record, BY_DOSE, dose_cases(doses)), 3) for doses in (20, 2))
    return row("A curve for each of 20 doses, against 2", *times)


def empty_windows() -> Row:
    columns = {"case": "case", "start": "sta", "end": "end", "event": "itp"}
    cases = sccs.read_cases(reference_data("itpdat"), **columns, exposures="mmr", warn=False)
    days = sccs.Exposure("mmr", windows=[(day, day) for day in range(43)])
    model = sccs.Model(days, sccs.Age(cuts=[427, 488, 549, 610, 671]))
    fit = seconds(lambda: model.fit(cases, warn=False))
    both = seconds(lambda: model.fit(cases, warn=False).finding, 5)
    return row("The finding of 43 one-day windows on itpdat, against the fit", both - fit, fit)


def thousand_drugs() -> tuple[float, float]:
    cases, began = drug_cases(100_000, 1000, 5), time.perf_counter()
    fit = WINDOWS.fit(cases, warn=False)
    fitted = time.perf_counter()
    assert fit.to_dict()["converged"]
    return fitted - began, time.perf_counter() - fitted


if __name__ == "__main__":
    rows = [many_drugs(), many_doses(), empty_windows()]
    (fitting, recording), memory = in_own_process(thousand_drugs)
    largest = (
        f"Two windows for each of 1,000 drugs, in 100,000 cases with five drugs each, take "
        f"{duration(fitting)} to fit, in {memory:.1f} GB. Their record takes {duration(recording)} "
        "more, for the profile limits of the windows with under five events."
    )
    figures = table(["Job", "Time", "Against", "Ratio"], rows)
    publish("performance.md", "growth", f"{figures}\n\n{largest}\n\n{machine()}.")
