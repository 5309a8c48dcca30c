"""Counts that vary more than Poisson counts do.

As in quasi-Poisson regression, each event then counts as 1 / dispersion of one.
The cases carry their dispersion, so every refit of them, and all that is read off it, is scaled.
Where the noise multiplies the rate, the dispersion rises with the mean, and no one number is right
for every estimate. The likelihood has that of the average event, and a sandwich adds the rest.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from ..._backends.factors import Rows, columns_of, look_up_table
from ..._backends.likelihood import Point
from ..._data.cases.events import Dispersion
from ..._support.arrays import Floats, Ints, Matrix, dense, expand, group, scale_rows, totals
from ..core.frame import Frame
from ..core.problem import SmoothMaximum


@dataclass(frozen=True, eq=False)
class Cells:
    """Each observed time of each stratum, which is a case's events of one type."""

    stratum: Ints
    count: Floats
    share: Floats  # of its stratum's rate
    slopes: Matrix  # of the logarithm of its rate

    @classmethod
    def at(cls, frame: Frame, theta: Floats) -> Self:
        events = frame.cases.events
        of_event, example = group(events.case, events.type)
        periods = events.periods.for_owners(example)
        period, day = expand(periods.lo.astype(int) + 1, (periods.hi - periods.lo).astype(int))
        stratum, time = periods.owner[period], day.astype(float)
        cell = group(np.append(stratum, of_event), np.append(time, events.time))[0]
        count = totals(cell[len(time) :], None, len(time))[cell[: len(time)]]
        log_rate, slopes = _log_rates(frame, theta, example[stratum], time)
        highest = np.full(len(example), -np.inf)
        np.maximum.at(highest, stratum, log_rate)
        rate = np.exp(log_rate - highest[stratum])
        return cls(stratum, count, rate / np.bincount(stratum, rate)[stratum], slopes)

    @property
    def mean(self) -> Floats:
        return self.share * np.bincount(self.stratum, self.count)[self.stratum]


def dispersion_of(frame: Frame, maximum: SmoothMaximum) -> Dispersion:
    """Pearson's statistic over its degrees of freedom, at a Poisson fit.

    A time with under one event expected counts for that much less, in the statistic and in the
    degrees of freedom. Otherwise one event at an unlikely time could decide the dispersion.
    """
    cells = Cells.at(frame, maximum.theta)
    mean, weight = cells.mean, np.minimum(cells.mean, 1) * (1 - cells.share)
    within_strata, edf = float((1 - cells.share).sum()), float(np.nansum(maximum.edf))
    if within_strata - edf < 0.5 or not weight.sum() > 0:
        return Dispersion(np.nan)
    weight *= 1 - edf / within_strata
    squares = (cells.count - mean) ** 2 / np.maximum(mean, 1)
    pearson = float(squares.sum() / weight.sum())
    of_times, of_events = (float(np.average(mean, weights=w)) for w in (weight, mean))
    # The regression of each time's own dispersion on its mean.
    distance = mean - of_times
    slope = max(float(squares @ distance / (weight @ (distance**2 + 1e-9 * mean**2))), 0.0)
    return Dispersion(pearson, pearson + slope * max(of_events - of_times, 0), of_events, slope)


def variance_from_high_counts(frame: Frame, point: Point) -> Floats:
    """What a dispersion that rises with the mean adds to the covariance of the scaled score."""
    cells, dispersion = Cells.at(frame, point.theta), frame.cases.dispersion
    assert dispersion is not None
    mean, rows = cells.mean, np.arange(len(cells.stratum))
    beyond = np.maximum(dispersion.slope * (mean - dispersion.centre), 1 - dispersion.scale)
    variance = mean * beyond / dispersion.scale**2

    def by_stratum(weights: Floats) -> Floats:
        return dense(sparse.csr_array((weights, (cells.stratum, rows))) @ cells.slopes)

    # The slopes are centred within each stratum, without making them dense.
    centres = by_stratum(cells.share)
    cross = centres.T @ by_stratum(variance)
    of_centres = centres.T @ scale_rows(centres, totals(cells.stratum, variance, len(centres)))
    of_slopes = dense(cells.slopes.T @ scale_rows(cells.slopes, variance))
    result: Floats = of_slopes - cross - cross.T + of_centres
    return result


def _log_rates(frame: Frame, theta: Floats, event: Ints, time: Floats) -> tuple[Floats, Matrix]:
    """At some times in the histories of some events; and their slopes in the coefficients."""
    log_rate, slopes = np.zeros(len(time)), [sparse.csr_array((len(time), 0))]
    for component, columns in zip(frame.components, columns_of(frame.components), strict=True):
        slopes.append(sparse.csr_array((len(time), component.held.size)))
        for layer in component.layers():
            readings = layer.at(event, time)
            rows = Rows(readings.state, component.basis.reading(readings.clock), readings.value)
            table = sparse.csr_array(look_up_table(component, rows))[1:]
            effect = table @ theta[columns]
            if component.identity:
                value = np.maximum(effect, 1e-30)
                table, effect = scale_rows(table, 1 / value), np.log(value)
            log_rate[readings.acts] += effect
            places = np.ones(len(effect)), (readings.acts, np.arange(len(effect)))
            slopes[-1] += sparse.csr_array(places, shape=(len(time), len(effect))) @ table
    return log_rate, sparse.hstack(slopes, format="csr")
