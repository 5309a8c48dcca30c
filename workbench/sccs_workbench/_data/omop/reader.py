"""Cases from the tables of the OMOP Common Data Model, kept as files."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._schema.sections import DATA, LINKED, OMOP, TIME
from ..._schema.settings import given_arguments, refuse_unknown
from ..._support.arrays import Floats, Ints
from ..._support.errors import InputError, refusal
from ..._support.notices import Key, Notice
from ..cases.cases import Cases
from ..cases.reader import read_cases, warn_about
from ..cases.selection import select_events
from ..files.folders import Folder, Tables
from ..files.limits import within_memory
from ..files.values import Column, find_column
from . import notices as notes
from .drugs import Treatment, check_grace, treatment
from .observation import ANY_TIME, FIRST_DAYS, Deaths, Observation
from .people import latest_births, of_people, with_precision
from .rows import (
    COHORT,
    CONDITION_ERA,
    CONDITION_OCCURRENCE,
    DRUG_ERA,
    DRUG_EXPOSURE,
    PERIOD,
    TELLING,
    Concepts,
    Layout,
    Named,
    Rows,
    column,
    days_of,
    descendants_of,
    every_id,
    gathered,
    layouts_with_rows,
    named_concepts,
    parts_of,
    people_with,
    rows_of,
    with_dates,
    with_descendants,
)
from .spans import Spans, stacked


@within_memory()
def read_omop(
    folder: Folder,
    *,
    outcomes: Concepts,
    drugs: Concepts | None = None,
    outcome_table: str | None = None,
    drug_table: str | None = None,
    ends: bool = False,
    grace: float | Mapping[str, float] | None = None,
    eras: bool = True,
    descendants: bool = True,
    first_event_only: bool | str = False,
    date_format: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    time: str | None = None,
    label: str | None = None,
    synthetic: bool = False,
    warn: bool = True,
    **more: Any,
) -> Cases:
    """Read the cases of some outcomes from the tables of the OMOP Common Data Model.

    The files, in any format, are person, observation_period, condition_era or condition_occurrence,
    drug_era or drug_exposure, and perhaps death. An event is the start of a condition, and its type
    is its outcome. `gender_concept_id` is a covariate. A death ends observation, and makes
    `censored` 1. Only the cases' rows are kept.

    Args:
        folder: Where the files are: a folder, or a zip as a path or as bytes.
        outcomes: Condition concept ids; or a mapping from names to the ids that each stands for.
        drugs: The same for drug concepts. By default, every drug that a case has had.
        outcome_table: "cohort" if the ids of `outcomes` are those of an OHDSI cohort table.
        drug_table: The same for `drugs`. Each row is then an episode.
        ends: Whether an exposure ends with its episode, which then cuts its risk windows short.
        grace: Joins the rows of a drug that are at most so many days apart; or a mapping from some
            drugs' names to their days. Records and eras that overlap or adjoin always join.
        eras: Whether to read the era tables, and from condition_occurrence and drug_exposure only
            what those lack, such as the doses of a vaccine. Otherwise no era is read.
        descendants: Whether an id also stands for its descendants, if concept_ancestor is there.
        first_event_only: See `select_events`.
        date_format: As in `read_cases`.
        encoding: See `read_table`.
        separator: See `read_table`.
        time: As in `read_cases`.
        label: What summaries call the data. By default, the name of the folder or zip.
        synthetic: Marks made-up data.
        warn: As in `read_cases`.
        **more: Any further key of a study's [omop].

    Returns:
        The cases, with an exposure for each drug.
    """
    arguments = {**locals(), **more}
    refuse_unknown("", more, [item.name for item in OMOP])
    options = {item.name: item.default for item in OMOP}
    options |= given_arguments([*OMOP, TIME], arguments)
    with _blaming_omop():
        tables = Tables(folder, label, encoding, separator, TELLING)
        whole = _Export(tables, options).cases()
    whole = replace(whole, omop=options | {"folder": tables.place}, omop_source=tables.source)
    cases = select_events(whole, first_event_only=first_event_only)
    if warn:
        warn_about(cases)
    return cases


def _in_omop(notice: Notice) -> Notice:
    """With a key of [omop] in place of any key of the tables that [omop] replaces."""
    key = notice.key
    if key is not None and key.section in (DATA.name, *LINKED, OMOP.name):
        key = Key(OMOP[key.name if key.name in OMOP.settings else "folder"].path)
    values = {
        name: _in_omop(value) if isinstance(value, Notice) else value
        for name, value in notice.values.items()
    }
    return replace(notice, key=key, values=values)


@contextmanager
def _blaming_omop() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        notice = _in_omop(error.notice)
        raise InputError(replace(notice, key=notice.key or Key("omop.folder"))) from None


def _by_outcome(events: pd.DataFrame, layout: Layout, ids: Column) -> list[tuple[Ints, Floats]]:
    """The case and the day of each outcome's events."""
    days = (events[find_column(events, layout.start)] - pd.Timestamp(0)).dt.days.to_numpy(float)
    return [(ids.codes[rows], days[rows]) for rows in events.groupby("name").indices.values()]


