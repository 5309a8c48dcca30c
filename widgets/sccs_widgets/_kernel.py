"""Loading the scripts that widgets need in a notebook, from this machine."""

import sys
from typing import Any

_loaded_by: list[Any] = []


def shell() -> Any:
    """IPython's shell, if this is a notebook's kernel."""
    found = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return found if hasattr(found, "kernel") else None


def load_scripts() -> None:
    """They are several megabytes, so one cell's output holds them. Running that cell again clears
    its output, and must then put them back."""
    if (found := shell()) is None:
        return
    request = found.get_parent()
    cell, run = request.get("metadata", {}).get("cellId"), request.get("msg_id")
    if not _loaded_by or (cell is not None and cell == _loaded_by[0] and run != _loaded_by[1]):
        import panel as pn

        pn.extension(inline=True)
        _loaded_by[:] = cell, run
