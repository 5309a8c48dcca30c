"""A fit as the Python program that makes it."""

import pprint
import re
import textwrap
import tomllib

from .._api.fit import Fit
from .._data.cases.cases import LINKED, Cases
from .._data.omop.reader import ON_BY_DEFAULT
from .._study.examples import example, examples
from .._study.keys import SELECT_KEYS, SELECTION
from .._study.study import Study
from .._support.errors import InputError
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
    if not isinstance(study, Study | None):
        raise InputError(f"`study` must be a Study, not {type(study).__name__}.")
    if study is not None and (study.variants or study.contrasts or study.report):
        study.analysis.require_own(fit)
        lines = _of_study(study, fit.cases)
    else:
        lines = _of_model(fit)
    text, imports = "\n".join(lines), []
    if re.search(r"datetime\.\w+\(", text):
        imports.append("import datetime")
    if re.search(r"[ \[=-](inf|nan)[,\]})]", text):
        imports.append("from math import inf, nan")
    if imports:
        imports.append("")
    return "\n".join([*imports, "import sccs_workbench as sccs", "", text, ""])


def _of_model(fit: Fit) -> list[str]:
    cases, options = fit.cases, fit.cases.options
    source = repr(cases.label or "data.csv")
    note = "" if cases.label else "  # where your data is"
    name = _example_of(cases)
    folder = f"sccs.example({name!r}).data_file.parent / " if name else ""
    arguments = []
    for key, value in options.items():
        if isinstance(value, dict) and key in LINKED:
            file = value.pop("label") or f"{key}.csv"
            columns = ", ".join(
                f"{role!r}: {name!r}" for role, name in value.items() if role != "file"
            )
            arguments.append(f"{key}={{'file': {folder}{file!r}, {columns}}}")
        elif value != {}:
            arguments.append(f"{key}={value!r}")
    terms = [f"sccs.{term!r}" for term in fit.model.terms]
    lines = [
        f"data = {folder}{source}{note}",
        f"cases = {call('sccs.read_cases', ['data', *arguments])}",
        f"model = {call('sccs.Model', [*terms, *fit.model.arguments()])}",
        "fit = model.fit(cases)",
        "print(fit)",
    ]
    if cases.omop is not None:
        given = [
            f"{key}={value!r}"
            for key, value in cases.omop.items()
            if _is_given(value) or (key in ON_BY_DEFAULT and value is False)
        ]
        chosen = [
            f"{key}={options[key]!r}"
            for key in (*SELECTION, *SELECT_KEYS.values())
            if key in options
        ]
        lines[:2] = [
            f"cases = {call('sccs.read_omop', given)}",
            f"cases = {call('sccs.select_events', ['cases', *chosen])}",
        ]
    return lines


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
    return lines


def _item(start: str, value: object) -> str:
    """A value after its key, with any further lines aligned under the first."""
    text = pprint.pformat(value, width=90 - len(start), compact=True, sort_dicts=False)
    return start + text.replace("\n", "\n" + " " * len(start))


def _example_of(cases: Cases) -> str | None:
    bundled = {example(name).data_file.name: name for name in examples()}  # type: ignore[union-attr]
    return bundled.get(cases.label) if cases.synthetic else None


def _is_given(value: object) -> bool:
    return value is not None and value is not False
