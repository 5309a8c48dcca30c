"""Dashboards and notebook widgets for `sccs_workbench`."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._widgets.explorer import Explorer
    from ._widgets.sliders import BasisSliders, CurveSliders

__all__ = ["BasisSliders", "CurveSliders", "Explorer"]

# Panel is slow to import, and the command line needs it only to serve.
_HOMES = {
    "BasisSliders": "._widgets.sliders",
    "CurveSliders": "._widgets.sliders",
    "Explorer": "._widgets.explorer",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
