"""What is typed is used or refused, and a slider's positions stand for the right values."""

import math

import pytest

import sccs_workbench as sccs
from sccs_widgets._page.form import Track
from sccs_widgets._study.spelling import LEVELS, SPELLINGS, TIME


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        ("number", "1,000", 1000),
        ("number", "12,345.5", 12345.5),
        ("whole", "1,500,000", 1_500_000),
        ("whole", "500 000", 500_000),
        ("range", "-1,200 to 1,500", [-1200, 1500]),
        ("ranges", "0 to 1,000", [[0, 1000]]),
        ("ranges", "0 to 100,101 to 200", [[0, 100], [101, 200]]),
        ("ages", "1,000, 1,500", [1000, 1500]),
        ("ages", "1,200; 1,500", [1200, 1500]),
        ("ages", "30,60,120,240", [30, 60, 120, 240]),
        ("numbers", "1.5,200", [1.5, 200]),
        ("concepts", "21,220", [21, 220]),
    ],
)
def test_a_comma_marks_thousands_or_parts_a_list(kind, text, value):
    assert SPELLINGS[kind].read(text) == value


@pytest.mark.parametrize(
    ("kind", "text", "advice"),
    [
        ("number", "1,5", "such as 12 or 0.5"),
        ("number", "0,500", "such as 12 or 0.5"),
        ("whole", "1,0000", "such as 12 or 0.5"),
        ("ages", "427,488", '"427488" or "427, 488"'),
        ("ranges", "0 to 1,500", '"0 to 1500" or "0 to 1, 500"'),
        ("ranges", "0 to 1,000,1,001 to 2,000", "a space after each comma"),
    ],
)
def test_a_comma_that_could_mean_two_things_is_refused(kind, text, advice):
    with pytest.raises(sccs.InputError, match=advice):
        SPELLINGS[kind].read(text)


def test_a_time_has_thousands_and_a_level_stays_as_it_is_written():
    assert TIME.read("1,096") == 1096
    assert LEVELS.read("1,000; 01") == ["1,000", "01"]


@pytest.mark.parametrize("longest", [2, 60, 100, 101, 365, 30_000])
def test_a_track_gives_each_useful_length_a_step_and_reaches_the_longest(longest):
    track = Track.favouring(2, 100, longest)
    positions = list(range(track.low, track.high + 1))
    values = [track.value(position) for position in positions]
    useful = list(range(2, min(100, longest) + 1))
    assert values[: len(useful)] == useful
    assert values == sorted(set(values))
    assert values[-1] == longest
    assert len(useful) > 0.7 * len(values)
    assert [track.position(value) for value in values] == positions


def test_a_typed_length_rests_at_the_nearest_position():
    track = Track.favouring(2, 100, 365)
    assert [track.value(track.position(days)) for days in (104, 233, 9000)] == [100, 250, 365]
    track = track.then(math.inf)
    assert [track.value(track.position(days)) for days in (9000, math.inf)] == [365, math.inf]
