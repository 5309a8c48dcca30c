"""The self-controlled case series, with steps and splines."""

import importlib
from typing import TYPE_CHECKING, Any

from ._analyses.checks.result import Checks
from ._analyses.compare.nested import NestedTest
from ._analyses.network.calibrate import calibrate
from ._analyses.network.calibration import Calibration
from ._analyses.network.pooled import Pooled, pool
from ._analyses.power.planning import detectable_ri, power, power_curve, sample_size
from ._analyses.scan.result import Scan
from ._analyses.screen.screen import screen
from ._api.comparison import TypeComparison, compare_types, likelihood_ratio_test
from ._api.fit import Fit, Model
from ._api.variants import Variants
from ._data.cases.cases import Cases
from ._data.cases.guess import guess_columns
from ._data.cases.reader import read_cases
from ._data.cases.selection import select_events
from ._data.files.files import read_table
from ._data.files.r_package import read_r_dataset
from ._data.omop.reader import read_omop
from ._results.estimands.signal import Signal
from ._simulator.draw import simulate
from ._simulator.exposure import TrueExposure
from ._study.examples import example, examples
from ._study.study import Study
from ._support.errors import DataWarning, EstimationWarning, InputError, SCCSWarning
from ._support.estimates import RelativeIncidence
from ._support.progress import on_progress
from ._support.splines import SplineBasis
from ._support.version import __version__ as __version__
from ._terms.age import Age
from ._terms.calendar import Calendar
from ._terms.exposure import Exposure
from ._terms.interaction import Interaction
from ._terms.measure import Measure
from ._terms.season import Season
from ._terms.term import Term
from ._terms.trend import Trend

if TYPE_CHECKING:
    from . import export, plots, simulations

__all__ = [
    "Age",
    "Calendar",
    "Calibration",
    "Cases",
    "Checks",
    "DataWarning",
    "EstimationWarning",
    "Exposure",
    "Fit",
    "InputError",
    "Interaction",
    "Measure",
    "Model",
    "NestedTest",
    "Pooled",
    "RelativeIncidence",
    "SCCSWarning",
    "Scan",
    "Season",
    "Signal",
    "SplineBasis",
    "Study",
    "Term",
    "Trend",
    "TrueExposure",
    "TypeComparison",
    "Variants",
    "calibrate",
    "compare_types",
    "detectable_ri",
    "example",
    "examples",
    "export",
    "guess_columns",
    "likelihood_ratio_test",
    "on_progress",
    "plots",
    "pool",
    "power",
    "power_curve",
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
    # Not every program needs these, and Bokeh is slow to load.
    if name in ("export", "plots", "simulations"):
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
