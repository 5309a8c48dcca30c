"""Small counts cannot be recovered from a masked export, as they could from the first release's."""

import re
import sys
from functools import cache
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import sccs_workbench as sccs
from recovery import BELOW, GROUPS, WINDOWS, Reader, Study, bars_of, events
from sccs_workbench import export
from sccs_workbench.frontend.messages import Kind
from sccs_workbench.frontend.results import Contents
from support import read

SEEDS = range(16)
FREQUENT = range(16, 19)  # the seeds of studies in which one patient has many events


@cache
def analysed(seed):
    study = Study.of(seed).with_frequent_patient() if seed in FREQUENT else Study.of(seed)
    fits = {group: study.fit(group) for group in GROUPS}
    return study, fits, fits["Main"].check(), fits["Main"].scan("x", redraws=19)


def edges(checks, name):
    counts = checks.counts(name)
    return [] if counts is None else list(zip(counts.after + 1, counts.until, strict=True))


def exported(seed):
    _, fits, checks, scan = analysed(seed)
    further = checks, scan, sccs.Variants(fits), screened(seed)
    return Contents.of(fits["Main"], *further, mask_below=BELOW)


@cache
def screened(seed):
    study, fits, *_ = analysed(seed)
    return sccs.screen(study.model, fits["Main"].cases)


def read_export(seed):
    study, _, checks, _ = analysed(seed)
    contents, reader = exported(seed), Reader(study, slack=2)
    tables = {name: table.frame() for name, table in contents.tables.items()}
    for name in {"results", "effects", "steps"} & tables.keys():
        reader.counts(tables[name])
        reader.estimates(tables[name], columns=tables[name].columns.intersection(ESTIMATES))
    for group, own in tables["variants"].groupby("variant"):
        reader.counts(own, group)
        reader.estimates(own, group)
    reader.scan(tables["scan"], len(study.table))
    reader.count(events(), tables["attrition"].events.iloc[-1])
    reader.screen(tables["screen"])
    cases = tables["cases"].query("characteristic == 'sex' and category in ('F', 'M')")
    for category, count in zip(cases.category, cases["count"], strict=True):
        if seed not in FREQUENT:  # where cases are not events
            reader.count(events("Women" if category == "F" else "Men"), count)
    for name, (_, figure) in contents.figures.items():
        check = name.partition("check-")[2]
        if check in ("exposure", "trend"):
            layers = {layer.name: layer.data for layer in figure.layers}
            most = BELOW + len(study.table) - study.table.case.nunique()  # of that many cases
            reader.bars(check, *bars_of(edges(checks, check), layers), (0, most))
    texts = [contents.overview, *(statement.text() for statement in contents.statements)]
    reader.sentences([*texts, *tables["checks"].evidence])
    return reader, tables


ESTIMATES = ["ri", "lower", "upper", "se"]


def test_no_small_count_can_be_recovered():
    small, shown = 0, 0
    for seed in SEEDS:
        reader, tables = read_export(seed)
        assert reader.recovered() == [], seed
        small += len(reader.small_counts())
        shown += (tables["effects"].ri != "masked").sum()
    # There was much to find, and it was not kept safe by withholding everything.
    assert small > 10 * len(SEEDS)
    assert shown > len(SEEDS)


@pytest.mark.parametrize("seed", FREQUENT)
def test_the_events_of_one_patient_cannot_be_recovered_however_many(seed):
    reader, _ = read_export(seed)
    assert reader.truth @ reader.small_counts()["Died all"] == 19
    assert reader.recovered() == []


def test_no_small_count_can_be_recovered_from_a_screen_alone():
    shown = 0
    for seed in SEEDS[:8]:
        table = export.tables(screened(seed), mask_below=BELOW)["screen"]
        reader = Reader(analysed(seed)[0], slack=2)
        reader.screen(table)
        assert reader.recovered() == [], seed
        shown += (table.ri != "masked").sum()
    assert shown


def test_no_small_count_can_be_recovered_from_a_curve():
    model, shown = sccs.Model(sccs.Exposure("x", windows=WINDOWS[:1], smooth=(0, 20))), 0
    studies = [Study.of(seed) for seed in SEEDS]
    for study in [study for study in studies if len(study.table) >= 90][:4]:
        contents = Contents.of(Study(study.table, model, False).fit(), mask_below=BELOW)
        (entry,), reader = contents.record()["curves"], Reader(study, slack=2)
        reader.curve(contents.tables["curves"].frame(), entry)
        reader.counts(contents.tables["results"].frame())
        reader.sentences([contents.overview, *(s.text() for s in contents.statements)])
        assert reader.recovered() == []
        shown += entry["ri"] != "masked"
    assert shown


def decisions(contents):
    """All that a mask let pass, without the words."""

    def numbers(statement):
        return [(notice.code, repr(notice.values)) for notice in statement.notices]

    def cell(value):
        return numbers(value) if hasattr(value, "notices") else repr(value)

    tables = {
        name: [[cell(value) for value in row.cells.values()] for row in table.rows]
        for name, table in contents.tables.items()
    }
    return tables, [numbers(statement) for statement in contents.statements], list(contents.figures)


