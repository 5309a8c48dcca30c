"""The mixtures behind the correction for event-dependent observation, as tables."""

import numpy as np
import pandas as pd

from .._estimation.core.frame import Frame
from .._estimation.corrections.observation import EarlyEnds, weights_in
from .._support.errors import InputError


def early_ends(frame: Frame) -> EarlyEnds:
    weights = weights_in(frame)
    if weights is None:
        raise InputError(
            "This fit has no model of the time from event to end of observation. Fit with "
            'correction="event-dependent-observation".'
        )
    return weights.ends


def mixture_table(frame: Frame) -> pd.DataFrame:
    ends = early_ends(frame)
    rows = [
        (own.form.name, own.coefficients.size, own.loglik, own.aic, own.converged, own is ends.best)
        for own in ends.mixtures
    ]
    columns = ["mixture", "parameters", "loglik", "aic", "converged", "chosen"]
    return pd.DataFrame(rows, columns=columns)


def end_counts(frame: Frame) -> pd.DataFrame:
    """Early ends by time since the event, in bins that double, beside those that are expected.

    The expected number is the fitted hazard, summed over the time for which each case was observed.
    """
    ends = early_ends(frame)
    seen = ends.observed
    top = int(np.ceil(np.log2(seen.gap.max())))
    bottom = 1 if frame.cases.day else top - 9
    until = 2.0 ** np.arange(min(bottom, top), top + 1)
    observed = np.bincount(np.searchsorted(until, seen.gap[seen.early]), minlength=len(until))
    total = [ends.best.cumulative_hazard(seen, edge).sum() for edge in until]
    after, expected = np.append(0, until[:-1]), np.diff(total, prepend=0)
    return pd.DataFrame(
        {"after": after, "until": until, "observed": observed, "expected": expected}
    )
