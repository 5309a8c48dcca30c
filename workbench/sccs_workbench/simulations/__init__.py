"""Simulation studies: the three papers', and the means to run your own.

Every study takes `runs`, `seed` and `executor`, and returns a tidy table with a row for each run,
method and measured term. `summarise` reduces that, with Monte Carlo errors. All data is synthetic.
"""

from ._broken import BREAKS, broken_cases
from ._drugs import drug_cases, drug_profiles, drug_study
from ._nuisance import confounding_study, nuisance_study
from ._replicate import curve_errors, replicate, summarise
from ._splines import SHAPES, shape_cases, spline_study

__all__ = [
    "BREAKS",
    "SHAPES",
    "broken_cases",
    "confounding_study",
    "curve_errors",
    "drug_cases",
    "drug_profiles",
    "drug_study",
    "nuisance_study",
    "replicate",
    "shape_cases",
    "spline_study",
    "summarise",
]
