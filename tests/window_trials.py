"""Single runs of the studies of chosen days and of excess events."""

import numpy as np

import sccs_workbench as sccs

DAYS, YEAR = np.arange(43), np.arange(1, 366)
DOSE_AGES = np.arange(20, 300)
AGE = sccs.Age(cuts=[90, 180, 270])
CURVE = sccs.Model(sccs.Exposure("x", smooth=(0, 42)), AGE)
SEARCHED = sccs.Model(sccs.Exposure("x", windows=[(0, 42)]), AGE)
MODELS = {
    "windows": sccs.Model(sccs.Exposure("x", windows=[(0, 1), (2, 7), (8, 42)]), AGE),
    "curve": sccs.Model(sccs.Exposure("x", smooth=(0, 42)), AGE, smoothing="reml"),
    "both": sccs.Model(sccs.Exposure("x", windows=[(0, 1)], smooth=(2, 42)), AGE, smoothing="reml"),
}


def step(first, last, ri):
    return lambda day: np.where((day >= first) & (day <= last), ri, 1.0)


SHAPES = {
    "no effect": step(0, 42, 1),
    "50 on days 2-4": step(2, 4, 50),
    "6 on days 3-7": step(3, 7, 6),
    "3 on days 15-28": step(15, 28, 3),
    "1.5 throughout": step(0, 42, 1.5),
    "decay from 4": lambda day: 1 + 3 * np.exp(-day / 12),
    "60 and 8 on days 0-1": lambda day: np.select([day == 0, day == 1], [60.0, 8.0], 1.0),
    "hump of 10": lambda day: 1 + 9 * np.exp(-(((day - 12) / 6) ** 2)),
    "two peaks": lambda day: step(1, 3, 8)(day) * step(25, 34, 4)(day),
    "0.5 on days 5-25": step(5, 25, 0.5),
    "1.4 on days 5-25": step(5, 25, 1.4),
    "2.2 on days 10-16": step(10, 16, 2.2),
}


def baseline(age):
    return np.array([1.0, 1.5, 1.2, 0.7])[np.searchsorted([90, 180, 270], age, side="right")]


def dose_weights(shape):
    """For each age at the dose, the year's rate; and the excess on each day since the dose."""
    excess = baseline(DOSE_AGES[:, None] + DAYS) * (SHAPES[shape](DAYS) - 1)
    return baseline(YEAR).sum() + excess.sum(axis=1), excess


def draw(rng, shape, cases):
    """The cases among people whose doses are spread evenly."""
    rates = dose_weights(shape)[0]
    ages = rng.choice(DOSE_AGES, cases, p=rates / rates.sum())
    exposure = sccs.TrueExposure("x", SHAPES[shape], days=(0, 42), ages=ages)
    return sccs.simulate(cases, exposure, age=baseline, observation=(1, 365), seed=rng)


def choosing(rng, shape, cases):
    """Whether each interval holds the true mean on the days that were chosen in this run."""
    fit = CURVE.fit(draw(rng, shape, cases), warn=False)
    direction = "lowered" if SHAPES[shape](DAYS).min() < 1 else "raised"
    signal, scan = fit.signal("x"), fit.scan("x", direction=direction, redraws=99)

    def holds(estimate, window):
        true = SHAPES[shape](np.arange(window[0], window[1] + 1)).mean()
        return bool(estimate.lower <= true <= estimate.upper)

    return {
        "finding_names": bool(signal.raised or signal.lowered),
        "finding": holds(signal.estimate, signal.window),
        "finding_plain": holds(fit.average("x", signal.window), signal.window),
        "scan_names": scan.p_value <= 0.05,
        "scan": holds(scan.corrected, scan.window),
        "scan_plain": holds(scan.estimate, scan.window),
    }


def excess(rng, shape, cases, model, days):
    """`cases` is the number to be expected; a population's own is random."""
    rates, by_day = dose_weights(shape)
    share = by_day[:, days[0] : days[1] + 1].sum() / rates.sum()
    fit = MODELS[model].fit(draw(rng, shape, rng.poisson(cases)), warn=False)
    row = fit.attributable("x", days, doses=2e6).iloc[0]
    return {
        "number": row.per_million_doses_lower <= share * cases / 2 <= row.per_million_doses_upper,
        "share": row.population_fraction_lower <= share <= row.population_fraction_upper,
    }
