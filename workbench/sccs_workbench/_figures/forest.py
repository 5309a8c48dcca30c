"""A forest plot: each row's name and counts, its interval, and its estimate as text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._results.counts.person_time import BASELINE
from .._support.arrays import Bools, Floats
from .._support.estimates import CONFIDENCE
from .._tables.cells import cell_texts, heading_text
from .._tables.table import Row, Table, is_masked
from . import parts
from .description import AXIS_ROOM, BY_ROW, INK, Axis, Description, Layer, Page
from .text import (
    LINE,
    Text,
    lines_in,
    page_title,
    shortened,
    text_layer,
    text_layers,
    width_of,
    wrapped,
)

ESTIMATE = ("ri", "lower", "upper")
_NAMING = ("variant", "model", "term", "level", "window")  # the labels that tell rows apart
_LONGEST_NAME, _LONGEST_NOTE, _LONGEST_CELL = 90, 300, 30  # in characters
_WIDEST_HEADING = 90  # of a column, in pixels
_PITCH = 21  # pixels to a row of one line, which is 1 on the vertical axis
_GAP, _INDENT = 12, 10
_HALF_DIAMOND = 0.32  # its height, in rows
_USUAL_WIDTH = 560  # for which names are wrapped in a browser
_LEAST_FRAME, _LEAST_NAMES = 130, 125
_REACH = 8  # how many times beyond the estimates the axis will go for a limit
_NOTE_COLOUR = "#595959"
_SIGNS = ["*", "\N{DAGGER}", "\N{DOUBLE DAGGER}", "\N{SECTION SIGN}", "\N{PILCROW SIGN}"]
_HOVER = {"Row": "@label", "Estimate": "@text"}


@dataclass(frozen=True)
class _Entry:
    """One row of the table in words. Its `values` are the estimate and its limits."""

    heading: str
    name: str
    notes: Sequence[str]
    values: Sequence[float]
    estimate: str
    colour: str
    is_reference: bool
    is_primary: bool
    is_pooled: bool
    weight: float


@dataclass(frozen=True)
class _TextColumn:
    heading: str
    cells: Sequence[str]
    is_right: bool  # of the intervals

    @property
    def width(self) -> float:
        return max([width_of(self.heading, bold=True), *map(width_of, self.cells)])


@dataclass(frozen=True)
class _NameLine:
    """A heading, if it has no `entry`, or else the name of the entry in that place."""

    text: str
    bold: bool
    indent: int
    y: float
    entry: int | None


def describe_forest(
    table: Table,
    *,
    title: str | None = None,
    group: Sequence[str] | None = None,
    columns: Sequence[str] | None = None,
    limits: tuple[float, float] | None = None,
    confidence: float = CONFIDENCE,
) -> Description:
    """`table` has the columns `ri`, `lower` and `upper`. The rest is as in `plots.forest`."""
    entries, common = _entries(table, group)
    interval, is_ratio = f"{100 * confidence:g}% CI", "versus" in table
    names = [name for name in ("events", "ri") if name in table] if columns is None else columns
    text_columns = []
    for place, name in enumerate(names):
        if name == "ri":
            heading = f"{'Ratio' if is_ratio else 'RI'} ({interval})"
            cells = [entry.estimate for entry in entries]
        else:
            heading = shortened(heading_text(table, name), _LONGEST_CELL)
            if name == "time":
                heading = heading.replace("-", "-\n")  # or it would be wider than its cells
            heading = wrapped(heading, _WIDEST_HEADING, bold=True)
            cells = [shortened(cell, _LONGEST_CELL) for cell in cell_texts(table, name)]
        text_columns.append(_TextColumn(heading, cells, "ri" in names[: place + 1]))

    low, high = limits or _limits(np.reshape([entry.values for entry in entries], (-1, 3)))
    scale = "log scale" if "ri" in names else f"{interval}, log scale"
    label = f"{'Ratio of RIs' if is_ratio else 'Relative incidence'} ({scale})"
    # The heads of arrows lie beyond the limits, where no marker can hide them.
    step = (high / low) ** 0.035
    blank = Description(
        title or _usual_title(table),
        Axis(label, low / step**2, high * step**2, "log", log_ticks(low, high), grid=False),
        Axis("", 0, 1, grid=False, visible=False),
        [],
        no_effect="x",
        is_synthetic=table.is_synthetic,
        is_rounded=table.is_rounded,
    )
    return _laid_out(blank, entries, common, text_columns, (low, high, step))


def _usual_title(table: Table) -> str:
    if _is_of_types(table):
        return "The nested models"
    if "variant" in table:
        return "The analyses compared"
    if "versus" in table:
        return "Contrasts"
    if "window" in table and "term" in table and parts.BASELINES.keys().isdisjoint(table["term"]):
        return "Exposure windows"
    return "Relative incidence"


def _is_of_types(table: Table) -> bool:
    return any("model" in row.labels for row in table.rows)


def _entries(table: Table, group: Sequence[str] | None) -> tuple[list[_Entry], str]:
    """The table's rows in its order, and what they all have in common but do not say."""
    labels = [_naming_labels(row) for row in table.rows]
    group = _usual_group(table, labels) if group is None else group
    headings = _headings(table, labels, group)
    is_comparison = "variant" in table or _is_of_types(table)
    # Beside the names of analyses, the effect that they all estimate need be said only once.
    common = _common(labels, group) if is_comparison else {}
    # A mark that every analysis has would tell the reader nothing.
    marks_primary = not is_comparison or not all(
        row.is_primary for row in table.rows if row["term"]
    )
    notes = cell_texts(table, "note") if "note" in table else [""] * len(table)
    estimates, colours = cell_texts(table, "ri"), _colours(table, labels)
    entries = []
    for n, row in enumerate(table.rows):
        values = [parts.number(row, name) for name in ESTIMATE]
        unsaid = {name: text for name, text in labels[n].items() if name not in (*group, *common)}
        name = shortened(row.labels.get("label", ""), _LONGEST_NAME) or _row_name(row, unsaid)
        note = "" if is_masked(row["note"]) else notes[n]
        if note and "window" in table and "window" not in labels[n] and not np.isnan(values[0]):
            # "for each unit" stands in for a window.
            name, note = f"{name}, {note}" if name else note, ""
        name = name or _row_name(row, labels[n])
        is_primary = marks_primary and row.is_primary
        entries.append(
            _Entry(
                heading=headings[n],
                name=f"{name} (primary)" if is_primary else name,
                notes=[shortened(text, _LONGEST_NOTE) for text in (note, row.remark) if text],
                values=values,
                estimate=estimates[n],
                colour=colours[n],
                is_reference=row.is_reference,
                is_primary=is_primary,
                is_pooled=row["is_pooled"] is True,
                weight=parts.number(row, "weight") if "is_pooled" in table else np.nan,
            )
        )
    return entries, parts.effect_phrase(common)


