"""The plots behind the checks of assumptions."""

import numpy as np

from .._analyses.checks.verdicts import Checks
from .._data.cases.cases import Cases
from .._results.masking import hidden_counts
from .._support.errors import require_kind, require_text, require_whole
from .._terms.clock import NUMBERS
from . import _parts as parts
from . import _reading as read
from ._description import BLUE, GREY, INK, RED, SKY, Axis, Description, Layer
from ._figure import Figure, draw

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


def check(
    checks: Checks,
    name: str,
    term: str | None = None,
    *,
    mask_below: int = 0,
    into: Figure | None = None,
) -> Figure:
    """Observed against expected counts, for "exposure", "observation", "trend" or "recurrences".

    For "exposure", the expected counts are those without any effect of that exposure.

    Args:
        checks: A result of `Fit.check`.
        name: Which of the four checks to draw.
        term: The term that the check is of, if it was made for several.
        mask_below: Counts from 1 to just under this are left out of the figure and of its data.
            Totals can still give them away, so release the figures of `export.report` instead.
        into: A figure of the same check, to redraw in place.

    Returns:
        A Bokeh figure, with the data sources "observed" and "expected".

    Example:
        >>> import sccs_workbench as sccs
        >>> checks = sccs.example("convulsions").fit().check()
        >>> sccs.plots.check(checks, "exposure", mask_below=5).title.text
        'Events around mmr (synthetic data)'
    """
    return draw(describe_check(checks, name, term, mask_below), into)


def describe_check(checks: Checks, name: str, term: str | None, mask_below: int) -> Description:
    require_kind("checks", checks, Checks)
    require_text("name", name)
    require_kind("term", term, str, optional=True)
    term, counts = read.check_counts(checks, name, term)
    cases, shown_name = checks.cases, checks.find(name, term).evidence.term or term
    title, x_label, y_label = _LABELS[name]
    x_label, clock, per = x_label.format(cases.unit), NUMBERS, 1.0
    if name == "trend":
        clock = read.clock_of(term)
        x_label, per = read.labelling(clock, cases)
    left = (counts.after.to_numpy() + cases.day / 2) * parts.day_length(clock)
    right = (counts.until.to_numpy() + cases.day / 2) * parts.day_length(clock)
    hidden = hidden_counts(counts.observed, mask_below)
    shown = counts.observed[~hidden]
    top = parts.ceiling([shown, counts.expected])
    bars = {
        "left": left[~hidden],
        "right": right[~hidden],
        "bottom": np.zeros(len(shown)),
        "top": shown,
    }
    crosses = {"x": (left[hidden] + right[hidden]) / 2, "y": np.full(hidden.sum(), 0.03 * top)}
    layers = [
        Layer("observed", "quad", bars, SKY, outline="white"),
        Layer("masked", "scatter", crosses, GREY, marker="x", size=6),
        Layer("expected", "line", parts.stairs(left, right, y=counts.expected), INK, width=2),
    ]
    return Description(
        parts.titled(title.format(shown_name), cases),
        parts.time_axis(clock, x_label, left.min(), right.max(), per),
        Axis(y_label, 0, top),
        layers,
        {"observed": "Observed", "expected": "Expected", "masked": "Small count, masked"},
        height=260,
    )


def timeline(cases: Cases, *, most: int = 60, seed: int = 0, into: Figure | None = None) -> Figure:
    """Observation, exposures and events of a random `most` cases, in order of their first event.

    This figure holds case-level data, so do not share it. Reports leave it out.

    Args:
        cases: The cases to choose from.
        most: How many to draw, up to 5,000.
        seed: Decides which are chosen.
        into: A figure that this function made earlier, to redraw in place.

    Returns:
        A Bokeh figure, with a row for each case.

    Example:
        >>> import sccs_workbench as sccs
        >>> sccs.plots.timeline(sccs.example("convulsions").cases(), most=20).title.text
        'Timelines of 20 cases (synthetic data)'
    """
    return draw(describe_timeline(cases, most, seed), into)


def describe_timeline(cases: Cases, most: int, seed: int) -> Description:
    most = require_whole("most", most, 1, 5000)
    require_kind("cases", cases, Cases)
    if seed is not None and not isinstance(seed, np.random.Generator):
        require_whole("seed", seed, 0)
    events, clock = cases.events, read.clock_of(cases.clocks[0])
    chosen = np.random.default_rng(seed).permutation(np.unique(events.case))[:most]
    kept = np.flatnonzero(np.isin(events.case, chosen))
    events = events.take(kept[np.argsort(events.time[kept], kind="stable")])

    _, first_event, case_of_event = np.unique(events.case, return_index=True, return_inverse=True)
    rank_of_case = first_event.argsort().argsort()
    row = rank_of_case[case_of_event] + 1.0
    day, periods = parts.day_length(clock), events.periods
    start, end = periods.lo * day, periods.hi * day
    observed = {"x0": start, "x1": end, "y0": row[periods.owner], "y1": row[periods.owner]}
    doses = {}
    if events.episodes:
        doses = {
            "x": np.concatenate([own.start * day for own in events.episodes.values()]),
            "y": np.concatenate([row[own.owner] for own in events.episodes.values()]),
        }
    layers = [
        Layer("periods", "segment", observed, "#C8C8C8", width=1.5),
        Layer("doses", "scatter", doses, BLUE, marker="triangle", size=6),
        Layer("events", "scatter", {"x": events.time * day, "y": row}, RED, size=5),
    ]
    label, per = read.labelling(clock, cases)
    return Description(
        parts.titled(f"Timelines of {len(chosen)} cases", cases),
        parts.time_axis(clock, label, start.min(), end.max(), per),
        Axis("Case, in order of first event", 0, len(chosen) + 1, grid=False),
        layers,
        {"periods": "Observation", "doses": "Exposure", "events": "Event"},
    )
