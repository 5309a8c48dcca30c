"""The scripts that widgets need in a notebook, from this machine."""

import json
from functools import cache
from pathlib import Path

import bokeh
import ipywidgets
import panel as pn
from bokeh.util.paths import static_path

_HERE = Path(__file__).parent
NOTICE_STYLE = (_HERE / "notice.css").read_text("utf-8")


def scripts() -> ipywidgets.Output:
    """An unseen widget that runs them. It must come before any figure in its box.

    They are megabytes, so all widgets share one, which a page gets from the kernel once.
    """
    if _shared().comm is None:  # it has been closed
        _shared.cache_clear()
    return _shared()


@cache
def _shared() -> ipywidgets.Output:
    of_bokeh, of_panel = static_path() / "js", Path(pn.__file__).parent / "dist"
    plugins = {
        "Widgets": of_bokeh / "bokeh-widgets.min.js",
        "Tables": of_bokeh / "bokeh-tables.min.js",
        "Panel": of_panel / "panel.min.js",
    }
    shims = next(of_panel.glob("bundled/reactiveesm/**/es-module-shims.min.js"))
    held = {
        "version": bokeh.__version__,
        "bokeh": (of_bokeh / "bokeh.min.js").read_text("utf-8"),
        "plugins": {name: file.read_text("utf-8") for name, file in plugins.items()},
        "shims": shims.read_text("utf-8"),
        "style": NOTICE_STYLE + (_HERE / "widgets.css").read_text("utf-8"),
    }
    loader = (_HERE / "scripts.js").read_text("utf-8")
    data = {"application/javascript": f"const held = {json.dumps(held)};\n{loader}"}
    output = {"output_type": "display_data", "data": data, "metadata": {}}
    return ipywidgets.Output(outputs=(output,), layout={"display": "none"})
