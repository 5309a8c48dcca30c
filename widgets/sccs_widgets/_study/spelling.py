"""A study's values as the text of a box, and back."""

import datetime
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from sccs_workbench import InputError
from sccs_workbench.frontend import schema
from sccs_workbench.frontend.messages import refusal

_EDGE = r"[+-]?\d{1,15}(?:\.\d+)?|-?inf|end(?:[+-]\d{1,15}(?:\.\d+)?)?"
_AGE = re.compile(r"[\d.]+\s*([a-z]+)")
_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(?:,\d{3})+(?!\d|,\d)")  # as in 12,500
_PADDED = re.compile(r"\d,0\d\d(?!\d)")  # as in 2,050, which cannot be two numbers
_DATE_PARTS = {"yyyy": "%Y", "yy": "%y", "mmm": "%b", "mm": "%m", "dd": "%d"}
_LARGEST = 1e300
_DASHES = str.maketrans("\u2212\u2013\u2014", "---")


@dataclass(frozen=True)
class Spelling:
    show: Callable[[Any], str]
    read: Callable[[str], Any]  # it gets no empty text, and raises InputError
    example: str = ""
    hint: str = ""  # what can be typed besides what a study file has


def unreadable(text: str, advice: str) -> InputError:
    return refusal("unreadable entry", 'Cannot read "{text}". {advice}', text=text, advice=advice)


def show_value(value: Any) -> str:
    if isinstance(value, float):
        short = f"{value:.12g}" if abs(value) < 1e5 else f"{value:.11e}"
        return re.sub(r"\.?0*e\+?0?", "e", short) if abs(value) >= 1e5 else short
    return str(value)


def read_value(text: str) -> Any:
    """A number or a date if it is one, and else the text."""
    for kind in (int, float, datetime.date.fromisoformat):
        try:
            return kind(_ungrouped(text).translate(_DASHES))
        except ValueError:
            continue
    return text


def _ungrouped(text: str) -> str:
    return _THOUSANDS.sub(lambda number: number[0].replace(",", ""), text)


def _number(text: str) -> float:
    value = read_value(text)
    if not isinstance(value, int | float) or not abs(value) < _LARGEST:
        raise unreadable(text, "Write a number such as 12 or 0.5.")
    return value


def _whole(text: str) -> float:
    """Whether a fraction is allowed depends on the data, so the study decides."""
    is_spaced = re.fullmatch(r"[1-9]\d{0,2}( \d{3})+", text.strip())  # as 500 000 is
    value = _number(text.replace(" ", "") if is_spaced else text)
    return int(value) if value == int(value) else value


def _range(text: str) -> list[Any]:
    # A space between digits stays, or "0 14" would pass for day 14.
    squeezed = re.sub(r"(?<!\d)\s|\s(?!\d)", "", " ".join(_ungrouped(text).split()))
    squeezed = squeezed.casefold().translate(_DASHES)
    match = re.fullmatch(rf"({_EDGE})(?:(?:to|-)({_EDGE}))?", squeezed)
    if match is None:
        raise unreadable(text, 'Write a range such as "0 to 14" or "end+1 to end+30".')
    return [read_value(match[1]), read_value(match[2] or match[1])]


def _show_range(days: Any) -> str:
    return " to ".join(map(show_value, days)) if isinstance(days, list | tuple) else str(days)


def listed(item: Spelling, example: str = "") -> Spelling:
    """Several, between commas; or between semicolons, if any has a comma in it."""

    def show(values: Any) -> str:
        if not isinstance(values, list | tuple):
            return item.show(values)
        parts = [item.show(value) for value in values]
        if any("," in part for part in parts):
            return "; ".join(parts) + (";" if len(parts) == 1 else "")
        return ", ".join(parts)

    def read(text: str) -> list[Any]:
        parts = [part.strip() for part in text.split(";" if ";" in text else ",")]
        return [item.read(part) for part in parts if part]

    return Spelling(show, read, example)


def _amounts(item: Spelling, example: str = "") -> Spelling:
    """A list in which a comma may also mark thousands. If it could do either, the user is asked."""
    several = listed(item, example)

    def read(text: str) -> list[Any]:
        whole = _ungrouped(text)
        if _PADDED.search(whole):
            raise unreadable(text, "Put a space after each comma that parts two numbers.")
        if whole == text or ";" in text or _PADDED.search(text):
            return several.read(whole)
        try:
            as_thousands = several.read(whole)
        except InputError:
            return several.read(text)
        parted = re.sub(", *", ", ", text)
        raise unreadable(text, f'Write "{several.show(as_thousands)}" or "{parted}".')

    return Spelling(several.show, read, example)


