"""Bokeh figures of results.

Each function returns a figure. Given `into`, a figure that the same function made earlier, it
redraws that one in place, which is how the dashboards follow their sliders. No figure holds
case-level rows unless its documentation says so.
"""

from ._basis import basis
from ._checks import check, timeline
from ._curve import curve
from ._cv import cv
from ._drugs import cv_surface, drugs
from ._forest import forest
from ._levels import levels, ratio
from ._windows import scan, sensitivity

__all__ = [
    "basis",
    "check",
    "curve",
    "cv",
    "cv_surface",
    "drugs",
    "forest",
    "levels",
    "ratio",
    "scan",
    "sensitivity",
    "timeline",
]
