"""The three estimators of an exposure's curve, as the keys of a study spell them."""

import sccs_workbench as sccs

from .setup import Setup, has_lags

SPLINE, PAPERS, EDGES = "Spline", "The papers' procedure", "Edge-following"
# Their keys of [fit]. None is the default.
KEYS: dict[str, dict[str, str | None]] = {
    SPLINE: {"scale": None, "smoothing": "cv"},
    PAPERS: {"scale": "identity", "smoothing": "cv-separate"},
    EDGES: {"scale": None, "smoothing": None},
}
DELAYED_DOSES = "event-dependent-exposure"


def estimator_of(setup: Setup) -> str | None:
    """None where there is no choice. Without a likelihood, any curve is a spline."""
    curves = [table for table in setup.get(("exposure",), ()) if table.get("smooth")]
    if not curves or has_lags(setup) or setup.get(("fit", "correction")) == DELAYED_DOSES:
        return None
    keys = {"scale": setup.get(("fit", "scale"), "log")}
    keys["smoothing"] = setup.get(("fit", "smoothing"), "auto")
    if keys == {"scale": "log", "smoothing": "auto"} and any("lambda" not in t for t in curves):
        return EDGES
    return PAPERS if keys == KEYS[PAPERS] else SPLINE


def with_keys_of(estimator: str, setup: Setup) -> Setup:
    for key, value in KEYS[estimator].items():
        setup = setup.put(("fit", key), value)
    return setup


def edge_following(model: sccs.Model) -> sccs.Model:
    """The model from which a spline takes its finding."""
    terms = []
    for term in model.terms:
        if isinstance(term, sccs.Exposure) and term.smooth:
            term = term.with_settings(knots=None, lambda_=None)
        elif model.scale == "identity" and term.lambda_ is not None:
            term = term.with_settings(lambda_=None)
        terms.append(term)
    return model.with_settings(terms=terms, scale="log", smoothing="auto")


def has_spline(fit: sccs.Fit) -> bool:
    """Whether an exposure's curve is a spline, whose finding then takes a further fit."""
    curves = [effect.curve for effect in fit.results.curves if effect.block.term.exposures]
    return any(curve.block not in fit.results.estimate.averaged for curve in curves)
