"""The cross-validation score over a grid of lambda."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._estimation.core.cv import along, lambda_grid, refined_best
from ..._estimation.core.frame import Block
from ..._estimation.estimate import Estimate
from ..._support.errors import require_number


def cv_table(
    estimate: Estimate, block: Block, lambdas: Sequence[float] | None, separate: bool
) -> pd.DataFrame:
    estimate.require_likelihood("CV score against lambda")
    frame, held = estimate.frame, list(estimate.maximum.lambdas)
    start = estimate.maximum.point
    scoring = "cv-separate" if separate else "cv"
    is_scored_as_fitted = estimate.smoothing == scoring and estimate.was_chosen(block)
    if separate:
        held = [estimate.lambda_of(b) for b in frame.curves if b.name == block.name]
        frame = frame.alone(block.name)
        block, start = frame.curve(block.name, block.level), frame.likelihood.neutral
    index = frame.curves.index(block)
    if lambdas is None:
        grid = lambda_grid(frame.problem.curves[index], per_decade=2)
    else:
        grid = np.unique([require_number("lambdas", weight, 0) for weight in lambdas])
    path = list(along(frame.problem, held, index, grid, start))
    if lambdas is None and is_scored_as_fitted:  # the fit's own search has found the best
        path.append(frame.problem.solve(held, start))
    elif lambdas is None:
        path.append(refined_best(path, index, grid))
    by_lambda = {maximum.lambdas[index]: maximum for maximum in path}
    path = [by_lambda[weight] for weight in sorted(by_lambda)]
    return pd.DataFrame(
        {
            "lambda": [float(maximum.lambdas[index]) for maximum in path],
            "cv_score": [maximum.cv_score * frame.dispersion for maximum in path],
            "loglik": [maximum.point.loglik * frame.dispersion for maximum in path],
            "edf": [maximum.edf[block.columns].sum() for maximum in path],
        }
    )
