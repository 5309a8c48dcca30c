"""Results have the numbers, columns and keys of release 0bcd00a. They may gain keys.

Where a change corrects a result, store it again with `released/pin.py`.
"""

import json
import re

import pytest

import sccs_workbench as sccs
from released import names, records, studies

EACH_STUDY = pytest.mark.parametrize("study", studies.STUDIES)


@EACH_STUDY
def test_numbers(study):
    old, new, parts = records.stored(study), {}, studies.parts_of(study)
    assert {path.partition(".")[0] for path in old} == set(parts)
    for part in parts:
        new |= records.computed(study, part)
    assert not old.keys() - new.keys()
    changed = [
        f"{path}\n  was {value}\n  is  {new[path]}"
        for path, value in old.items()
        if not records.agrees(path, new[path], value)
    ]
    assert not changed, "\n".join(changed)


@EACH_STUDY
def test_every_fit_can_be_put_in_words_and_in_code(study):
    fit = studies.fitted(study)
    summary = " ".join(fit.summary().split())
    assert all(" ".join(text.split()) in summary for text in (fit.finding, *fit.warnings))
    assert not re.search(r"\bnan\b|[{}]", summary)
    compile(sccs.export.code(fit), study, "exec")


def test_columns_and_keys():
    released = json.loads(names.FILE.read_text(encoding="utf-8"))["keys"]
    present = names.result_keys()
    lost = {name: set(keys) - set(present[name]) for name, keys in released.items()}
    assert not {name: keys for name, keys in lost.items() if keys}