class _Export:
    """The cases' rows of each table, on their way to `read_cases`."""

    def __init__(self, tables: Tables, options: Mapping[str, Any]) -> None:
        self.tables, self.options = tables, options
        self.outcomes = named_concepts(options["outcomes"])
        self.drugs = None if options["drugs"] is None else named_concepts(options["drugs"])
        check_grace(options["grace"], self.drugs)
        self.of_outcomes = self._layouts("outcome_table", CONDITION_ERA, CONDITION_OCCURRENCE)
        self.of_drugs = self._layouts("drug_table", DRUG_ERA, DRUG_EXPOSURE)
        concepts = every_id(self.outcomes) if self.of_outcomes != [COHORT] else []
        concepts += every_id(self.drugs or {}) if self.of_drugs != [COHORT] else []
        self.below = self._descendants(concepts)

        people, sought = self._people()
        self.conditions = [rows_of(tables, layout, named, people) for layout, named in sought]
        self.fills = self._fills(people)
        self.person = gathered(parts_of(tables, "person", people), "person")
        periods = gathered(parts_of(tables, PERIOD.table, people), PERIOD.table)
        self.periods = Rows(PERIOD, periods, pd.Series())
        self.deaths = None
        if tables.has_rows("death"):
            self.deaths = Deaths(gathered(parts_of(tables, "death", people), "death"))

    def _layouts(self, key: str, era: Layout, records: Layout) -> list[Layout]:
        if self.options[key] == COHORT.table:
            return [COHORT]
        return layouts_with_rows(self.tables, era, records, self.options["eras"])

    def _descendants(self, concepts: list[int]) -> dict[int, list[int]]:
        if concepts and self.options["descendants"] and self.tables.has("concept_ancestor"):
            return descendants_of(self.tables, concepts)
        return {}

    def _ids(self, named: Named, layout: Layout) -> Named:
        """The ids of cohorts are no concepts, and have no descendants."""
        return named if layout == COHORT else with_descendants(named, self.below)

    def _people(self) -> tuple[set[str], list[tuple[Layout, Named]]]:
        """The cases, and where each outcome is: in the first table that has it."""
        people: set[str] = set()
        sought, left = [], self._ids(self.outcomes, self.of_outcomes[0])
        for layout in self.of_outcomes:
            if left:
                cases, concepts = people_with(self.tables, layout, left)
                here = {name: ids for name, ids in left.items() if concepts.intersection(ids)}
                left = {name: ids for name, ids in left.items() if name not in here}
                people |= cases
                sought += [(layout, here)] if here else []
        if not people:
            raise refusal(
                "no outcome rows",
                "No row of {table} has the {noun} {concepts:list}.",
                "Check the ids of {outcomes:list}.",
                key="omop.outcomes",
                table=notes.either(self.of_outcomes),
                noun=COHORT.concept if self.of_outcomes == [COHORT] else "concept",
                concepts=every_id(self.outcomes),
                outcomes=[repr(name) for name in self.outcomes],
            )
        return people, sought

    def _fills(self, people: set[str]) -> list[Rows]:
        tables, first = self.tables, self.of_drugs[0]
        if self.drugs is not None:
            named = self._ids(self.drugs, first)
            return [rows_of(tables, layout, named, people) for layout in self.of_drugs]
        rows = rows_of(tables, first, {}, people, unnamed=True)
        concepts = [int(name) for name in rows.table["name"].unique()]
        if self.of_outcomes == self.of_drugs:  # an outcome's cohort is no drug
            drugs = np.setdiff1d(concepts, every_id(self.outcomes)).astype(int).tolist()
            return [rows_of(tables, first, named_concepts(drugs), people)]
        if len(self.of_drugs) == 1:
            return [rows]
        ingredients = with_descendants(named_concepts(concepts), self._descendants(concepts))
        return [rows, rows_of(tables, DRUG_EXPOSURE, ingredients, people, unnamed=True)]

    def cases(self) -> Cases:
        options = self.options
        column(self.periods.table, PERIOD.end, PERIOD.table)  # unlike the other ends, it is needed
        dated = [rows.starts for rows in (*self.conditions, self.periods, *self.fills)]
        spanning = [rows for rows in self.conditions if rows.layout != CONDITION_OCCURRENCE]
        dated += [rows.ends for rows in (*spanning, self.periods, *self.fills)]
        dated += self.deaths.columns if self.deaths else []
        days, notices = days_of(dated, options["date_format"])

        layout, label = self.conditions[0].layout, self.conditions[0].layout.table
        events = stacked([(rows.layout, self._onsets(rows, days)) for rows in self.conditions])
        ids = column(events, layout.person, label)
        columns, precision = of_people(self.person, ids, options["date_format"])
        fills = [Spans.of(rows, days, ids) for rows in self.fills]
        given = treatment(fills, self.drugs, options["grace"], options["ends"])

        death = np.full(len(ids.values), np.inf)
        if self.deaths:
            death, of_deaths = self.deaths.of_cases(ids, days)
            notices += of_deaths
        observation = Observation.of(self.periods, days, ids, death)
        if self.deaths:
            columns["censored"] = observation.cut_short().astype(int)
        born = latest_births(columns["birth"], precision)
        observation = observation.without_first_days(_by_outcome(events, layout, ids), born)
        notices += [FIRST_DAYS()] if np.any(observation.skips_first_day) else []

        cases = read_cases(
            events.assign(**{name: values[ids.codes] for name, values in columns.items()}),
            case=layout.person,
            event=layout.start,
            type="name",
            birth_date="birth",
            censored="censored" if "censored" in columns else None,
            observation=observation.table(),
            exposure_table=given.exposure_table(options["ends"]),
            time=options.get("time"),
            label=self.tables.label,
            synthetic=options["synthetic"],
            warn=False,
            **ANY_TIME,
        )
        cases = with_precision(cases._unselected or cases, precision)
        dates = np.concatenate([given.start, *(days[rows.starts] for rows in self.conditions)])
        return self._noted(observation.with_limits(cases, dates), given, notices)

    def _onsets(self, rows: Rows, days: Mapping[Column, Floats]) -> pd.DataFrame:
        """Rows of one outcome that overlap are one illness, and all get its first day."""
        onset = days[rows.starts].copy()
        if rows.layout != CONDITION_OCCURRENCE:
            spans = Spans.of(rows, days, rows.ids)
            joins = ~np.isnan(onset)
            if rows.layout == COHORT:
                joins &= spans.of_several_ids(self.outcomes)
            onset[joins] = spans.take(joins).runs(gap=-1)[0]
        return with_dates(rows.table, {rows.layout.start: onset})

    def _noted(self, cases: Cases, given: Treatment, of_dates: list[Notice]) -> Cases:
        notices = []
        conditions = " and ".join(rows.layout.table for rows in self.conditions)
        if CONDITION_OCCURRENCE.table in conditions or DRUG_EXPOSURE.table in given.label:
            notices.append(notes.RECORDS(conditions=conditions, drugs=given.label))
        for rows in self.conditions:
            notices += notes.expansion(rows, self.outcomes)
        used = [rows for rows in self.fills if rows.layout in given.layouts]
        for rows in used if self.drugs else ():
            notices += notes.expansion(rows, self.drugs or {})
        notices += of_dates + given.notices
        if self.conditions[-1].layout == CONDITION_OCCURRENCE:
            notices += notes.repeats(cases, self.conditions[-1].table["name"].unique())
        # Records of an outcome on one day always differ, if only in their ids.
        notices += [notice for notice in cases.notices if notice.kind.code != "rows merged"]
        cases = replace(cases, notices=tuple(map(_in_omop, notices)))
        cases = notes.with_outcomes(cases, self.outcomes, self.of_outcomes)
        if self.drugs is not None:
            cases = notes.with_drugs(cases, self.drugs, self.of_drugs)
        elif not cases.exposures:
            raise refusal(
                "no drug rows",
                "No case has any drug in {table}.",
                "Check its column {column!r}.",
                key="omop.folder",
                table=notes.either(self.of_drugs),
                column=self.of_drugs[0].person,
            )
        cases = notes.with_left_out(cases, "data", "other condition", self.conditions[0].others)
        for code, ids in {**given.left_out, "other drug": used[0].others}.items():
            cases = notes.with_left_out(cases, "exposure_table", code, ids)
        return cases
