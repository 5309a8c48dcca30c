"""A fit as the Python program that makes it."""

import ast
import pprint
import textwrap
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from .._api.fit import Fit
from .._data.cases.cases import Cases
from .._schema.sections import LINKED, OMOP, TIME, selecting
from .._schema.settings import Setting, given_arguments
from .._study.examples import example, examples
from .._study.study import Study
from .._support.errors import require_kind
from .._support.formatting import call


def code(fit: Fit, *, study: Study | None = None) -> str:
    """Write a fit as Python.

    Args:
        fit: The fit.
        study: The study that was fitted. The program then has its variants, its contrasts and its
            [report] too, and leaves the study in `study`.

    Returns:
        A program that reads the data by its file name, leaves the result in `fit`, and prints it.
    """
    require_kind("study", study, Study, optional=True)
    if study is not None and (study.variants or study.reporting):
        study.analysis.require_own(fit)
        lines = _of_study(study, fit.cases)
    else:
        lines = _of_model(fit)
    text, imports = "\n".join(lines), []
    names = {node.id for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Name)}
    if "datetime" in names:
        imports.append("import datetime")
    if names & {"inf", "nan"}:
        imports.append("from math import inf, nan")
    if imports:
        imports.append("")
    return "\n".join([*imports, "import sccs_workbench as sccs", "", text, ""])


def _of_model(fit: Fit) -> list[str]:
    terms = [f"sccs.{term!r}" for term in fit.model.terms]
    return [
        *_reading(fit.cases),
        f"model = {call('sccs.Model', [*terms, *fit.model.arguments()])}",
        "fit = model.fit(cases)",
        "print(fit)",
    ]


def _reading(cases: Cases) -> list[str]:
    if cases.omop is not None:
        selection = _keywords(selecting(), cases.options)
        return [
            f"cases = {call('sccs.read_omop', _keywords([*OMOP, TIME], cases.omop))}",
            f"cases = {call('sccs.select_events', ['cases', *selection])}",
        ]
    source = repr(cases.label or "data.csv")
    note = "" if cases.label else "  # where your data is"
    name = _example_of(cases)
    folder = f"sccs.example({name!r}).data_file.parent / " if name else ""
    arguments = []
    for key, value in cases.options.items():
        if key in LINKED:
            file = value.pop("label") or f"{key}.csv"
            columns = ", ".join(
                f"{role!r}: {column!r}" for role, column in value.items() if role != "file"
            )
            arguments.append(f"{key}={{'file': {folder}{file!r}, {columns}}}")
        elif value != {}:
            arguments.append(f"{key}={value!r}")
    return [
        f"data = {folder}{source}{note}",
        f"cases = {call('sccs.read_cases', ['data', *arguments])}",
    ]


def _keywords(settings: Iterable[Setting], arguments: Mapping[str, Any]) -> list[str]:
    return [f"{name}={value!r}" for name, value in given_arguments(settings, arguments).items()]


def _of_study(study: Study, cases: Cases) -> list[str]:
    settings = tomllib.loads(study.to_toml())  # which leaves only values that Python can spell
    variants = settings.pop("variant", [])
    if cases.time == "continuous":  # perhaps by a column that the study does not read
        settings.setdefault("fit", {})["time"] = "continuous"
    # Files go by their names: where they were kept is not for the program's readers.
    for table, key in study.analysis.reading.places.items():
        if cases.omop is not None:
            settings[table][key] = str(cases.omop["folder"])
        else:
            label = cases.label if table == "data" else cases.options[table]["label"]
            settings[table][key] = label or f"{table}.csv"
    sections = [_item(f"{key!r}: ", value) for key, value in settings.items()]
    arguments = ["\n".join(["{", textwrap.indent(",\n".join(sections), " " * 8) + ",", "    }"])]
    name = _example_of(cases)
    if name:
        arguments.append(f"folder=sccs.example({name!r}).folder")
    lines = [f"study = {call('sccs.Study.from_dict', arguments)}"]
    for variant in variants:
        name = repr(variant.pop("name"))
        changes = [f"{key}={value!r}" for key, value in variant.items()]
        lines.append(f"study = {call('study.with_variant', [name, *changes])}")
    lines += ["fit = study.fit()", "print(fit)"]
    if study.contrasts:
        lines.append("for contrast in study.contrasts:")
        lines.append("    print(fit.contrast(contrast['effect'], contrast['versus']).to_string())")
    if variants:
        lines += ["variants = study.fit_variants(main=fit)", "print(variants)"]
    if "population" in study.report and not study.model.lagged:
        lines += ["checks = fit.check(population=study.report['population'])", "print(checks)"]
    return lines


def _item(start: str, value: object) -> str:
    """A value after its key, with any further lines aligned under the first."""
    text = pprint.pformat(value, width=90 - len(start), compact=True, sort_dicts=False)
    return start + text.replace("\n", "\n" + " " * len(start))


def _example_of(cases: Cases) -> str | None:
    bundled = {example(name).data_file.name: name for name in examples()}  # type: ignore[union-attr]
    return bundled.get(cases.label) if cases.synthetic else None
