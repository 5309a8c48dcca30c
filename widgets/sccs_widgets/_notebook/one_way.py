"""Figures whose changes go from Python to the page, and do not come back.

A notebook sends Python's own changes back to it. One that arrived after a later change would pass
for the user's, and leave an old curve on screen.
"""

from typing import Any

from bokeh.models import CustomJS, EditTool


def keep_one_way(figure: Any) -> None:
    """Python still hears of clicks and drags, and of data that a tool lets the user edit."""
    if not figure.syncable:
        return
    tools = [tool for tool in figure.tools if isinstance(tool, EditTool)]
    edited = {renderer.data_source for tool in tools for renderer in tool.renderers}
    for model in figure.references() - edited:
        model.syncable = False
    # Python does not know of a zoom, so it might move only one end of an axis.
    unzoom = CustomJS(code="cb_obj.reset()")
    for extent in (figure.x_range, figure.y_range):
        extent.js_on_change("reset_start", unzoom)
        extent.js_on_change("reset_end", unzoom)
