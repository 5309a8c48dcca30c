"""From files of raw prescriptions to a fit: `python benchmarks/prescriptions.py`."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import sccs_workbench as sccs
from harness import duration, in_own_process, machine, publish, table

CASES, FILLS, DAYS = 200_000, 25, 3650
TRUTH = 2.0  # the relative incidence in the first 30 days of an episode, and 1 elsewhere
STUDY = """
[data]
file = "synthetic-cases.csv"
case = "person"
start = "entry"
end = "exit"
event = "event"
birth_date = "born"

[exposure_table]
file = "synthetic-fills.csv"
case = "person"
name = "drug"
start = "filled"
supply = "supply"
grace = 14
stockpile = true

[[exposure]]
name = "statin"
windows = [[0, 29], [30, "end"], ["end+1", "end+30"]]

[age]
smooth = true
"""


def dates(days: np.ndarray) -> pd.Categorical:
    """Days since 1970 as ISO dates, each spelled once."""
    spelled = np.arange(days.min(), days.max() + 1).astype("datetime64[D]").astype(str)
    return pd.Categorical.from_codes(days - days.min(), spelled)


def write_files(folder: Path) -> None:
    """Ten years each, with refills that are early, on time, late, or after a break."""
    rng = np.random.default_rng(0)
    entry = rng.integers(12_000, 15_000, CASES)
    supply = rng.choice([30, 60, 90], (CASES, FILLS))
    delay = np.where(rng.random(supply.shape) < 0.2, 200, 0) + rng.integers(-7, 10, supply.shape)
    filled = np.cumsum(supply + delay, axis=1) - supply + 7
    opens, stock = np.zeros(supply.shape, dtype=bool), np.full(CASES, -100)
    for n in range(FILLS):
        opens[:, n] = filled[:, n] - stock > 14
        stock = np.maximum(stock, filled[:, n]) + supply[:, n]
    event, waiting = np.zeros(CASES, dtype=int), np.arange(CASES)
    while len(waiting):  # by rejection, under a rate that also rises with age
        event[waiting] = rng.integers(0, DAYS, len(waiting))
        since = event[waiting, None] - filled[waiting]
        at_risk = (opens[waiting] & (since >= 0) & (since < 30)).any(axis=1)
        rate = np.where(at_risk, 1, 1 / TRUTH) * np.exp(0.5 * (event[waiting] / DAYS - 1))
        waiting = waiting[rng.random(len(waiting)) > rate]
    person = np.arange(1, CASES + 1)
    times = {"entry": entry, "exit": entry + DAYS - 1, "event": entry + event}
    times["born"] = entry - rng.integers(40 * 365, 70 * 365, CASES)
    cases = {"person": person} | {name: dates(days) for name, days in times.items()}
    fills = {
        "person": np.repeat(person, FILLS),
        "drug": "statin",
        "filled": dates((entry[:, None] + filled).ravel()),
        "supply": supply.ravel(),
        "strength": rng.choice([10, 20, 40], supply.size),
    }
    pd.DataFrame(cases).to_csv(folder / "synthetic-cases.csv", index=False)
    pd.DataFrame(fills).to_csv(folder / "synthetic-fills.csv", index=False)


def pandas_time(folder: Path) -> float:
    start = time.perf_counter()
    pd.read_csv(folder / "synthetic-cases.csv", parse_dates=["entry", "exit", "event", "born"])
    pd.read_csv(folder / "synthetic-fills.csv", parse_dates=["filled"])
    return time.perf_counter() - start


def analyse(folder: Path) -> list[str]:
    study = sccs.Study.from_toml(STUDY, folder=folder)
    peer, start = pandas_time(folder), time.perf_counter()
    cases = study.cases()
    read = time.perf_counter()
    first = study.model.fit(cases).to_dict()["effects"][0]
    end = time.perf_counter()
    episodes = cases.attrition()["rows"].iloc[-1]
    waits = [duration(read - start), f"{(read - start) / peer:.1f}", duration(end - read)]
    return [*waits, f"{episodes:,}", "{ri:.3f} ({lower:.3f} to {upper:.3f})".format(**first)]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        write_files(Path(name))
        row, peak = in_own_process(analyse, Path(name))
    header = ["Peak memory", "Reading", "Against `pandas.read_csv`", "Fit", "Episodes"]
    rows = table([*header, f"Days 0 to 29 (truly {TRUTH:g})"], [[f"{peak:.2f} GB", *row]])
    publish("performance.md", "prescriptions", f"{rows}\n\n{machine()}.")


if __name__ == "__main__":
    main()
