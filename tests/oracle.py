"""The likelihood by brute force, one row for each person-day. It shares no code with the engine."""

from functools import cache

import numpy as np
from scipy.interpolate import BSpline


@cache
def _splines(first, last, knots):
    sequence = np.r_[[first] * 3, np.linspace(first, last, knots), [last] * 3]
    return BSpline(sequence, np.eye(knots + 2), 3)


def b_splines(t, first, last, knots, derivative=0):
    t = np.atleast_1d(t)
    values = _splines(first, last, knots)(np.clip(t, first, last), nu=derivative)
    return values * ((t >= first) & (t <= last))[:, None]


def roughness(first, last, knots):
    """The integrals of products of second derivatives, by Simpson's rule, which is exact."""
    t = np.linspace(first, last, 2 * knots - 1)
    weights = np.r_[1, np.tile([4, 2], knots - 1)[:-1], 1] * (t[1] - t[0]) / 3
    second = b_splines(t, first, last, knots, derivative=2)
    return second.T @ (second * weights[:, None])


def indicators(t, ranges):
    return np.column_stack([(first <= t) & (t <= last) for first, last in ranges]).astype(float)


def log_chances(log_rates):
    """Of each day, given one event."""
    shifted = log_rates - log_rates.max()
    return shifted - np.log(np.exp(shifted).sum())


class PersonDays:
    """`columns(row, days)` gives the covariates of one event's history on each of its days."""

    def __init__(self, table, columns):
        self.histories = []
        for row in table.astype(dict.fromkeys(table.select_dtypes("number"), float)).itertuples():
            days = np.arange(row.start, row.end + 1)
            self.histories.append((np.nan_to_num(columns(row, days)), int(row.event - row.start)))
        self.size = self.histories[0][0].shape[1]

    @classmethod
    def of(cls, histories):
        """From each event's covariates on its days, and the place of its own day among them."""
        days = cls.__new__(cls)
        days.histories, days.size = histories, histories[0][0].shape[1]
        return days

    def terms(self, beta):
        return np.array([log_chances(x @ beta)[day] for x, day in self.histories])

    def derivatives(self, beta):
        gradient, information = np.zeros(self.size), np.zeros((self.size, self.size))
        for x, day in self.histories:
            chance = np.exp(log_chances(x @ beta))
            centred = x - chance @ x
            gradient += centred[day]
            information += centred.T @ (centred * chance[:, None])
        return gradient, information

    def fit(self, penalty=None):
        """Maximise loglik - beta' penalty beta. Returns beta and its covariance."""
        penalty = np.zeros((self.size, self.size)) if penalty is None else penalty
        beta = np.zeros(self.size)
        for _ in range(100):
            gradient, information = self.derivatives(beta)
            covariance = np.linalg.pinv(information + 2 * penalty, rcond=1e-13, hermitian=True)
            step = covariance @ (gradient - 2 * penalty @ beta)
            beta += step / max(1, np.abs(step).max())
            if np.abs(step).max() < 1e-8:
                return beta, covariance
        raise AssertionError("The brute-force fit did not converge.")
