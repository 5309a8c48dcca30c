"""Observed against expected events along some clock, under a fit that does not use that clock."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._backends.choice import fastest_backend
from .._backends.likelihood import Likelihood, Point
from .._backends.plain import PlainBackend
from .._data.cases.events import Events
from .._estimation.core.newton import solve_flat
from .._estimation.corrections.observation import weights_in
from .._estimation.estimate import Estimate
from .._results.results import Results
from .._support.arrays import Floats, Ints
from .._terms.bases import Steps
from .._terms.component import Component, Stretches
from .._terms.term import Term


def log_terms(results: Results) -> list[Term]:
    """The fit's terms, ready for the log scale, on which an identity lambda means nothing.

    They include the weights of a correction, which every refit must keep.
    """
    weights = weights_in(results.frame)
    if weights:
        return [*results.model.terms, weights]
    if results.model.scale == "log":
        return list(results.model.terms)
    return [
        term.with_settings(lambda_=None) if term.has_curve else term for term in results.model.terms
    ]


def steps_along(stretches: Stretches, edges: Floats) -> Component:
    bins = len(edges) - 1
    basis = Steps(edges[1:-1], np.arange(bins))
    return Component(stretches=stretches, basis=basis, held=np.full((1, bins), np.nan))


@dataclass(frozen=True, eq=False)
class Probe:
    """A step for each bin (edges[k], edges[k + 1]] of a clock, added to a fit with no effect."""

    edges: Floats
    point: Point
    observed: Floats
    expected: Floats
    follow: Floats  # how the expected counts move with the fit's own covariate totals
    covariance: Floats  # of observed - expected, allowing for that
    dispersion: float  # the events that each of the observed and expected stands for
    cases: Ints  # those who have an event in each bin

    @classmethod
    def of(
        cls, fitted: Estimate, stretches: Stretches, edges: Floats, redrawn: bool = False
    ) -> "Probe":
        """Events can be `redrawn` only from the plain backend."""
        bins, size, frame = len(edges) - 1, len(fitted.theta), fitted.frame
        components = (*frame.components, steps_along(stretches, edges))
        build = PlainBackend.build if redrawn else fastest_backend
        likelihood = Likelihood(build(frame.observation, components), frame.event_weights)
        point = likelihood.at(np.append(fitted.theta, np.zeros(bins)))
        information, table = point.information, likelihood.factors[-1].table
        kept = np.flatnonzero(np.diag(fitted.maximum.covariance) > 0)
        curvature = (information[:size, :size] + fitted.maximum.penalty.hessian)[np.ix_(kept, kept)]
        follow = np.zeros((bins, size))
        follow[:, kept] = solve_flat(curvature, information[kept, size:]).T
        covariance = information[size:, size:] - follow @ information[:size, size:]
        observed, expected = (table.T @ rows[-1] for rows in (likelihood.counts, point.expected))
        cases = _cases_by_bin(frame.cases.events, stretches, edges)
        return cls(edges, point, observed, expected, follow, covariance, frame.dispersion, cases)

    def table(self) -> pd.DataFrame:
        columns = {"after": self.edges[:-1], "until": self.edges[1:]}
        observed, expected = self.observed * self.dispersion, self.expected * self.dispersion
        return pd.DataFrame(
            {**columns, "observed": np.rint(observed), "expected": expected, "cases": self.cases}
        )


def _cases_by_bin(events: Events, stretches: Stretches, edges: Floats) -> Ints:
    time = events.time[stretches.owner]
    holds = stretches.hold_event(events.time)
    bins = np.searchsorted(edges[1:-1], (time - stretches.origin)[holds])
    return cases_in(bins, events.case[stretches.owner[holds]], len(edges) - 1)


def cases_in(bins: Ints, case: Ints, size: int) -> Ints:
    """The number of different cases in each bin."""
    return np.bincount(pd.unique(case * size + bins) % size, minlength=size)


def bin_edges(lo: float, hi: float, most: int, day: float) -> Floats:
    """Equal bins from lo to hi, of whole days where the range allows it; the last may be short."""
    width = (hi - lo) / most
    width = np.ceil(width) if day or hi - lo >= 5 else width
    return np.append(np.arange(lo, hi - 1e-6 * width, width), hi)
