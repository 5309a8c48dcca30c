"""The validated data of a study."""

import copy
import datetime
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._schema.sections import LINKED
from ..._support.arrays import Bools, Floats, Ints
from ..._support.cache import lazy
from ..._support.errors import InputError, refusal, require_text
from ..._support.formatting import listing, named, suggestion
from ..._support.intervals import Intervals, locate, merged, overlay
from ..._support.levels import Level, crossed
from ..._support.notices import Count, Key, Kind, Notice
from ..._tables.table import Table
from ..files.numbers import with_plain_numbers
from ..files.values import NUMBER, Column, columns_named, folded
from .attrition import REASONS, KeptRows, Stage
from .characteristics import MISSING, CaseFacts, Covariate, characteristics_table
from .events import CONTRADICTED, Dispersion, Episodes, Events, Measurements
from .stand_ins import OpenPeriods

_MOST_LEVELS = 12  # of a column that is offered as a covariate
_MOST_EFFECTS = 100
_OVERVIEW = Kind("overview", "{events} in {cases}{source}", of_design=True)
# The options that name columns of the events' table.
ROLES = (
    *("case", "event", "start", "end", "type", "at", "count", "censored", "birth_date"),
    *("exposures", "measures"),
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Cases:
    """Validated cases, ready to fit. Made by `read_cases` or `simulate`, and never changed.

    Attributes:
        time: "days" or "continuous".
        unit: What the times count, in the plural.
        label: The name of the file, if there was one.
        synthetic: Whether the data is made up. Summaries and plots then say so.
        warnings: Sentences about rows that were left out or that disagree.
        mask_below: That of the study that read them. Every export of their results is masked so.
    """

    # The engine's interface. Members with an underscore are for this folder alone.
    __internal__ = (
        *("day", "episodes", "events", "has_ages", "levels", "name_cases", "notices", "omop"),
        *("overview", "type_levels", "with_events", "with_notice", "without"),
        *("attribute", "attribute_levels", "ids", "measure", "numbers", "omop_source", "within"),
        *("read_from", "with_mask", "sources", "stages", "characteristics_table"),
        *("birth_precision", "has_attribute", "with_known", "attribute_numbers"),
        *("dispersion", "is_counts", "outcome"),
    )

    time: str
    label: str
    synthetic: bool
    warnings: tuple[str, ...] = field(init=False)
    notices: tuple[Notice, ...]
    events: Events
    _source: pd.DataFrame
    _table: pd.DataFrame  # the source, with a row repeated for each of its event columns
    _row_event: Ints  # -1 for a row left out
    _row_case: Ints
    _case_ids: NDArray[Any]
    type_levels: tuple[Level, ...]
    has_ages: bool
    _stages: tuple[Stage, ...]
    _options: Mapping[str, Any]
    unit: str = "days"
    mask_below: int = 0
    _dated: bool = False  # whether the times were given as dates
    # Where rows are times with counts of events, the first copy of each in `_table`.
    _time_rows: Bools | None = None
    _repeats: Ints | None = None  # the rows that attrition has counted as merged into another
    # For each exposure, the levels of each of its attributes, in the order of their columns.
    _attributes: Mapping[str, Mapping[str, tuple[Level, ...]]] = field(default_factory=dict)
    _attribute_faults: Mapping[str, Notice] = field(default_factory=dict)  # by column
    birth_precision: Ints | None = None  # of each case, as in `births`; None if all are exact
    _open_periods: tuple[OpenPeriods, ...] = ()
    _kept_rows: Mapping[str, KeptRows] = field(default_factory=dict)  # of each linked table
    _observed_case: Ints | None = None  # of each row of a table of observation; -1 for others
    omop: Mapping[str, Any] | None = None  # the arguments of `read_omop`, if that made these
    omop_source: str | bytes | None = None  # then, the full path that was read, or the zip itself
    sources: Mapping[str, Path] = field(default_factory=dict)  # of each table that was a file
    _unselected: "Cases | None" = None  # the same cases before `select_events`
    dispersion: Dispersion | None = None  # of overdispersed counts, in the cases of their fit

    def __post_init__(self) -> None:
        sentences = tuple(notice.in_unit(self.unit).text() for notice in self.notices)
        object.__setattr__(self, "warnings", sentences)

    @property
    def n_events(self) -> int:
        """The number of events that are analysed."""
        return len(self.events)

    @lazy
    def n_cases(self) -> int:
        """The number of cases that have those."""
        return int(np.count_nonzero(np.bincount(self.events.case)))

    @property
    def exposures(self) -> tuple[str, ...]:
        """The names of the exposures."""
        return tuple(self.events.episodes)

    @property
    def types(self) -> tuple[Level, ...]:
        """The event types present; empty when the data has no type column."""
        return self.levels(["type"])[1] if self.type_levels else ()

    @lazy
    def covariates(self) -> tuple[str, ...]:
        """The other columns that can serve as `by`: fixed within a case, and of few levels."""
        usable = []
        for name in self._spare_columns():
            with suppress(InputError):
                codes = self._covariate(name)[0]
                values = np.count_nonzero(np.bincount(codes + 1)[1:])
                if 1 < values <= _MOST_LEVELS and np.mean(codes < 0) <= 0.5:
                    usable.append(name)
        return tuple(usable)

    def _spare_columns(self) -> list[str]:
        """Those that have no role, and seem to have few values."""
        tables = [(self._table[self._source.columns], self._options)]
        if self._observed_case is not None and self.omop is None:
            observation = self._options["observation"]
            tables.append((observation["file"], observation))
        spare, seen = [], set()
        for table, options in tables:
            seen |= set(map(folded, columns_named(table, [options.get(role) for role in ROLES])))
            spare += [
                name
                for name in table.columns
                if folded(name) not in seen
                and table[name].head(2000).dropna().map(str).nunique() <= _MOST_LEVELS
            ]
            seen |= set(map(folded, table.columns))
        return spare

    @property
    def clocks(self) -> tuple[str, ...]:
        """Which of "age", "calendar" and "season" the times allow a model to adjust for."""
        dated = () if self.dates is None else ("calendar", "season")
        return ("age", *dated) if self.has_ages else dated

    @lazy
    def span(self) -> tuple[float, float]:
        """The first and last time observed: ages, or without them days since 1970."""
        periods = self.events.periods
        return float(periods.lo.min()) + self.day, float(periods.hi.max())

    @lazy
    def dates(self) -> tuple[datetime.date, datetime.date] | None:
        """The first and last date observed, if the times can be placed in the calendar."""
        whole, zero = self.events.extent, self.events.day_zero
        if zero is None:
            return None
        days = np.floor([(whole.lo + zero).min() + self.day, (whole.hi + zero).max()])
        first, last = days.astype(np.int64).astype("datetime64[D]").tolist()
        return first, last

    @property
    def table(self) -> pd.DataFrame:
        """A copy of the rows as they were read, those left out included."""
        return self._source.copy()

    @property
    def _tables(self) -> dict[str, pd.DataFrame]:
        linked = {key: self._options[key]["file"] for key in LINKED if key in self._options}
        return {"data": self._source, **linked}

    @property
    def options(self) -> dict[str, Any]:
        """The arguments with which `read_cases(table, ...)` gives these cases."""
        return {
            key: {**option, "file": option["file"].copy(deep=False)}
            if key in LINKED
            else copy.deepcopy(option)
            for key, option in self._options.items()
        }

    def read_from(self, sources: Mapping[str, Any]) -> Self:
        """The same cases, which know the full path of each table that is given as a path."""
        paths = {
            table: Path(source).absolute()
            for table, source in sources.items()
            if isinstance(source, str | os.PathLike)
        }
        whole = None if self._unselected is None else self._unselected.read_from(paths)
        return replace(self, sources=paths, _unselected=whole)

    def with_mask(self, below: int) -> Self:
        if below <= self.mask_below:
            return self
        whole = None if self._unselected is None else self._unselected.with_mask(below)
        return replace(self, mask_below=below, _unselected=whole)

    @property
    def stages(self) -> tuple[Stage, ...]:
        """The lines of `attrition`. Linked tables come last, with the events that are analysed."""
        stages = [stage for stage in self._stages if stage.table == "data"]
        analysed = self.n_events, self.n_cases
        for table in LINKED:
            stages += [
                replace(stage, events_left=self.n_events, cases_left=self.n_cases)
                for stage in self._stages
                if stage.table == table
            ]
            kept = self._kept_rows.get(table)
            if kept is not None and (gone := ~np.isin(kept.case, self.events.case)).any():
                code, ids = "case left out", self._case_ids[kept.case[gone]]
                left = int((~gone).sum())
                stages.append(
                    Stage(table, code, REASONS[code], kept.rows[gone], ids, left, *analysed)
                )
        return tuple(stages)

    def attrition(self) -> pd.DataFrame:
        """Follow the rows from the files to the analysis.

        Returns:
            For each `table` and `step`, the `rows_left_out`, and the `rows`, `events` and `cases`
            that remained.
        """
        rows = [
            (s.table, s.reason, s.rows_left_out, s.rows_left, s.events_left, s.cases_left)
            for s in self.stages
        ]
        return pd.DataFrame(
            rows, columns=["table", "step", "rows_left_out", "rows", "events", "cases"]
        )

    def characteristics(
        self, by: str | Sequence[str] | None = None, *, covariates: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Describe the cases, as the first table of a paper does.

        Args:
            by: A fixed covariate or "type", or a list of them, whose levels are the groups.
            covariates: The fixed covariates to describe; by default those with few values. Numbers
                with over 12 values are described as a quantity.

        Returns:
            For the `group` "all" and then for each level, a row for each `characteristic` and
            `category`, with its `count` and `percent` of the cases, events or doses that `unit`
            names. A quantity, such as an age, has the `count` of its values, and their `median`,
            `q1`, `q3`, `mean` and `sd` in its `unit`.

        Example:
            >>> table = sccs.example().cases().characteristics()
            >>> table.characteristic.tolist()[:2]
            ['cases', 'events']
        """
        return self.characteristics_table(by, covariates=covariates).frame()

    def characteristics_table(
        self,
        by: str | Sequence[str] | None = None,
        *,
        covariates: Sequence[str] | None = None,
        labels: Mapping[str, str] | None = None,
    ) -> Table:
        """`labels` has the display names of exposures and measures."""
        if covariates is None:
            described = self._usual_covariates()
        else:
            described = [self._named_covariate(name) for name in _names("covariates", covariates)]
        facts = CaseFacts(
            events=self.events,
            n_cases=self.n_cases,
            unit=self.unit,
            day=self.day,
            has_ages=self.has_ages,
            synthetic=self.synthetic,
            types=self.levels(["type"]) if self.type_levels else None,
            covariates=described,
            attribute_levels={name: self.attribute_levels(name) for name in self.exposures},
            labels=labels or {},
        )
        names = _names("by", by)
        return characteristics_table(facts, names, *self.levels(names))

    def _usual_covariates(self) -> list[Covariate]:
        """In a tiny study, even a column of names has few values; but few cases share them."""
        usual = []
        for name in self._spare_columns():
            with suppress(InputError):
                codes, levels = self._covariate(name)
                values = np.count_nonzero(np.bincount(codes + 1)[1:])
                is_mixed = codes.min() < codes.max()
                if name != "type" and is_mixed and values <= min(_MOST_LEVELS, self.n_cases / 2):
                    usual.append((name, codes, levels))
        return usual

    def _named_covariate(self, name: str) -> Covariate:
        if name == "type":
            raise refusal(
                "type among covariates",
                "Event types are always described.",
                "Leave them out of {key}.",
                key="covariates",
            )
        codes, levels = self._covariate(name)
        is_text = pd.to_numeric(pd.Series(levels, dtype=object), errors="coerce").isna().any()
        if is_text and len(np.unique(codes)) > _MOST_EFFECTS:
            raise refusal(
                "too many categories",
                "Column {column!r} has over {most} values, and not all are numbers.",
                "Group them into a few categories, or leave it out of {key}.",
                key="covariates",
                column=name,
                most=_MOST_EFFECTS,
            )
        return name, codes, levels

    def left_out(self) -> pd.DataFrame:
        """List every row that is not analysed.

        Returns:
            Each one's `table`, `row`, `case` and the `reason`.
        """
        parts = [
            pd.DataFrame({"table": s.table, "row": s.rows, "case": s.case_ids, "reason": s.reason})
            for s in self.stages
            if s.code != "refill"  # it lives on in its episode
        ]
        return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)

    def __getstate__(self) -> dict[str, Any]:
        """A worker's tables lack columns, so what it takes for the covariates must not return."""
        return {name: value for name, value in vars(self).items() if name != "covariates"}

    def __repr__(self) -> str:
        exposures = f"; exposures: {listing(self.exposures)}" if self.exposures else ""
        return f"<Cases: {self.description}{exposures}>"

    @property
    def description(self) -> str:
        """The numbers of events and cases, and where they are from."""
        return self.overview.text()

    @property
    def outcome(self) -> str:
        """What the findings call the events; empty if neither the study nor their type says."""
        name = str(self._options.get("outcome", ""))
        only = self.types[0] if len(self.types) == 1 else ""
        if not isinstance(only, str) or not any(map(str.isalpha, only)) or only == name:
            return name
        return f"{name} ({only})" if name else only

    @property
    def overview(self) -> Notice:
        used = {table.attrs.get("encoding", "") for table in self._tables.values()} - {""}
        encodings = f"read as {listing(sorted(used))}" if used else ""
        notes = [self.label, encodings, "synthetic data" if self.synthetic else ""]
        source = f" ({', '.join(filter(None, notes))})" if any(notes) else ""
        events, cases = Count(self.n_events, "event", self.n_cases), Count(self.n_cases, "case")
        return _OVERVIEW(events=events, cases=cases, source=source)

    @property
    def day(self) -> float:
        """The length of a range that starts and ends at the same time."""
        return 1.0 if self.time == "days" else 0.0

    @property
    def is_counts(self) -> bool:
        """Whether they were given as a count of events for each case and time."""
        return self._time_rows is not None

    @property
    def ids(self) -> NDArray[Any]:
        """Of each event's case."""
        return self._case_ids[self.events.case]

    def name_cases(self, events: Bools) -> str:
        return named("case", self._case_ids[pd.unique(self.events.case[events])])

    def with_notice(self, notice: Notice) -> Self:
        return replace(self, notices=(*self.notices, notice))

    def with_events(self, events: Events) -> Self:
        """With other histories, for a fit that is only compared with. The rows stay as read."""
        return replace(self, events=events)

    def without(self, events: Bools, reason: str, *, code: str, always: bool = False) -> Self:
        """Leave some events out, and count their rows in the attrition table.

        A step that leaves nothing out is listed only with `always`.
        """
        if not events.any() and not always:
            return self
        if events.all():
            raise refusal(
                "no events left",
                "No events are left to analyse after this step: {reason}.",
                "Check the columns chosen, and that their times are in the same unit.",
                step=code,
                reason=reason.lower(),
            )
        kept = self.events.take(np.flatnonzero(~events))
        row_event = np.append(np.where(events, -1, np.cumsum(~events) - 1), -1)[self._row_event]
        before, after = self._rows_used(self._row_event), self._rows_used(row_event)
        if self._repeats is not None:
            before[self._repeats] = after[self._repeats] = False
        rows = np.flatnonzero(before & ~after)
        ids, left = self._case_ids[self._row_case[rows]], int(after.sum())
        cases = int(np.count_nonzero(np.bincount(kept.case)))
        stage = Stage("data", code, reason, self._table.index[rows], ids, left, len(kept), cases)
        return replace(self, events=kept, _row_event=row_event, _stages=(*self._stages, stage))

    def _rows_used(self, row_event: Ints) -> Bools:
        """A row that is a time of observation serves as long as its case has any event."""
        if self._time_rows is None:
            return row_event >= 0
        return self._time_rows & np.isin(self._row_case, self._row_case[row_event >= 0])

    def within(self, kept: Intervals, reason: str, *, code: str, always: bool = False) -> Self:
        """Observe only some time, given as each event's sorted, disjoint intervals."""
        segments, (holder,) = overlay(self.events.periods, [kept])
        periods = merged(segments.take(holder >= 0))
        outside = locate(periods, np.arange(self.n_events), self.events.time) < 0
        narrowed = self.with_events(replace(self.events, periods=periods))
        return narrowed.without(outside, reason, code=code, always=always)

    def attributes(self, exposure: str) -> tuple[str, ...]:
        """List what is known of each dose or episode of an exposure, such as its brand.

        Args:
            exposure: The exposure's name.

        Returns:
            The names, which can serve as `by`.
        """
        return tuple(self._attributes.get(exposure, ()))

    def has_attribute(self, exposure: str, name: str) -> bool:
        return self._attribute_named(exposure, name) is not None

    def _attribute_named(self, exposure: str, name: str) -> str | None:
        """Like a column's, its name ignores letter case and stray spaces."""
        return next(columns_named(pd.DataFrame(columns=self.attributes(exposure)), name), None)

    def attribute_levels(self, exposure: str) -> Mapping[str, tuple[Level, ...]]:
        """In the order of the columns of its episodes' attributes."""
        return self._attributes.get(exposure, {})

    def attribute(self, exposure: str, name: str) -> tuple[Ints, tuple[Level, ...]]:
        """Each episode's place among an attribute's sorted levels, and the levels present."""
        episodes = self.episodes(exposure)
        assert episodes.attributes is not None
        name = self._attribute_named(exposure, name) or name
        codes = episodes.attributes[:, self.attributes(exposure).index(name)]
        if (codes == CONTRADICTED).any():
            unclear = np.isin(np.arange(self.n_events), episodes.owner[codes == CONTRADICTED])
            raise refusal(
                "attribute disagrees",
                "Rows that start {exposure!r} on the same day disagree on {attribute!r}{names}.",
                "Make them agree, or keep one of them.",
                exposure=exposure,
                attribute=name,
                names=self.name_cases(unclear),
            )
        if (codes < 0).any():
            lacking = np.isin(np.arange(self.n_events), episodes.owner[codes < 0])
            raise refusal(
                "attribute empty",
                "{attribute!r} is empty for some doses of {exposure!r}{names}.",
                'Fill it in, or give these a level of their own, such as "unknown".',
                exposure=exposure,
                attribute=name,
                names=self.name_cases(lacking),
            )
        present, levels = np.flatnonzero(np.bincount(codes)), self._attributes[exposure][name]
        return np.searchsorted(present, codes), tuple(levels[n] for n in present)

    def attribute_numbers(self, exposure: str, name: str) -> Floats | None:
        """Each episode's value of an attribute; None if its levels are words or amounts."""
        codes, levels = self.attribute(exposure, name)
        words = [level for level in levels if not NUMBER.fullmatch(str(level))]
        if 0 < len(words) < len(levels):
            raise refusal(
                "attribute not numbers",
                "{attribute!r} of {exposure!r} has {word!r} among its numbers.",
                "Make it a number, or give the levels separate effects with {key:exposure.by}.",
                exposure=exposure,
                attribute=name,
                word=words[0],
            )
        return None if words else np.array(levels, dtype=float)[codes]

    def with_known(self, covariate: str) -> Self:
        """Without the cases for which it is empty."""
        is_empty = self._covariate(covariate)[0] < 0
        return self.without(is_empty, f"No value of {covariate}", code="empty covariate")

    def measure(self, name: str) -> Measurements:
        if name not in self.events.measures:
            raise refusal(
                "no such measure",
                "The cases have no measure {name!r}.",
                "{hint}",
                key=Key("measure.name", of=name),
                name=name,
                hint=suggestion(name, self.events.measures),
            )
        return self.events.measures[name]

    def numbers(self, name: str) -> Floats:
        """Each event's value of a fixed covariate that is a number."""
        codes, levels = self._covariate(name)
        if (codes < 0).any():
            raise refusal(
                "empty cell",
                "Column {column!r} is empty{names}.",
                "Fill it in, or leave those cases out with {key:select.where}.",
                column=name,
                names=self.name_cases(codes < 0),
            )
        try:
            return np.array(levels, dtype=float)[codes]
        except ValueError:
            raise refusal(
                "covariate not numbers",
                "Column {column!r} must hold numbers, such as 0 and 1.",
                column=name,
            ) from None

    def episodes(self, exposure: str) -> Episodes:
        if exposure not in self.events.episodes:
            raise refusal(
                "no such exposure",
                "The cases have no exposure {name!r}.",
                "{hint}",
                key=Key("exposure.name", of=exposure),
                name=exposure,
                hint=suggestion(exposure, self.exposures),
            )
        return self.events.episodes[exposure]

    def levels(self, by: Sequence[str]) -> tuple[Ints, tuple[Level, ...]]:
        """Each event's level of the event type and fixed covariates, and the levels present."""
        codes: Ints = np.zeros(self.n_events, dtype=int)
        levels: tuple[Level, ...] = (None,)
        for name in by:
            more, values = with_missing(*self._covariate(name))
            codes = codes * len(values) + more
            present = np.flatnonzero(np.bincount(codes))
            if len(present) > _MOST_EFFECTS:
                raise refusal(
                    "too many levels",
                    "{key} gives {levels:,} levels with {column!r}, and the limit is {most}.",
                    "Group the values into a few categories.",
                    key="by",
                    levels=len(present),
                    column=name,
                    most=_MOST_EFFECTS,
                )
            every = crossed(levels, values)
            codes, levels = np.searchsorted(present, codes), tuple(every[n] for n in present)
        return codes, levels

    def _covariate(self, name: str) -> tuple[Ints, tuple[Level, ...]]:
        """Each event's level, or -1 where all its case's cells are empty; and the levels."""
        if name == "type":
            if not self.type_levels:
                raise refusal(
                    "no event types",
                    "{set:exposure.by=type} needs event types.",
                    "Read the cases with their column as {key}.",
                    key="data.type",
                )
            return self.events.type, self.type_levels
        column, case, used = self._covariate_column(name)
        codes, levels = column.levels()
        rows = np.flatnonzero(used & (codes >= 0))[::-1]  # so that a case's first row wins
        by_case = np.full(len(self._case_ids), -1)
        by_case[case[rows]] = codes[rows]
        changes = used & (codes >= 0) & (codes != by_case[case])
        if changes.any():
            remedy = "A fixed covariate has one value for each case. Correct the rows."
            raise column.refuse(
                changes, "differs within case", "differs from the case's first row", remedy
            )
        return by_case[self.events.case], levels

    def _covariate_column(self, name: str) -> tuple[Column, Ints, Bools]:
        """From the table of events, or else that of observation; with each row's case, and whether
        the row counts."""
        table, label = self._table, ""
        case, used = self._row_case, self._rows_used(self._row_event)
        if not any(columns_named(table, name)):
            people = self._options.get("observation", {})
            if self._observed_case is not None and any(columns_named(people["file"], name)):
                table, label = people["file"], people["label"] or "observation"
                case, used = self._observed_case, np.isin(self._observed_case, self.events.case)
            else:
                for column_name, fault in self._attribute_faults.items():
                    if folded(column_name) == folded(name):
                        raise InputError(fault)
        column = Column.of(table, name, label, labels=True)
        return with_plain_numbers(column, table, self._options.get("decimal")), case, used


def with_missing(codes: Ints, levels: tuple[Level, ...]) -> tuple[Ints, tuple[Level, ...]]:
    """The cases whose cells are empty form a level."""
    if codes.min() >= 0:
        return codes, levels
    names = [folded(level) for level in levels]
    if MISSING in names:
        return np.where(codes < 0, names.index(MISSING), codes), levels
    return np.where(codes < 0, len(levels), codes), (*levels, MISSING)


def _names(setting: str, given: object) -> list[str]:
    if given is None:
        return []
    names = given if isinstance(given, list | tuple) else [given]
    return list(dict.fromkeys(require_text(setting, name) for name in names))
