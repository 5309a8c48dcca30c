"""Single runs on risks with edges. The tests repeat them a little, the benchmarks a lot."""

import numpy as np

import sccs_workbench as sccs
from sccs_workbench._estimation.mixture.day_counts import DayCounts
from sccs_workbench._estimation.mixture.mixture import Mixture
from sccs_workbench._results.curves.mixed_curve import MixedCurve

DAYS = np.arange(43)
MODEL = sccs.Model(sccs.Exposure("x", smooth=(0, 42)), sccs.Age(smooth=True))


def window(first, *levels):
    """Some levels on the days from `first`, and 1 elsewhere."""
    table = np.r_[np.ones(first), levels, 1.0]
    return lambda day: table[np.minimum(day, len(table) - 1).astype(int)]


def bump(height, centre, width):
    return lambda day: 1 + height * np.exp(-(((day - centre) / width) ** 2))


def with_day_zero(level, rest):
    return lambda day: np.where(day == 0, level, rest(day))


# Each shape, with its number of cases.
SHARP = {
    "days 1-6: 8, 30, 40, 15, 5, 2": (window(1, 8, 30, 40, 15, 5, 2), 150),
    "days 0-1: 60, 8": (window(0, 60, 8), 150),
    "day 0: 5, and a spike": (with_day_zero(5, bump(2, 9, 2.5)), 1500),
    "day 0: 0.15, and a bump": (with_day_zero(0.15, bump(2, 16, 7)), 1500),
    "days 3-7: 6": (window(3, *[6] * 5), 400),
    "days 15-28: 3": (window(15, *[3] * 14), 1000),
    "days 0-13: 3": (window(0, *[3] * 14), 200),
}
SMOOTH = {
    "smooth peak": (bump(2.6, 20, 9), 1000),
    "smooth decay": (lambda day: 1 + 3 * np.exp(-day / 12), 1000),
    "smooth spike": (bump(2, 9, 2.5), 1000),
    "3 throughout": (lambda day: np.full(np.shape(day), 3.0), 500),
}


def sample(curve, cases, rng):
    exposure = sccs.TrueExposure("x", curve, days=(0, 42), ages=rng.integers(20, 300, cases))
    return sccs.simulate(
        cases, exposure, age=lambda t: 1 + 0.5 * np.sin(t / 70), observation=(1, 365), seed=rng
    )


def campaign(curve, cases, rng):
    """Two doses four weeks apart, most within two months, under a wave of illness."""
    first = np.clip(rng.normal(120, 25, cases), 20, 250)
    exposure = sccs.TrueExposure("x", curve, days=(0, 42), ages=np.c_[first, first + 56], share=0.8)
    wave = bump(1.5, 150, 60)
    observation = rng.integers(1, 40, cases), rng.integers(300, 366, cases)
    return sccs.simulate(cases, exposure, age=wave, observation=observation, seed=rng)


def short(curve, cases, rng):
    """The risk period is half of observation, so the baseline is poorly known."""
    exposure = sccs.TrueExposure("x", curve, days=(0, 42), ages=rng.integers(5, 45, cases))
    return sccs.simulate(cases, exposure, observation=(1, 90), seed=rng)


