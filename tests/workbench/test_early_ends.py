"""The correction for events that end observation early."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats
from scipy.special import expit

import death_trials as trials
import sccs_workbench as sccs
from death_trials import CORRECTION, WINDOWS, cases_of, draw
from oracle import PersonDays, b_splines, indicators
from sccs_workbench._estimation.core.frame import Frame
from sccs_workbench._estimation.corrections.observation import (
    EarlyEnds,
    SurvivalWeights,
    weights_in,
)
from sccs_workbench._estimation.corrections.survival import FORMS, Ends, Survival, fit_survival
from sccs_workbench._estimation.estimator import plain_estimate
from support import reference

VACCINE = sccs.Exposure("vaccine", windows=WINDOWS)


def weight(form, parameters, age, end, died):
    """The chance or density of an end, by SciPy's distributions."""
    odds, mean, scale, shape = parameters[0], *np.exp(parameters[1:])
    first = stats.expon(scale=mean)
    if form.family == "Weibull":
        second = stats.weibull_min(shape, scale=scale)
    else:
        second = stats.gamma(shape, scale=scale / shape)
    zero, given = (0, second.logsf(age)) if form.in_age else (age, 0)
    slow = np.where(died, second.logpdf(end - zero), second.logsf(end - zero)) - given
    quick = np.where(died, first.pdf(end - age), first.sf(end - age))
    return expit(odds) * quick + expit(-odds) * np.exp(slow)


@pytest.fixture(scope="module")
def table():
    return draw(400, 0)


@pytest.fixture(scope="module")
def fit(table):
    return trials.model().fit(cases_of(table), warn=False)


def test_the_reference_study_gives_its_answer():
    name = "infarction-ends-observation"
    answer = json.loads(reference("designs", f"{name}.json").read_text())
    record = sccs.Study.load(reference("designs", f"{name}.toml")).fit().to_dict()
    record = json.loads(json.dumps(record, allow_nan=False))
    assert record["events"] == answer["events"]
    for key in ("log_ri", "se"):
        ours = [effect[key] for effect in record["effects"]]
        np.testing.assert_allclose(ours, answer[key], atol=0.002, rtol=0)
    chosen = [row["aic"] for row in record["mixtures"] if row["chosen"]]
    assert len(record["mixtures"]) == 4
    assert chosen == [min(row["aic"] for row in record["mixtures"])]


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.sampled_from(FORMS), st.integers(100, 400))
def test_the_likelihood_is_that_of_every_day(seed, form, length):
    table, rng = draw(25, seed, length=length), np.random.default_rng(seed)
    cases = cases_of(table)
    terms = [VACCINE, sccs.Exposure("drug", smooth=(0, 60), knots=4, lambda_=50.0)]
    base = [-1, 2.5, 10.3, 2] if form.in_age else [-1, 2.5, 7, -0.3]
    coefficients = np.array([base, [0, 0, 0, 0]]) + rng.normal(0, 0.1, (2, 4))
    ends = EarlyEnds(cases, cases, np.ones((25, 1)), True, (Survival(form, coefficients, 0),))

    def columns(row, days):
        z = (days + 0.5 - table.event.mean()) / table.event.std(ddof=0)
        parameters = coefficients[0][:, None] + coefficients[1][:, None] * z
        log_weight = np.log(weight(form, parameters, days + 0.5, row.end + 1, row.died))
        steps = indicators(days - row.vaccine, WINDOWS)
        return np.column_stack(
            [steps, b_splines(np.nan_to_num(days - row.drug, nan=-1), 0, 60, 4), log_weight]
        )

    oracle, beta = PersonDays(table, columns), np.append(rng.normal(0, 0.5, 8), 1)
    exact = SurvivalWeights(ends=ends, growth=0, rounding=1e-10)
    point = Frame.of(cases, [*terms, exact], False).likelihood.at(beta)
    gradient, information = oracle.derivatives(beta)
    assert point.loglik == pytest.approx(oracle.terms(beta).sum(), abs=1e-6)
    np.testing.assert_allclose(point.gradient[:8], gradient[:8], atol=1e-6)
    np.testing.assert_allclose(point.information[:8, :8], information[:8, :8], atol=1e-6)


