"""Each folder of ../shared/faults is a kind of file that is easy to misread, with its answer."""

import json

import numpy as np
import pytest

import sccs_workbench as sccs
from support import ROOT

FAULTS = ROOT.parent / "shared" / "faults"
ABSENT = pytest.param("", marks=pytest.mark.skip(reason="The files are not in ../shared/faults."))
FOLDERS = sorted(file.parent.name for file in FAULTS.glob("*/study.json"))


@pytest.mark.parametrize("name", FOLDERS or [ABSENT])
def test_study_gives_its_answer_or_is_refused_in_the_right_words(name):
    answer = json.loads((FAULTS / name / "study.json").read_text())
    try:
        record = sccs.Study.load(FAULTS / name / "study.toml").fit(warn=False).to_dict()
    except sccs.InputError as error:
        if not any(word in str(error) for word in answer.get("or_refuse", ())):
            raise
        return
    assert record["events"] == answer["events"]
    for key in ("log_ri", "se"):
        estimates = [effect[key] for effect in record["effects"]]
        np.testing.assert_allclose(estimates, answer[key], atol=answer["tolerance"], rtol=0)
