"""The tables of a paper, worded for a reader: cases, results, contrasts, variants and power.

Each is made from its table in `Contents`, and is None where the export has no such table.
"""

from collections.abc import Iterable
from functools import partial
from typing import Any

import pandas as pd

from .._api.variants import Variants
from .._support.formatting import describe, ratio
from .._terms.term import Term
from ._cells import Footnotes, capital, estimate, number, p_value, person_time, text
from ._contents import Contents
from ._layout import Grid
from ._spreadsheets import is_masked

RI = "RI (95% CI)"
ABBREVIATIONS = "RI, relative incidence; CI, confidence interval."
_MOST_POWERS = 8
_OUR_WORDS = (
    *("cases", "events", "event type", "age at ", "time observed", "end of observation"),
    *("doses of ", "episodes of ", "length of ", "mean "),
)
_EXPOSED = ("exposed", "unexposed")


def cases_grid(contents: Contents) -> Grid | None:
    table = contents.tables.get("cases")
    if table is None:
        return None
    groups = list(table.group.unique())
    # A name can serve twice, as for a covariate and an exposure, so rows are told apart in turn.
    table = table.assign(turn=table.groupby(["group", "characteristic", "category"]).cumcount())
    cells = {(r.group, r.characteristic, r.category, r.turn): r for r in table.itertuples()}
    rows: list[list[str]] = []
    heading = None
    counted = partial(_count_and_percent, decimals=0 if contents.mask_below else 1)
    for row in table.drop_duplicates(["characteristic", "category", "turn"]).itertuples():
        own = [cells.get((group, row.characteristic, row.category, row.turn)) for group in groups]
        name = _with_labels(contents, str(row.characteristic))
        if name.startswith(_OUR_WORDS):  # a column's name keeps its case: "Mg" is not "mg"
            name = capital(name)
        if row.characteristic in contents.fit.cases.exposures and row.category in _EXPOSED:
            if row.category == "exposed":
                name = _with_labels(contents, f"Exposed to {row.characteristic}")
                rows.append([f"{name}, n (%)", *map(counted, own)])
        elif text(row.category):
            if row.characteristic != heading:
                is_exposed = str(row.characteristic).startswith(("doses of ", "episodes of "))
                among = "exposed cases" if is_exposed else row.unit
                rows.append([f"{name}, n (% of {among})"])
            rows.append([f"\u2003{text(row.category)}", *map(counted, own)])
        elif row.characteristic in ("cases", "events") and row.unit == row.characteristic:
            rows.append([name, *(number(item.count) if item else "" for item in own)])
        else:
            unit = f" in {row.unit}" if row.unit else ""
            rows.append([f"{name}{unit}, median (IQR)", *map(_quartiles, own)])
        heading = row.characteristic if text(row.category) else None
    by = contents.study.report.get("by", ()) if contents.study else ()
    by = by if isinstance(by, str) else ", ".join(by)
    header = ["Characteristic", "All", *(f"{by} {group}".strip() for group in groups[1:])]
    caption = f"The cases, overall and by {by}." if groups[1:] else "The cases."
    return Grid(
        caption,
        header,
        rows,
        notes=["IQR, interquartile range.", *_rounding(contents)],
        is_indented=False,
    )


def results_grid(contents: Contents) -> Grid | None:
    table = contents.tables.get("results")
    if table is None:
        return None
    model, unit, marked = contents.fit.model, contents.fit.cases.unit, Footnotes()
    splits = list(
        table.columns[table.columns.get_loc("level") + 1 : table.columns.get_loc("window")]
    )
    time, times = person_time(list(table.time), unit, bool(contents.mask_below))
    has_p = table.p_value.notna().any()
    rows, heading = [], None
    for n, row in enumerate(table.itertuples()):
        term = model.term(row.term)
        if term.name != heading:
            heading = term.name
            rows.append([term.shown_name + (" (adjusted for)" if term.adjust else "")])
        window = "Baseline" if text(row.window) == "baseline" else text(row.window)
        if term.primary and window == describe(term.primary):
            window += " (primary)"
        notes = [text(getattr(row, "note", "")), _kind_of(row, term)]
        if not window:  # the note of an effect without days says what it is of
            window = notes.pop(0)
        for note in notes:
            window = marked(window, note)
        levels = [text(table[name].iloc[n]) for name in splits]
        counts = [number(row.events), number(row.cases), times[n]]
        rows.append([*levels, window, *counts, estimate(row), *[p_value(row.p_value)] * int(has_p)])
    header = [*splits, capital(unit), "Events", "Cases", time, RI]
    legend = [ABBREVIATIONS]
    if any(term.timing for term in model.terms):
        legend.append(f"{capital(unit)} count from the start of exposure.")
    if any("end" in text(window) for window in table.window):
        legend.append("\u201cEnd\u201d is the end of the episode of treatment.")
    legend.append("Cases are those observed in that period, with or without an event in it.")
    notes = [" ".join([*legend, *_rounding(contents)]), *marked.notes]
    caption = "Events, person-time and relative incidence in each period."
    return Grid(caption, [*header, "p"] if has_p else header, rows, 1 + len(splits), notes)


