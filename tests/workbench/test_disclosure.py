import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sccs_workbench as sccs
from sccs_workbench import export
from sccs_workbench._masking.ledger import Ledger
from sccs_workbench._masking.mask import Mask
from sccs_workbench._masking.policy import Policy, rounded
from sccs_workbench._support.notices import Count, Kind
from sccs_workbench.frontend.results import (
    Column,
    Contents,
    Role,
    Row,
    Statement,
    Table,
    column,
    laid_out,
)
from support import read, sample

WINDOWS = [(-7, -1), (0, 0), (1, 10)]


def made(on_days, elsewhere=60, **columns):
    """Cases with so many events on each day since exposure."""
    days = [day for day, count in on_days.items() for _ in range(count)]
    days += [20 + n % 40 for n in range(elsewhere)]
    number = np.arange(len(days))
    table = pd.DataFrame({"case": [f"secret-{n}" for n in number], "x": 30 + number % 9})
    return table.assign(start=1, end=100 + 17 * number % 90, event=table.x + days, **columns)


def masked(table, *terms, **options):
    fit = sccs.Model(*terms).fit(read(table, **options), warn=False)
    return Exported(fit)


class Exported:
    def __init__(self, fit, *results):
        contents = Contents.of(fit, *results, mask_below=5)
        self.fit, self.contents, self.record = fit, contents, contents.record()
        self.tables = {name: table.frame() for name, table in contents.tables.items()}
        self.findings = [statement.text() for statement in contents.said("finding")]
        self.codes = [notice.code for s in contents.statements for notice in s.notices]

    def everything(self):
        texts = [statement.text() for statement in self.contents.statements]
        texts += [export.csv(table) for table in self.tables.values()]
        texts += [repr(laid_out(table)) for table in self.contents.tables.values()]
        texts += [repr(drawn.description) for drawn in self.contents.figures.values()]
        return " ".join([*texts, json.dumps(self.record, allow_nan=False)])


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.lists(st.integers(0, 14), min_size=2, max_size=6), st.sampled_from([3, 5, 8]))
def test_a_covered_count_could_be_another_that_is_covered_alike(counts, below):
    """So not even the total and the rule itself, taken together, give it back."""
    policy, none = Policy(below), [False] * len(counts)
    hidden = policy.cover(counts, none)
    for small in np.flatnonzero([policy.is_small(count) for count in counts]):
        assert hidden[small]
        alike = []
        for other, step in product(np.flatnonzero(hidden), (-1, 1)):
            moved = np.array(counts)
            moved[small] += step
            moved[other] -= step
            if other != small and moved.min() >= 0:
                alike.append((policy.cover(list(moved), none) == hidden).all())
        assert any(alike)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), max_size=5))
def test_no_sum_or_difference_of_admitted_sets_counts_only_a_few(ranges):
    ledger, admitted, events = Ledger(np.arange(30), 4), [], np.arange(30)
    for first, last in ranges:
        new = (first <= events) & (events < last)
        if ledger.allows([new]):
            ledger.add([new])
            admitted.append(new)
    for signs in product((-1, 0, 1), repeat=len(admitted)):
        assert not 0 < np.count_nonzero(np.dot(signs, admitted)) < 4


@pytest.mark.parametrize("asked", range(2, 14))
def test_no_count_is_rounded_into_the_masked_range(asked):
    shown = [Policy.of(asked).count(count) for count in range(1, 30)]
    assert set(shown[: asked - 1]) == {"masked"}
    assert min(count for count in shown if count != "masked") >= asked


def said(notice, rests_on=None):
    (statement,) = Mask(5).statements(Statement([notice], rests_on))
    return statement.text() if statement.notices[0].kind is notice.kind else None


def test_a_sentence_that_the_policy_cannot_judge_is_withheld():
    many, few = Count(22, "case"), Count(2, "case")
    assert said(Kind("new", "{n}")(n=many)) is None
    assert said(Kind("new", "{n}")(n=many), rests_on=(object(),)) is None
    assert said(Kind("new", "{deaths}", of_design=True)(deaths=2)) is None
    assert said(Kind("new", "{n}", of_design=True)(n=many)) == "about 20 cases"
    assert said(Kind("new", "{n}{names}", of_design=True)(n=few, names="7")) == "fewer than 5 cases"


def test_a_warning_does_not_count_rows_that_may_be_one_persons():
    kind = Kind("new", "{n}", of_design=True)
    assert said(kind(n=Count(19, "row"))) == "some rows"
    assert said(kind(n=Count(19, "event", 1))) == "the events of fewer than 5 cases"
    assert said(kind(n=Count(19, "event", 12))) == "about 20 events"


