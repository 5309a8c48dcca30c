"""What all pages share: set-up, style, and users' text as inert HTML."""

from html import escape
from typing import Any

import pandas as pd
import panel as pn

TITLE = "SCCS Workbench"
SIDE = {"background": "#F6F7F8", "align-self": "stretch", "padding-bottom": "8px"}

_STYLE = """
p { margin: 0 0 6px 0; line-height: 1.35; }
h2 { font-size: 13px; margin: 6px 0 2px 0; }
.finding { font-size: 15px; font-weight: 600; }
.quiet { color: #595959; }
.warning, .problem, .good { border-left: 4px solid #E69F00; background: #FDF5E4; padding: 4px 8px; }
.problem { border-color: #D55E00; background: #FBEAE0; }
.good { border-color: #009E73; background: #E3F5EF; }
summary { cursor: pointer; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin-bottom: 8px; }
th, td { padding: 2px 14px 2px 0; text-align: left; white-space: nowrap; }
thead th { border-bottom: 1px solid #999; }
"""


def prepare() -> None:
    """Load Panel so that nothing is fetched from outside this machine."""
    if not _in_kernel():
        lost = "The connection to the workbench is lost. Start it again, and reload this page."
        pn.extension("filedropper", notifications=True, disconnect_notification=lost)
    elif not pn.state.cache.get(TITLE):
        pn.extension("filedropper", inline=True)
        pn.state.cache[TITLE] = True


def _in_kernel() -> bool:
    from IPython.core.getipython import get_ipython

    return hasattr(get_ipython(), "kernel")


def html(text: str = "", **options: Any) -> pn.pane.HTML:
    """A pane for markup made by the functions below, which escape what they are given."""
    options = {"sizing_mode": "stretch_width", "margin": (2, 10), **options}
    return pn.pane.HTML(text, stylesheets=[_STYLE], disable_math=True, **options)


def paragraph(text: object, kind: str = "") -> str:
    return f'<p class="{kind}">{escape(str(text))}</p>' if text else ""


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def table(frame: pd.DataFrame, index: bool = False) -> str:
    text = frame.to_html(index=index, border=0, na_rep="", float_format="{:.4g}".format)
    return f'<div style="overflow-x:auto">{text}</div>'


def helped(widget: Any, help_text: str) -> pn.Row:
    """A control with its help beside it."""
    widget.param.update(sizing_mode="stretch_width", margin=(2, 0, 2, 10))
    icon = pn.widgets.TooltipIcon(value=help_text, margin=(0, 4), align="center", width=20)
    return pn.Row(widget, icon, sizing_mode="stretch_width")


def control(owner: Any, name: str, kind: type, **options: Any) -> pn.Row:
    """The widget of one parameter, with the parameter's label and help."""
    parameter = owner.param[name]
    if "description" in kind.param:  # type: ignore[attr-defined]
        options["description"] = None
    widget = kind.from_param(parameter, css_classes=[f"control-{name}"], **options)  # type: ignore[attr-defined]
    if getattr(parameter, "softbounds", None):

        def resize(event: Any) -> None:
            widget.param.update(start=event.new[0], end=event.new[1])

        owner.param.watch(resize, name, what="softbounds")
    return helped(widget, parameter.doc)


def folded(title: str, *objects: Any) -> pn.Card:
    """Controls for experts."""
    options = {"collapsed": True, "sizing_mode": "stretch_width", "margin": (6, 10)}
    style = ":host(.card), .card-header { box-shadow: none !important; }"
    header = html(heading(title), margin=(0, 4, 4, 4))
    return pn.Card(*objects, header=header, stylesheets=[style], **options)
