"""Results as tables, before any masking."""

from collections.abc import Sequence
from typing import TypeAlias, TypeVar

import pandas as pd

from .._analyses.checks.verdicts import Checks
from .._analyses.power.study_power import study_power
from .._analyses.scan.scan import Scan
from .._api.comparison import TypeComparison
from .._api.fit import Fit
from .._api.variants import Variants
from .._estimation.corrections.observation import weights_in
from .._study.study import Study
from .._support.errors import InputError
from ._disclosure.policy import MASKED

__all__ = ["MASKED", "NOT_FITTED", "Result", "last_of", "whole_tables"]

Result: TypeAlias = Scan | Checks | TypeComparison | Variants
_Kind = TypeVar("_Kind")

NOT_FITTED = "It could not be fitted."  # the reason may name cases


def last_of(kind: type[_Kind], results: Sequence[Result]) -> _Kind | None:
    """The result of a kind whose tables an export has."""
    return next((result for result in reversed(results) if isinstance(result, kind)), None)


def whole_tables(
    fit: Fit, results: Sequence[Result], study: Study | None
) -> dict[str, pd.DataFrame]:
    """Every table that has rows. "power_curve" is only there to be drawn."""
    found = _of_fit(fit)
    for result in results:
        found |= _of_result(result)
    found["attrition"] = fit.cases.attrition()
    settings = study.report if study else {}
    found["cases"] = fit.cases.characteristics(settings.get("by") or None)
    found["results"] = fit.table(settings.get("days") or None)
    if study and study.contrasts:
        found["contrasts"] = _contrasts(fit, study)
    found["covariance"] = fit.covariance().rename_axis("coefficient").reset_index()
    if settings.get("ri"):
        found["power"] = study_power(fit.results, settings["ri"])
        found["power_curve"] = _power_curve(fit)
    return {name: table for name, table in found.items() if len(table)}


def _of_fit(fit: Fit) -> dict[str, pd.DataFrame]:
    found = {"effects": fit.effects(), "steps": fit.steps(), "smooths": fit.smooths()}
    curves = [
        fit.curve(term.name, block.level).assign(term=term.name, level=block.level)
        for term in fit.model.terms
        for block in fit.results.frame.blocks
        if block.name == term.name and block.form != "steps"
    ]
    if curves:
        joined = pd.concat(
            [curve.astype({"t": object, "level": object}) for curve in curves], ignore_index=True
        )
        found["curves"] = joined[["term", "level", *joined.columns.drop(["term", "level"])]]
    if weights_in(fit.results.frame):
        found["mixtures"] = fit.mixtures()
    if fit.model.lagged:
        found["ranking"] = fit.ranking()
        if fit.results.ranking.selection.surface is not None:
            found["cv_surface"] = fit.cv_surface()
    return found


def _of_result(result: Result) -> dict[str, pd.DataFrame]:
    if isinstance(result, Scan):
        return {"scan": result.table()}
    if isinstance(result, Checks):
        return {"checks": result.table()}
    if isinstance(result, Variants):
        table = result.table()
        failed = table.variant.isin(list(result.problems))
        return {"variants": table.assign(note=table.note.mask(failed, NOT_FITTED))}
    if isinstance(result, TypeComparison):
        return {
            "types": result.table(),
            "type_tests": result.tests(),
            "type_differences": result.differences(),
        }
    raise InputError(
        "A result to export is a Scan, Checks, Variants or TypeComparison, not "
        f"{type(result).__name__}."
    )


def _power_curve(fit: Fit) -> pd.DataFrame:
    """At effects of two decimals, which masking leaves as they are."""
    usual = study_power(fit.results)
    return study_power(fit.results, usual.ri.round(2).drop_duplicates().sort_values().tolist())


def _contrasts(fit: Fit, study: Study) -> pd.DataFrame:
    rows = [fit.contrast(own["effect"], own["versus"]) for own in study.contrasts]
    table = pd.concat(rows, ignore_index=True)
    table.insert(0, "name", [own.get("name") or "" for own in study.contrasts])
    return table
