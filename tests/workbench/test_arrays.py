"""The helpers for ragged data, against plain Python."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from sccs_workbench._support.arrays import group
from sccs_workbench._support.intervals import Intervals, paint

VALUES = [
    np.array([-3, 0, 7]),
    np.array([1 - 2**30, 0, 2**30 - 1]),  # three such columns overflow one key
    np.array([-128, 0, 127], dtype=np.int8),
    np.array([0, 1, 2**64 - 1], dtype=np.uint64),
    np.array([-0.0, 0.0, 4.0]),
    np.array([0.25, 0.5, 1.0]),
    np.array([np.nan, np.inf, 2.0]),
    np.array([True, False, False]),
]


@settings(max_examples=300, deadline=None, derandomize=True)
@given(
    kinds=st.lists(st.sampled_from([*range(len(VALUES)), 1, 1, 1]), min_size=1, max_size=6),
    rows=st.integers(0, 40),
    seed=st.integers(0, 999),
)
def test_rows_are_numbered_in_order_of_appearance(kinds, rows, seed):
    rng = np.random.default_rng(seed)
    columns = [rng.choice(VALUES[kind], rows) for kind in kinds]
    plain = [
        [value if value == value else "nan" for value in column.tolist()] for column in columns
    ]
    numbers = {}
    expected = [numbers.setdefault(row, len(numbers)) for row in zip(*plain, strict=True)]
    number, example = group(*columns)
    assert number.tolist() == expected
    assert example.tolist() == [expected.index(n) for n in range(len(numbers))]


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 6), st.integers(0, 3)), max_size=4))
def test_the_last_interval_on_each_day_shows(rows):
    for order in (rows, sorted(rows)):
        owner, lo, length = np.array(order, dtype=int).reshape(-1, 3).T
        shown, top = paint(Intervals(owner, lo * 1.0, lo + length * 1.0))
        expected = {
            (case, day): n
            for n, (case, first, days) in enumerate(order)
            for day in range(first, first + days)
        }
        parts = zip(shown.owner, shown.lo.astype(int), shown.hi.astype(int), top, strict=True)
        days = [((case, day), n) for case, first, stop, n in parts for day in range(first, stop)]
        assert days == sorted(expected.items())
        assert (shown.lo < shown.hi).all()
