"""Errors, warnings and findings as data. They become sentences only when they are shown.

A notice is a code, the key at fault and its values. A `Wording` makes the sentence for one kind of
user: someone who writes Python, who runs the command, or who sits at the dashboard.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from string import Formatter
from typing import Any, ClassVar

from .formatting import counted, days_phrase, describe, duration, listing, p_phrase, ratio, span
from .units import singular


@dataclass(frozen=True)
class Count:
    """A number of events, cases or rows, which an export may have to mask."""

    number: int
    noun: str
    cases: int = 0  # those whom the events or rows come from, where that is known

    def __str__(self) -> str:
        return counted(self.number, self.noun)


@dataclass(frozen=True)
class Share:
    """One count as a share of another. Its digits would give the first away, so it keeps both."""

    count: int
    among: int

    def __float__(self) -> float:
        return self.count / self.among

    def __str__(self) -> str:
        return f"{100 * float(self):.2g}%"


@dataclass(frozen=True)
class Key:
    """A key of a study, such as "fit.smoothing", or an argument of a call, such as "level"."""

    path: str
    of: str | None = None  # the name of the term, variant or contrast that has it

    @property
    def section(self) -> str:
        return self.path.rpartition(".")[0]

    @property
    def name(self) -> str:
        return self.path.rpartition(".")[2]


@dataclass(frozen=True)
class Kind:
    """A kind of notice. Calling it makes one.

    The template says what is the matter, and the remedy what a user of Python can do about it.
    Both are for `str.format`, and neither ever holds a user's text: that goes in the values.

    | Field | Gives |
    |---|---|
    | `{term}`, `{names}`, `{unit}`, `{units}` | The notice's own, as in "day" and "days" |
    | `{of_outcome}` | As in " of convulsions", or nothing if the outcome has no name |
    | `{key}`, `{key:fit.smoothing}` | The key at fault, or any other |
    | `{set:fit.scale=log}` | A key with a value: text, `true`, `false` or `none` |
    | `{section:exposure}` | A section of a study |
    | `{x:value}` | The value x, as the user would write it |
    | `{x:list}`, `{x:ratio}`, `{x:span}`, `{x:p}` | x through the formatter |
    | `{x:days}`, `{x:ranges}`, `{x:duration}` | Ranges or a length of time, in the unit |

    A value may be a `Count`, a `Key`, or another notice as a clause. None gives nothing.
    """

    code: str
    template: str
    remedy: str = ""
    key: str | None = None
    of_design: bool = False  # it says nothing of when the events fell, so a mask can let it pass

    def __call__(
        self,
        term: str | None = None,
        *,
        names: str = "",
        key: Key | str | None = None,
        **values: Any,
    ) -> "Notice":
        key = key or self.key
        return Notice(self, term, values, names, key=Key(key) if isinstance(key, str) else key)


@dataclass(frozen=True)
class Notice:
    kind: Kind
    term: str | None  # with its level, such as "mmr (dose 2)"
    values: Mapping[str, Any]
    names: str = ""  # of cases or rows, which must not travel in an export
    unit: str = "days"  # of its times, and those of its clauses
    key: Key | None = None
    outcome: str = ""  # that it and its clauses are about

    @property
    def code(self) -> str:
        return self.kind.code

    def in_unit(self, unit: str) -> "Notice":
        return replace(self, unit=unit)

    def about(self, outcome: str) -> "Notice":
        return replace(self, outcome=outcome)

    def anonymous(self) -> "Notice":
        """Without the names of cases and rows, or a `cause`, which may hold some."""
        values = {
            name: value.anonymous() if isinstance(value, Notice) else value
            for name, value in self.values.items()
        }
        if "cause" in values:
            values["cause"] = None
        return replace(self, names="", values=values)

    def text(self) -> str:
        """As it is worded for a user of Python."""
        return PYTHON(self)

    def __str__(self) -> str:
        return self.text()


_FORMATS: dict[str, Callable[[Any], str]] = {
    "ratio": ratio,
    "span": lambda limits: span(*limits),
    "p": p_phrase,
    "list": listing,
    "ranges": lambda ranges: listing([describe(item) for item in ranges]),
}
_CONSTANTS = {"true": True, "false": False, "none": None}
# Their keys are no arguments of a call, so Python's users know them by their sections too.
_NAMED_SECTIONS = ("observation", "exposure_table", "measure_table", "report", "contrast")
_REPEATED_SECTIONS = ("exposure", "interaction", "trend", "measure", "variant", "contrast")


class Wording:
    """Notices as sentences for a user of Python. Another front end overrides what differs."""

    # By code, in place of the kind's own. An empty one leaves the remedy out.
    remedies: ClassVar[Mapping[str, str]] = {}

    def __call__(self, notice: Notice) -> str:
        remedy = self.remedies.get(notice.code, notice.kind.remedy)
        template = f"{notice.kind.template} {remedy}" if remedy else notice.kind.template
        return _Fields(self, notice).format(template)

    def key(self, key: Key) -> str:
        if key.of is not None:
            return f"`{key.name}` of {key.of!r}"
        if key.section in _NAMED_SECTIONS:
            return f"`{key.name}` in {self.section(key.section)}"
        return "`from_`" if key.name == "from" else f"`{key.name}`"

    def section(self, name: str) -> str:
        return f"[[{name}]]" if name in _REPEATED_SECTIONS else f"[{name}]"

    def value(self, value: Any) -> str:
        return repr(value)

    def setting(self, key: Key, value: str | bool | None) -> str:
        return f'{key.name}="{value}"' if isinstance(value, str) else f"{key.name}={value}"


PYTHON = Wording()


class _Fields(Formatter):
    """Fills in the template of one notice."""

    def __init__(self, wording: Wording, notice: Notice) -> None:
        self._wording, self._notice = wording, notice

    def get_value(self, name: Any, args: Any, kwargs: Any) -> Any:
        notice = self._notice
        standard = {
            "term": notice.term,
            "names": f": {notice.names}" if notice.names else "",
            "of_outcome": f" of {notice.outcome}" if notice.outcome else "",
            "unit": singular(notice.unit),
            "units": notice.unit,
            "key": lambda path: self._wording.key(Key(path) if path else notice.key or Key("")),
            "set": self._setting,
            "section": self._wording.section,
        }
        return notice.values[name] if name in notice.values else standard[name]

    def format_field(self, value: Any, format_spec: str) -> str:
        unit = self._notice.unit
        if format_spec == "value":
            return self._wording.value(value)
        if value is None:
            return ""
        if isinstance(value, Notice):
            return self._wording(value.in_unit(unit).about(self._notice.outcome))
        if isinstance(value, Key):
            return self._wording.key(value)
        if callable(value):
            return value(format_spec)
        if format_spec == "days":
            return days_phrase(value, unit)
        if format_spec == "duration":
            return duration(value, unit)
        if format_spec in _FORMATS:
            return _FORMATS[format_spec](value)
        return format(value, format_spec)

    def _setting(self, assignment: str) -> str:
        path, _, value = assignment.partition("=")
        return self._wording.setting(Key(path), _CONSTANTS.get(value, value))


def paragraph(notices: Iterable[Notice], wording: Wording = PYTHON) -> str:
    return " ".join(map(wording, notices))
