"""What a user waits for in a small study, beside its peers. Writes into docs/performance.md."""

import compileall
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from statistics import median
from typing import Any

import numpy as np
import pandas as pd

import scale
import sccs_workbench as sccs
from harness import REFERENCE, Row, duration, machine, publish, reference_data, seconds, table

DEFAULT = sccs.Model(sccs.Exposure("mmr", smooth=(0, 50)), sccs.Age(smooth=True))
# No position comes twice in a drag, so each needs a fit.
MOVES = {
    "lambda": [{"lambda_": 10.0 * 2**power} for power in range(7)],
    "the knots": [{"knots": knots} for knots in range(13, 20)],
    "the risk period": [{"smooth": (0, last)} for last in range(51, 58)],
}
LONG_PERIODS = (120, 350)  # their last days

# The same unpenalised model on a row for each person-day, with the case absorbed.
GNM = """
suppressMessages({library(gnm); library(splines)})
cases <- read.delim(commandArgs(TRUE)[1])
basis <- function(t, first, last) {
  knots <- c(rep(first, 3), seq(first, last, length.out = 12), rep(last, 3))
  splineDesign(knots, t, outer.ok = TRUE)
}
id <- rep(seq_len(nrow(cases)), cases$end - cases$sta + 1)
day <- sequence(cases$end - cases$sta + 1, cases$sta)
y <- as.integer(day == cases$conv[id])
lag <- basis(ifelse(is.na(cases$mmr[id]), -1, day - cases$mmr[id]), 0, 50)
age <- basis(day, min(day), max(day))[, -1]
id <- factor(id)
taken <- system.time(fit <- gnm(y ~ lag + age, eliminate = id, family = poisson, verbose = FALSE))
cat(taken[["elapsed"]], exp(basis(0:50, 0, 50) %*% coef(fit)[1:14]))
"""


def both(**options: float) -> tuple[sccs.Exposure, sccs.Age]:
    exposure = sccs.Exposure("mmr", smooth=(0, 50), knots=12, **options)
    return exposure, sccs.Age(smooth=True, knots=12, **options)


PAPERS = sccs.Model(*both(), scale="identity", smoothing="cv-separate")


def reader(name: str, event: str, exposures: object) -> Callable[[], sccs.Cases]:
    """Reads the cases from a table that is already in memory."""
    in_memory = pd.read_csv(reference_data(name), sep="\t")
    columns = {"case": "case", "start": "sta", "end": "end", "event": event}
    return partial(sccs.read_cases, in_memory, **columns, exposures=exposures)


def to_record(model: sccs.Model, read: Callable[[], sccs.Cases]) -> float:
    return seconds(lambda: model.fit(read(), warn=False).to_dict(), 5)


def row(job: str, taken: float, peer: str = "", theirs: float = 0, measured: bool = False) -> Row:
    if not peer:
        return [job, duration(taken), "", ""]
    source = "in the same run" if measured else "not measured by the benchmark"
    return [job, duration(taken), f"{peer}, {theirs:.3g} s ({source})", f"{theirs / taken:,.0f}"]


def beside_gnm(condat: Callable[[], sccs.Cases]) -> Row:
    model, job = sccs.Model(*both(lambda_=0)), "condat, unpenalised splines"
    command = ["Rscript", "-e", GNM, reference_data("condat")]
    run = (
        subprocess.run(command, capture_output=True, text=True) if shutil.which("Rscript") else None
    )
    if run is None or run.returncode:
        print("R's gnm is absent or failed, so there is no peer. Debian's package is r-cran-gnm.")
        return row(f"{job} (R's gnm is absent)", to_record(model, condat))
    theirs, *curve = map(float, run.stdout.split())
    np.testing.assert_allclose(model.fit(condat(), warn=False).curve("mmr").ri, curve, rtol=1e-4)
    return row(job, to_record(model, condat), "R `gnm`, the fit alone", theirs, measured=True)


