"""The further tables of a report: lagged exposures, event types, the rest of the model, checks.

Each is made from its table in `Contents`, and is None where the export has no such table.
"""

import math
from typing import Any

from .._support.formatting import ratio
from .._support.units import DAYS_IN
from ._cells import Footnotes, capital, estimate, number, p_value, text
from ._contents import Contents
from ._grids import RI, headed, title_in
from ._layout import Grid
from ._spreadsheets import is_masked

_ADULT = 10  # years
_MODELS = {
    "shared": "All types share their effects",
    "exposure": "Exposure effects by type",
    "baseline": "Baseline effects by type",
    "separate": "All effects by type",
}


def ranking_grid(contents: Contents) -> Grid | None:
    table = contents.tables.get("ranking")
    if table is None:
        return None
    rows = []
    for row in table.itertuples():
        estimates = [number(own, ratio) for own in (row.mean_ri, row.peak_ri, row.peak_refit)]
        estimates.append(number(row.evidence, ".1f"))
        title = title_in(contents.fit.model.term(row.term), row.level)
        shown = estimates if row.selected else ["not selected", "", "", ""]
        rows.append([title, text(row.raised), number(row.events), *shown, p_value(row.q_value)])
    header = ["Exposure", f"Raised {contents.fit.cases.unit}", "Events", "Mean RI", "Peak RI"]
    header += ["Peak RI, refitted", "Evidence", "q"]
    note = (
        "The mean and peak are shrunk by the penalties; the refitted peak is not. Evidence is the "
        "log-likelihood that the exposure adds. q is the least false discovery rate at which it "
        "is a discovery."
    )
    return Grid("The lagged exposures, by their evidence.", header, rows, 2, [note])


def types_grid(contents: Contents) -> Grid | None:
    table = contents.tables.get("types")
    if table is None:
        return None
    models: dict[str, list[list[str]]] = {}
    labels = {term.name: term.shown_name for term in contents.fit.model.terms}
    marked = Footnotes()
    for row in table.itertuples():
        name, window = labels.get(row.term, row.term), marked(text(row.window), row.note)
        models.setdefault(_MODELS.get(row.model, row.model), []).append(
            [name, text(row.level) or "all", window, number(row.events), estimate(row)]
        )
    header = ["Exposure", "Level", capital(contents.fit.cases.unit), "Events", RI]
    return Grid("Models of the event types.", header, headed(models.items()), 3, marked.notes)


def differences_grid(contents: Contents) -> Grid | None:
    table = contents.tables.get("type_differences")
    if table is None:
        return None
    rows = [
        [
            r.tested,
            text(r.given),
            number(r.deviance, ",.4g"),
            number(r.df, ".3g"),
            p_value(r.p_value),
        ]
        for r in table.itertuples()
    ]
    header = ["Tested", "Given", "Deviance", "Degrees of freedom", "p"]
    return Grid("Tests of what differs between event types.", header, rows, 2)


def steps_grid(contents: Contents) -> Grid | None:
    table = contents.tables.get("steps")
    if table is None:
        return None
    terms: dict[str, list[list[str]]] = {}
    for row in table.itertuples():
        title = capital(title_in(contents.fit.model.term(row.term), row.level))
        group = text(row.window)
        if row.term == "age":
            group += _in_years(row.window, contents.fit.cases.unit)
        terms.setdefault(title, []).append([group, number(row.events), estimate(row)])
    caption = "The groups of time that the model adjusts for."
    notes = [f"Ages are in {contents.fit.cases.unit}."] if "age" in set(table.term) else []
    return Grid(caption, ["Group", "Events", RI], headed(terms.items()), notes=notes)


def _in_years(ages: Any, unit: str) -> str:
    """Nobody thinks of an adult's age in days."""
    if unit == "years" or not isinstance(ages, tuple) or any(isinstance(own, str) for own in ages):
        return ""
    first, last = (age * DAYS_IN[unit] / DAYS_IN["years"] for age in ages)
    return f" ({first:.1f} to {last:.1f} years)" if _ADULT < last < math.inf else ""


def smooths_grid(contents: Contents) -> Grid | None:
    table = contents.tables.get("smooths")
    if table is None:
        return None
    rows = []
    for row, weight in zip(table.itertuples(), table["lambda"], strict=True):
        title = title_in(contents.fit.model.term(row.term), row.level)
        shown = number(weight, ".3g") + ("" if row.chosen else " (fixed)")
        rows.append([title, number(row.events), number(row.knots), shown, number(row.edf, ".1f")])
    header = ["Curve", "Events", "Knots", "Weight of the penalty", "Effective degrees of freedom"]
    return Grid("How each curve was smoothed.", header, rows)


def mixtures_grid(contents: Contents) -> Grid | None:
    table = contents.tables.get("mixtures")
    if table is None or table.aic.map(is_masked).all():
        return None
    rows = []
    for row in table.itertuples():
        state = " (chosen)" if row.chosen else "" if row.converged else " (did not converge)"
        scores = [number(row.loglik, ",.1f"), number(row.aic, ",.1f")]
        rows.append([capital(row.mixture) + state, number(row.parameters), *scores])
    header = ["Mixture", "Parameters", "Log-likelihood", "AIC"]
    return Grid("Models of the time from event to an early end of observation.", header, rows)


def checks_grid(contents: Contents) -> Grid | None:
    table = contents.tables.get("checks")
    if table is None:
        return None
    rows = [[row.assumption, row.verdict, row.evidence] for row in table.itertuples()]
    return Grid("Checks of the assumptions.", ["Assumption", "Verdict", "Evidence"], rows, 3)
