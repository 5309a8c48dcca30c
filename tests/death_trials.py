"""Synthetic studies in which a third of events are soon fatal, and how their fits fare."""

import numpy as np
import pandas as pd

import sccs_workbench as sccs

CORRECTION = "event-dependent-observation"
WINDOWS, WINDOW_RIS = [(0, 6), (7, 29)], np.array([4.0, 2.0])
AGE_CUTS = [65 * 365, 70 * 365, 75 * 365]
STATED = (20, 40)
LAGS = np.arange(61)
CURVE = np.exp(1.1 * np.sin(np.pi * LAGS / 60) ** 2)

# The days from a fatal event to death. The first is one of the mixtures, and the second is not.
DELAYS = {
    "exponential": lambda rng, size: rng.exponential(15, size),
    "log-normal": lambda rng, size: rng.lognormal(2, 1.2, size),
    "none": lambda rng, size: np.full(size, np.inf),
}


def draw(size, seed, delay="exponential", length=730):
    """One event each. Both exposures tend to come early, and some die of other causes."""
    rng = np.random.default_rng([14, seed])
    start = rng.integers(60 * 365, 80 * 365, size)
    vaccine, drug = (np.floor(length * rng.beta(1, 3, size)).astype(int) for _ in range(2))
    days = np.arange(length)
    steps = np.r_[1, np.repeat(WINDOW_RIS, [7, 23]), 1]
    event = np.empty(size, dtype=int)
    for rows in np.array_split(np.arange(size), -(-size // 1000)):
        rate = 1.2 ** np.searchsorted(AGE_CUTS, start[rows, None] + days, "right")
        rate *= steps[np.clip(days - vaccine[rows, None], -1, 30) + 1]
        rate *= np.r_[1, CURVE, 1][np.clip(days - drug[rows, None], -1, 61) + 1]
        total = rate.cumsum(axis=1)
        event[rows] = (total < rng.random((len(rows), 1)) * total[:, -1:]).sum(axis=1)
    fatal = rng.random(size) < 1 / 3
    left = np.where(fatal, DELAYS[delay](rng, size), np.inf)
    death = event + np.floor(np.minimum(left, rng.exponential(5 * length, size)))
    end = np.minimum(death, length - 1)
    return pd.DataFrame(
        {
            "case": np.arange(size),
            "start": start,
            "end": start + end,
            "event": start + event,
            "vaccine": np.where(vaccine <= end, start + vaccine, np.nan),
            "drug": np.where(drug <= end, start + drug, np.nan),
            "died": (death < length).astype(int),
            "sex": rng.choice(["F", "M"], size),
        }
    )


def cases_of(table, **options):
    columns = {name: name for name in ("case", "start", "end", "event")}
    exposures = ["vaccine", "drug"]
    return sccs.read_cases(table, **columns, exposures=exposures, censored="died", **options)


def model(correction=CORRECTION):
    return sccs.Model(
        sccs.Exposure("vaccine", windows=WINDOWS),
        sccs.Exposure("drug", smooth=(0, 60)),
        sccs.Age(cuts=AGE_CUTS),
        correction=correction,
    )


def trial(size, seed, delay, correction):
    """Estimate over truth, and whether its interval covers: the windows, the drug's stated days,
    then each day of its curve."""
    fit = model(correction).fit(cases_of(draw(size, seed, delay)), warn=False)
    stated, columns = fit.average("drug", STATED), ["ri", "lower", "upper"]
    of_stated = [getattr(stated, column) for column in columns]
    ri, lower, upper = np.vstack([fit.effects()[columns], of_stated, fit.curve("drug")[columns]]).T
    truth = np.r_[WINDOW_RIS, CURVE[STATED[0] : STATED[1] + 1].mean(), CURVE]
    return ri / truth, (lower <= truth) & (truth <= upper)