def _naming_labels(row: Row) -> dict[str, str]:
    labels = {name: row.labels.get(name) for name in _NAMING}
    labels["variant"] = labels["variant"] or row["variant"]
    return {name: shortened(text, _LONGEST_NAME) for name, text in labels.items() if text}


def _row_name(row: Row, labels: Mapping[str, str]) -> str:
    """A nested model's name says what its levels are of: 'Exposure by type: febrile'."""
    if "model" in labels and "level" in labels and isinstance(row["level"], str):
        rest = {name: text for name, text in labels.items() if name != "level"}
        labels = rest | {"model": f"{labels['model']}: {shortened(row['level'], _LONGEST_NAME)}"}
    return parts.effect_phrase(labels)


def _headings(table: Table, labels: list[dict[str, str]], group: Sequence[str]) -> list[str]:
    cells = {name: cell_texts(table, name) for name in group if name not in _NAMING}
    headings = []
    for n, row_labels in enumerate(labels):
        texts = {name: cells[name][n] if name in cells else row_labels.get(name) for name in group}
        kept = {name: shortened(text, _LONGEST_NAME) for name, text in texts.items() if text}
        headings.append(parts.effect_phrase(kept))
    return headings


def _common(labels: list[dict[str, str]], group: Sequence[str]) -> dict[str, str]:
    fitted = [row for row in labels if "term" in row]  # a variant that failed names no effect
    return {
        name: text
        for name, text in (fitted[0] if fitted else {}).items()
        if name not in ("variant", "model", *group) and all(row.get(name) == text for row in fitted)
    }


