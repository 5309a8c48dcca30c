"""Write the synthetic examples: `python data/make_examples.py [FOLDER]`."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import sccs_workbench as sccs


def bump(t: np.ndarray, centre: float, width: float) -> np.ndarray:
    return np.exp(-(((t - centre) / width) ** 2))


def share_out(events: int, cases: int, rng: np.random.Generator) -> np.ndarray:
    """One event for each case, and the rest mostly to a few cases."""
    proneness = rng.gamma(0.6, size=cases)
    return 1 + rng.multinomial(events - cases, proneness / proneness.sum())


def draw_events(
    people: pd.DataFrame,
    counts: np.ndarray,
    exposure: str,
    effect: dict[str, Any],
    age: Callable[[np.ndarray], np.ndarray],
    rng: np.random.Generator,
) -> pd.DataFrame:
    """A row for each event: exactly `counts` of them for each person, on distinct days."""
    cases = people[counts > 0].reset_index(drop=True)
    counts = counts[counts > 0]
    drawn = sccs.simulate(
        len(cases),
        sccs.TrueExposure("x", ages=cases[exposure].astype(float), **effect),
        age=age,
        observation=(cases.start, cases.end),
        events=2 * counts + 3,
        seed=rng,
    ).table
    row = drawn.case.to_numpy(int) - 1
    kept = drawn.groupby("case").cumcount().to_numpy() < counts[row]
    return cases.iloc[row[kept]].assign(event=drawn.event[kept].to_numpy())


def children(size: int, first: int, last: int, rng: np.random.Generator) -> pd.DataFrame:
    late, early = rng.random((2, size)) < [[0.15], [0.1]]
    mmr = pd.array(np.rint(366 + rng.gamma(2.2, 38, size)), dtype="Int64")
    mmr[rng.random(size) < 0.12] = pd.NA
    return pd.DataFrame(
        {
            "case": np.arange(1, size + 1),
            "start": np.where(late, rng.integers(first, 400, size), first),
            "end": np.where(early, rng.integers(520, last + 1, size), last),
            "mmr": mmr,
        }
    )


def convulsion_age(t: np.ndarray) -> np.ndarray:
    return 0.12 + bump(np.log(t), np.log(490), 0.62)


def convulsions() -> pd.DataFrame:
    rng = np.random.default_rng(1)
    people = children(2389, 29, 730, rng)
    effect = {"curve": lambda day: 1 + 1.6 * bump(day, 9, 3.6), "days": (0, 50)}
    return draw_events(people, share_out(3826, 2389, rng), "mmr", effect, convulsion_age, rng)


def convulsion_types() -> pd.DataFrame:
    rng = np.random.default_rng(2)
    people = children(894, 1, 2344, rng)
    case = np.repeat(np.arange(894), share_out(988, 894, rng))
    febrile = rng.permutation(988) < 755
    parts = [
        draw_events(
            people,
            np.bincount(case[chosen], minlength=894),
            "mmr",
            {"curve": ri, "days": (0, 25)},
            convulsion_age,
            rng,
        ).assign(type=name)
        for name, chosen, ri in [("febrile", febrile, 1.84), ("non-febrile", ~febrile, 1.5)]
    ]
    return pd.concat(parts)


def fractures() -> pd.DataFrame:
    rng = np.random.default_rng(3)
    sites = [
        ("foot, arm, wrist or hand", 1025, 930, 62, 1.26, 0.02),
        ("hip", 158, 150, 75, 1.79, 0.16),
        ("spine", 70, 66, 70, 2.19, 0.09),
    ]
    parts, numbered = [], 0
    for site, events, size, typical_age, ri, yearly_rise in sites:
        treated = np.rint(365.25 * np.clip(rng.normal(typical_age, 10, size), 42, 92)).astype(int)
        people = pd.DataFrame(
            {
                "case": numbered + np.arange(1, size + 1),
                "start": treated - rng.integers(365, 3650, size),
                "end": treated + rng.integers(90, 2000, size),
                "drug": treated,
            }
        )
        effect = {"curve": ri, "days": (0, np.inf)}
        age = lambda t, rise=yearly_rise: np.exp(rise * (np.clip(t / 365.25, 55, 90) - 70))  # noqa: E731
        counts = share_out(events, size, rng)
        parts.append(draw_events(people, counts, "drug", effect, age, rng).assign(type=site))
        numbered += size
    return pd.concat(parts)


def drug_cases() -> sccs.Cases:
    return sccs.simulations.drug_cases(2000, 2, seed=4)


def campaign() -> pd.DataFrame:
    """Drawn on the days of 2021, and then written as dates."""
    rng, size = np.random.default_rng(5), 2000
    doses = rng.integers(30, 220, (size, 1)) + rng.integers([0, 21], [1, 36], (size, 2)) * 1.0
    doses[rng.random(size) < 0.08, 1] = np.nan
    first = rng.random(size) < 0.55
    brand = np.where(np.column_stack([first, first ^ (rng.random(size) < 0.2)]), "A", "B")
    vaccine = sccs.TrueExposure(
        "dose",
        lambda day, brand, dose: np.where(brand == "A", 2.0 * dose, 1.0 * dose),
        days=(0, 27),
        ages=doses,
        share=0.85,
        attributes={"brand": brand},
        by=["brand", "dose"],
    )
    soon = rng.random(size) < 0.15
    drawn = sccs.simulate(
        size,
        vaccine,
        sccs.TrueExposure("infection", 5.0, days=(0, 27), share=0.35),
        observation=(1, 365),
        covariates={"sex": rng.choice(["F", "M"], size)},
        survival=np.where(soon, rng.exponential(10, size), 2000 * rng.weibull(1.2, size)),
        seed=rng,
    ).table
    names = {"dose": "dose1", "dose_2": "dose2", "dose_brand": "brand1", "dose_brand_2": "brand2"}
    table, eve = drawn.rename(columns=names), pd.Timestamp("2020-12-31")
    for column in ("start", "end", "event", "dose1", "dose2", "infection"):
        table[column] = eve + pd.to_timedelta(table[column].astype(float), unit="D")
    table.insert(1, "birth", eve - pd.to_timedelta(rng.integers(50 * 365, 90 * 365, size), "D"))
    return table


def prescription_cases() -> sccs.Cases:
    rng, size = np.random.default_rng(6), 1500
    start = rng.integers(45 * 365, 80 * 365, size)
    drug = sccs.TrueExposure(
        "drug",
        lambda day, mg: np.where(day < 30, 3.0, 1.5) * np.where(mg == 20, 1.5, 1.0),
        days=(0, np.inf),
        ages=start[:, None] + rng.integers([30, 600], [300, 850], (size, 2)),
        share=0.75,
        duration=rng.integers(30, 200, (size, 2)),
        washout=(1.3, 30),
        attributes={"mg": rng.choice([10, 20], (size, 2))},
        by="mg",
    )
    comparator = sccs.TrueExposure(
        "comparator",
        lambda day: np.where(day < 30, 1.5, 1.0),
        days=(0, np.inf),
        ages=start + rng.integers(30, 850, size),
        share=0.6,
        duration=rng.integers(30, 240, size),
        attributes={"mg": 50},
    )
    return sccs.simulate(
        size,
        drug,
        comparator,
        age=lambda age: np.exp(0.04 * age / 365.25),
        observation=(start, start + 1094),
        prescriptions={"supply": 30, "grace": 14},
        seed=rng,
    )


SITES = {"north": 600, "south": 300, "east": 150, "west": 60, "island": 15}  # cases of palsy
CONTROLS = [
    "bunion",
    "burn",
    "cataract",
    "gallstones",
    "hernia",
    "nosebleed",
    "otitis",
    "sprain",
    "sting",
    "wart",
]


def network_site(name: str) -> pd.DataFrame:
    """Vaccination brings people to a doctor, so every outcome is recorded more often after it."""
    biases = np.exp(np.random.default_rng(7).normal(np.log(1.3), 0.1, 1 + len(CONTROLS)))
    rng, place = np.random.default_rng([7, *name.encode()]), list(SITES).index(name)
    parts = []
    for outcome, bias in zip(["palsy", *CONTROLS], biases, strict=True):
        size, ri = (SITES[name], 3.0) if outcome == "palsy" else (SITES[name] // 2, 1.0)
        day = np.arange(15)
        risks = bias * np.where((day >= 4) & (day <= 10), ri, 1.0)
        vaccine = sccs.TrueExposure(
            "vaccine",
            lambda days, risks=risks: risks[days.astype(int)],
            days=(0, 14),
            ages=rng.integers(20 + 20 * place, 220 + 20 * place, size),
        )
        by_quarter = np.exp(rng.normal(0, 0.2, 4))
        drawn = sccs.simulate(
            size,
            vaccine,
            age=lambda t, rates=by_quarter: rates[np.searchsorted([90, 181, 273], t)],
            observation=(1, 365),
            events=1,
            seed=rng,
        ).table
        parts.append(drawn[["event", "vaccine"]].assign(outcome=outcome))
    table = pd.concat(parts).sample(frac=1, random_state=rng)
    for column in ("event", "vaccine"):
        table[column] = pd.Timestamp("2021-12-31") + pd.to_timedelta(table[column], "D")
    table.insert(0, "case", np.arange(1, len(table) + 1))
    return table


EXAMPLES = {
    **{f"network-{name}": partial(network_site, name) for name in SITES},
    "campaign": campaign,
    "prescriptions": lambda: prescription_cases().table,
    "prescription-fills": lambda: prescription_cases().options["exposure_table"]["file"],
    "drugs": lambda: drug_cases().table,
    "drug-purchases": lambda: drug_cases().options["exposure_table"]["file"],
    "convulsions": convulsions,
    "convulsion-types": convulsion_types,
    "fractures": fractures,
}


def main(folder: Path) -> None:
    for name, make in EXAMPLES.items():
        table = make()
        if "event" in table:
            table = table.sort_values(["case", "event"], kind="stable")
        table.to_csv(folder / f"synthetic-{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
