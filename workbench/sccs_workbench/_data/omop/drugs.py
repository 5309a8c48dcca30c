"""Episodes of treatment, from the eras, the single records or the cohorts of OMOP drugs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..._support.arrays import Bools, Floats, group
from ..._support.errors import require_choice
from ..._support.formatting import listing, named
from ..._support.notices import Count, Kind, Notice
from .rows import COHORT, DRUG_ERA, DRUG_EXPOSURE, Layout, Named, optional_numbers, with_dates
from .spans import Spans, runs, series_of, stacked

Grace: TypeAlias = float | Mapping[str, float] | None

ERA_GAP = 30  # days, within which OMOP's own eras join records
_LONGEST_DOSE = 1  # days from its start to its end: some databases end a dose on the next day
_LONGEST_COURSE = 5  # doses; eras that hold more are of refills whose supply is not recorded
_NEARLY_ALL = 0.9
REVERSED = Kind(
    "reversed claims",
    "Left out {rows} of drug_exposure with a negative days_supply or quantity, which marks a "
    "reversed claim{names}.",
    of_design=True,
)
_UNDATED = Kind(
    "undated drugs", "Left out {rows} of {table} without a true first day{names}.", of_design=True
)
_NO_END = Kind(
    "no end date",
    "Found neither an end date nor a days_supply in {rows} of drug_exposure{names}. Each is "
    "taken to cover one day.",
    of_design=True,
)
_RESTARTS = Kind(
    "early restarts",
    "Of {drugs}, {episodes} began within 30 days of the end of the one before, each with a day 0 "
    "of its own. That is right for the doses of a vaccine.",
    "If they are refills, set {key}, such as 30, to join them.",
    key="omop.grace",
    of_design=True,
)


@dataclass(frozen=True, eq=False)
class Treatment:
    """The cases' episodes of all drugs."""

    layouts: list[Layout]  # of the tables that they are from; the first gives the headings
    table: pd.DataFrame  # the rows that start an episode, each with the episode's end
    start: Floats  # of every row, refills included
    left_out: dict[str, "pd.Series[Any]"]  # whose the rows of each step are, the last step first
    notices: list[Notice]

    @property
    def label(self) -> str:
        return " and ".join(layout.table for layout in self.layouts)

    def exposure_table(self, ends: bool) -> dict[str, Any] | None:
        """As `read_cases` takes it."""
        layout = self.layouts[0]
        columns = {"case": layout.person, "name": "name", "start": layout.start}
        columns |= {"end": layout.end} if ends else {}
        return {"file": self.table, "label": self.label, **columns} if len(self.table) else None


def check_grace(grace: Grace, drugs: Named | None) -> None:
    if isinstance(grace, Mapping) and drugs:
        for name in grace:
            require_choice("omop.grace", name, drugs)


def treatment(sources: list[Spans], drugs: Named | None, grace: Grace, ends: bool) -> Treatment:
    """From one table, or from the eras and the records."""
    notices, sound = [], []
    left_out: dict[str, pd.Series[Any]] = {}
    reversals = sources[-1].take(np.zeros(0, dtype=int))
    for spans in sources:
        layout = spans.rows.layout
        if layout == DRUG_EXPOSURE:
            is_reversed = (spans.numbers("days_supply") < 0) | (spans.numbers("quantity") < 0)
            reversals, spans = spans.take(is_reversed), spans.take(~is_reversed)
        if spans.rows is sources[0].rows:  # records beside eras are only a supplement
            remedy = "Fill it in, or remove the row."
            spans.rows.starts.require_filled(remedy, spans.marked(np.isnan(spans.start)))
        undated = spans.take(np.isnan(spans.start))
        if len(undated):
            left_out["no date"] = pd.concat([left_out.get("no date"), _people(undated)])
            notices.append(_about(_UNDATED, undated, table=layout.table))
        sound.append(spans.take(~np.isnan(spans.start)))
    if len(reversals):
        left_out["reversed"] = _people(reversals)
        notices.append(_about(REVERSED, reversals))

    if len(sound) == 2:
        eras, records = sound
        eras = _without_reversed(eras, records, reversals.take(~np.isnan(reversals.start)))
        records = _with_supply(records if drugs else _without_products(records, eras))
        eras = _to_first_doses(_with_second_doses(eras, records), records)
        sound = [eras, records.take(~eras.cover(records))]
    elif sound[0].rows.layout == DRUG_ERA:
        sound = [_with_second_doses(sound[0], sound[0].take(np.zeros(0, dtype=int)))]
    elif sound[0].rows.layout == DRUG_EXPOSURE:
        sound = [_with_supply(sound[0])]
    parts = [spans for spans in sound if len(spans)] or sound[:1]
    for spans in parts:
        notices += _checked_ends(spans, are_needed=ends or grace is not None)

    start = np.concatenate([spans.start for spans in parts])
    first, last, of_restarts = _joined(parts, drugs or {}, grace)
    edges = np.cumsum([len(spans) for spans in parts])[:-1]
    layouts = [spans.rows.layout for spans in parts]
    table = stacked(
        [
            (layout, with_dates(spans.table, {layout.start: spans.start, layout.end: end}))
            for layout, spans, end in zip(layouts, parts, np.split(last, edges), strict=True)
        ]
    )
    refills = table[parts[0].rows.ids.name][start > first]
    left_out = {"refill": refills, **left_out}
    return Treatment(layouts, table[start == first], start, left_out, notices + of_restarts)


