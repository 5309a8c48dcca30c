"""Single runs of the accuracy studies. The tests repeat them a little, the benchmarks a lot."""

import numpy as np
import pandas as pd

import sccs_workbench as sccs
from sccs_workbench import simulations

DAYS = np.arange(49)
DEFAULT = sccs.Model(sccs.Exposure("vaccine", smooth=(0, 48)), sccs.Age(smooth=True))
PAPERS = sccs.Model(
    sccs.Exposure("vaccine", smooth=(0, 48), knots=12),
    sccs.Age(smooth=True, knots=12),
    scale="identity",
    smoothing="cv-separate",
)
# The default must not be good on the library's six shapes alone.
SHAPES = {
    **simulations.SHAPES,
    "plateau": lambda day: 1 + 2.0 * ((day >= 14) & (day <= 27)),
    "first week": lambda day: 1 + 3.0 * (day <= 6),
    "two peaks": lambda day: (
        1 + 2.5 * np.exp(-(((day - 8) / 3) ** 2)) + 1.5 * np.exp(-(((day - 27) / 6) ** 2))
    ),
    "late rise": lambda day: 1 + 2.5 / (1 + np.exp((32 - day) / 4)),
    "dip": lambda day: 1 - 0.7 * np.exp(-(((day - 12) / 9) ** 2)),
    "skewed": lambda day: 1 + 4 * (day / 7) ** 2 * np.exp(2 - 2 * day / 7),
    "weak": lambda day: np.full(np.shape(day), 1.5),
    "wave": lambda day: np.exp(0.6 * np.sin(day / 5)),
    "huge": lambda day: 1 + 24 * np.exp(-(((day - 5) / 3) ** 2)),
}


def errors_beside_the_papers(fit, shape):
    papers = PAPERS.fit(fit.cases, warn=False)
    ours, theirs = (
        simulations.curve_errors(f, "vaccine", SHAPES[shape], DAYS) for f in (fit, papers)
    )
    return {**ours, "papers": theirs["squared_error"]}


def default_fit(rng, shape, cases):
    return DEFAULT.fit(simulations.shape_cases(SHAPES[shape], cases, rng), warn=False)


def accuracy(rng, shape, cases):
    fit, true = default_fit(rng, shape, cases), SHAPES[shape](DAYS)
    curve = fit.curve("vaccine")
    return {
        **errors_beside_the_papers(fit, shape),
        "whole": bool(((curve.band_lower <= true) & (true <= curve.band_upper)).all()),
        "rejects": fit.signal("vaccine").p_value <= 0.05,
    }


def peak(rng, shape):
    signal = default_fit(rng, shape, 1000).signal("vaccine")
    true = SHAPES[shape](DAYS)
    return {
        "height": signal.peak.lower <= true.max() <= signal.peak.upper,
        "day": (true[signal.peak_days[0] : signal.peak_days[1] + 1] == true.max()).any(),
    }


def claims_of_an_effect(fit):
    signal = fit.signal("vaccine")
    scan = fit.scan("vaccine", redraws=199)
    return {"raised": bool(signal.raised), "p_value": signal.p_value, "scan": scan.p_value}


def no_effect(rng, cases):
    fit = default_fit(rng, "null", cases)
    rough = DEFAULT.with_term("vaccine", lambda_=10).fit(fit.cases, warn=False)
    return {**claims_of_an_effect(fit), "raised_by_hand": bool(rough.signal("vaccine").raised)}


def scanning(rng, shape, cases):
    sample = simulations.shape_cases(SHAPES[shape], cases, rng)
    scan = (
        DEFAULT.with_settings(smoothing="reml").fit(sample, warn=False).scan("vaccine", redraws=199)
    )
    true = SHAPES[shape](np.arange(scan.window[0], scan.window[1] + 1)).mean()
    return {
        "rejects": scan.p_value <= 0.05,
        "bias": np.log(scan.estimate.ri / true),
        "corrected_bias": np.log(scan.corrected.ri / true),
        "holds": bool(scan.table().query("first == 14 and last == 27").plausible.item()),
    }


def checking(rng, broken):
    """The verdicts on data with one thing wrong; or with none, where every check applies."""
    model = DEFAULT
    if broken == "basis":
        model = DEFAULT.with_term("vaccine", knots=4).with_settings(smoothing="reml")
        sample = simulations.shape_cases(SHAPES["two peaks"], 10_000, rng)
    elif broken != "nothing":
        sample = simulations.broken_cases(broken, "peak", 1000, rng)
    else:
        sample = sccs.simulate(
            800,
            sccs.TrueExposure("vaccine", SHAPES["peak"], days=(0, 48)),
            age=lambda age: 8 * np.sin(0.01 * age) + 9,
            observation=(1, rng.integers(400, 731, 800)),
            births=("2018-01-01", "2019-12-31"),
            events=1 + rng.poisson(0.4, 800),
            seed=rng,
        )
    return (
        model.fit(sample, warn=False)
        .check()
        .table()[["check", "term", "verdict"]]
        .to_dict("records")
    )


def corrected_trend(rng, cases):
    """The trend's p-value for a corrected fit whose age groups are right."""
    drawn = sccs.simulate(
        cases,
        sccs.TrueExposure("vaccine", lambda day: 3 + 0 * day, days=(0, 28)),
        age=lambda age: np.where(age < 150, 1.0, 2.0),
        observation=(1, 365),
        seed=rng,
    )
    model = sccs.Model(
        sccs.Exposure("vaccine", windows=[(0, 28)]),
        sccs.Age(cuts=[150]),
        correction="event-dependent-exposure",
    )
    return {"p": model.fit(drawn, warn=False).check().table().set_index("check").value["trend"]}


def shared_curve(rng, sizes):
    """Two event types with one exposure curve and one age curve."""
    tables = [
        simulations.shape_cases("peak", size, rng).table.assign(
            type=n, case=lambda t, n=n: t.case + n * 10**6
        )
        for n, size in enumerate(sizes)
    ]
    columns = {name: name for name in ("case", "start", "end", "event", "type")}
    cases = sccs.read_cases(pd.concat(tables, ignore_index=True), exposures="vaccine", **columns)
    p_values = sccs.compare_types(DEFAULT, cases).tests().p_value
    return {"exposure": p_values[1], "age": p_values[2]}


def screening_cases(seed, drugs=20, outcomes=10, size=300):
    """Synthetic outcomes, of which the nth is caused by the nth drug alone."""
    parts = []
    for n in range(outcomes):
        exposures = [
            sccs.TrueExposure(
                f"drug {k}",
                SHAPES["flat" if k == n else "null"],
                days=(0, 20),
                share=0.7 * (k < drugs - 1),
            )
            for k in range(drugs)
        ]
        drawn = sccs.simulate(
            size, *exposures, age=lambda age: 1 + age / 365, observation=(1, 365), seed=[seed, n]
        )
        parts.append(drawn.table.assign(type=f"outcome {n}", case=drawn.table.case + n * size))
    return sccs.read_cases(pd.concat(parts, ignore_index=True), **drawn.options, type="type")


def screening(rng, form):
    term = sccs.Exposure("*", **{form: (0, 20) if form == "smooth" else [(0, 6), (7, 20)]})
    table = sccs.screen(
        sccs.Model(term, sccs.Age(cuts=[120, 240])), screening_cases(rng.integers(2**32))
    )
    planted = table.exposure.str[5:] == table.outcome.str[8:]
    false = (table.discovery & ~planted).sum() / max(table.discovery.sum(), 1)
    return {"found": table.discovery[planted].mean(), "false": false}
