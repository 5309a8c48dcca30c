"""The classroom's truths against its samples, and its remedies against what it says of them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from sccs_widgets._views.lesson import BREAKS, SHAPES, Lesson

pytestmark = pytest.mark.monte_carlo
DRAWN = ((0, 1), (10, 6), (30, 0.5), (48, 2))


def agreement(lesson, truth):
    """The p-value of the events on each day since the dose, against the numbers that `truth`
    expects. It uses no fit. Only events from the dose on count, since those cannot cancel it."""
    table = lesson.cases().table.sort_values("event").drop_duplicates("case")
    table = table[(table.event >= table.vaccine).fillna(False)]
    lags = np.arange(730)
    age = table.vaccine.to_numpy(int)[:, None] + lags
    by_age = np.zeros(1500)
    by_age[:731] = 1 if lesson.broken == "observation" else 8 * np.sin(np.arange(731) / 100) + 9
    rate = by_age[age]
    rate[:, : len(truth)] *= truth
    if lesson.broken == "trend":
        dates = np.arange("2020-01-01", "2026-01-01", dtype="datetime64[D]")
        day_of_year = (dates - dates.astype("datetime64[Y]")).astype(int) + 1
        born = (table.birth.to_numpy("datetime64[D]") - dates[0]).astype(int)
        rate *= np.exp(np.cos(2 * np.pi * (day_of_year + 10) / 365))[born[:, None] + age]
    expected = (rate / rate.sum(axis=1, keepdims=True)).sum(axis=0)
    observed = np.bincount((table.event - table.vaccine).to_numpy(int), minlength=730)
    pooled = [np.add.reduceat(counts, np.arange(161)) for counts in (observed, expected)]
    return stats.chisquare(*pooled).pvalue


@pytest.mark.parametrize(
    ("broken", "shape"),
    [
        (broken, shape)
        for broken in BREAKS
        for shape in [*SHAPES, None]
        if broken in (None, "risk period") or shape in ("peak", "window with sharp edges")
    ],
)
def test_the_samples_come_from_the_line_marked_truth(broken, shape):
    lesson = Lesson(shape, DRAWN, 6000, broken)
    line = lesson.outline()
    shown = np.interp(np.arange(lesson.last_day + 1), line["x"], line["y"])
    assert agreement(lesson, shown) > 1e-4  # of some 40 tests


def test_a_wrong_truth_would_be_noticed():
    assert agreement(Lesson(size=6000, broken="risk period"), Lesson().truth(range(49))) < 1e-10
    sharp = Lesson("window with sharp edges", size=6000)
    assert agreement(sharp, np.roll(sharp.truth(range(49)), 1)) < 1e-10


def average(lesson, days=(0, 48)):
    """The error of the log of the average relative incidence, and its standard error."""
    estimate = lesson.model.fit(lesson.cases(), warn=False).average("vaccine", days)
    true = lesson.truth(np.arange(days[0], days[1] + 1)).mean()
    return np.log(estimate.ri / true), np.log(estimate.upper / estimate.lower) / 3.92


@pytest.mark.parametrize(
    ("broken", "size", "said"),
    [
        ("exposure", 30_000, "up"),
        ("contraindication", 5000, "up"),
        ("observation", 4000, "down"),
        ("age", 40_000, "up"),
        ("trend", 3000, "up"),
        ("risk period", 40_000, "down"),
    ],
)
def test_the_bias_is_as_said_and_the_remedy_removes_most_of_it(broken, size, said):
    lesson = Lesson(size=size, broken=broken)
    (before, error), (after, _) = average(lesson), average(replace(lesson, remedied=True))
    assert f"the curve {said}" in lesson.fault.harm
    assert (before if said == "up" else -before) > 4 * error
    assert abs(after) < abs(before) / 2


def test_recurrences_narrow_the_interval_and_leave_a_smooth_curve_be():
    lesson = Lesson(size=20_000, broken="recurrences")
    (bias, claimed), (_, honest) = average(lesson), average(replace(lesson, remedied=True))
    assert abs(bias) < 3 * honest
    assert claimed < 0.9 * honest  # although a recurrence tells nothing that its first did not


def test_first_events_restore_a_sharp_edge():
    lesson = Lesson("day 0 alone", size=20_000, broken="recurrences")
    before, after = (average(replace(lesson, remedied=on), (1, 7))[0] for on in (False, True))
    assert before > 0.15
    assert abs(after) < before / 2


def test_one_age_at_vaccination_widens_the_interval_and_unvaccinated_cases_narrow_it():
    lesson = Lesson(size=10_000, broken="alignment")
    (bias, before), (_, after) = average(lesson), average(replace(lesson, remedied=True))
    usual = average(Lesson(size=10_000))[1]
    assert abs(bias) < 3 * before
    assert before > 1.1 * max(after, usual)