def test_a_row_that_does_not_say_what_it_rests_on_is_judged_by_its_own_numbers():
    def shown(*rows, counts=("events",)):
        columns = [Column(name, Role.COUNT) for name in counts]
        columns += [column("ri"), column("lower"), column("upper")]
        names = [own.name for own in columns]
        rows = [Row(dict(zip(names, row, strict=True))) for row in rows]
        return Mask(5).table(Table("new", "New.", columns, rows))["ri"]

    assert shown((41, 2.004, 1.5, 2.7)) == [2.0]
    assert shown((41, 2.004, 0.5, 8.0)) == ["masked"]  # so wide, its baseline may be a few events
    assert shown((2.004, 1.5, 2.7), counts=()) == ["masked"]
    assert shown((41, 39, 2.004, 1.5, 2.7), counts=("events", "at_risk")) == ["masked"]
    # The last row covers the small one, and then reads like it.
    assert shown((41, 3.0, 2.2, 4), (2, 2.0, 1.5, 2.7), (60, 1.0, 0.8, 1.3)) == [3.0, "masked"]


def test_a_small_window_takes_the_least_wanted_one_with_it_and_spares_the_primary():
    term = sccs.Exposure("x", windows=WINDOWS, primary=(1, 10))
    contents = masked(made({-3: 12, 0: 2, 5: 23}), term)
    assert list(contents.tables["results"].events) == [60, "masked", "masked", 25]
    assert contents.findings[0] in contents.fit.finding
    assert "others withheld" in contents.codes


def test_a_primary_result_that_rests_on_a_small_count_is_withheld_in_the_finding():
    term = sccs.Exposure("x", windows=WINDOWS, primary=(0, 10))
    contents = masked(made({-3: 12, 0: 2, 5: 23}), term)
    assert contents.codes[0] == "window withheld"
    assert "days 0 to 10" in contents.findings[0]
    assert f"{contents.fit.average('x', (0, 10)).ri:.2f}" not in contents.everything()


def test_a_subgroups_zero_does_not_say_whose_the_masked_events_are():
    table = made({0: 2, 5: 40}, 120, sex=["F", "F", *["F", "M"] * 80])
    model = sccs.Model(sccs.Exposure("x", windows=WINDOWS[1:]))
    fits = {"All": table, "Men": table[table.sex == "M"]}
    variants = sccs.Variants({key: model.fit(read(own), warn=False) for key, own in fits.items()})
    assert "No event falls" in " ".join(variants.warnings["Men"])
    contents = Exported(variants.fits["All"], variants)
    assert list(contents.tables["variants"].events) == ["masked", 40, "masked", 20]
    assert "No event falls" not in contents.everything()


def test_a_contrast_with_a_masked_row_is_masked_and_the_studys_mask_applies():
    table = made({-3: 12, 0: 2, 5: 23})
    sides = [{"term": "x", "days": days} for days in ([0, 0], [1, 10])]
    study = sccs.Study.from_dict(
        {
            "version": 1,
            "data": {name: name for name in ("case", "start", "end", "event")},
            "exposure": [{"name": "x", "start": "x", "windows": [list(w) for w in WINDOWS]}],
            "contrast": [{"effect": sides[0], "versus": sides[1]}],
            "report": {"mask_below": 5, "ri": [2]},
        }
    )
    tables = export.tables(study.fit(data=table), study=study)
    assert (tables["contrasts"][["se", "ri", "lower", "p_value"]] == "masked").all(axis=None)
    assert list(tables["power"].power == "masked") == [True, False]
    assert "covariance" not in tables


def test_a_spike_from_a_few_events_withholds_the_curve():
    table = made({0: 4, **dict.fromkeys(range(1, 21), 1)}, elsewhere=0)
    rest = made({}, elsewhere=600).assign(event=lambda t: t.event + 5)
    table = pd.concat([table, rest.assign(case="other-" + rest.case)]).assign(end=2000)
    contents = masked(table, sccs.Exposure("x", smooth=(0, 20)))
    day_zero, day_one = contents.fit.curve("x").ri[:2]
    assert day_zero > 1.5 * day_one
    assert set(contents.tables["curves"].ri) == {"masked"}
    assert contents.record["curves"][0]["ri"] == "masked"
    assert list(contents.contents.figures) == ["01-flow"]
    assert "curve withheld" in contents.codes


def test_a_level_that_few_cases_have_is_not_named():
    table = made({5: 30}, ward=["Zanzibar", "Zanzibar", *["north", "south"] * 44])
    term = sccs.Exposure("x", windows=[(1, 10)], by="ward")
    contents = masked(table, term)
    assert "Zanzibar" in contents.fit.summary()
    assert "Zanzibar" not in contents.everything()
    assert "For x (ward north)" in " ".join(contents.findings)


