"""Observed against expected counts: those of a check, and the early ends of observation."""

import numpy as np

from .._data.cases.cases import Cases
from .._results.results import Results
from .._results.tabled.survival import early_ends
from .._support.arrays import Floats
from .._support.formatting import quantity
from .._tables.table import Table
from .._terms.clock import NUMBERS
from . import parts
from .description import GREY, INK, SKY, Axis, Description, Layer
from .parts import TimeScale

_LABELS = {
    "exposure": ("Events around {}", "Time since exposure ({})", "Events"),
    "observation": ("Observation left after the event", "Time left ({})", "Events"),
    "trend": ("Events by {} period", "", "Events"),  # its clock names the axis
    "recurrences": (
        "Gaps between recurrences",
        "Time between two events of a case ({})",
        "Pairs",
    ),
}


def describe_check(
    table: Table, cases: Cases, check: str, term: str | None, shown_name: str | None
) -> Description:
    """`term` is the name of the term or clock that the check is of, and `shown_name` its label."""
    title, x_label, y_label = _LABELS[check]
    if check == "trend" and term:
        time = TimeScale.along(term, cases)
    else:
        time = TimeScale(NUMBERS, x_label.format(cases.unit))
    left = time.positions(parts.numbers(table, "after") + cases.day / 2)
    right = time.positions(parts.numbers(table, "until") + cases.day / 2)
    x = time.axis(left.min(), right.max())
    return _bars(table, title.format(shown_name), x, left, right, y_label, "Expected")


def describe_survival(table: Table, results: Results) -> Description:
    """The bins double in length, and are drawn equally wide."""
    left = np.arange(len(table), dtype=float)
    ticks = {float(n): quantity(edge) for n, edge in enumerate([0, *table["until"]])}
    label = f"Time from event to end of observation ({table.unit})"
    x = Axis(label, 0, len(table), ticks=ticks, grid=False)
    fitted = f"Fitted: {early_ends(results.frame).best.form.name}"
    return _bars(table, "Early ends of observation", x, left, left + 1, "Cases", fitted)


def _bars(
    table: Table, title: str, x: Axis, left: Floats, right: Floats, y_label: str, line_label: str
) -> Description:
    """A masked count is a cross, which the table's note explains."""
    observed, expected = parts.numbers(table, "observed"), parts.numbers(table, "expected")
    top, shown = parts.ceiling([observed, expected]), ~np.isnan(observed)
    bars = {
        "left": left[shown],
        "right": right[shown],
        "bottom": np.zeros(shown.sum()),
        "top": observed[shown],
    }
    middles = (left + right)[~shown] / 2
    crosses = {"x": middles, "y": np.full(len(middles), 0.03 * top)}
    layers = [
        Layer("observed", "quad", bars, SKY, outline="white"),
        Layer("masked", "scatter", crosses, GREY, marker="x", size=6),
        Layer("expected", "line", parts.stairs(left, right, y=expected), INK, width=2),
    ]
    masked_label = ": ".join(["Masked", *table.notes[:1]])
    return Description(
        title,
        x,
        Axis(y_label, 0, top),
        layers,
        {"observed": "Observed", "expected": line_label, "masked": masked_label},
        height=260,
        is_synthetic=table.is_synthetic,
        is_rounded=table.is_rounded,
    )
