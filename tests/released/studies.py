"""The pinned studies: each has data, a model, and the parts of its result that are stored."""

from functools import cache

import sccs_workbench as sccs
from released import inputs
from sccs_workbench import Age, Calendar, Exposure, Model, Season

WINDOWS = Exposure("x", windows=[(-7, -1), (0, 14), (15, 28)])
RISK = Exposure("x", windows=[(0, 14), (15, 28)])
CURVE = Exposure("x", smooth=(0, 28), knots=8)
GROUPS = Age(cuts=[60, 110, 160])
AGE = Age(smooth=True, knots=6)
LAGS = Exposure("*", lagged=(0, 13))
REML = {"smoothing": "reml"}
GIVEN = {"tv": 0.002, "group_lasso": 0.001}
CORRECTED = {"correction": "event-dependent-exposure"}


def _first(fit):
    """The first exposure, and its first level."""
    name = fit.cases.exposures[0]
    return name, fit.levels(name)[0]


def _average(fit):
    name, level = _first(fit)
    return fit.average(name, (2, 11), level)


def _attributable(fit):
    name, level = _first(fit)
    days = None if fit.model.terms[0].smooth is None else (0, 13)
    return fit.attributable(name, days, level, doses=100_000)


def _nested(fit):
    smaller = fit.model.with_term("x", by=None).fit(fit.cases, warn=False)
    return sccs.likelihood_ratio_test(smaller, fit)


PARTS = {
    "record": lambda fit: fit.to_dict(),
    "study": lambda fit: sccs.Study.from_model(fit.model, fit.cases).to_dict(),
    "average": _average,
    "attributable": _attributable,
    "profile": lambda fit: fit.effects(interval="profile", confidence=0.9),
    "ratio": lambda fit: fit.ratio("x", *fit.levels("x")[:2]),
    "scan": lambda fit: fit.scan("x", (0, 20)).to_dict(),
    "check": lambda fit: fit.check().to_dict(),
    "sensitivity": lambda fit: fit.sensitivity("x", knots=[6, 12], lambdas=[50], last_days=[35]),
    "cv_table": lambda fit: fit.cv_table("x", lambdas=[1, 100, 10_000]),
    "compare_types": lambda fit: sccs.compare_types(fit.model, fit.cases).to_dict(),
    "nested": _nested,
    "screen": lambda fit: sccs.screen(fit.model, fit.cases),
    "ranking": lambda fit: fit.ranking(),
    "cv_surface": lambda fit: fit.cv_surface(),
}
ALWAYS = ("record", "study", "average")

