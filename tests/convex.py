"""ConvSCCS's objective as a cone program, for a generic solver that knows nothing of SCCS."""

from itertools import pairwise

import clarabel
import numpy as np
from scipy import sparse


def minimise(histories, curves, tv, group):
    """The coefficients that minimise the mean loss plus both penalties. A history is a matrix with
    a row for each day, and the event's row; a curve is a list of columns."""
    steps = [pair for curve in curves for pair in pairwise(curve)]
    days = [len(x) for x, _ in histories]
    sizes = [histories[0][0].shape[1], len(histories), sum(days), len(steps), len(curves)]
    # Each unknown is its row of the identity, so an expression in them is a row too.
    beta, log_total, share, jump, norm = np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:-1])
    cost = sum(t - x[day] @ beta for t, (x, day) in zip(log_total, histories, strict=True))
    cost = cost / len(histories) + tv * jump.sum(axis=0) + group * norm.sum(axis=0)

    within = []  # (cone, rows, constants): the rows plus the constants lie in the cone
    shares = np.split(share, np.cumsum(days)[:-1])
    for (x, _), t, by_day in zip(histories, log_total, shares, strict=True):
        within.append((clarabel.NonnegativeConeT(1), [-by_day.sum(axis=0)], [1]))
        for log_rate, bound in zip(x @ beta, by_day, strict=True):  # exp(log_rate - t) <= bound
            within.append((clarabel.ExponentialConeT(), [log_rate - t, 0 * t, bound], [0, 1, 0]))
    for bound, (one, other) in zip(jump, steps, strict=True):
        change = beta[other] - beta[one]
        within.append((clarabel.NonnegativeConeT(2), [bound - change, bound + change], [0, 0]))
    for bound, curve in zip(norm, curves, strict=True):
        rows = [bound, *beta[curve]]
        within.append((clarabel.SecondOrderConeT(len(rows)), rows, [0] * len(rows)))

    cones, rows, constants = zip(*within, strict=True)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix((len(cost), len(cost))),
        cost,
        sparse.csc_matrix(-np.vstack(rows)),
        np.concatenate(constants).astype(float),
        list(cones),
        settings,
    ).solve()
    assert solution.status == clarabel.SolverStatus.Solved
    return np.array(solution.x[: len(beta)])
