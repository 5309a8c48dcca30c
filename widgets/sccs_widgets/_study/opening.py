"""What a dashboard opens on, from whatever the user has."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

import sccs_workbench as sccs
from sccs_workbench.frontend.messages import Notice

from .data_keys import exposure_data_keys
from .estimators import SPLINE, with_keys_of
from .setup import AS_FOUND, TABLES, File, Parsing, Setup, exposure_names, has_lags, is_control
from .wording import FIRST_RISK

_DOUBTS = "doubts"  # remembered: the keys as they were guessed, and what is unsure in them


@dataclass(frozen=True, eq=False)
class Opening:
    setup: Setup
    cases: sccs.Cases | None = None  # if they are read already


Source: TypeAlias = (
    Opening | sccs.Cases | sccs.Study | sccs.Fit | pd.DataFrame | str | os.PathLike[str] | None
)


def opening(source: Source, model: sccs.Model | None = None) -> Opening:
    if isinstance(source, sccs.Fit):
        return of_cases(source.cases, model or source.model)
    if isinstance(source, sccs.Cases):
        return of_cases(source, model)
    if model is not None:
        return Opening(with_model(opening(source).setup, model))
    if isinstance(source, Opening):
        return source
    if source is None:
        return of_example("convulsions")
    if isinstance(source, sccs.Study):
        return of_study(source)
    if isinstance(source, pd.DataFrame):
        return of_table(File(sccs.read_table(source)), "")
    if str(source).casefold().endswith(".toml"):
        return of_study(sccs.Study.load(source))
    return of_table(File(sccs.read_table(source)), Path(source).name)


def of_study(study: sccs.Study) -> Opening:
    # The mask is the set-up's, which can be edited, and so must not stay with the cases.
    unmasked = {name: keys for name, keys in study.to_dict().items() if name != "report"}
    cases = sccs.Study.from_dict(unmasked, folder=study.folder).cases(warn=False)
    setup = Setup(study.to_dict(), folder=str(study.folder))
    return Opening(_with_tables(setup, cases, study.folder == sccs.example().folder), cases)


def of_example(name: str) -> Opening:
    """Its curves are splines, as a dropped file's are. Its study file has the default estimator."""
    start = of_study(sccs.example(name))
    if has_lags(start.setup):
        return start
    return Opening(with_keys_of(SPLINE, start.setup), start.cases)


def of_cases(cases: sccs.Cases, model: sccs.Model | None) -> Opening:
    study = sccs.Study.from_model(model or first_look(cases), cases, file=cases.label)
    return Opening(_with_tables(Setup(study.to_dict()), cases), cases)


def of_table(file: File, name: str, parsing: Parsing = AS_FOUND) -> Opening:
    """With its columns guessed."""
    table = file.table(parsing)
    guess = sccs.guess_columns(table, warn=False)
    exposures = guess.pop("exposures")
    first = dict(list(exposures.items())[:1])
    cases = _attempt(table, name, guess, exposures)
    # A column that only might be an exposure must not spoil the reading, nor decide the clock.
    if first != exposures and (cases is None or cases.time != "days"):
        cases = _attempt(table, name, guess, first)
    if cases is None:
        setup = Setup({"version": 1, "data": dict(guess)}).put(("data", "file"), name or None)
        terms = [
            {"name": exposure, **first[exposure], "smooth": first_risk(None)} for exposure in first
        ]
        setup = with_keys_of(SPLINE, setup.put(("exposure",), terms or None))
        # Once the faulty cells are mended, the first model must be the one that it would have been.
        if "event" in guess:
            setup = setup.put((_likely_clock(table, guess), "smooth"), True)
    else:
        setup = of_cases(cases, None).setup
    # No file that later takes this one's place may inherit the mark of an example.
    setup = setup.with_parsing("data", parsing).put(("data", "synthetic"), None)
    setup = setup.put(("data", "outcome"), None)
    setup = replace(setup, files={setup.file_name("data"): file}, guessed=True)
    setup = setup.remember(_DOUBTS, (setup.get(("data",)), guess.notices))
    return Opening(setup.remember("columns", exposures | exposure_columns(setup)), cases)


