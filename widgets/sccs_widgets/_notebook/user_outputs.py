"""The user's own Panel panes and Bokeh figures, which show in a notebook once it has a widget.

They need megabytes of scripts in a cell's output, so those are put there only when one is shown.
"""

from functools import partial
from typing import Any

import panel as pn
from bokeh.io import install_notebook_hook, output_notebook
from bokeh.io.notebook import run_notebook_hook
from bokeh.io.state import curstate

from .kernel import shell

_loaded_by: list[Any] = []  # the cell whose output has the scripts, and its run


def expect_user_outputs() -> None:
    if (ipython := shell()) is None:
        return
    ipython.display_formatter.mimebundle_formatter.for_type(pn.viewable.Viewable, _pane)
    if not curstate().notebook:
        shows = partial(_figure, "doc"), partial(_figure, "app")
        install_notebook_hook("sccs", lambda *_: None, *shows, overwrite=True)
        output_notebook(notebook_type="sccs")


def load_panel() -> None:
    """Running the cell that has the scripts again clears its output, and must put them back."""
    request = shell().get_parent()
    cell, run = request.get("metadata", {}).get("cellId"), request.get("msg_id")
    if not _loaded_by or (cell is not None and cell == _loaded_by[0] and run != _loaded_by[1]):
        pn.extension(inline=True)
        _loaded_by[:] = cell, run


def _pane(pane: pn.viewable.Viewable) -> Any:
    load_panel()
    return pane._repr_mimebundle_()


def _figure(action: str, *arguments: Any, **options: Any) -> Any:
    load_panel()
    return run_notebook_hook("jupyter", action, *arguments, **options)
