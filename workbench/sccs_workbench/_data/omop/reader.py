"""Cases from the tables of the OMOP Common Data Model, kept as files."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._schema.sections import OMOP
from ..._schema.settings import given_arguments, refuse_unknown
from ..._support.arrays import Floats
from ..._support.errors import refusal
from ..._support.notices import Notice
from ..cases.cases import Cases
from ..cases.episodes import check_episode
from ..cases.reader import read_cases, warn_about
from ..cases.selection import select_events
from ..files.folders import Folder, Tables
from ..files.limits import within_memory
from ..files.values import Column, find_column
from . import notices as notes
from .drugs import Grace, check_grace, filled_ends, joined
from .people import closed_ends, first_days, of_people
from .rows import (
    CONDITION_ERA,
    CONDITION_OCCURRENCE,
    DRUG_ERA,
    DRUG_EXPOSURE,
    Concepts,
    Layout,
    Named,
    chosen_layout,
    column,
    days_of,
    descendants_of,
    every_id,
    gathered,
    has_column,
    named_concepts,
    parts_of,
    people_with,
    rows_of,
    with_dates,
    with_descendants,
)

_PERIOD, _START, _END = (f"observation_period{end}" for end in ("", "_start_date", "_end_date"))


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
    label: str | None = None,
    synthetic: bool = False,
    warn: bool = True,
    **more: Any,
) -> Cases:
    """Read the cases of some outcomes from the tables of the OMOP Common Data Model.

    The files, in any format, are person, observation_period, condition_era or condition_occurrence,
    and drug_era or drug_exposure. An event is the start of a condition, and its type is its
    outcome. `gender_concept_id` is a covariate. Only the cases' rows are kept.

    Args:
        folder: Where the files are: a folder, or a zip as a path or as bytes.
        outcomes: Condition concept ids; or a mapping from names to the ids that each stands for.
        drugs: The same for drug concepts. By default, every drug that a case has had.
        outcome_table: "cohort" if the ids of `outcomes` are those of an OHDSI cohort table.
        drug_table: The same for `drugs`. Each row is then an episode.
        ends: Whether an exposure ends with its episode, which then cuts its risk windows short.
        grace: Joins the rows of a drug that are at most so many days apart; or a mapping from some
            drugs' names to their days. Rows of drug_exposure that overlap or adjoin always join.
        eras: Whether to read the era tables where they have rows. Otherwise condition_occurrence
            and drug_exposure are read.
        descendants: Whether an id also stands for its descendants, if concept_ancestor is there.
        first_event_only: See `select_events`.
        date_format: As in `read_cases`.
        encoding: See `read_table`.
        separator: See `read_table`.
        label: What summaries call the data. By default, the name of the folder or zip.
        synthetic: Marks made-up data.
        warn: As in `read_cases`.
        **more: Any further key of a study's [omop].

    Returns:
        The cases, with an exposure for each drug.
    """
    arguments = {**locals(), **more}
    refuse_unknown("", more, [item.name for item in OMOP])
    options = {item.name: item.default for item in OMOP} | given_arguments(OMOP, arguments)
    asked_outcomes = named_concepts(options["outcomes"])
    asked_drugs = None if drugs is None else named_concepts(options["drugs"])
    check_grace(options["grace"], asked_drugs)
    tables = Tables(folder, label, encoding, separator)
    rows = _Rows(tables, asked_outcomes, asked_drugs, options["eras"], options["descendants"])
    whole = rows.cases(options["ends"], options["grace"], date_format, options["synthetic"])
    whole = replace(whole, omop=options | {"folder": tables.place}, omop_source=tables.source)
    cases = select_events(whole, first_event_only=first_event_only)
    if warn:
        warn_about(cases)
    return cases


class _Rows:
    """The cases' rows of each table, on their way to `read_cases`."""

    def __init__(
        self, tables: Tables, outcomes: Named, drugs: Named | None, eras: bool, descendants: bool
    ) -> None:
        self.label, self.outcomes, self.drugs = tables.label, outcomes, drugs
        self.condition = chosen_layout(tables, CONDITION_ERA, CONDITION_OCCURRENCE, eras)
        self.drug = chosen_layout(tables, DRUG_ERA, DRUG_EXPOSURE, eras)
        below = {}
        if descendants and tables.has("concept_ancestor"):
            below = descendants_of(tables, every_id(outcomes) + every_id(drugs or {}))
        conditions = with_descendants(outcomes, below)
        people = people_with(tables, self.condition, conditions)
        if not people:
            raise refusal(
                "no outcome rows",
                "No row of {table} has the concept {concepts:list}.",
                "Check the ids of {outcomes:list}.",
                key="omop.outcomes",
                table=self.condition.table,
                concepts=every_id(outcomes),
                outcomes=[repr(name) for name in outcomes],
            )
        self.events, self.other_events = rows_of(tables, self.condition, conditions, people)
        products = None if drugs is None else with_descendants(drugs, below)
        self.fills, self.other_fills = rows_of(tables, self.drug, products, people)
        self.person = gathered(parts_of(tables, "person", people), "person")
        self.periods = gathered(parts_of(tables, _PERIOD, people), _PERIOD)

        self.notices: list[Notice] = []
        if (self.condition, self.drug) != (CONDITION_ERA, DRUG_ERA):
            used = notes.RECORDS(conditions=self.condition.table, drugs=self.drug.table)
            self.notices.append(used)
        self.notices += notes.expansion(self.events, self.condition, outcomes)
        if drugs is not None:
            self.notices += notes.expansion(self.fills, self.drug, drugs)

    def cases(self, ends: bool, grace: Grace, date_format: str | None, synthetic: bool) -> Cases:
        joins = grace is not None or self.drug == DRUG_EXPOSURE
        columns = [
            column(self.events, self.condition.start, self.condition.table),
            column(self.periods, _START, _PERIOD),
            column(self.periods, _END, _PERIOD),
            column(self.fills, self.drug.start, self.drug.table),
        ]
        if ends or joins:
            columns.append(_end_column(self.fills, self.drug))
        (onset, first, last, *covered), assumed = days_of(columns, date_format)

        ids = column(self.events, "person_id", self.condition.table)
        observed = column(self.periods, "person_id", _PERIOD)
        first_observed = first_days(ids, onset, observed, first)
        birth, covariates, notices = of_people(self.person, ids, first_observed, date_format)
        latest = np.nan_to_num(np.r_[onset, first, covered[0]], nan=-np.inf).max()
        last, of_ends = closed_ends(observed, last, latest)
        self.notices += assumed + notices + of_ends

        fills = with_dates(
            self.fills, dict(zip((self.drug.start, self.drug.end), covered, strict=False))
        )
        refills = fills[:0]
        if joins and len(fills):
            fills, refills = self._episodes(fills, columns[3:], covered, grace)
        exposure_table: dict[str, Any] = {"file": fills, "label": self.drug.table}
        exposure_table |= {"case": "person_id", "name": "name", "start": self.drug.start}
        if ends:
            exposure_table["end"] = self.drug.end
        events = with_dates(self.events, {self.condition.start: onset, "birth": birth})
        periods = with_dates(self.periods, {_START: first, _END: last})
        observation = {"case": "person_id", "start": _START, "end": _END}
        cases = read_cases(
            events.assign(**covariates),
            case="person_id",
            event=self.condition.start,
            type="name",
            birth_date="birth",
            observation={"file": periods, "label": _PERIOD, **observation},
            exposure_table=exposure_table if len(fills) else None,
            label=self.label,
            synthetic=synthetic,
            warn=False,
        )
        return self._noted(cases._unselected or cases, refills[find_column(refills, "person_id")])

    def _episodes(
        self, fills: pd.DataFrame, columns: list[Column], covered: list[Floats], grace: Grace
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The rows that start an episode, each with the episode's end; and the refills."""
        start, end = covered
        columns[0].require_filled("Fill it in, or remove the row.")
        if self.drug == DRUG_EXPOSURE:
            end, notices = filled_ends(fills, start, end)
            self.notices += notices
            if (end < start).any():
                problem, remedy = "comes before {start!r}", "Correct it, or empty it."
                raise columns[1].refuse(
                    end < start, "end before start", problem, remedy, start=columns[0].name
                )
        else:
            check_episode(columns[0], columns[1], start, end)
        person = column(fills, "person_id", self.drug.table).codes
        is_refill, end, notices = joined(fills, person, start, end, grace)
        self.notices += notices
        return with_dates(fills, {self.drug.end: end})[~is_refill], fills[is_refill]

    def _noted(self, cases: Cases, refills: "pd.Series[Any]") -> Cases:
        if self.condition == CONDITION_OCCURRENCE:
            self.notices += notes.repeats(cases)
        # Records of an outcome on one day always differ, if only in their ids.
        kept = [notice for notice in cases.notices if notice.kind.code != "rows merged"]
        cases = replace(cases, notices=(*self.notices, *kept))
        cases = notes.with_outcomes(cases, self.outcomes, self.condition)
        if self.drugs is not None:
            cases = notes.with_drugs(cases, self.drugs, self.drug)
        elif not cases.exposures:
            raise refusal(
                "no drug rows",
                "No case has any drug in {table}.",
                "Check its column 'person_id'.",
                key="omop.folder",
                table=self.drug.table,
            )
        for table, code, ids in [
            ("data", "other condition", self.other_events),
            ("exposure_table", "refill", refills),
            ("exposure_table", "other drug", self.other_fills),
        ]:
            cases = notes.with_left_out(cases, table, code, ids)
        return cases


def _end_column(fills: pd.DataFrame, layout: Layout) -> Column:
    """Before version 5.3 of the model, a record of a drug needed no end."""
    if layout == DRUG_EXPOSURE and not has_column(fills, layout.end):
        fills = fills.assign(**{layout.end: ""})
    return column(fills, layout.end, layout.table)
