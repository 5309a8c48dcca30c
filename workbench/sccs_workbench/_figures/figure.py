"""The figure that a user holds: a Bokeh figure that carries its description.

The description is a plain Python attribute, so Bokeh does not send it to the browser.
"""

import base64
import warnings
from functools import partial
from typing import Any, TypeAlias

from .._support.errors import refusal
from .description import Description
from .picture import picture

Figure: TypeAlias = Any


def draw(description: Description, into: Figure | None = None) -> Figure:
    """A new Bokeh figure, or `into` redrawn."""
    from . import interactive  # slow to import, and a report does without it

    if into is None:
        figure = interactive.create(description)
        figure._ipython_display_ = partial(_display, figure)
    else:
        figure, previous = into, _carried(into, "into")
        if _kind(previous) != _kind(description):
            raise refusal(
                "other kind of figure",
                "{key} is another kind of figure.",
                "Give one that the same function made for the same kind of term, or leave it out.",
                key="into",
            )
        interactive.redraw(figure, description, previous)
    figure._description = description
    return figure


def described(figure: Figure) -> Description:
    """A figure's description, with any title, axis labels, ranges and height set on it since."""
    from . import interactive

    description = _carried(figure, "figure")
    if len(figure.renderers) > len(description.layers):
        warnings.warn("Glyphs added to a figure are left out of its picture.", stacklevel=3)
    return interactive.with_edits(description, figure)


def _carried(figure: Figure, argument: str) -> Description:
    if not isinstance(getattr(figure, "_description", None), Description):
        raise refusal(
            "not a figure",
            "{key} is not a figure of this package.",
            "Give one made by a function of sccs.plots.",
            key=argument,
        )
    return figure._description


def _kind(description: Description) -> tuple[Any, ...]:
    """What a redrawing cannot change."""
    layers = [(layer.name, layer.shape) for layer in description.layers]
    axes = [(axis.scale, axis.ticks is None) for axis in (description.x, description.y)]
    return layers, axes


def _display(figure: Figure) -> None:
    """Show a figure in a notebook in a form that needs no script, kernel or network."""
    from IPython.display import display

    description = described(figure)
    image = base64.b64encode(picture(description, "png", width=7.2, dpi=100)).decode()
    display({"image/png": image, "text/plain": f"<Figure: {description.shown_title}>"}, raw=True)