def doubts(setup: Setup) -> tuple[Notice, ...]:
    """What is unsure in the guess, until the user has checked or changed it."""
    keys, notices = setup.remembered.get(_DOUBTS, (None, ()))
    return notices if setup.guessed and keys == setup.get(("data",)) else ()


def _likely_clock(table: pd.DataFrame, guess: dict[str, Any]) -> str:
    """Of a table that cannot be read yet. Numbers are ages, and so are dates after a birth."""
    times = table[guess["event"]].dropna().astype(str)
    are_numbers = times.str.fullmatch(r"\s*-?\d{1,6}([.,]\d+)?\s*").mean() > 0.5
    return "age" if are_numbers or "birth_date" in guess else "calendar"


def _attempt(
    table: pd.DataFrame, name: str, columns: dict[str, Any], exposures: dict[str, Any]
) -> sccs.Cases | None:
    if "case" not in columns:
        return None
    try:
        return sccs.read_cases(table, exposures=exposures, label=name, warn=False, **columns)
    except sccs.InputError:
        return None


def first_look(cases: sccs.Cases) -> sccs.Model:
    """A spline for the first exposure, adjusted for age, or for the date when age is unknown."""
    clock: Any = sccs.Term.kinds()[cases.clocks[0]]
    exposures = [sccs.Exposure(name, smooth=first_risk(cases)) for name in cases.exposures[:1]]
    measures = [sccs.Measure(name) for name in cases.options.get("measures", ())]
    return sccs.Model(*exposures, *measures, clock(smooth=True), smoothing="cv")


def first_risk(cases: sccs.Cases | None) -> list[int]:
    """The range of a new exposure's curve."""
    if cases is None:
        return [0, FIRST_RISK["days"]]
    (first, last), usual = cases.span, FIRST_RISK[cases.unit]
    return [0, usual if last - first > 2 * usual else max(1, round((last - first) / 3))]


def exposure_columns(setup: Setup) -> dict[str, dict[str, Any]]:
    """The data keys of each exposure that the data is known to have, in the study or not."""
    known = dict(setup.remembered.get("columns", {}))
    for table in setup.get(("exposure",), ()):
        if "start" in table:
            known[table["name"]] = {k: table[k] for k in exposure_data_keys() if k in table}
    return known


def with_model(setup: Setup, model: sccs.Model) -> Setup:
    """The same data and report, with a model's terms and settings."""
    columns, named = exposure_columns(setup), [term.name for term in model.terms]
    setup = setup.remember("columns", columns)
    for section in sccs.Term.kinds():
        setup = setup.put((section,), None)
    for term in model.terms:
        table = term.written()
        if not term.is_repeated:
            setup = setup.put((term.section,), table)
            continue
        tables = [table]
        if isinstance(term, sccs.Exposure):
            others = [name for name in columns if name not in named] if term.name == "*" else []
            tables = [table | {"name": n} | columns.get(n, {}) for n in others or [term.name]]
        setup = setup.put((term.section,), [*setup.get((term.section,), ()), *tables])
    for name in columns:
        if is_control(setup, name) and name not in exposure_names(setup):
            tables = [*setup.get(("exposure",), ()), {"name": name} | columns[name]]
            setup = setup.put(("exposure",), tables)
    written = model.written()
    for item in model.settings():
        setup = setup.put(("fit", item.key), written.get(item.key))
    return setup


def _with_tables(setup: Setup, cases: sccs.Cases, is_example: bool = False) -> Setup:
    if isinstance(cases.omop_source, bytes):
        return replace(
            setup, files={setup.file_name("omop"): File(cases.omop_source, is_omop=True)}
        )
    if cases.omop_source is not None:
        return replace(setup, allowed_folder=cases.omop_source)
    options = cases.options
    files: dict[str, File] = {}
    tables = {"data": cases.table} | {s: options[s]["file"] for s in TABLES[1:] if s in options}
    for section, table in tables.items():
        name = setup.file_name(section)
        if name in files and not table.equals(files[name].content):
            # Two sheets of a workbook, or files of one name in two folders.
            name = f"{name} [{section}]"
            setup = setup.remember(("name", section, setup.get((section, "file"))), name)
        files[name] = File(table, is_example)
    return replace(setup, files=files).remember("columns", options["exposures"])