def test_longer_stretches_leave_the_estimates_as_they_are_day_by_day(fit):
    terms = [
        term.with_settings(lambda_=100.0) if term.has_curve else term for term in fit.model.terms
    ]
    weights = weights_in(fit.results.frame)
    usual = plain_estimate(fit.cases, [*terms, weights])
    exact = plain_estimate(fit.cases, [*terms, replace(weights, growth=0, rounding=1e-10)])
    error = np.sqrt(np.diag(exact.covariance))
    assert (np.abs(usual.theta - exact.theta) <= 0.02 * error).all()
    sizes = [len(estimate.frame.components[-1].stretches) for estimate in (usual, exact)]
    assert sizes[0] < sizes[1] / 5


def test_in_continuous_time_the_weights_are_integrated():
    table = draw(60, 3)
    table[["end", "event"]] += np.array([0.9, 0.4])
    table[["start", "end", "event", "vaccine", "drug"]] /= 365.25
    term = sccs.Exposure("vaccine", windows=[(0, 0.2)])
    fit = sccs.Model(term, correction=CORRECTION).fit(cases_of(table), warn=False)
    best = weights_in(fit.results.frame).ends.best
    totals = []
    for row in table.itertuples():
        cuts = np.clip(np.nan_to_num(row.vaccine) + np.array([0, 0.2]), row.start, row.end)
        t = np.linspace([row.start, cuts[0]], [row.end, cuts[1]], 4001)
        density = weight(
            best.form, best.coefficients[0], np.minimum(t, row.end - 1e-4), row.end, row.died
        )
        totals.append(integrate.trapezoid(density, t, axis=0))
    whole, at_risk = np.array(totals).T
    events = (table.event - table.vaccine).between(0, 0.2).sum()
    ri = optimize.brentq(
        lambda r: events - (r * at_risk / (whole + (r - 1) * at_risk)).sum(), 0.1, 50
    )
    assert fit.cases.time == "continuous"
    assert fit.effects().ri[0] == pytest.approx(ri, rel=0.005)


def test_each_mixture_is_at_the_maximum_of_its_likelihood(table, fit):
    data = table.event.to_numpy() + 0.5, table.end.to_numpy() + 1, table.died.to_numpy()
    for mixture in weights_in(fit.results.frame).ends.mixtures:

        def loss(parameters, form=mixture.form):
            return -np.log(weight(form, parameters, *data)).sum()

        assert -loss(mixture.coefficients[0]) == pytest.approx(mixture.loglik, abs=1e-6)
        options = {"maxfev": 120}
        better = optimize.minimize(
            loss, mixture.coefficients[0], method="Nelder-Mead", options=options
        )
        assert -better.fun < mixture.loglik + 0.02


@pytest.mark.parametrize("form", FORMS, ids=lambda form: form.name)
def test_the_best_may_lie_at_an_infinite_mean(form):
    rng = np.random.default_rng(0)
    early = np.arange(300) < 100
    gap = np.where(early, rng.exponential(10, 300), 500)
    mixture = fit_survival(form, Ends(gap, np.full(300, 2e4), early, np.ones((300, 1))), 1e-3)
    cured = 100 * (np.log(1 / 3) - np.log(gap[early].mean()) - 1) + 200 * np.log(2 / 3)
    assert mixture.converged
    assert mixture.loglik > cured - 0.01


def test_deaths_on_the_day_of_the_event_get_no_spike(table):
    died = table.died == 1
    same_day = table.assign(end=table.end.mask(died & (table.end - table.event < 60), table.event))
    fit = sccs.Model(VACCINE, correction=CORRECTION).fit(cases_of(same_day), warn=False)
    ends = weights_in(fit.results.frame).ends
    assert ends.best.converged
    assert ends.best.log_weight(ends.observed).max() <= 0


