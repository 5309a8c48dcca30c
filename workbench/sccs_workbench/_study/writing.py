"""The study of a model and its cases: its keys, and where it looks for their tables."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._data.cases.cases import Cases
from .._estimation.core.specification import Specification
from .._schema.sections import CONTROLS, DATA, DECLARED, LINKED, OMOP, SELECT
from .._terms.term import EVERY


def write_study(model: Specification, cases: Cases, files: Mapping[str, str]) -> dict[str, Any]:
    """The keys that read data as `cases` were read, and fit `model`."""
    options = cases.options
    columns = options["exposures"]
    study = _tables(cases, files)
    study[SELECT.name] = SELECT.written(options) or None
    study[CONTROLS.name] = controls = options.get(CONTROLS.name)
    terms = (model.spelled_out(cases) if columns else model).terms
    for term in terms:
        for name in set(term.exposures) - {EVERY}:
            cases.episodes(name)  # refuses a name that the cases lack
        table = term.written()
        if term.data_settings:
            table = {"name": term.name, **columns.get(term.name, {}), **table}
        if term.is_repeated:
            study.setdefault(term.section, []).append(table)
        else:
            study[term.section] = table
    for name in (controls or {}).get("exposures", ()):
        if name in columns and (columns[name] != {"start": name} or "exposure_table" in options):
            study.setdefault("exposure", []).append({"name": name, **columns[name]})
    # A column that the study no longer reads may be the one whose fractions set the clock.
    if cases.time == "continuous" and columns.keys() - {term.name for term in terms}:
        options["time"] = cases.time
    # Every setting that plays a part is written, so that a later default cannot change the study.
    fit = {
        item.key: getattr(model, item.name) if item.stage == "model" else options.get(item.name)
        for item in model.schema()
        if item.needs != "lagged" or model.lagged
    }
    return {**study, model.section: fit}


def _tables(cases: Cases, files: Mapping[str, str]) -> dict[str, Any]:
    options = cases.options
    if cases.omop is not None:
        selection = {item.key: options.get(item.name) for item in DATA.at_stage("selection")}
        return {OMOP.name: OMOP.written(cases.omop), DATA.name: selection}
    tables = {DATA.name: options, **{name: options[name] for name in LINKED if name in options}}
    return {
        name: DECLARED[name].written({**arguments, "file": files.get(name)})
        for name, arguments in tables.items()
    }


def places(cases: Cases, file: str | os.PathLike[str] | None) -> tuple[Path, dict[str, str]]:
    """The study's folder, and each table's file as seen from there.

    A table that was not read from a file is looked for beside the data, under its label.
    """
    if cases.omop is not None and isinstance(cases.omop_source, str):
        folder = Path(cases.omop_source)
        for _ in Path(cases.omop["folder"]).parts:  # back to the working folder of that time
            folder = folder.parent
        return folder if not Path(cases.omop["folder"]).is_absolute() else Path.cwd(), {}
    options, sources = cases.options, dict(cases.sources)
    labels = {table: options[table]["label"] for table in LINKED if table in options}
    beside = Path(file or "").parent
    files = {table: (beside / label).as_posix() for table, label in labels.items() if label}
    if file or cases.label:
        files["data"] = os.fspath(file or cases.label)
    if not sources or (file and Path(file).absolute() != sources.get("data")):
        return Path.cwd(), files
    folder = Path.cwd() if file else next(iter(sources.values())).parent
    for table, source in sources.items():
        if source.parent != (folder / beside):
            files[table] = relative(source, folder)
        elif not file:
            files[table] = source.name
    return folder, files


def relative(place: Path, folder: Path) -> str:
    with suppress(ValueError):  # on another Windows drive
        place = Path(os.path.relpath(place.resolve(), folder.resolve()))
    return place.as_posix()