def _people(spans: Spans) -> "pd.Series[Any]":
    return spans.table[spans.rows.ids.name]


def _about(kind: Kind, spans: Spans, **values: Any) -> Notice:
    rows = spans.table.index.unique()
    return kind(rows=Count(len(rows), "row"), names=named("row", rows), **values)


def _with_supply(records: Spans) -> Spans:
    """A record without an end lasts as long as its supply."""
    unended, end = np.isnan(records.end), records.end.copy()
    supply = optional_numbers(records.take(unended).table, "days_supply", DRUG_EXPOSURE.table)
    end[unended] = records.start[unended] + np.maximum(np.ceil(supply), 1) - 1
    return replace(records, end=end)


def _checked_ends(spans: Spans, are_needed: bool) -> list[Notice]:
    """Without an end, a row lasts one day; but an era or a cohort must have one that is used."""
    starts, ends = spans.rows.starts, spans.rows.ends
    is_records, unended = spans.rows.layout == DRUG_EXPOSURE, np.isnan(spans.end)
    if (is_records or are_needed) and (spans.end < spans.start).any():
        rows, problem = spans.marked(spans.end < spans.start), "comes before {start!r}"
        raise ends.refuse(rows, "end before start", problem, "Correct it.", start=starts.name)
    if not unended.any():
        return []
    if is_records:
        return [_about(_NO_END, spans.take(unended))]
    if are_needed:
        remedy = "Give each episode its last day; if it is ongoing, the last day observed."
        raise ends.refuse(spans.marked(unended), "episode without end", "has no date", remedy)
    return []


def _without_reversed(eras: Spans, records: Spans, reversals: Spans) -> Spans:
    """An era that a reversed claim began gives way to its other records."""
    day = eras.start
    is_reversed = reversals.count_between(eras, day, day) > 0
    return eras.take(~is_reversed | (records.count_between(eras, day, day) > 0))


def _share(spans: Spans, marked: Bools) -> "pd.Series[float]":
    """For each drug, the share of its rows that are marked."""
    return pd.Series(marked, dtype=float).groupby(spans.name).mean()


def _names(shares: "pd.Series[float]", above: float) -> list[str]:
    return list(shares.index[shares > above])


def _dosed(records: Spans) -> list[str]:
    """The drugs that are mostly given on single days, as vaccines are."""
    first, last = records.runs()
    opens = records.start == first
    return _names(_share(records.take(opens), (last - first <= _LONGEST_DOSE)[opens]), 0.5)


def _without_products(records: Spans, eras: Spans) -> Spans:
    """Where no drugs are named, a concept without eras is mostly a product of an ingredient that
    has them. It is a drug of its own only if it is given in doses that begin and end no era."""
    day, anyone = records.start, records.of_any_name()
    starts = eras.of_any_name()
    ends = replace(starts, start=starts.last)
    edges = starts.count_between(anyone, day, day)
    edges += ends.count_between(anyone, day, day + _LONGEST_DOSE)
    apart = set(_names(_share(records, edges == 0), 0.5))
    dosed = apart.intersection(_dosed(_with_supply(records)))
    return records.take(records.named([*dosed, *pd.unique(eras.name)]))