@pytest.fixture(scope="module")
def by_sex(fit):
    """It is offered the weights of a fit without the covariate, which no longer hold."""
    model = sccs.Model(VACCINE, correction=CORRECTION, survival_covariates="sex")
    return model.fit(fit.cases, reuse=fit, warn=False)


def test_a_covariate_of_two_levels_fits_each_apart(table, by_sex):
    model, both = sccs.Model(VACCINE, correction=CORRECTION), by_sex.mixtures()
    fits = [model.fit(cases_of(rows), warn=False) for _, rows in table.groupby("sex")]
    apart = sum(fit.mixtures().loglik for fit in fits)
    assert (both.parameters == 8).all()
    assert both.loglik.max() == pytest.approx(apart.max(), abs=0.05)


def test_only_first_events_count(table):
    later = table[table.event < table.end].head(7)
    cases = cases_of(pd.concat([table.head(120), later.assign(event=later.end)]))
    fit = sccs.Model(VACCINE, correction=CORRECTION).fit(cases, warn=False)
    assert fit.cases.n_events == 120
    assert "7 later events" in fit.warnings[0]


def test_a_refit_reuses_the_mixtures_only_while_they_hold(fit, by_sex):
    cases = fit.cases
    again = fit.model.with_term("vaccine", windows=[(0, 29)]).fit(cases, reuse=fit, warn=False)
    assert weights_in(again.results.frame) is weights_in(fit.results.frame)
    afresh = by_sex.model.fit(cases, warn=False)  # from another start, so to within rounding
    assert by_sex.loglik == pytest.approx(afresh.loglik, rel=1e-13)
    plain = sccs.Model(VACCINE)
    assert plain.fit(cases, reuse=fit).loglik == pytest.approx(plain.fit(cases).loglik)


@pytest.fixture(scope="module")
def one_window(fit):
    model = sccs.Model(sccs.Exposure("vaccine", windows=[(0, 29)]), correction=CORRECTION)
    return model.fit(fit.cases, reuse=fit, warn=False)


def test_nested_tests_count_the_weights_once_and_need_the_same(table, one_window):
    small, model, cases = one_window, one_window.model, one_window.cases
    larger = model.with_settings(terms=[*model.terms, sccs.Exposure("drug", smooth=(0, 60))])
    shared = larger.fit(cases, reuse=small, warn=False)
    apart = larger.fit(cases_of(table), warn=False)
    tests = [sccs.likelihood_ratio_test(small, large) for large in (shared, apart)]
    assert tests[0].p_value == pytest.approx(tests[1].p_value)
    assert tests[0].smaller_loglik == pytest.approx(small.loglik)
    with pytest.raises(sccs.InputError, match="weight the days differently"):
        sccs.likelihood_ratio_test(model.with_settings(correction=None).fit(cases), shared)


def test_the_check_advises_the_correction_and_then_passes(table, fit):
    def verdict(checked):
        return checked.check().table().set_index("check").loc["observation"]

    before, after = verdict(trials.model(None).fit(cases_of(table), warn=False)), verdict(fit)
    assert before.verdict == "concern"
    assert "correction for event-dependent observation" in before.advice
    assert after.verdict == "fine"
    assert after.evidence.startswith("The correction allows for events that end observation.")


def test_the_summary_and_the_report_name_this_correction(one_window):
    fit = one_window
    chosen = fit.mixtures().query("chosen").mixture.item()
    page = sccs.export.report(fit, mask_below=5)
    for text in (str(fit), page):
        assert f"mixture of {chosen}" in " ".join(text.split())
        assert "event-dependent exposure" not in text
    assert "Models of the time from event to an early end" in sccs.export.report(fit)
    assert any(name.endswith("survival") for name in sccs.export.figures(fit))


def test_the_study_file_takes_the_covariates(table):
    model = sccs.Model(VACCINE, correction=CORRECTION, survival_covariates=["sex", "age at event"])
    text = sccs.Study.from_model(model, cases_of(table), file="cases.csv").to_toml()
    assert sccs.Study.from_toml(text).model == model