def _usual_group(table: Table, labels: list[dict[str, str]]) -> list[str]:
    """Like stands beside like: analyses of several effects are gathered by effect."""
    if _is_of_types(table):
        has_several = len({(row.get("term"), row.get("window")) for row in labels}) > 1
        return ["term", "window"] if has_several else []
    fitted = [row for row in labels if "variant" in row and "term" in row]

    def distinct(*names: str) -> int:
        return len({tuple(row.get(name) for name in names) for row in fitted})

    has_several_each = distinct("variant") < len(fitted)
    if has_several_each and distinct("term", "level") > 1:
        has_one_window = distinct("variant", "term", "level") == len(fitted)
        return ["term", "level"] if has_one_window else ["term", "level", "window"]
    if has_several_each and 1 < distinct("window") <= len(fitted) / 2:
        return ["window"]
    if "group" in table and any(cell_texts(table, "group")):
        return ["group"]
    if has_several_each:
        return ["variant"]
    effects = [_effect(row) for row in labels if "term" in row and "variant" not in row]
    has_reference = any(row.is_reference for row in table.rows)
    if not effects or not (has_reference or 1 < len(set(effects)) < len(effects)):
        return []
    # Levels with one window each need no headings of their own.
    steps = [_effect(labels[n]) for n, row in enumerate(table.rows) if row["window"] != BASELINE]
    return ["term", "level"] if len(set(steps)) < len(steps) else ["term"]


def _effect(labels: Mapping[str, str]) -> tuple[str | None, str | None]:
    return labels.get("term"), labels.get("level")


def _colours(table: Table, labels: list[dict[str, str]]) -> list[str]:
    """One for each effect, or among nested models that of each type's curve in `plots.levels`."""
    keys: list[object]
    if _is_of_types(table):
        keys = [row.get("level") for row in labels]
    else:
        keys = [
            None if row.is_reference else _effect(labels[n]) for n, row in enumerate(table.rows)
        ]
    order = list(dict.fromkeys(filter(None, keys)))
    return [parts.nth_colour(order.index(key)) if key else INK for key in keys]