STUDIES = {
    "steps": (inputs.plain, Model(WINDOWS, GROUPS), "profile attributable scan check"),
    "steps-and-age-curve": (inputs.plain, Model(WINDOWS, AGE, **REML), "profile scan"),
    "curves-auto": (inputs.plain, Model(CURVE, AGE), "attributable"),
    "curves-reml": (
        inputs.plain,
        Model(CURVE, AGE, **REML),
        "attributable check sensitivity cv_table",
    ),
    "curves-cv": (inputs.plain, Model(CURVE, AGE, smoothing="cv"), ""),
    "curves-cv-separate": (inputs.plain, Model(CURVE, AGE, smoothing="cv-separate"), ""),
    "curves-given": (
        inputs.plain,
        Model(
            Exposure("x", smooth=(0, 28), windows=[(-7, -1)], lambda_=200),
            Exposure("y", smooth=(0, 20), knots=5, lambda_=50),
            Age(smooth=True, lambda_=1e5),
            **REML,
        ),
        "attributable",
    ),
    "identity-given": (
        inputs.plain,
        Model(
            Exposure("x", smooth=(0, 28), knots=7, lambda_=20),
            Age(smooth=True, knots=6, lambda_=1e9),
            scale="identity",
        ),
        "attributable cv_table",
    ),
    "identity-cv": (inputs.plain, Model(CURVE, AGE, scale="identity"), ""),
    "continuous-steps": (inputs.continuous, Model(Exposure("x", windows=[(0, 14)]), GROUPS), ""),
    "continuous-curves": (inputs.continuous, Model(CURVE, AGE, **REML), "attributable"),
    "semiparametric": (inputs.plain, Model(WINDOWS, Age(semiparametric=True)), ""),
    "dates-steps": (
        inputs.dated,
        Model(RISK, GROUPS, Season(cuts=["04-01", "10-01"]), Calendar(cuts=["2016-03-01"])),
        "check",
    ),
    "season-curve": (inputs.dated, Model(RISK, AGE, Season(smooth=True, knots=7), **REML), ""),
    "calendar-curve": (inputs.dated, Model(CURVE, Calendar(smooth=True, knots=9), **REML), ""),
    "by-dose-steps": (
        inputs.doses,
        Model(Exposure("x", windows=[(-7, -1), (0, 14), (15, 28)], by="dose"), GROUPS),
        "ratio nested attributable",
    ),
    "by-dose-curves": (
        inputs.doses,
        Model(Exposure("x", smooth=(0, 28), knots=6, by="dose"), GROUPS, **REML),
        "ratio",
    ),
    "by-type-curves": (
        inputs.types,
        Model(Exposure("x", smooth=(0, 28), knots=6, by="type"), AGE, **REML),
        "ratio nested",
    ),
    "by-covariate": (
        inputs.types,
        Model(Exposure("x", windows=[(0, 14)], by=["type", "sex"]), Age(cuts=[110], by="sex")),
        "ratio nested",
    ),
    "types-steps": (
        inputs.types,
        Model(Exposure("*", windows=[(0, 14)]), GROUPS),
        "compare_types screen",
    ),
    "types-curves": (inputs.types, Model(CURVE, AGE, **REML), "compare_types screen"),
    "episodes-steps": (
        inputs.episodes,
        Model(Exposure("z", windows=[(0, 13), (14, "end"), ("end+1", "end+20")]), GROUPS),
        "attributable",
    ),
    "episodes-curve": (
        inputs.episodes,
        Model(Exposure("z", smooth=(0, "end"), windows=[("end+1", "end+20")], knots=6), **REML),
        "",
    ),
    "corrected-steps": (inputs.doses, Model(RISK, GROUPS, **CORRECTED), "attributable"),
    "corrected-curves": (inputs.plain, Model(CURVE, AGE, **CORRECTED, **REML), ""),
    "lagged-given": (
        inputs.drugs,
        Model(LAGS, GROUPS, **GIVEN, bootstrap=40),
        "ranking",
    ),
    "lagged-cv": (inputs.drugs, Model(LAGS, AGE, folds=3, bootstrap=0), "ranking cv_surface"),
    "lagged-interval": (
        inputs.drugs,
        Model(Exposure("*", lagged=(0, 27), interval=7), AGE, **GIVEN, bootstrap=40),
        "ranking",
    ),
    "lagged-by": (
        inputs.types,
        Model(Exposure("x", lagged=(0, 13), by="type"), GROUPS, **GIVEN, bootstrap=40),
        "ranking",
    ),
    "lagged-and-windows": (
        inputs.plain,
        Model(
            Exposure("x", lagged=(0, 13), windows=[(-7, -1)]),
            Exposure("y", windows=[(0, 14)]),
            GROUPS,
            **GIVEN,
            bootstrap=40,
        ),
        "ranking",
    ),
    "large": (
        inputs.large,
        Model(CURVE, Exposure("y", windows=[(0, 14)]), AGE, **REML),
        "attributable",
    ),
    "empty-window": (inputs.empty_window, Model(Exposure("x", windows=[(-5, -1), (0, 14)])), ""),
    "few-events": (inputs.few, Model(CURVE, AGE, **REML), ""),
    "one-exposure-age": (inputs.one_exposure_age, Model(RISK, Age(cuts=[100, 115])), ""),
    "unexposed": (inputs.unexposed, Model(CURVE, GROUPS, **REML), ""),
    "twins": (inputs.twins, Model(Exposure("*", windows=[(0, 14)]), GROUPS), ""),
}


def parts_of(study):
    return [*ALWAYS, *STUDIES[study][2].split()]


@cache
def fitted(study):
    cases, model, _ = STUDIES[study]
    return model.fit(cases(), warn=False)


@cache
def result(study, part):
    return PARTS[part](fitted(study))
