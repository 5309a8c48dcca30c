"""Pieces that several descriptions share: titles, axes, bands and steps."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._data.cases.cases import Cases
from .._support.arrays import Floats
from .._support.units import DAYS_IN
from .._terms.clock import Clock
from ._description import GREY, INK, MILLISECONDS, ORANGE, PALETTE, Axis, Layer

_LONGEST_NAME = 56
_CHILDHOOD = 10 * DAYS_IN["years"]  # beyond it, nobody thinks of an age in days


def since_exposure(cases: Cases) -> str:
    return f"Time since exposure ({cases.unit})"


def titled(title: str, cases: Cases) -> str:
    return f"{title} (synthetic data)" if cases.synthetic else title


def nth_colour(number: int) -> str:
    return PALETTE[number % len(PALETTE)]


def age_unit(cases: Cases) -> tuple[float, str]:
    """The unit in which ages are labelled, and first its length in the data's own."""
    if cases.time == "days" and cases.unit == "days" and cases.span[1] > _CHILDHOOD:
        return DAYS_IN["years"], "years"
    return 1, cases.unit


def time_axis(clock: Clock, label: str, start: float, end: float, per: float = 1) -> Axis:
    if clock.is_dates:
        return Axis(label, start, end, scale="date")
    ticks = {float(t): name for t, name in clock.ticks}
    return Axis(label, start, end, ticks=ticks or None, per=per)


def day_length(clock: Clock) -> int:
    """The length of a day on a `time_axis`."""
    return MILLISECONDS if clock.is_dates else 1


def row_positions(count: int) -> Floats:
    """Where rows lie on a `row_axis`: the first at 0, and the others below it."""
    return -np.arange(count, dtype=float)


def row_axis(names: Sequence[str], margin: float = 0.6) -> Axis:
    ticks = {
        float(-row): "\n".join(map(_shortened, name.split("\n"))) for row, name in enumerate(names)
    }
    last = max(len(names) - 1, 0)
    return Axis("", -last - margin, margin, ticks=ticks, grid=False)


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[:27]}...{name[-26:]}"


def largest(*values: Any) -> float:
    """The largest finite value, or 0."""
    together = np.concatenate([np.ravel(np.asarray(part, dtype=float)) for part in values])
    return float(together[np.isfinite(together)].max(initial=0))


def ceiling(estimates: Sequence[Any], limits: Sequence[Any] = ()) -> float:
    """A round top for an axis: above the estimates, and the limits unless they dwarf those."""
    peak = largest(*estimates)
    highest = max(peak, min(largest(0, *limits), 2.5 * peak))
    top = 1.04 * highest if highest else 1.0
    step = 10 ** np.floor(np.log10(top)) / 2
    return float(np.ceil(top / step) * step)


def capped(values: ArrayLike, top: float) -> Floats:
    """Values cut off well above the axis, since an infinite one cannot be drawn."""
    return np.minimum(np.asarray(values, dtype=float), 20 * top)


def joined(parts: Sequence[Any]) -> Floats:
    """Several lines or outlines as one row, with NaN between them."""
    if not parts:
        return np.array([np.nan])
    return np.concatenate([np.append(part, np.nan) for part in parts])


def ribbon(x: ArrayLike, lower: ArrayLike, upper: ArrayLike, top: float) -> dict[str, list[Floats]]:
    """A band as one row of "patches", broken where it is unknown."""
    x, lower = np.asarray(x, dtype=float), np.asarray(lower, dtype=float)
    upper = capped(np.nan_to_num(upper, nan=np.inf), top)
    known = np.flatnonzero(~np.isnan(lower))
    after_gaps = np.flatnonzero(np.diff(known) > 1) + 1
    runs = [run for run in np.split(known, after_gaps) if len(run)]
    # An outline goes out along the lower limit, and back along the upper.
    return {
        "xs": [joined([np.append(x[run], x[run][::-1]) for run in runs])],
        "ys": [joined([np.append(lower[run], upper[run][::-1]) for run in runs])],
    }


def stairs(left: ArrayLike, right: ArrayLike, **heights: ArrayLike) -> dict[str, Floats]:
    """Steps as the points of a line: "x" has both edges of each, and each height comes twice."""
    doubled = {name: np.repeat(np.asarray(values), 2) for name, values in heights.items()}
    return {"x": np.column_stack([left, right]).ravel(), **doubled}


def raised_layer(days: ArrayLike, day: float) -> Layer:
    """Shading behind runs of days, each given as its first and last."""
    first, last = np.reshape(days, (-1, 2)).T
    edges = {"x0": first - day / 2, "x1": last + day / 2}
    return Layer("raised", "vstrip", edges, ORANGE, opacity=0.2)


def truth_layer(x: ArrayLike, values: Floats) -> Layer:
    data = {"x": x, "y": values} if len(values) else {}
    return Layer("truth", "line", data, INK, width=2, dash="dotted")


def knots_layer(knots: Floats, bottom: float, top: float) -> Layer:
    data = {"x": knots, "y": np.full(len(knots), bottom + 0.018 * top)}
    return Layer("knots", "scatter", data, GREY, marker="triangle", size=7)
