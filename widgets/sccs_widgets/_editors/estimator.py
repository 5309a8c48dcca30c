"""The choice of estimator, and what the fit's smoothing comes to."""

import math

import sccs_workbench as sccs
from sccs_workbench.frontend.results import formatting

from .._page.form import Form
from .._page.markup import Part
from .._state.state import StudyState
from .._study.aside import settled
from .._study.estimators import EDGES, KEYS, PAPERS, SPLINE, estimator_of, with_keys_of
from .._study.setup import Place, Setup, places

_HELP = (
    f"{SPLINE}: a smooth curve, whose knots and lambda you set.\n"
    f"{PAPERS}: their M-splines, with each lambda chosen on its own.\n"
    f"{EDGES}: keeps the sharp edges that the data show, and has nothing to set. The finding and "
    "the shaded days come from it, whichever curve is drawn."
)


def estimator_choice(form: Form) -> Part:
    chosen, fit = estimator_of(form.state.setup), form.state.fit
    if chosen is None:
        return None
    has_papers = chosen == PAPERS or fit is None or _allows_papers(fit.model)
    return form.buttons(
        "estimator",
        "Estimator",
        chosen,
        {name: name for name in KEYS if has_papers or name != PAPERS},
        help=_HELP,
        style="estimator",
        edit=with_estimator,
    )


def with_estimator(setup: Setup, estimator: str) -> Setup:
    """Edge-following has no knots or lambda, so those of the splines wait until they are back."""
    old = estimator_of(setup)
    if estimator == old:
        return setup
    spline = settled(setup, with_keys_of(SPLINE, setup))
    for place in _spline_settings(setup):
        key = "spline", setup.get((*place[:-1], "name")), place[-1]
        if estimator == EDGES:
            spline = spline.remember(key, spline.get(place)).put(place, None)
        elif old == EDGES and spline.get(place) is None:
            spline = spline.put(place, spline.remembered.get(key)).remember(key, None)
    return settled(spline, with_keys_of(estimator, spline))


def smoothness(state: StudyState) -> str:
    """The degrees of freedom of the curves in view, and the score of a fit that is all splines."""
    fit = state.fit
    rows = [row for row in state.smooths if (row["term"], row["level"]) == state.shown(row["term"])]
    if fit is None or not rows or any(row["edf"] is None for row in rows):
        return ""
    curves = [f"{row['edf']:.1f} for {fit.model.term(row['term']).shown_name}" for row in rows]
    sentence = f"Degrees of freedom: {formatting.listing(curves)}."
    is_on_plots = estimator_of(state.fitted or state.setup) != EDGES
    is_on_plots &= fit.model.smoothing != "cv-separate" and not fit.model.lagged
    if is_on_plots and not math.isnan(fit.cv_score):
        sentence += f" CV score: {fit.cv_score:,.1f}.".replace("-", "\u2212")
    return sentence


def _spline_settings(setup: Setup) -> list[Place]:
    curves = [place for place in places(setup, "exposure") if setup.get((*place, "smooth"))]
    return [(*place, key) for place in curves for key in ("knots", "lambda")]


def _allows_papers(model: sccs.Model) -> bool:
    try:
        model.with_settings(**KEYS[PAPERS])
    except sccs.InputError:
        return False
    return True
