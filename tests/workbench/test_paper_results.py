"""What a reviewer asks of a report: the outcome's name, unadjusted estimates, tests of interaction,
absolute risks, a checklist, and labels that can be read."""

import warnings
from functools import cache

import numpy as np
import pytest
from matplotlib import font_manager
from scipy import stats

import sccs_workbench as sccs
from reports import Report
from sccs_workbench._figures import fonts
from support import read, sample

X = {"name": "x", "start": "x", "windows": [[-7, -1], [0, 20]]}


@cache
def data():
    return sample(500).table.assign(sex=lambda table: np.where(table.case % 2, "F", "M"))


def study(**sections):
    columns = {name: name for name in ("case", "start", "end", "event")}
    keys = {"data": columns | {"outcome": "fits"}, "exposure": [X], "age": {"cuts": [60, 120]}}
    return sccs.Study.from_dict(keys | sections)


def exported(one):
    fit = one.fit(data(), warn=False)
    variants = [one.fit_variants(main=fit)] if one.variants else []
    return fit, sccs.export.tables(fit, *variants, study=one)


def test_the_finding_names_the_outcome_or_else_a_single_type():
    assert "the relative incidence of fits on days 0 to 20" in study().fit(data()).finding
    typed = data().assign(kind=np.where(data().case % 3, "hip", "wrist"))
    model = sccs.Model(sccs.Exposure("x", smooth=(0, 30)))
    assert "the risk of hip is" in model.fit(read(typed, type="kind", types=["hip"])).finding
    assert "the risk is" in model.fit(read(typed, type="kind")).finding


def test_the_unadjusted_estimate_is_that_of_the_exposure_alone():
    fit, tables = exported(study())
    alone = sccs.Model(fit.model.term("x")).fit(fit.cases).effects()
    rows = tables["results"][1:]
    ours = rows[["unadjusted_ri", "unadjusted_lower", "unadjusted_upper"]].to_numpy(float)
    assert ours == pytest.approx(alone[["ri", "lower", "upper"]].to_numpy(float), rel=1e-5)
    assert rows.ri.tolist() == fit.effects().ri.tolist()
    assert "unadjusted_ri" not in sccs.export.tables(alone_fit(fit))["results"]


def alone_fit(fit):
    return sccs.Model(fit.model.term("x")).fit(fit.cases)


def test_the_quoted_days_have_a_row_with_the_findings_estimate():
    fit, tables = exported(study(exposure=[{"name": "x", "start": "x", "smooth": [0, 30]}]))
    signal, row = fit.signal("x"), tables["results"].iloc[-1]
    assert (row.window, row.interval) == (signal.window, "chosen")
    assert (row.ri, row.lower) == (signal.estimate.ri, signal.estimate.lower)
    assert row.events == (data().event - data().x).between(*signal.window).sum()


def test_doses_give_the_excess_in_risk_windows_alone():
    _, tables = exported(study(report={"doses": {"x": 2_000_000}}))
    row = tables["results"].iloc[2]
    assert row.per_million_doses == pytest.approx(row.events * (1 - 1 / row.ri) / 2)
    assert tables["results"].per_million_doses[:2].isna().all()
    with pytest.raises(sccs.InputError, match="a number for each level"):
        exported(study(exposure=[X | {"by": "sex"}], report={"doses": {"x": 5}}))


def test_an_effect_by_a_covariate_has_its_likelihood_ratio_test():
    fit, tables = exported(study(exposure=[X | {"by": "sex"}]))
    gain = fit.loglik - study().fit(data()).loglik
    (row,) = tables["interactions"].itertuples()
    assert (row.by, row.df, row.p_value) == ("sex", 2, pytest.approx(stats.chi2.sf(2 * gain, 2)))


def test_variants_that_are_subgroups_have_a_test_and_others_have_none():
    sexes = [{"name": sex, "select": {"where": {"sex": sex}}} for sex in "FM"]
    one = study(variant=[*sexes, {"name": "Crude", "remove": ["age"]}])
    (row,) = exported(one)[1]["subgroups"].itertuples()
    women, men = (one.variants[sex].fit(data()).effects().iloc[1] for sex in "FM")
    z = (women.log_ri - men.log_ri) / np.hypot(women.se, men.se)
    assert (row.subgroups, row.df) == ("F and M", 1)
    assert row.p_value == pytest.approx(2 * stats.norm.sf(abs(z)), abs=0.01)
    both = {"name": "All", "select": {"where": {"sex": ["F", "M"]}}}
    assert "subgroups" not in exported(study(variant=[sexes[0], both]))[1]


def test_the_checklist_follows_what_the_study_file_supplies():
    one = study(report={"source": "A <b>register</b>.", "outcome_codes": "R56.0"})
    page = Report(sccs.export.report(one.fit(data()), study=one))
    assert "Source of the data: A <b>register</b>." in page.methods
    rows = {row[1]: row[2:] for row in page.table("What this report supplies")[1:]}
    assert rows["Setting and source of the data"] == ["Methods", ""]
    assert "(outcome_definition in [report])" in rows["Outcome"][1]
    assert rows["Subgroups and sensitivity analyses"] == ["", "Any that were planned"]


@pytest.mark.parametrize(
    ("grace", "words"),
    [
        (0, "refills joined only if they overlap"),
        (60, "refills joined across gaps of up to 60 days"),
    ],
)
def test_a_variant_reads_as_a_sentence(grace, words):
    main = sccs.example("prescriptions")
    variant = main.with_variant("V", exposure_table={"grace": grace}).variants["V"]
    assert variant.analysis.changes_from(main.analysis) == words


def test_an_empty_table_of_windows_points_to_the_results_table():
    effects = sccs.Model(sccs.Exposure("x", smooth=(0, 30))).fit(read(data())).effects()
    assert effects.empty
    assert "ri" in effects
    assert "table()" in repr(effects)


def picture_titled(title):
    figure = sccs.plots.forest(study().fit(data()), title=title)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return sccs.export.image(figure, "pdf"), [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("title", "font"), [("疫苗接种", "CJK"), ("백신", "CJK"), ("टीका", "Devanagari")]
)
def test_without_a_font_one_message_says_which_to_install(title, font, monkeypatch):
    monkeypatch.setattr(fonts, "_installed", list)
    (message,) = picture_titled(title)[1]
    assert message.endswith(f"Install the font Noto Sans {font}.")


def test_letters_that_the_usual_font_lacks_are_set_in_an_installed_one(monkeypatch):
    monkeypatch.setattr(fonts, "_installed", lambda: [str(font_manager.findfont("STIXGeneral"))])
    pdf, messages = picture_titled("\N{CIRCLED LATIN CAPITAL LETTER A}")
    assert b"STIXGeneral" in pdf
    assert not messages
