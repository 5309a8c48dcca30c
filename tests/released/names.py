"""The public names, their signatures, and the columns and keys of results."""

import contextlib
import dataclasses
import inspect
import io
import re
import runpy
from pathlib import Path
from unittest import mock

import sccs_workbench as sccs
from api_reference import MODULES, is_called_by_users, members
from released import inputs, records, studies

FILE = Path(__file__).parent / "names.json"


def parameters(function):
    """The name, kind and default of each."""
    return [
        [name, item.kind.name, "required" if item.default is item.empty else repr(item.default)]
        for name, item in inspect.signature(function).parameters.items()
    ]


def _describe(value):
    if is_called_by_users(value):
        kind = "class" if inspect.isclass(value) else "function"
        return {"kind": kind, "parameters": parameters(value)}
    if inspect.isclass(value) and issubclass(value, Exception):
        bases = [base.__name__ for base in value.__mro__[1:-1]]
        return {"kind": "class", "bases": [name for name in bases if not name.startswith("_")]}
    return {"kind": "class" if inspect.isclass(value) else "value"}


def public_names():
    """All that the API page shows, and the attributes in which a class keeps its arguments."""
    entries = {}
    for module in MODULES:
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            entries[path] = _describe(value)
            if inspect.isclass(value):
                declared = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
                entries |= {f"{path}.{field.name}": {"kind": "value"} for field in declared}
                for member in members(value):
                    entries[f"{path}.{member}"] = _describe(getattr(value, member))
    return entries


def flags(usage):
    """The flags in a command's help, each with whether it takes a value."""
    options = re.findall(r"(--[a-z-]+)( [A-Z])?", usage.partition("\n\n")[0])
    return {flag: bool(value) for flag, value in options}


def _results():
    simulations = sccs.simulations
    steps, curves = studies.fitted("steps"), studies.fitted("curves-reml")
    lagged, cases = studies.fitted("lagged-cv"), steps.cases
    checks = steps.check()
    chosen = {
        "steps": ["record", "study", "average", "attributable", "scan", "check"],
        "curves-reml": ["record", "study", "sensitivity", "cv_table"],
        "by-dose-steps": ["ratio", "nested"],
        "by-dose-curves": ["ratio"],
        "types-steps": ["compare_types", "screen"],
        "types-curves": ["screen"],
        "corrected-steps": ["record"],
        "lagged-cv": ["record", "study", "ranking", "cv_surface"],
    }
    for study, parts in chosen.items():
        for part in parts:
            yield f"{study} {part}", studies.result(study, part)
    comparison = sccs.compare_types(studies.fitted("types-steps").model, inputs.types())
    variants = sccs.Variants({"Groups": steps, "Curve": studies.fitted("steps-and-age-curve")})
    one_run = {"runs": 1, "cases": 100}
    yield from {
        "Fit.effects": steps.effects(),
        "Fit.steps": steps.steps(),
        "Fit.smooths": curves.smooths(),
        "Fit.curve of an exposure": curves.curve("x"),
        "Fit.curve of age": curves.curve("age"),
        "Fit.curve of lagged days": lagged.curve("x"),
        "Fit.curve of season": studies.fitted("season-curve").curve("season"),
        "Fit.curve of calendar time": studies.fitted("calendar-curve").curve("calendar"),
        "Fit.signal": curves.signal("x"),
        "Fit.penalties": dict(lagged.penalties),
        "Scan.table": steps.scan("x", (0, 9)).table(),
        "Checks.table": checks.table(),
        "Checks.counts": checks.counts("exposure", "x"),
        "TypeComparison.table": comparison.table(),
        "TypeComparison.tests": comparison.tests(),
        "TypeComparison.fits": dict.fromkeys(comparison.fits),
        "Cases.attrition": cases.attrition(),
        "Cases.left_out": cases.left_out(),
        "Cases.options": cases.options,
        "guess_columns": sccs.guess_columns(inputs.table()[[*inputs.COLUMNS, "type", "x"]]),
        "examples": dict.fromkeys(sccs.examples()),
        "simulate": sccs.simulate(9, sccs.TrueExposure("x", 2, days=(0, 9))).table,
        "export.tables of steps": sccs.export.tables(steps, checks),
        "export.tables of curves": sccs.export.tables(curves),
        "export.tables of lagged days": sccs.export.tables(lagged),
        "export.tables with a mask": sccs.export.tables(steps, checks, variants, mask_below=5),
        "export.record": sccs.export.record(steps, checks, variants, mask_below=5),
        # Their numbers are no promise.
        "export.figures": {
            name.lstrip("0123456789-"): None for name in sccs.export.figures(curves)
        },
        "Fit.table": steps.table(),
        "Fit.person_time": steps.person_time(),
        "Fit.intervals": steps.intervals(),
        "Fit.contrast": steps.contrast(
            *({"term": "x", "days": days} for days in [(0, 14), (15, 28)])
        ),
        "Fit.power": steps.power(2),
        "Fit.curve by default": studies.fitted("curves-auto").curve("x"),
        "Cases.characteristics": cases.characteristics(by="sex"),
        "TypeComparison.differences": comparison.differences(),
        "Variants.table": variants.table(),
        "power_curve": sccs.power_curve([50], window=14, observation=(366, 730)),
        "BREAKS": dict.fromkeys(simulations.BREAKS),
        "SHAPES": dict.fromkeys(simulations.SHAPES),
        "drug_profiles": simulations.drug_profiles(),
        "curve_errors": simulations.curve_errors(curves, "x", lambda day: 1 + 0 * day, (0, 28)),
        "nuisance_study": simulations.nuisance_study([0.1], **one_run),
        "confounding_study": simulations.confounding_study([0.2], **one_run),
        "spline_study": simulations.spline_study(["peak"], [100], runs=1),
        "summarise": simulations.summarise(inputs.table(), "event", "sex"),
    }.items()


def result_keys():
    """The columns and keys of each kind of result, nested ones as "curves.ri"."""
    return {
        name: sorted({re.sub(r"\.(\d+|#)(?=\.|$)", "", path)[1:] for path, _ in pairs})
        for name, pairs in ((name, records.flatten(value, "")) for name, value in _results())
    }


def help_of(*command):
    """What `sccs-workbench COMMAND --help` prints."""
    with (
        mock.patch("sys.argv", ["sccs-workbench", *command, "--help"]),
        contextlib.redirect_stdout(io.StringIO()) as printed,
        contextlib.suppress(SystemExit),
    ):
        runpy.run_module("sccs_widgets", run_name="__main__")
    return printed.getvalue()