def _cuts(example: str) -> Spelling:
    """A list of cuts, or one word that stands for them, such as "month"."""
    several = _amounts(VALUE)

    def read(text: str) -> Any:
        if text.isalpha():
            return text.casefold()
        if re.fullmatch(r"[\d.]+( +[\d.]+)+", text):
            raise unreadable(text, "Put commas between the cuts, and no spaces within a number.")
        cuts = several.read(text)
        unit = _AGE.fullmatch(str(cuts[-1])) if cuts else None  # as in "65, 70, 75 years"
        if unit is None:
            return cuts
        return [cut if isinstance(cut, str) else f"{cut} {unit[1]}" for cut in cuts]

    return Spelling(several.show, read, example)


def _date_format(text: str) -> str:
    """A spelling such as dd/mm/yyyy, as spreadsheets have it, becomes the library's."""
    parts = "|".join(_DATE_PARTS)
    if not re.fullmatch(rf"(?:(?:{parts})[ ./-]?){{3}}", text.casefold()):
        return text
    return re.sub(parts, lambda part: _DATE_PARTS[part[0]], text.casefold())


def _time(text: str) -> Any:
    value = read_value(text)
    if isinstance(value, str):
        raise unreadable(text, "Write a number, or a date as 2021-12-31.")
    return value


def _level(text: str) -> Any:
    """A number only if that is spelled the same, so that the code 01 stays 01."""
    value = read_value(text)
    return value if isinstance(value, int | float) and show_value(value) == text else text


def _period(text: str) -> list[Any]:
    edges = re.split(r"\s+to\s+", text.strip(), flags=re.IGNORECASE)
    if len(edges) != 2:
        raise unreadable(text, 'Write a period such as "2021-01-01 to 2021-12-31".')
    return [_time(edge) for edge in edges]


def _concept_ids(text: str) -> list[int]:
    parts = re.findall(r"[^\s,;]+", text)
    if not parts or not all(re.fullmatch("[0-9]{1,18}", part) for part in parts):
        raise unreadable(text, 'Write concept ids, as in "bleeding = 21, 22".')
    return [int(part) for part in parts]


def _by_name(item: Spelling, between: str = "; ") -> Spelling:
    """One value, or several as "name = value". One that has no name is named after itself."""

    def show(value: Any) -> str:
        if not isinstance(value, Mapping):
            return item.show(value)
        return between.join(f"{name} = {item.show(entry)}" for name, entry in value.items())

    def read(text: str) -> Any:
        if "=" not in text:
            return item.read(text)
        entries = {}
        for part in filter(str.strip, text.split(between[0])):
            name, _, entry = (piece.strip() for piece in part.rpartition("="))
            if (name or entry) in entries:
                template = "{name} is given twice. Give it once."
                raise refusal("name taken", template, name=name or entry)
            entries[name or entry] = item.read(entry)
        return entries

    return Spelling(show, read)


TEXT = Spelling(str, str)
VALUE = Spelling(show_value, read_value)
NUMBER = Spelling(show_value, _number)
WHOLE = Spelling(show_value, _whole)
TIME = Spelling(show_value, _time, "such as 366 or 2021-01-01")
RANGE = Spelling(_show_range, _range, "such as 0 to 14")
RANGES = _amounts(RANGE, "such as 0 to 7, 8 to 14")
NAMES = listed(TEXT)
LEVELS = listed(Spelling(show_value, _level))

# By the `kind` of a setting.
SPELLINGS = {
    **dict.fromkeys(("text", "column", "character", "file", "folder", "day of the year"), TEXT),
    **dict.fromkeys(("names", "columns", "types"), NAMES),
    **dict.fromkeys(("whole", "duration"), WHOLE),
    "number": NUMBER,
    "numbers": _amounts(NUMBER, "such as 1.5, 2"),
    "range": RANGE,
    "ranges": RANGES,
    "ages": _cuts("such as 427, 488"),
    "dates": _cuts("such as 2021-04-01, or month"),
    "days of the year": _cuts("such as 03-01, 09-01"),
    "date format": Spelling(str, _date_format, hint="A spelling such as dd/mm/yyyy works too."),
    **dict.fromkeys(("durations", "doses by term"), _by_name(WHOLE)),
    "concepts": _by_name(Spelling(listed(VALUE).show, _concept_ids), between="\n"),
    "attributes": _by_name(NAMES),
    "rules": _by_name(LEVELS),
    "periods": _amounts(Spelling(_show_range, _period), "such as 2019-01-01 to 2020-02-29, ..."),
    "ranges by term": _by_name(RANGES),
}


def spelling_of(setting: schema.Setting) -> Spelling:
    return SPELLINGS.get(setting.kind, VALUE)


def is_range(value: Any) -> bool:
    """Whether it is a first and a last day, each of which could have been typed."""
    return (
        isinstance(value, list | tuple)
        and len(value) == 2
        and all(re.fullmatch(_EDGE, str(edge).replace(" ", "").casefold()) for edge in value)
    )
