"""Effects for each unit, which have no window; and windows of which only a part is observed."""

import re
from dataclasses import dataclass

import numpy as np
import pytest

import sccs_workbench as sccs
from pictures import forest_lines
from sccs_workbench import export
from sccs_workbench._terms.bases import Basis
from sccs_workbench._terms.component import Component, Stretches, estimated
from support import read, sample


@dataclass(frozen=True, repr=False)
class Level(sccs.Term):
    """A quantity that is `size` in the later half of observation, and 0 before."""

    name = "level"
    size: float = 500.0

    def components(self, cases, identity):
        whole = cases.events.extent
        middle, state = (whole.lo + whole.hi) // 2, np.zeros(len(whole), dtype=int)
        value = np.full(len(whole), self.size)
        stretches = Stretches(whole.owner, middle, whole.hi, state, middle, value)
        held = estimated((None,), 1)
        return [Component(stretches=stretches, basis=Basis(), held=held, steps=((),))]

    def when(self, step, unit="days"):
        return "for each unit"


def row_labels(fit):
    return [line[0] for line in forest_lines(sccs.plots.forest(fit))[1:]]


def test_an_effect_for_each_unit_is_shown_with_enough_digits(monkeypatch):
    # Only for this test, since a kind with a section is one of Term.kinds().
    monkeypatch.setattr(Level, "section", "level", raising=False)
    fit = sccs.Model(sccs.Exposure("x", windows=[(0, 14)]), Level()).fit(sample(300))
    row = fit.effects().iloc[1]
    assert 1e-4 < row.upper - row.lower < 1e-3
    ri, lower, upper = (f"{value:.5f}" for value in (row.ri, row.lower, row.upper))
    assert f"for each unit is {ri} (95% CI {lower} to {upper})" in fit.finding
    assert re.search(rf"for each unit .* {ri} \({lower} to {upper}\)", fit.summary())
    assert f" to {upper})<" in export.report(fit)
    assert [item["window"] for item in fit.to_dict()["effects"]] == [[0, 14], None]
    assert export.csv(fit.effects()).splitlines()[2].startswith("level,,,")
    assert row_labels(fit) == ["x, days 0 to 14", "level, for each unit"]
    assert f"{ri} ({lower} to {upper})".encode() in export.image(sccs.plots.forest(fit))
    with pytest.raises(sccs.InputError, match="time at risk only"):
        fit.attributable("level")
    with pytest.raises(sccs.InputError, match="forest"):
        sccs.plots.curve(fit, "level")


def test_a_term_gives_the_opening_words_of_its_curves_finding(monkeypatch):
    monkeypatch.setattr(sccs.Exposure, "lead", lambda self, title: f"For each unit of {title}")
    fit = sccs.Model(sccs.Exposure("x", smooth=(0, 30), knots=5)).fit(sample(200))
    assert fit.finding.startswith("For each unit of x, ")


def test_a_warning_names_no_window():
    fit = sccs.Model(Level(0.0), sccs.Age(cuts=[100])).fit(sample(50), warn=False)
    assert any("level" in warning for warning in fit.warnings)
    assert not any("window" in warning or "  " in warning for warning in fit.warnings)


def test_a_window_cut_short_says_so_everywhere():
    events = np.arange(60) + 1
    table = {"case": events, "start": 1, "end": 60, "x": 40, "event": events, "sex": events % 2}
    model = sccs.Model(sccs.Exposure("x", windows=[(0, 90)], by="sex"))
    fit = model.fit(read(table), warn=False)
    note = "observed only on days 0 to 20"
    assert row_labels(fit)[0] == "x (sex 0), days 0 to 90 *"
    assert note.encode() in export.image(sccs.plots.forest(fit)).lower()
    assert fit.ratio("x", *fit.levels("x")).note.tolist() == [note]
    assert f"[a] {note.capitalize()}." in export.report(fit)