def whole_jobs() -> str:
    """Each fit runs from a table in memory to the full record, with its bands and tests."""
    condat = reader("condat", "conv", "mmr")
    two = sccs.Study.load(REFERENCE / "studies" / "convulsions-two-vaccines.toml").model
    semiparametric = sccs.Model(
        sccs.Exposure("opv", windows=[(14, 27), (28, 41)]), sccs.Age(semiparametric=True)
    )
    polio = reader("opvdat", "intus", {"opv": ["opv", "opvd2", "opvd3"]})
    children = partial(scale.read, scale.children(20_000))

    def after_a_fit(
        model: sccs.Model, read: Callable[[], sccs.Cases], ask: Callable[[sccs.Fit], Any]
    ) -> float:
        """Each fit is new, so that nothing is remembered, and is not timed."""
        fits = [model.fit(read(), warn=False) for _ in range(3)]
        return seconds(lambda: ask(fits.pop()).to_dict(), 2)

    rows = [
        row("condat, the papers' procedure", to_record(PAPERS, condat), "R `nonparasccs`", 145),
        row("condat, the default", to_record(DEFAULT, condat)),
        row("condat, at given lambdas", to_record(sccs.Model(*both(lambda_=30)), condat)),
        beside_gnm(condat),
        row(
            "condat, two vaccines in steps",
            to_record(two, reader("condat", "conv", ["hib", "mmr"])),
            "R `standardsccs`",
            3.1,
        ),
        row("opvdat, semiparametric", to_record(semiparametric, polio), "R `semisccs`", 41),
        row(
            "condat, a scan with 999 redraws, after the fit",
            after_a_fit(DEFAULT, condat, lambda fit: fit.scan("mmr")),
        ),
        row("20,000 synthetic cases, the default", to_record(scale.BOTH, children)),
        row(
            "20,000 synthetic cases, a scan with 999 redraws, after the fit",
            after_a_fit(scale.BOTH, children, lambda fit: fit.scan("vaccine")),
        ),
        row(
            "20,000 synthetic cases, the checks, after the fit",
            after_a_fit(scale.BOTH, children, sccs.Fit.check),
        ),
    ]
    return table(["Job", "Time", "Peer", "Times faster"], rows)


def dragged(fit: sccs.Fit, models: Sequence[sccs.Model], name: str) -> str:
    """The time to each curve with its bands, and to its finding. Each fit reuses the last."""
    cases, times = fit.cases, []
    for model in models:
        start = time.perf_counter()
        fit = model.fit(cases, reuse=fit, warn=False)
        fit.curve(name)
        drawn = time.perf_counter()
        assert fit.finding
        times.append([drawn - start, time.perf_counter() - start])
    return ", ".join(duration(taken) for taken in np.median(times, axis=0))


def compared(comparison: sccs.TypeComparison, models: Sequence[sccs.Model]) -> str:
    cases, times = comparison.fits["shared"].cases, []
    for model in models:
        start = time.perf_counter()
        comparison = sccs.compare_types(model, cases, reuse=comparison)
        comparison.summary()
        times.append(time.perf_counter() - start)
    return duration(median(times))


def sliders() -> str:
    def positions(model: sccs.Model, name: str, moves: int) -> list[list[sccs.Model]]:
        return [[model.with_term(name, **to) for to in drag[:moves]] for drag in MOVES.values()]

    example, many = sccs.example("convulsions"), scale.read(scale.children(100_000))
    studies = [
        ("The example `convulsions`", example.model, example.cases(), "mmr", 7),
        ("condat", DEFAULT, reader("condat", "conv", "mmr")(), "mmr", 7),
        ("100,000 synthetic cases", scale.BOTH, many, "vaccine", 3),
    ]
    rows = []
    for title, model, cases, name, moves in studies:
        first = model.fit(cases, warn=False)
        first.summary()
        times = [dragged(first, drag, name) for drag in positions(model, name, moves)]
        rows.append([f"{title}: curve, finding", *times])
    for last in LONG_PERIODS:
        long = example.model.with_term("mmr", smooth=(0, last))
        first = long.fit(example.cases(), warn=False)
        first.summary()
        changes = [
            MOVES["lambda"],
            [{"knots": knots} for knots in range(33, 40)],
            [{"smooth": (0, last + more)} for more in range(1, 8)],
        ]
        times = [
            dragged(first, [long.with_term("mmr", **to) for to in drag], "mmr") for drag in changes
        ]
        rows.append([f"The example `convulsions`, days 0 to {last}: curve, finding", *times])
    typed = sccs.compare_types(DEFAULT, sccs.example("convulsion-types").cases())
    times = [compared(typed, drag) for drag in positions(DEFAULT, "mmr", 3)]
    rows.append(["The example `convulsion-types`, with splines: the comparison's summary", *times])
    return table(["Refit at the defaults", *(f"After moving {slider}" for slider in MOVES)], rows)


def importing() -> str:
    def taken(modules: str) -> float:
        code = f"from time import time; start = time(); import {modules}; print(time() - start)"
        return float(subprocess.check_output([sys.executable, "-c", code]))

    # As pip does on installing, and has done for the peers.
    compileall.compile_dir(sccs.__path__[0], quiet=1)
    ratio = median(taken("sccs_workbench") / taken("pandas, scipy.interpolate") for _ in range(3))
    return f"The engine takes {ratio:.2f} times as long to import as pandas and scipy.interpolate."


if __name__ == "__main__":
    parts = whole_jobs(), sliders(), importing(), f"{machine()}."
    publish("performance.md", "speed", "\n\n".join(parts))
