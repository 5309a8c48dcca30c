"""A kind of term that is defined here, and nowhere else, works throughout."""

import json
from dataclasses import MISSING, dataclass
from typing import ClassVar

import numpy as np
import pytest

import oracle
import sccs_workbench as sccs
from sccs_workbench._schema.settings import setting
from sccs_workbench._support.arrays import expand
from sccs_workbench._terms.bases import Basis
from sccs_workbench._terms.component import Component, Stretches, estimated
from sccs_workbench._terms.term import by_setting
from support import read, sample


@dataclass(frozen=True, kw_only=True, repr=False)
class Visits(sccs.Term):
    """Days of routine visits, at which events come to light. The effect grows with `weight`."""

    name = "visits"
    section: ClassVar[str] = "visits"

    every: int = setting("whole", "Days between visits", "Such as 7.", MISSING, least=1)
    weight: float = setting("number", "Weight", "The value of every other visit.", 1.0)
    by: str | None = by_setting("level of a fixed covariate")

    def components(self, cases, identity):
        level, levels = cases.levels(self.splits)
        whole = cases.events.extent
        first, last = (np.floor(end / self.every).astype(int) for end in (whole.lo, whole.hi))
        owner, number = expand(first + 1, last - first)
        day, value = number * float(self.every), np.where(number % 2, self.weight, 1.0)
        stretches = Stretches(owner, day - 1, day, level[owner], day, value)
        held = estimated(levels, 1)
        return [
            Component(stretches=stretches, basis=Basis(), held=held, levels=levels, steps=((0, 0),))
        ]

    def when(self, step, unit="days"):
        return "on the day of a visit"


MODEL = sccs.Model(
    sccs.Exposure("x", windows=[(0, 14)]), Visits(every=7, weight=2.0), sccs.Age(cuts=[100])
)


def test_it_is_fitted_and_summarised():
    cases = sample(400)
    fit = MODEL.fit(cases)

    def columns(row, days):
        visit = (days % 7 == 0) * np.where(days % 14, 2, 1)
        return np.c_[oracle.indicators(days - row.x, [(0, 14)]), visit, days >= 100]

    beta, covariance = oracle.PersonDays(cases.table, columns).fit()
    effects = fit.effects()
    assert effects.term.tolist() == ["x", "visits"]
    assert effects.events[1] == (cases.table.event % 7 == 0).sum()
    np.testing.assert_allclose(effects.log_ri, beta[:2], atol=1e-5)
    np.testing.assert_allclose(effects.se, np.sqrt(np.diag(covariance))[:2], atol=1e-5)
    sentence = f"For visits, the relative incidence on the day of a visit is {effects.ri[1]:.2f}"
    assert sentence in fit.finding
    assert "visits" in fit.summary() and "visits" in fit._repr_html_()
    assert json.loads(json.dumps(fit.to_dict()))["effects"][1]["log_ri"] == effects.log_ri[1]


def test_it_is_saved_and_loaded(tmp_path):
    sample(200).table.assign(sex=lambda table: table.case % 2).to_csv(tmp_path / "data.csv")
    cases = sccs.read_cases(
        tmp_path / "data.csv", case="case", start="start", end="end", event="event", exposures="x"
    )
    model = sccs.Model(MODEL.terms[0], Visits(every=7, by="sex"))
    sccs.Study.from_model(model, cases, file=tmp_path / "data.csv").save(tmp_path / "study.toml")
    study = sccs.Study.load(tmp_path / "study.toml")
    assert study.to_dict()["visits"] == {"every": 7, "by": "sex"}
    assert study.model == model
    assert study.fit().to_dict() == model.fit(cases).to_dict()
    for old, new, code, key in [
        ("every", "evry", "unknown key", "visits.evry"),
        ("every", "weight", "missing key", "visits.every"),
        ("every = 7", "every = 0", "not a number", "visits.every"),
    ]:
        with pytest.raises(sccs.InputError) as raised:
            sccs.Study.from_toml(study.to_toml().replace(old, new))
        assert (raised.value.code, raised.value.key) == (code, key)


def test_it_passes_through_analyses_and_exports():
    fit = MODEL.fit(read(sample(300).table))
    assert fit.scan("x", redraws=19).p_value == 0.05
    assert len(fit.check().table())
    without = sccs.Model(MODEL.terms[0], MODEL.terms[2]).fit(fit.cases)
    test = sccs.likelihood_ratio_test(without, fit)
    assert (test.df, test.deviance) == (1, pytest.approx(2 * (fit.loglik - without.loglik)))
    assert "Visits(every=7, weight=2.0)" in sccs.export.code(fit)
    report = sccs.export.report(fit)
    assert "The effect of visits was steps." in report and "[visits]" in report
