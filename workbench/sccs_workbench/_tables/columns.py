"""What a column holds. Its role decides how it is written, and what a mask does to it."""

from dataclasses import dataclass, replace
from enum import Enum, auto


class Role(Enum):
    LABEL = auto()  # a name or a setting, which says nothing of anyone
    LEVEL = auto()  # the name of a level, which few cases may have
    WINDOW = auto()  # a range of days
    NOTE = auto()  # a remark on the row's estimate
    DETAIL = auto()  # anything else that goes with the estimate, such as its raised days
    SENTENCE = auto()  # a `Statement`
    COUNT = auto()  # the events or cases that the row's numbers rest on
    PEOPLE = auto()  # the cases who are observed in the row's time
    PERSON_TIME = auto()  # of those people
    PERCENT = auto()  # of the count
    QUANTITY = auto()  # a quartile or a mean of so many values as the count says
    SPREAD = auto()  # their standard deviation
    LEFT_OUT = auto()  # at one step of a series
    REMAINING = auto()  # after that step
    BAR = auto()  # a count in a chart
    EXPECTED = auto()  # the count that a model expects there
    ESTIMATE = auto()  # a relative incidence
    LIMIT = auto()  # of its interval
    CURVE = auto()  # a relative incidence or a limit along a curve
    P_VALUE = auto()
    SHARE = auto()  # a probability, such as power
    STATISTIC = auto()  # any other number that two digits of would give no count away
    EXACT = auto()  # a number that could, however it is rounded

    @property
    def is_words(self) -> bool:
        return self in (Role.LABEL, Role.LEVEL, Role.WINDOW, Role.NOTE, Role.DETAIL, Role.SENTENCE)


@dataclass(frozen=True)
class Column:
    """One column of a table.

    Attributes:
        name: In a DataFrame, a workbook, a CSV file and a record.
        role: What it holds.
        heading: For a reader, who sees only the columns that have one. It may have {Units}.
        parts: Columns that a reader sees in its cells, in brackets: its limits, its percentage,
            or the level of a term.
        spec: The format of a number whose role has none, or "label" for a window's own words.
    """

    name: str
    role: Role
    heading: str | None = None
    parts: tuple[str, ...] = ()
    spec: str = ".3g"


def column(name: str, heading: str | None = None, **changes: object) -> Column:
    """One of the usual columns, which has the same role and heading wherever it stands."""
    usual = _USUAL[name]
    return replace(usual, heading=heading or usual.heading, **changes)  # type: ignore[arg-type]


def unshown(*names: str) -> list[Column]:
    """Usual columns that a reader does not see, or sees only as parts of another."""
    return [replace(_USUAL[name], heading=None) for name in names]


def having(role: Role, *names: str) -> list[Column]:
    return [Column(name, role) for name in names]


def usual_role(name: str) -> Role | None:
    return _USUAL[name].role if name in _USUAL else None


_USUAL = {
    usual.name: usual
    for usual in [
        Column("term", Role.LABEL, "Exposure", parts=("level",)),
        Column("level", Role.LEVEL, "Level"),
        Column("parts", Role.LEVEL),
        Column("window", Role.WINDOW, "{Units}"),
        Column("events", Role.COUNT, "Events"),
        Column("cases", Role.PEOPLE, "Cases"),
        Column("time", Role.PERSON_TIME, "Person-time"),
        Column("ri", Role.ESTIMATE, "RI (95% CI)", parts=("lower", "upper")),
        *having(Role.LIMIT, "lower", "upper"),
        *having(Role.STATISTIC, "log_ri", "se"),
        Column("p_value", Role.P_VALUE, "p"),
        Column("q_value", Role.P_VALUE, "q"),
        Column("interval", Role.DETAIL),
        Column("note", Role.NOTE),
        Column("raised", Role.DETAIL, "Raised {units}"),
        Column("lowered", Role.DETAIL, "Lowered {units}"),
        Column("lambda", Role.STATISTIC, "Lambda"),
        Column("edf", Role.STATISTIC, "Effective df", spec=".1f"),
        Column("knots", Role.LABEL, "Knots"),
        Column("loglik", Role.EXACT, "Log-likelihood", spec=",.2f"),
        Column("deviance", Role.STATISTIC, "Deviance", spec=",.2f"),
        Column("df", Role.STATISTIC, "df"),
    ]
}
