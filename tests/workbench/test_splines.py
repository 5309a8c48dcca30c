import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import sccs_workbench as sccs

bases = st.builds(
    lambda first, length, knots: sccs.SplineBasis(first, first + length, knots),
    st.integers(-50, 500),
    st.integers(1, 700),
    st.integers(2, 15),
)


def ramsay(order, i, t, sequence):
    """An M-spline by its defining recursion."""
    width = sequence[i + order] - sequence[i]
    if not sequence[i] <= t < sequence[i + order]:
        return 0.0
    if order == 1:
        return 1 / width
    rising = (t - sequence[i]) * ramsay(order - 1, i, t, sequence)
    falling = (sequence[i + order] - t) * ramsay(order - 1, i + 1, t, sequence)
    return order * (rising + falling) / ((order - 1) * width)


@given(bases, st.floats(0, 0.999))
def test_m_splines_follow_their_recursion(basis, share):
    t = basis.first + share * (basis.last - basis.first)
    sequence = np.pad(basis.positions, 3, mode="edge")
    expected = [ramsay(4, i, t, sequence) for i in range(basis.size)]
    np.testing.assert_allclose(basis.m_splines(t)[0], expected, atol=1e-9)


def test_i_splines_are_integrals_of_m_splines():
    basis = sccs.SplineBasis(3, 50, 6)
    for t in (3, 17.2, 50):
        for i in range(basis.size):
            area = quad(lambda u, i=i: basis.m_splines(u)[0, i], 3, t, points=basis.positions)[0]
            assert basis.i_splines(t)[0, i] == pytest.approx(area, abs=1e-10)
    np.testing.assert_allclose(basis.i_splines([-5, 99]), [[0] * 8, [1] * 8], atol=1e-14)


@given(bases)
def test_penalty_is_exact_for_a_cubic(basis):
    t = np.linspace(basis.first, basis.last, 200)
    length = basis.last - basis.first
    cubic = np.linalg.lstsq(basis.m_splines(t), ((t - basis.first) / length) ** 3)[0]
    assert cubic @ basis.penalty() @ cubic == pytest.approx(12 / length**3, rel=1e-7)


def test_an_empty_range_is_refused():
    with pytest.raises(sccs.InputError) as caught:
        sccs.SplineBasis(4, 4, 5)
    assert caught.value.code == "empty spline range"
