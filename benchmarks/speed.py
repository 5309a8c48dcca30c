"""Fits beside their peers, and at scale. Writes its tables into docs/performance.md."""

import compileall
import shutil
import subprocess
import sys
from collections.abc import Callable
from statistics import median

import numpy as np
import pandas as pd

import scale
import sccs_workbench as sccs
from harness import (
    REFERENCE,
    Row,
    condat,
    duration,
    in_own_process,
    machine,
    publish,
    seconds,
    table,
)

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
    return sccs.Exposure("mmr", smooth=(0, 50), knots=12, **options), sccs.Age(
        smooth=True, knots=12, **options
    )


def row(
    job: str,
    work: Callable[[], object],
    target: str,
    peer: str = "",
    theirs: float = 0,
    repeats: int = 15,
) -> Row:
    taken = seconds(work, repeats)
    return [
        job,
        duration(taken),
        f"{peer}, {theirs:.3g} s" if peer else "",
        f"{theirs / taken:,.0f}" if peer else "",
        target,
    ]


def beside_gnm(cases: sccs.Cases) -> Row:
    model, job = sccs.Model(*both(lambda_=0)), "condat, unpenalised splines"
    command = ["Rscript", "-e", GNM, REFERENCE / "data" / "condat.tsv"]
    run = (
        subprocess.run(command, capture_output=True, text=True) if shutil.which("Rscript") else None
    )
    if run is None or run.returncode:
        print("R's gnm is absent or failed, so there is no peer. Debian's package is r-cran-gnm.")
        return row(f"{job} (R's gnm is absent)", lambda: model.fit(cases, warn=False), "300 times")
    theirs, *curve = map(float, run.stdout.split())
    np.testing.assert_allclose(model.fit(cases, warn=False).curve("mmr").ri, curve, rtol=1e-4)
    return row(
        job, lambda: model.fit(cases, warn=False), "300 times", "R gnm, in the same run", theirs
    )


def slider_moves(name: str, cases: sccs.Cases, target: str) -> list[Row]:
    exposure = cases.exposures[0]
    model = sccs.Model(
        sccs.Exposure(exposure, smooth=(0, 50), knots=12, lambda_=30),
        sccs.Age(smooth=True, lambda_=1e7),
    )
    before = model.fit(cases, warn=False)
    moves = {
        "lambda": {"lambda_": 40},
        "knots": {"knots": 13},
        "the risk period": {"smooth": (0, 48)},
    }
    return [
        row(
            f"{name}, refit after moving {slider}",
            lambda c=change: model.with_term(exposure, **c).fit(cases, reuse=before, warn=False),
            target,
        )
        for slider, change in moves.items()
    ]


def small() -> str:
    cases = condat()
    papers, given = (
        sccs.Model(*both(), scale="identity", smoothing="cv-separate"),
        sccs.Model(*both(lambda_=30)),
    )
    default = sccs.Model(sccs.Exposure("mmr", smooth=(0, 50)), sccs.Age(smooth=True))
    fit, two = (
        default.fit(cases),
        sccs.Study.load(REFERENCE / "studies" / "convulsions-two-vaccines.toml"),
    )
    two_cases = two.cases()
    polio = sccs.read_cases(
        REFERENCE / "data" / "opvdat.tsv",
        case="case",
        start="sta",
        end="end",
        event="intus",
        exposures={"opv": ["opv", "opvd2", "opvd3"]},
    )
    semiparametric = sccs.Model(
        sccs.Exposure("opv", windows=[(14, 27), (28, 41)]), sccs.Age(semiparametric=True)
    )
    rows = [
        row(
            "condat, the papers' procedure",
            lambda: papers.fit(cases, warn=False),
            "0.19 s",
            "R `nonparasccs`",
            187,
        ),
        row(
            "condat, the default, with its bands and test",
            lambda: default.fit(cases).to_dict(),
            "0.3 s",
        ),
        row("condat, a new fit at given lambdas", lambda: given.fit(cases, warn=False), "20 ms"),
        *slider_moves("condat", cases, "10 ms"),
        beside_gnm(cases),
        row("condat, a scan with 999 redraws", lambda: fit.scan("mmr"), "3 s", repeats=3),
        row(
            "Two vaccines in steps",
            lambda: two.model.fit(two_cases).effects(),
            "100 times",
            "R `standardsccs`",
            3.1,
        ),
        row(
            "opvdat, semiparametric",
            lambda: semiparametric.fit(polio).effects(),
            "200 times",
            "R `semisccs`",
            41,
        ),
        *slider_moves("100,000 synthetic cases", scale.read(scale.children(100_000)), "300 ms"),
    ]
    return table(["Job", "Time", "Peer", "Times faster", "Target"], rows)


def importing() -> str:
    def taken(modules: str) -> float:
        code = f"from time import time; start = time(); import {modules}; print(time() - start)"
        return float(subprocess.check_output([sys.executable, "-c", code]))

    # As pip does on installing, and has done for the peers.
    compileall.compile_dir(sccs.__path__[0], quiet=1)
    ratio = median(taken("sccs_workbench") / taken("pandas, scipy.interpolate") for _ in range(7))
    return f"The engine takes {ratio:.2f} times as long to import as pandas and scipy.interpolate."


def large() -> str:
    studies: dict[str, pd.DataFrame] = {
        "100,000 children": scale.children(100_000),
        "1,000,000 children": scale.children(1_000_000),
        "100,000 adults": scale.adults(100_000),
    }
    results = {name: in_own_process(scale.whole_job, own) for name, own in studies.items()}
    stages = [
        "total",
        "reading",
        "design",
        "fitting",
        "inference",
        "information",
        "gradient",
        "floor",
    ]
    rows = [
        [name, f"{memory:.2f} GB", *(duration(found[s]) for s in stages)]
        for name, (found, memory) in results.items()
    ]
    tenfold = results["1,000,000 children"][0]["total"] / results["100,000 children"][0]["total"]
    header = [
        "Study",
        "Peak memory",
        "Total",
        "Reading",
        "Design",
        "Fit, with design",
        "Bands and test",
        "One information",
        "One gradient",
        "One pass",
    ]
    return f"{table(header, rows)}\n\nTen times the cases take {tenfold:.1f} times as long."


if __name__ == "__main__":
    publish("performance.md", "speed", f"{small()}\n\n{importing()}\n\n{machine()}.")
    publish("performance.md", "scale", large())