def _laid_out(
    blank: Description,
    entries: Sequence[_Entry],
    common: str,
    columns: Sequence[_TextColumn],
    reach: tuple[float, float, float],
    width: float = _USUAL_WIDTH,
) -> Description:
    """Fill a description that has its title and its horizontal axis, for a page of some width."""
    widths = [column.width + _GAP for column in columns]
    room = max(width - max(0.29 * width, _LEAST_FRAME) - sum(widths) - 2 * _GAP, _LEAST_NAMES)
    on_right = sum(taken for taken, column in zip(widths, columns, strict=True) if column.is_right)
    on_left = sum(widths) - on_right
    signs = _signs(entries)
    # A heading has no cells, so it may run on over their columns.
    lines, bottom = _name_lines(entries, signs, room, room + on_left)
    stub = wrapped(common, room, bold=True)
    names_width = width_of(stub, bold=True)
    for line in lines:
        overhang = on_left if line.entry is None else 0
        names_width = max(names_width, line.indent + width_of(line.text, line.bold) - overhang)
    left, right = round(4 + names_width + on_left + _GAP), round(on_right + _GAP)
    head = _height(max(1, lines_in(stub), *(lines_in(column.heading) for column in columns)))
    y_head, top = 0.65 + head / 2, 0.65 + head
    y = np.empty(len(entries))
    for line in lines:
        if line.entry is not None:
            y[line.entry] = line.y

    texts = [Text(0, line.y, line.text, 4 - left + line.indent, bold=line.bold) for line in lines]
    texts.append(Text(0, y_head, stub, 4 - left, bold=True))
    shifts = [4 - left + names_width, 0.0]
    for column, taken in zip(columns, widths, strict=True):
        side = int(column.is_right)
        shifts[side] += taken
        texts.append(Text(side, y_head, column.heading, shifts[side], "right", bold=True))
        for at, cell in zip(y, column.cells, strict=True):
            texts.append(Text(side, at, cell, shifts[side], "right"))

    least_width = left + right + _LEAST_FRAME
    notes = "\n".join(f"{sign} {note}" for note, sign in signs.items())
    notes = wrapped(notes, max(least_width, 0.85 * width) - 8)
    foot = LINE * lines_in(notes) + 10 if notes else 0
    footnote = Text(0, bottom - (AXIS_ROOM + foot / 2) / _PITCH, notes, 4 - left)

    reflow = partial(_laid_out, blank, entries, common, columns, reach)
    title_lines = lines_in(page_title(blank, width))
    return replace(
        blank,
        y=replace(blank.y, start=bottom, end=top),
        layers=[
            *_marks(entries, y, *reach),
            *text_layers([text for text in texts if text.text]),
            text_layer("notes", [footnote] if notes else [], _NOTE_COLOUR),
        ],
        height=round(59 + foot + 17 * title_lines + _PITCH * (top - bottom)),
        page=Page(left, right, foot, max(least_width, round(width_of(notes)) + 8), width, reflow),
    )


def _height(lines: int) -> float:
    return 1 + (lines - 1) * LINE / _PITCH


def _signs(entries: Sequence[_Entry]) -> dict[str, str]:
    """The sign of each note, which stands once under the figure however many rows have it."""
    notes = list(dict.fromkeys(note for entry in entries for note in entry.notes))
    signs = _SIGNS if len(notes) <= len(_SIGNS) else [f"[{n + 1}]" for n in range(len(notes))]
    return dict(zip(notes, signs, strict=False))


def _name_lines(
    entries: Sequence[_Entry], signs: Mapping[str, str], room: float, heading_room: float
) -> tuple[list[_NameLine], float]:
    """Names gathered under their headings, and where the last one ends."""
    lines: list[_NameLine] = []
    edge = 0.5
    for heading in dict.fromkeys(entry.heading for entry in entries):
        if lines:
            edge -= 0.3
        names: list[tuple[str, bool, int | None]] = [(heading, True, None)] if heading else []
        for n, entry in enumerate(entries):
            if entry.heading == heading:
                marks = "".join(signs[note] for note in entry.notes)
                names.append((f"{entry.name} {marks}", entry.is_primary, n))
        for name, bold, place in names:
            indent = _INDENT if heading and place is not None else 0
            text = wrapped(name.strip(), heading_room if place is None else room - indent, bold)
            height = _height(max(lines_in(text), 1))
            lines.append(_NameLine(text, bold, indent, edge - height / 2, place))
            edge -= height
    return lines, edge - 0.2


def _limits(values: Floats) -> tuple[float, float]:
    """Room for every estimate, on both sides of 1, and for limits unless they dwarf those."""
    drawable = np.where(np.isfinite(values) & (values > 0), values, 1.0)
    estimates = np.append(drawable[:, 0], 1.0)
    shown = np.clip(drawable, estimates.min() / _REACH, estimates.max() * _REACH)
    logs = np.log(np.append(shown, [0.5, 2]))
    margin = 0.01 * np.ptp(logs)
    low, high = np.clip(np.exp([logs.min() - margin, logs.max() + margin]), 1e-3, 1e3)
    return float(low), float(high)


