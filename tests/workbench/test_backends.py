"""Every backend against a day-by-day sum, for every component that it claims."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import oracle
from sccs_workbench import SplineBasis
from sccs_workbench._backends.choice import BACKENDS
from sccs_workbench._backends.daily import DailyBackend
from sccs_workbench._backends.likelihood import Likelihood
from sccs_workbench._backends.plain import PlainBackend
from sccs_workbench._backends.protocol import Observation
from sccs_workbench._backends.streamed import StreamedBackend
from sccs_workbench._support.intervals import Intervals
from sccs_workbench._terms.bases import Basis, Lags, Spline, Steps
from sccs_workbench._terms.component import Component, Stretches

EVENTS, LAST_DAY, LONGEST = 12, 60, 12


class Doubled(Spline):
    def values(self, reading):
        return 2 * super().values(reading)


class Wide(Spline):
    """Rows that sum to 1, over more than four entries."""

    def values(self, reading):
        return sparse.csr_array((super().values(reading).toarray() + 1 / self.size) / 2)


def splines(t):
    return oracle.b_splines(t, 0, LONGEST, 5)


# Each basis, and the same functions of the clock in the oracle's terms.
SPLINES = SplineBasis(0, LONGEST, 5)
BASES = {
    "constant": (Basis(), lambda t: np.ones((len(t), 1))),
    "steps": (
        Steps(np.array([3.0, 7.0]), np.arange(3)),
        lambda t: oracle.indicators(t, [(0, 3), (4, 7), (8, LONGEST)]),
    ),
    "lags": (
        Lags.over(0, LONGEST, 5),
        lambda t: oracle.indicators(t, [(0, 4), (5, 9), (10, LONGEST)]),
    ),
    "spline": (Spline(SPLINES), splines),
    "doubled": (Doubled(SPLINES), lambda t: 2 * splines(t)),
    "wide": (Wide(SPLINES), lambda t: (splines(t) + 1 / 7) / 2),
}
KINDS = [
    (basis, valued, overlaps)
    for basis in BASES
    for valued in (False, True)
    for overlaps in (False, True)
] + [("offset", True, False)]
AGE = Spline(SplineBasis(1, LAST_DAY, 4)), lambda t: oracle.b_splines(t, 1, LAST_DAY, 4)


def observed(rng):
    """Each history has two periods, with a gap between."""
    ends = np.sort([rng.choice(LAST_DAY + 1, 4, replace=False) for _ in range(EVENTS)]).astype(
        float
    )
    periods = Intervals(np.arange(EVENTS).repeat(2), ends[:, ::2].ravel(), ends[:, 1::2].ravel())
    days = [np.r_[np.arange(a + 1, b + 1), np.arange(c + 1, d + 1)] for a, b, c, d in ends]
    return Observation(
        periods, np.array([rng.choice(of_history) for of_history in days]), in_days=True
    ), days


def component_of(rng, basis, valued, overlaps):
    """A component in two levels, with three stretches in each history."""
    starts = rng.integers(-3, 6, (EVENTS, 3)) + np.array([0, 22, 44])
    if overlaps:
        starts = np.sort(rng.integers(5, 25, (EVENTS, 3)))
    start = starts.ravel().astype(float)
    end = start + rng.integers(0, LONGEST + 1, len(start))
    value = rng.choice([-1.0, 0.0, 0.5, 2.0], len(start)) if valued else None
    state = rng.integers(0, 2, len(start))
    stretches = Stretches(np.arange(EVENTS).repeat(3), start - 1, end, state, start, value)
    if basis == "offset":
        return Component.offset(replace(stretches, state=0 * state)), BASES["constant"][1]
    chosen, functions = BASES[basis]
    held = np.full((2, chosen.size), np.nan)
    component = Component(
        stretches=stretches, basis=chosen, held=held, levels=(1, 2), overlaps=overlaps
    )
    return component, functions


def age():
    zeros = np.zeros(EVENTS)
    stretches = Stretches(np.arange(EVENTS), zeros, zeros + LAST_DAY, zeros.astype(int), zeros)
    return Component(stretches=stretches, basis=AGE[0], held=np.full((1, 6), np.nan)), AGE[1]


def covariates(component, functions, event, days):
    stretches, size = component.stretches, component.basis.size
    x = np.zeros((len(days), component.held.size))
    for n in np.flatnonzero(stretches.owner == event):
        inside = (days > stretches.lo[n]) & (days <= stretches.hi[n])
        value = 1 if stretches.value is None else stretches.value[n]
        columns = slice(stretches.state[n] * size, (stretches.state[n] + 1) * size)
        x[inside, columns] += value * functions(days - stretches.origin[n])[inside]
    return x


def check(backend, kinds, seed, with_age=True):
    """Whether the backend claims the components. If it does, its sums must be the oracle's."""
    rng = np.random.default_rng(seed)
    observation, days = observed(rng)
    pairs = [
        component_of(rng, *kind)
        for kind in sorted(kinds, key=lambda kind: kind[2] and kind[0] == "lags")
    ]
    pairs = [age(), *pairs] if with_age else pairs
    components = [component for component, _ in pairs]
    if not backend.supports(observation, components):
        with pytest.raises(NotImplementedError):
            backend.build(observation, components)
        return False
    weights = rng.integers(0, 3, EVENTS)
    histories = [
        (
            np.hstack([covariates(*pair, event, of_history) for pair in pairs]),
            of_history.tolist().index(observation.event_time[event]),
        )
        for event, of_history in enumerate(days)
    ]
    likelihood = Likelihood(backend.build(observation, components), weights.astype(float))
    theta = np.where(likelihood.free, rng.normal(0, 0.5, likelihood.size), likelihood.held)
    truth = oracle.PersonDays.of([histories[n] for n in np.repeat(range(EVENTS), weights)])
    point, (gradient, information) = likelihood.at(theta), truth.derivatives(theta)
    assert point.loglik == pytest.approx(truth.terms(theta).sum(), abs=1e-9)
    np.testing.assert_allclose(point.gradient, gradient, atol=1e-9)
    np.testing.assert_allclose(point.information, information, atol=1e-9)
    return True


def claims(backend, basis, valued, overlaps):
    if backend is StreamedBackend:
        has_clock = basis not in ("constant", "offset")
        return not overlaps and basis not in ("doubled", "wide") and not (valued and has_clock)
    return backend in (PlainBackend, DailyBackend)


@pytest.mark.parametrize("with_age", [False, True])
@pytest.mark.parametrize("backend", BACKENDS)
def test_each_component(backend, with_age):
    for seed, kind in enumerate(KINDS):
        assert check(backend, [kind], seed, with_age) == claims(backend, *kind), kind


@settings(max_examples=30)
@given(st.lists(st.sampled_from(KINDS), min_size=2, max_size=4), st.integers(0, 10**6))
def test_components_together(kinds, seed):
    for backend in BACKENDS:
        assert check(backend, kinds, seed) == all(claims(backend, *kind) for kind in kinds)


@given(st.lists(st.sampled_from(KINDS[:4]), min_size=2, max_size=3), st.integers(0, 10**6))
def test_steps_that_the_streamed_backend_claims_together(kinds, seed):
    kinds = [(basis, valued, False) for basis, valued, _ in kinds]
    assert check(StreamedBackend, [*kinds, ("spline", False, False), KINDS[-1]], seed)