def test_the_record_keeps_its_keys_and_names_no_case():
    table = made({-3: 12, 0: 2, 5: 23})
    table.loc[40, "event"] = 999
    fit = sccs.Model(sccs.Exposure("x", windows=WINDOWS), sccs.Age(smooth=True)).fit(
        read(table), warn=False
    )
    whole, plain, safe = fit.to_dict(), export.record(fit), export.record(fit, mask_below=5)
    assert "secret-" in json.dumps(whole)
    assert "secret-" not in json.dumps([plain, safe], allow_nan=False)
    assert plain | {"warnings": None} == whole | {"warnings": None}
    assert safe.keys() == whole.keys() | {"masking"}
    for key in ("effects", "curves", "person_time", "attrition"):
        assert [list(row) for row in safe[key]] == [list(row) for row in whole[key]]
    assert (safe["events"], safe["loglik"]) == (95, "masked")
    assert "Left out fewer than 5 events" in safe["warnings"][0]


def test_every_count_is_rounded_alike_and_every_estimate_is_the_fits():
    table = sample(400).table.assign(sex=lambda t: np.where(t.case % 3, "F", "M"))
    term = sccs.Exposure("x", windows=[(0, 14), (15, 30)], by="sex")
    contents = masked(table, term, sccs.Age(cuts=[100]))
    whole = export.tables(contents.fit)
    for name in ("results", "effects", "steps", "attrition"):
        assert list(contents.tables[name].columns) == list(whole[name].columns)
        assert list(contents.tables[name].events) == list(map(rounded, whole[name].events))
    assert list(contents.tables["cases"]["count"]) == list(map(rounded, whole["cases"]["count"]))
    np.testing.assert_allclose(contents.tables["results"].ri, whole["results"].ri, atol=0.005)
    np.testing.assert_allclose(contents.tables["results"].time, whole["results"].time, rtol=0.08)
    assert " ".join(contents.findings) == contents.fit.finding


@pytest.mark.parametrize(("on_first_day", "is_shown"), [(2, False), (9, True)])
def test_a_checks_own_days_are_compared_with_the_rows(on_first_day, is_shown):
    """The check is of days -30 to -1, and a variant has a window on all but the first of them."""
    cases = read(made({-30: on_first_day, -12: 40, 5: 40}, 200).assign(start=-20))
    windows = {"Main": [(1, 10)], "Days before": [(-29, -1), (1, 10)]}
    fits = {
        name: sccs.Model(sccs.Exposure("x", windows=days)).fit(cases, warn=False)
        for name, days in windows.items()
    }
    tables = Exported(fits["Main"], fits["Main"].check(), fits["Days before"]).tables
    assert "On days -30 to -1" in tables["checks"].evidence[0]
    assert (tables["effects_"].ri[0] != "masked") == is_shown


@pytest.mark.parametrize(("apart", "is_shown"), [(2, False), (12, True)])
def test_two_vaccines_given_together_do_not_tell_the_few_who_had_only_one(apart, is_shown):
    table = made({5: 40}, 200)
    table["y"] = table.x.mask((table.index < apart) | (table.index >= 200))
    terms = [sccs.Exposure(name, windows=[(1, 10)]) for name in "xy"]
    events = masked(table, *terms, exposures=["x", "y"]).tables["effects"].events
    assert list(events) == [40, 30 if is_shown else "masked"]


def test_a_screen_does_not_show_what_a_fit_beside_it_withholds():
    contents = masked(made({0: 2, 5: 40}, 90), sccs.Exposure("x", windows=WINDOWS[1:]))
    pairs = sccs.screen(sccs.Model(sccs.Exposure("x", windows=WINDOWS[2:])), contents.fit.cases)
    assert list(contents.tables["effects"].events) == ["masked", "masked"]
    assert list(Exported(contents.fit, pairs).tables["screen"].ri) == ["masked"]
    assert list(export.tables(pairs, mask_below=5)["screen"].events_at_risk) == [40]


@pytest.mark.parametrize(("shared", "is_shown"), [(2, False), (12, True)])
def test_a_contrast_does_not_tell_the_events_on_the_days_that_its_sides_share(shared, is_shown):
    sides = [{"term": "x", "days": days} for days in ([1, 8], [8, 15])]
    study = sccs.Study.from_dict(
        {
            "version": 1,
            "data": {name: name for name in ("case", "start", "end", "event")},
            "exposure": [{"name": "x", "start": "x", "windows": [[1, 15]]}],
            "contrast": [{"effect": sides[0], "versus": sides[1]}],
            "report": {"mask_below": 5},
        }
    )
    fit = study.fit(data=made({3: 30, 8: shared, 12: 30}, 150))
    assert (export.tables(fit, study=study)["contrasts"].ri[0] != "masked") == is_shown