# Other shapes, and other designs.
OTHERS = {
    "days 2-4: 50": (window(2, 50, 50, 50), 2000, sample),
    "days 2-4: 500": (window(2, 500, 500, 500), 100, sample),
    "days 5-9: 4, days 21-30: 2.5": (window(5, *[4] * 5, *[1] * 11, *[2.5] * 10), 1000, sample),
    "days 8-21 fall from 6": (window(8, *np.linspace(6, 1.6, 14)), 600, sample),
    "campaign, days 1-7: 4": (window(1, *[4] * 7), 600, campaign),
    "campaign, no effect": (window(0, 1), 600, campaign),
    "short observation, days 10-20: 3": (window(10, *[3] * 11), 400, short),
}
SHAPES = {name: (*rest, sample) for name, rest in (SHARP | SMOOTH).items()} | OTHERS
FAINT = {"days 10-16: 2": (window(10, *[2] * 7), 1500), "no effect": (window(0, 1), 300)}
# Each part of the estimator is removed on these.
ABLATION = {
    "days 1-5: 3.5": (window(1, *[3.5] * 5), 700),
    "day 3: 9": (window(3, 9), 500),
    "days 1-12: 2.8": (window(1, *[2.8] * 12), 800),
    "days 0-6: 3.3": (window(0, *[3.3] * 7), 450),
    "days 11-18: 2.4": (window(11, *[2.4] * 8), 1100),
    "days 22-42: 1.9": (window(22, *[1.9] * 21), 800),
    "days 0-11: 0.45": (window(0, *[0.45] * 12), 1700),
    "day 0: 7, days 1-24: 1.6": (window(0, 7, *[1.6] * 24), 900),
    "days 1-6: 15, 15, 15, 5, 5, 2": (window(1, 15, 15, 15, 5, 5, 2), 4000),
    "weeks of 4.5, 2.7 and 1.6": (window(0, *np.repeat([4.5, 2.7, 1.6], 7)), 700),
    "skewed peak": (lambda day: 1 + 3.5 * np.exp(-1.8 * np.log((day + 0.5) / 10) ** 2), 600),
    "quick decay": (lambda day: 1 + 7 * np.exp(-day / 4), 450),
    "late bump": (bump(1.8, 29, 7), 1100),
    "day 0: 0.35, and a decay": (with_day_zero(0.35, lambda day: 1 + 2 * np.exp(-day / 17)), 1400),
    "two bumps": (lambda day: bump(2.5, 7, 4)(day) * bump(1.2, 30, 7)(day), 2200),
    "slow rise": (lambda day: 1.1 + day / 32, 900),
    "2 throughout": (window(0, *[2] * 43), 350),
    "no effect, 800 cases": (window(0, 1), 800),
}
LONG = {
    "a year, days 4-12: 4.5": (window(4, *[4.5] * 9), 1300),
    "a year, slow decay": (lambda day: 1 + 2.5 * np.exp(-day / 50), 1700),
}
# Shapes that played no part in setting the prior. If one comes to, write another in its place.
UNSEEN = {
    "days 2-9: 3.7": (window(2, *[3.7] * 8), 550),
    "days 18-33: 2.2": (window(18, *[2.2] * 16), 1200),
    "days 0-2: 12, 5, 2.5": (window(0, 12, 5, 2.5), 350),
    "days 6-8: 5, days 20-22: 5": (window(6, 5, 5, 5, *[1] * 11, 5, 5, 5), 750),
    "days 4-17 rise to 4": (window(4, *np.linspace(1.6, 4, 14)), 850),
    "days 3-24: 0.55": (window(3, *[0.55] * 22), 2500),
    "a triangle of 4 on day 12": (lambda day: np.interp(day, [3, 12, 30], [1, 4, 1]), 650),
    "a plateau of 2.5 that fades": (lambda day: 1 + 1.5 / (1 + np.exp((day - 21) / 3)), 500),
    "a slow tail from 6": (lambda day: 1 + 5 / (1 + day / 2), 900),
}


def four_years(curve, cases, rng):
    exposure = sccs.TrueExposure("x", curve, days=(0, 365), ages=rng.integers(20, 1000, cases))
    return sccs.simulate(cases, exposure, observation=(1, 1460), seed=rng)


ALL = {
    **SHAPES,
    **{name: (*rest, sample) for name, rest in (FAINT | ABLATION | UNSEEN).items()},
    **{name: (*rest, four_years) for name, rest in LONG.items()},
}


def fitted(rng, shape):
    """The mixture of one sample's fit, or None where there is none."""
    curve, cases, design = ALL[shape]
    model = MODEL.with_term("x", smooth=(0, 365)) if shape in LONG else MODEL
    estimate = model.fit(design(curve, cases, rng), warn=False).results.estimate
    return next(iter(estimate.averaged.values()), None)


def counted(rng, shape):
    """Where the cases are alike and age has no effect, the daily counts are the whole study."""
    curve, cases, _ = ALL[shape]
    other_days = 365 - len(DAYS)
    rates = np.append(curve(DAYS), other_days)
    *seen, outside = rng.multinomial(cases, rates / rates.sum())
    background = np.full(len(DAYS), outside / other_days)
    return Mixture(DayCounts.of(np.append(-1, DAYS), np.array(seen), background, outside))


def judged(mixture, shape):
    curve, days = MixedCurve(mixture), np.arange(mixture.counts.edges[-1] + 1)
    true, change, cell = ALL[shape][0](days), curve.change(+1, 0.95), curve.cell(days)
    lower, upper, band_lower, band_upper = curve.limits(days, 0.95)
    affected, raised = np.abs(np.log(true)) > np.log(1.5), true > 1.5

    def share(marked, among):
        return marked[among].mean() if among.any() else np.nan

    return {
        "false": (true[change.sure[cell]] < 1.02).any(),
        "found": share(change.sure[cell], raised),
        "possible": share(change.possible[cell], raised),
        "covered": share((lower <= true) & (true <= upper), affected),
        "whole": ((band_lower <= true) & (true <= band_upper)).all(),
        "error": np.mean((curve.log_ri(days) - np.log(true)) ** 2),
    }