def _kind_of(row: Any, term: Term) -> str:
    """What an estimate is, unless it is a window's own with Wald's interval."""
    if term.timing and term.timing.lags and row.interval in ("average", "none"):
        if row.interval == "none" and row.ri == 1:
            return "the penalties left no effect here"
        return "the interval is conditional on the selection"
    return "the interval is from the profile likelihood" if row.interval == "profile" else ""


def contrasts_grid(contents: Contents) -> Grid | None:
    table = contents.tables.get("contrasts")
    if table is None:
        return None
    rows, marked = [], Footnotes()
    for row in table.itertuples():
        effect = marked(row.effect, getattr(row, "note", ""))
        rows.append(
            [
                text(getattr(row, "name", "")),
                effect,
                row.versus,
                estimate(row),
                p_value(row.p_value),
            ]
        )
    header = ["Contrast", "Effect", "Divided by", "Ratio (95% CI)", "p"]
    first = 0 if any(row[0] for row in rows) else 1
    rows = [row[first:] for row in rows]
    return Grid("Ratios of relative incidences.", header[first:], rows, 3 - first, marked.notes)


def variants_grid(contents: Contents) -> Grid | None:
    """The analyses stand together under each effect, to be compared."""
    table = contents.tables.get("variants")
    variants = next((item for item in contents.results if isinstance(item, Variants)), None)
    if table is None or variants is None:
        return None
    table, marked = table[table.term.notna()], Footnotes()
    time, times = person_time(list(table.time), contents.fit.cases.unit, bool(contents.mask_below))
    effects: dict[str, list[list[str]]] = {}
    for row, own_time in zip(table.itertuples(), times, strict=True):
        title = title_in(variants.fits[row.variant].model.term(row.term), row.level)
        counts = [number(row.events), number(row.cases), own_time]
        effects.setdefault(title, []).append(
            [
                row.variant,
                marked(text(row.window), row.note),
                *counts,
                estimate(row),
                p_value(row.p_value),
            ]
        )
    changes = [f"{name}: {change}." for name, change in variants.changes.items() if change]
    # The reason may name cases.
    failures = [f"{name} could not be fitted." for name in variants.problems]
    header = ["Analysis", capital(contents.fit.cases.unit), "Events", "Cases", time, RI, "p"]
    notes = [" ".join(own) for own in (failures, changes) if own]
    notes += [*_rounding(contents), *marked.notes]
    return Grid("The main analysis and its variants.", header, headed(effects.items()), 2, notes)


def power_grid(contents: Contents) -> Grid | None:
    table = contents.tables.get("power")
    if table is None:
        return None
    keys = [table[name].map(text) for name in ("term", "level", "window")]
    curves = [own for _, own in table.groupby(keys, sort=False)]
    asked = list(curves[0].ri) if len(curves[0]) <= _MOST_POWERS else []  # else the figure serves
    rows = []
    for own in curves:
        first = own.iloc[0]
        title = title_in(contents.fit.model.term(first.term), first.level)
        powers = [number(power, _percent) for power in own.power[: len(asked)]]
        rows.append([title, text(first.window), number(first.detectable, ratio), *powers])
    header = ["Exposure", capital(contents.fit.cases.unit), "Smallest detectable RI"]
    header += [f"Power at RI {ri:g}" for ri in asked]
    note = "The smallest detectable RI is the one above 1 that has 80% power, at the 5% level."
    return Grid("What a study of these cases can detect.", header, rows, 2, [note])


def title_in(term: Term, level: Any) -> str:
    return term.shown_name if pd.isna(level) else term.title(level)


def headed(groups: Iterable[tuple[str, list[list[str]]]]) -> list[list[str]]:
    return [row for heading, rows in groups for row in ([heading], *rows)]


def _rounding(contents: Contents) -> list[str]:
    """A table may be copied without the report's opening."""
    return ["Numbers are rounded, and may not add up."] if contents.mask_below else []


def _with_labels(contents: Contents, characteristic: str) -> str:
    for term in contents.fit.model.terms:
        endings = (f" of {term.name}", f" to {term.name}")
        if characteristic == term.name or characteristic.endswith(endings):
            return characteristic.removesuffix(term.name) + term.shown_name
    return characteristic


def _count_and_percent(row: Any, decimals: int) -> str:
    if row is None:
        return ""
    if is_masked(row.count) or is_masked(row.percent) or pd.isna(row.percent):
        return number(row.count)
    return f"{number(row.count)} ({row.percent:.{decimals}f})"


def _quartiles(row: Any) -> str:
    if row is None or pd.isna(row.median):
        return ""
    quartiles = (row.median, row.q1, row.q3)
    if is_masked(row.median):
        return str(row.median)
    return "{} ({} to {})".format(*(number(value, _quantity) for value in quartiles))


def _quantity(value: float) -> str:
    if abs(value) >= 100 or value == round(value):
        return f"{value:,.0f}"
    return f"{value:.1f}" if abs(value) >= 1 else f"{value:.2g}"


def _percent(share: float) -> str:
    return "> 99%" if share > 0.99 else f"{share:.0%}"
