"""The self-controlled case series, with steps and splines."""

import importlib
from typing import TYPE_CHECKING, Any

from ._analyses.checks.result import Checks
from ._analyses.event_types import TypeComparison, compare_types
from ._analyses.nested import NestedTest, likelihood_ratio_test
from ._analyses.scan import Scan
from ._analyses.screening import screen
from ._data.cases import Cases
from ._data.files import read_table
from ._data.guess import guess_columns
from ._data.omop import read_omop
from ._data.r_package import read_r_dataset
from ._data.reader import read_cases
from ._data.selection import select_events
from ._errors import DataWarning, EstimationWarning, InputError, SCCSWarning
from ._examples import example, examples
from ._fit import Fit
from ._inference.average import RelativeIncidence
from ._inference.signal import Signal
from ._model import Model
from ._power import power, sample_size
from ._progress import on_progress
from ._simulate import TrueExposure, simulate
from ._splines import SplineBasis
from ._study import Study
from ._terms.spec import Age, Calendar, Exposure, Season

if TYPE_CHECKING:
    from . import export, plots, simulations

__all__ = [
    "Age",
    "Calendar",
    "Cases",
    "Checks",
    "DataWarning",
    "EstimationWarning",
    "Exposure",
    "Fit",
    "InputError",
    "Model",
    "NestedTest",
    "RelativeIncidence",
    "SCCSWarning",
    "Scan",
    "Season",
    "Signal",
    "SplineBasis",
    "Study",
    "TrueExposure",
    "TypeComparison",
    "compare_types",
    "example",
    "examples",
    "export",
    "guess_columns",
    "likelihood_ratio_test",
    "on_progress",
    "plots",
    "power",
    "read_cases",
    "read_omop",
    "read_r_dataset",
    "read_table",
    "sample_size",
    "screen",
    "select_events",
    "simulate",
    "simulations",
]


def __getattr__(name: str) -> Any:
    if name in (
        "export",
        "plots",
        "simulations",
    ):  # not every program needs them, and Bokeh is slow to load
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