def test_the_plot_counts_every_early_end(table, fit):
    figure = sccs.plots.survival(fit)
    observed = figure.select_one(
        {"name": "observed", "type": type(figure.renderers[0].data_source)}
    )
    assert sum(observed.data["top"]) == table.died.sum()


@pytest.mark.parametrize(
    ("change", "options", "key"),
    [
        ({"died": 0}, {}, "data.censored"),
        ({"sex": "F"}, {"survival_covariates": "sex"}, "fit.survival_covariates"),
    ],
)
def test_what_cannot_be_corrected_is_refused(table, change, options, key):
    with pytest.raises(sccs.InputError) as caught:
        sccs.Model(VACCINE, **{"correction": CORRECTION, **options}).fit(
            cases_of(table.assign(**change))
        )
    assert caught.value.key == key


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"survival_covariates": "sexx"}, "sexx"),
        ({"survival_covariates": "sex", "correction": None}, "survival_covariates"),
        ({"scale": "identity"}, "correction"),
    ],
)
def test_a_faulty_model_is_refused(fit, options, named):
    with pytest.raises(sccs.InputError, match=named):
        sccs.Model(VACCINE, **{"correction": CORRECTION, **options}).fit(fit.cases)


def test_the_correction_asks_who_left_early():
    with pytest.raises(sccs.InputError) as caught:
        sccs.Model(sccs.Age(smooth=True), correction=CORRECTION).fit(sccs.example().cases())
    assert (caught.value.code, caught.value.key) == ("no censoring column", "data.censored")


def test_the_variance_from_the_weights_is_that_of_finite_differences():
    """Both steps' equations stacked, with each derivative from weights that were laid afresh."""
    fit = sccs.Model(VACCINE, correction=CORRECTION).fit(cases_of(draw(1500, 3, length=60)))
    estimate = fit.results.estimate
    weights = replace(weights_in(estimate.frame), rounding=1e-9)
    ends, best = weights.ends, weights.ends.best

    def moved(step):
        return replace(best, coefficients=best.coefficients + step)

    def score(step):
        laid = replace(weights, ends=replace(ends, mixtures=(moved(step),)))
        return Frame.of(ends.cases, [VACCINE, laid], False).likelihood.at(estimate.theta).gradient

    def derivative(function):
        return np.array([function(s) - function(-s) for s in 1e-3 * np.eye(4)]).T / 2e-3

    def first_scores(step):
        return derivative(lambda more: moved(step + more).log_weight(ends.observed))

    information = -derivative(lambda step: first_scores(step).sum(axis=0))
    inverse = np.linalg.pinv(information, rcond=1e-4)
    carried = first_scores(0) @ inverse @ derivative(score).T
    second = estimate.maximum.point.event_scores()
    added = (second + carried).T @ (second + carried) - second.T @ second
    known = estimate.maximum.covariance
    expected = np.diag(known @ added @ known)[:2]
    assert np.diag(estimate.covariance - known)[:2] == pytest.approx(expected, rel=0.25)


@pytest.mark.monte_carlo
def test_corrected_intervals_cover():
    runs = 16
    covers = np.array([trials.trial(150, n, "log-normal", CORRECTION)[1][:3] for n in range(runs)])
    assert covers.mean() > 0.95 - 3 * np.sqrt(0.95 * 0.05 / covers.size)


@pytest.mark.monte_carlo
def test_the_correction_removes_the_bias_of_deaths():
    def study(correction):
        runs = [trials.trial(4000, seed, "exponential", correction) for seed in range(100, 106)]
        ratio, covers = np.mean(runs, axis=0)
        return np.array([ratio[1], ratio[3:].mean()]), covers.mean()

    (plain, _), (corrected, coverage) = study(None), study(CORRECTION)
    assert (np.abs(plain - 1) > 0.1).all()
    assert (np.abs(corrected - 1) < 0.05).all()
    assert coverage > 0.9
