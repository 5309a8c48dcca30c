"""Bokeh figures of results.

Each function returns a figure. As the last line of a notebook's cell it shows as a picture;
`bokeh.io.show` makes it interactive. Given `into`, a figure that it made earlier, a function
redraws that one, which is how the dashboards follow their sliders. Only `timeline` holds
case-level rows.
"""

from ._diagnostics import check, scan, sensitivity, survival, timeline
from ._network import funnel, pooled_curve, sites
from ._tables import attrition, forest, power
from ._terms import basis, curve, cv, cv_surface, drugs, levels, ratio

__all__ = [
    "attrition",
    "basis",
    "check",
    "curve",
    "cv",
    "cv_surface",
    "drugs",
    "forest",
    "funnel",
    "levels",
    "pooled_curve",
    "power",
    "ratio",
    "scan",
    "sensitivity",
    "sites",
    "survival",
    "timeline",
]