def test_the_mask_decides_alike_when_every_sentence_is_reworded():
    modules = [module for name, module in sys.modules.items() if name.startswith("sccs_workbench")]
    kinds = {kind for module in modules for kind in vars(module).values() if type(kind) is Kind}
    words = [(kind, part, getattr(kind, part)) for kind in kinds for part in ("template", "remedy")]
    with mock.patch.object(Kind, "__repr__", lambda kind: kind.code):
        before = [decisions(exported(seed)) for seed in SEEDS[:6]]
        try:
            for kind, part, text in words:
                backwards = re.sub(r"\{.*?\}|(\w+)", lambda m: m[0][::-1] if m[1] else m[0], text)
                object.__setattr__(kind, part, backwards)
            reworded = [exported(seed) for seed in SEEDS[:6]]
            assert "dlehhtiw" in " ".join(s.text() for own in reworded for s in own.statements)
            assert [decisions(contents) for contents in reworded] == before
        finally:
            for kind, part, text in words:
                object.__setattr__(kind, part, text)


def as_released(counts):
    """The first release's rule: the small counts, and beside a lone one the next smallest."""
    counts = np.asarray(counts)
    hidden = (counts > 0) & (counts < BELOW)
    rest = np.flatnonzero(~hidden & (counts > 0))
    if hidden.sum() == 1 and len(rest):
        hidden[rest[counts[rest].argmin()]] = True
    return hidden


def read_release(seed, route):
    """It left totals, estimates and the scan's likelihood ratios as they were."""
    study, fits, checks, scan = analysed(seed)
    reader, fit = Reader(study, slack=0), fits["Main"]
    reader.count(events(), len(study.table))
    for table in (fit.effects(), fit.steps()):
        masked = table.events.astype(object).mask(as_released(table.events), "masked")
        reader.counts(table.assign(events=masked))
    if route in ("limits", "se") and not study.has_age:
        columns = ("lower", "upper") if route == "limits" else ("se", "ri")
        reader.estimates(fit.effects(interval="wald"), columns=columns)
    elif route == "scan":
        reader.scan(scan.table(), len(study.table) - fit.effects().events[0])
    elif route == "figures":
        counts = checks.counts("exposure")
        if counts is not None:
            hidden, days = as_released(counts.observed), np.array(edges(checks, "exposure"))
            shown = np.column_stack([days, counts.observed])[~hidden]
            reader.bars("exposure", shown, days[hidden], None)
    elif route == "variants":
        table = fits["Survivors"].effects()
        reader.counts(table[~as_released(table.events)], "Survivors")
    return set(reader.recovered())


@pytest.mark.parametrize("route", ["limits", "se", "scan", "figures", "variants"])
def test_each_route_recovers_counts_under_the_first_releases_rule(route):
    assert any(read_release(seed, route) - read_release(seed, "totals") for seed in SEEDS)


def two_lone_events():
    event = [2, 8, *[30] * 20, *[90] * 18]
    table = Study.of(0).table.iloc[:0].reindex(range(40))
    table = table.assign(case=range(40), start=1, end=120, event=event, x=50, sex="F", died=0)
    return Study(table, Study.of(0).model.with_settings(terms=[sccs.Age(cuts=[7, 13, 71])]), True)


def test_two_masked_groups_and_a_total_left_one_and_one_and_no_longer_do():
    study = two_lone_events()
    fit = study.fit()
    released, now = Reader(study, slack=0), Reader(study, slack=2)
    steps = fit.steps()
    released.counts(
        steps.assign(events=steps.events.astype(object).mask(steps.events < 5, "masked"))
    )
    now.counts(export.tables(fit, mask_below=BELOW)["steps"])
    for reader in (released, now):
        reader.learn_exactly(events())
    assert released.recovered() == ["age (1, 6)", "age (7, 12)"]
    assert now.recovered() == []


def test_person_time_does_not_give_a_masked_baseline_back():
    """Beside a large baseline the primary result stays. Even with the exact events of its window
    and in all, its estimate and person-time then do no better than a guess from 1 to 4."""
    model = sccs.Model(sccs.Exposure("x", windows=WINDOWS[1:3], primary=WINDOWS[2]))
    right = []
    for seed in range(40):
        rng, size, small = np.random.default_rng(seed), 150, 1 + seed % 4
        dose, end = rng.integers(20, 40, size), rng.integers(70, 200, size)
        event = rng.integers(dose + 11, end + 1)
        event[:small], event[small : small + 25] = dose[:small], dose[small : small + 25] + 5
        table = pd.DataFrame({"case": range(size), "start": 1, "end": end, "event": event})
        found = export.tables(model.fit(read(table.assign(x=dose)), warn=False), mask_below=BELOW)
        outside, day_zero, primary = found["results"].itertuples()
        assert (outside.events, day_zero.events, primary.events) == ("masked", "masked", 25)
        guess = size - 25 - 25 * outside.time / (primary.ri * primary.time)
        right.append(np.clip(round(guess), 1, 4) == small)
    assert np.mean(right) < 0.25 + 2 * np.sqrt(0.25 * 0.75 / 40)
