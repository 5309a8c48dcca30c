"""The reference studies give their answers."""

import json

import numpy as np
import pytest

import sccs_workbench as sccs
from support import condat, reference

STUDIES = """
    bleed-episodes convulsions-logspline convulsions-mspline convulsions-pre-exposure
    convulsions-two-vaccines dtp-doses fractures-exposure fractures-shared hip-washout
    intussusception-season itp-semiparametric itp-windows meningitis rotavirus-event-dependent
    types-exposure types-separate types-shared
""".split()  # noqa: SIM905


def test_every_study_is_listed():
    assert sorted(file.stem for file in reference("studies").glob("*.toml")) == STUDIES


@pytest.mark.parametrize("name", STUDIES)
def test_study_gives_its_answer(name):
    answer = json.loads(reference("studies", f"{name}.json").read_text())
    record = sccs.Study.load(reference("studies", f"{name}.toml")).fit().to_dict()
    record = json.loads(json.dumps(record, allow_nan=False))
    estimates = {key: [effect[key] for effect in record["effects"]] for key in ("log_ri", "se")}
    estimates["curve"] = next((c["ri"] for c in record["curves"] if c["term"] != "age"), None)
    assert record["converged"]
    assert estimates.keys() & answer.keys()
    for key in estimates.keys() & answer.keys():
        np.testing.assert_allclose(estimates[key], answer[key], atol=answer["tolerance"], rtol=0)
    if "loglik" in answer:
        assert record["loglik"] == pytest.approx(answer["loglik"], abs=0.01)
    if "events" in answer:
        assert record["events"] == answer["events"]


CONDAT_TERMS = sccs.Exposure("mmr", smooth=(0, 50), knots=12), sccs.Age(smooth=True, knots=12)


def test_the_default_peak_on_condat_stays_under_the_highest_single_day():
    curve = sccs.Model(*CONDAT_TERMS).fit(condat()).curve("mmr")
    days = sccs.Exposure("mmr", windows=[(day, day) for day in (8, 9, 10)])
    highest = sccs.Model(days, CONDAT_TERMS[1]).fit(condat()).effects().ri.max()
    assert 3.5 < curve.ri.max() < highest
    assert 8 <= curve.t[curve.ri.idxmax()] <= 10


def test_the_papers_peak_on_condat():
    model = sccs.Model(*CONDAT_TERMS, scale="identity", smoothing="cv-separate")
    curve = model.fit(condat()).curve("mmr")
    assert 2.3 < curve.ri.max() < 3.3
    assert 8 <= curve.t[curve.ri.idxmax()] <= 10