def _to_first_doses(eras: Spans, records: Spans) -> Spans:
    """An era that joins single doses keeps only its first day, which uncovers the other doses."""
    start, last = eras.start, eras.last
    days = records.take(group(series_of([records]), records.start)[1])
    later = days.count_between(eras, start + 1, last)
    lasting = records.take(records.last - records.start > _LONGEST_DOSE)
    # Otherwise the era is mostly of products that were not looked for.
    is_explained = days.count_between(eras, start, start) > 0
    is_explained |= days.count_between(eras, last - _LONGEST_DOSE, last) > 0
    is_split = (later > 0) & is_explained & (lasting.count_between(eras, start, last) == 0)
    is_split &= eras.named(_dosed(records))
    is_split &= eras.named(_names(_share(eras, later < _LONGEST_COURSE), _NEARLY_ALL))
    return replace(eras, end=np.where(is_split, start, eras.end))


def _with_second_doses(eras: Spans, records: Spans) -> Spans:
    """Without its records, an era of two single doses still shows both: it ends with the second."""
    count, length = eras.numbers("drug_exposure_count"), eras.last - eras.start
    singles = eras.take(count == 1)
    is_pair = (count == 2) & (records.count_between(eras, eras.start, eras.last) == 0)
    is_pair &= eras.named(_names(_share(singles, length[count == 1] <= _LONGEST_DOSE), _NEARLY_ALL))
    is_pair &= eras.named(_names(_share(eras, count <= 2), _NEARLY_ALL))
    usual = pd.Series(length[count == 1]).groupby(singles.name).median().round()
    dose = usual.reindex(eras.name).to_numpy()
    is_pair &= length > 2 * dose + 1
    both = eras.take(np.r_[np.arange(len(eras)), np.flatnonzero(is_pair)])
    start = np.r_[eras.start, (eras.end - dose)[is_pair]]
    end = np.r_[np.where(is_pair, eras.start + dose, eras.end), eras.end[is_pair]]
    return replace(both, start=start, end=end)


def _joined(parts: list[Spans], drugs: Named, grace: Grace) -> tuple[Floats, Floats, list[Notice]]:
    """The first and last day of each row's episode."""
    series = series_of(parts)
    start = np.concatenate([spans.start for spans in parts])
    end = np.concatenate([spans.last for spans in parts])
    drug, names = pd.factorize(np.concatenate([spans.name for spans in parts]))
    graces = [grace.get(name) if isinstance(grace, Mapping) else grace for name in names]
    given = np.array(graces, dtype=float)[drug]
    gap = np.floor(np.nan_to_num(given))
    main, *supplement = parts
    is_record = np.repeat([part.rows.layout == DRUG_EXPOSURE for part in parts], [*map(len, parts)])
    for records in supplement:  # refills that the eras lack are joined as the eras would have been
        lasting = set(main.name).difference(_dosed(records))
        is_late = np.isin(series, series[len(main) :][records.named(list(lasting))])
        gap[is_late] = np.maximum(gap[is_late], ERA_GAP)
    first, last = runs(series, start, end, gap)
    if main.rows.layout == COHORT:  # whoever defined a cohort has said what an episode is
        stands = np.isnan(given) & ~main.of_several_ids(drugs)
        return np.where(stands, start, first), np.where(stands, end, last), []

    is_record[: len(main)] |= pd.Index(main.place).duplicated()  # the second dose of an era
    is_early = first > runs(series, start, end, np.maximum(gap, ERA_GAP))[0]
    doubtful = np.flatnonzero(is_early & is_record & (start == first) & np.isnan(given))
    if not len(doubtful):
        return first, last, []
    count = Count(len(group(series[doubtful], first[doubtful])[1]), "episode")
    which = listing([repr(name) for name in names[np.unique(drug[doubtful])]])
    return first, last, [_RESTARTS(drugs=which, episodes=count)]
