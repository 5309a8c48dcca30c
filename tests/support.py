"""Data that several test modules use."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sccs_workbench as sccs

ROOT = Path(__file__).parents[1]
COLUMNS = {"case": "case", "start": "start", "end": "end", "event": "event"}


def reference(*parts):
    """A file of the reference studies, which are not part of the project."""
    folder = ROOT.parent / "shared" / "reference"
    if not folder.is_dir():
        pytest.skip("The reference studies are not in ../shared/reference.")
    return folder.joinpath(*parts)


@cache
def condat():
    file = reference("data", "condat.tsv")
    return sccs.read_cases(file, case="case", start="sta", end="end", event="conv", exposures="mmr")


def read(table, **options):
    """Cases from a table with the usual column names; `x` is an exposure if it is there."""
    table = pd.DataFrame(table)
    options.setdefault("exposures", "x" if "x" in table else ())
    return sccs.read_cases(table, **COLUMNS, **options)


def hump(day):
    return 1 + 3 * np.exp(-(((day - 10) / 6) ** 2))


def wave(age):
    return 2 + np.sin(age / 40)


def winter(day):
    return np.exp(0.5 * np.cos(2 * np.pi * (day - 20) / 365))


def sample(size=300, seed=0, curve=hump, **options):
    """Synthetic cases with ragged observation, some unexposed and some exposed before entry."""
    rng = np.random.default_rng([seed, 1])
    ages = rng.uniform(-10, 200, size)
    exposure = sccs.TrueExposure("x", curve, days=(0, 30), ages=ages, share=0.85)
    observation = (rng.integers(1, 30, size), rng.integers(150, 201, size))
    return sccs.simulate(size, exposure, age=wave, observation=observation, seed=seed, **options)


def says(fit, *words):
    """Whether one of the warnings has all the words."""
    return any(all(word in sentence for word in words) for sentence in fit.warnings)


def network_data(site):
    return ROOT / "data" / f"synthetic-network-{site.lower()}.csv"


@cache
def network_shares():
    study = sccs.example("network")
    return [
        sccs.export.share(study.fit(network_data(site), warn=False), site=site, study=study)
        for site in ("North", "South", "East", "West", "Island")
    ]