def log_ticks(low: float, high: float, frame: float = _LEAST_FRAME) -> dict[float, str]:
    """The most round numbers whose labels stay apart in a frame of so many pixels."""
    powers = [10.0**power for power in range(-6, 7)]
    choices = [
        [n / 100 for n in range(90, 111)],
        [n / 20 for n in range(14, 30)],
        [n / 10 for n in range(5, 20)],
        [0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5],
        [0.1, 0.2, 0.5, 1, 2, 3, 5, 10],
        [0.25, 0.5, 1, 2, 4, 8, 16],
        [size * power for power in powers for size in (1, 2, 5)],
        [size * power for power in powers for size in (1, 3)],
        powers,
        powers[::2],
    ]
    pixels = 0.88 * frame / np.log(high / low)
    fitting = [{tick: f"{tick:g}" for tick in powers[::3] if low <= tick <= high}]
    for choice in choices:
        if choice[0] > 1.5 * low or choice[-1] < high / 1.5:
            continue
        ticks = {float(f"{tick:g}"): f"{tick:g}" for tick in choice if low <= tick <= high}
        widths = np.array([width_of(text) for text in ticks.values()])
        if (np.diff(np.log(list(ticks))) * pixels > (widths[1:] + widths[:-1]) / 2 + 2).all():
            fitting.append(ticks)
    return max(reversed(fitting), key=len)


def _marks(
    entries: Sequence[_Entry], y: Floats, low: float, high: float, step: float
) -> list[Layer]:
    is_reference = np.array([entry.is_reference for entry in entries], dtype=bool)
    references = {"x": np.ones(is_reference.sum()), "y": y[is_reference]}
    entries, y = [entry for entry in entries if not entry.is_reference], y[~is_reference]
    ri, lower, upper = np.reshape([entry.values for entry in entries], (-1, 3)).T
    colours = [entry.colour for entry in entries]
    first, last = low / step**1.3, high * step**1.3
    # An estimate without limits gets an arrow too, if it is off the axis.
    runs_left, runs_right = np.fmin(ri, lower) < low, np.fmax(ri, upper) > high
    x0 = np.where(lower < low, first, np.minimum(lower, last))
    x1 = np.where(upper > high, last, np.maximum(upper, first))
    is_drawn = (ri >= low) & (ri <= high)
    is_diamond = is_drawn & np.array([entry.is_pooled for entry in entries], dtype=bool)
    intervals = {"x0": np.where(is_diamond, np.nan, x0), "x1": x1, "y0": y, "y1": y}
    corners = np.array([[x0, ri, x1, ri], [y, y + _HALF_DIAMOND, y, y - _HALF_DIAMOND]])
    xs, ys = corners[:, :, is_diamond].transpose(0, 2, 1)
    weights = np.array([entry.weight for entry in entries], dtype=float)
    estimates = {
        "x": np.where(is_drawn & ~is_diamond, ri, np.nan),
        "size": np.nan_to_num(4 + 10 * np.sqrt(weights / np.nanmax([*weights, 1e-9])), nan=7.5),
        "y": y,
        "colour": colours,
        "ri": ri,
        "lower": lower,
        "upper": upper,
        "label": [entry.name for entry in entries],
        "text": [entry.estimate for entry in entries],
    }

    def arrows(side: str, x: float, where: Bools) -> Layer:
        kept = [colour for colour, has_one in zip(colours, where, strict=True) if has_one]
        data = {"x": np.full(len(kept), x), "y": y[where], "colour": kept}
        return Layer(f"{side}_arrows", "scatter", data, BY_ROW, marker=side, size=7)

    return [
        Layer("intervals", "segment", intervals | {"colour": colours}, BY_ROW, width=1.8),
        arrows("left", first, runs_left),
        arrows("right", last, runs_right),
        Layer("references", "scatter", references, "white", outline=INK, marker="square", size=7),
        Layer("estimates", "scatter", estimates, BY_ROW, marker="square", hover=_HOVER),
        Layer(
            "diamonds", "patches", {"xs": [parts.joined([*xs])], "ys": [parts.joined([*ys])]}, INK
        ),
    ]
