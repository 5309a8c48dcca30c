"""A level of several names is a tuple inside, and can be asked for in three ways."""

import numpy as np
import pytest

import sccs_workbench as sccs
from sccs_workbench import export
from support import read, sample

TERM = sccs.Exposure("x", windows=[(0, 30)], by=["site", "ward"])


def fitted(site, ward):
    table = sample(400).table
    half = table.case % 2 == 0
    cases = read(table.assign(site=np.where(half, *site), ward=np.where(half, *ward)))
    return sccs.Model(TERM).fit(cases, warn=False)


def test_a_level_is_text_a_tuple_or_a_dict_and_the_record_has_its_parts():
    fit = fitted(("A", "B"), (1, 2))
    assert fit.levels("x") == ("A, 1", "B, 2")
    ways = ["B, 2", ("B", 2), ["B", 2], {"ward": 2, "site": "B"}]
    assert {fit.average("x", (0, 30), level).ri for level in ways} == {fit.effects().ri[1]}
    for record in (fit.to_dict(), export.record(fit, mask_below=5)):
        assert [(row["level"], row["parts"]) for row in record["effects"]] == [
            ("A, 1", {"site": "A", "ward": 1}),
            ("B, 2", {"site": "B", "ward": 2}),
        ]
    with pytest.raises(sccs.InputError) as refusal:
        fit.average("x", (0, 30), {"site": "B"})
    assert (refusal.value.code, refusal.value.key) == ("which level", "level")


def test_levels_that_are_shown_alike_keep_their_parts_and_are_told_apart():
    fit = fitted(("a, b", "a"), ("c", "b, c"))
    effects = fit.effects().set_index(["site", "ward"])
    assert set(effects.level) == {"a, b, c"}
    for level in [("a, b", "c"), ("a", "b, c")]:
        assert fit.average("x", (0, 30), level).ri == effects.ri[level]
    with pytest.raises(sccs.InputError, match=r"\('a', 'b, c'\)"):
        fit.average("x", (0, 30), "a, b, c")
