"""The mixtures behind the correction for event-dependent observation, as tables."""

import numpy as np
import pandas as pd

from ..._estimation.core.frame import Frame
from ..._estimation.corrections.observation import EarlyEnds, weights_in
from ..._support.errors import refusal
from ..._support.formatting import capital
from ..._tables.columns import Column, Role, column, having
from ..._tables.table import Row, Table
from .cases import bars_table
from .rows import table_of


def early_ends(frame: Frame) -> EarlyEnds:
    weights = weights_in(frame)
    if weights is None:
        raise refusal(
            "no model of early ends",
            "This fit has no model of the time from event to end of observation.",
            "Give the model {set:fit.correction=event-dependent-observation}.",
            key="fit.correction",
        )
    return weights.ends


def mixtures_table(frame: Frame) -> Table:
    ends, rows = early_ends(frame), []
    for mixture in ends.mixtures:
        cells = {
            "mixture": mixture.form.name,
            "parameters": mixture.coefficients.size,
            "loglik": mixture.loglik,
            "aic": mixture.aic,
            "converged": mixture.converged,
            "chosen": mixture is ends.best,
        }
        state = " (chosen)" if cells["chosen"] else "" if mixture.converged else " (not converged)"
        rows.append(Row(cells, (), labels={"mixture": capital(mixture.form.name) + state}))
    columns = [
        Column("mixture", Role.LABEL, "Mixture"),
        Column("parameters", Role.LABEL, "Parameters"),
        column("loglik"),
        Column("aic", Role.EXACT, "AIC", spec=",.1f"),
        *having(Role.LABEL, "converged", "chosen"),
    ]
    caption = "Models of the time from event to an early end of observation."
    return table_of(
        frame.cases, "mixtures", caption, columns, rows, section="The rest of the model"
    )


def survival_table(frame: Frame) -> Table:
    """Early ends by time since the event, in bins that double, beside those that are expected.

    The expected number is the fitted hazard, summed over the time for which each case was observed.
    """
    ends = early_ends(frame)
    survival = ends.observed
    top = int(np.ceil(np.log2(survival.gap.max())))
    bottom = 1 if frame.cases.day else top - 9
    until = 2.0 ** np.arange(min(bottom, top), top + 1)
    observed = np.bincount(
        np.searchsorted(until, survival.gap[survival.early]), minlength=len(until)
    )
    total = [ends.best.cumulative_hazard(survival, edge).sum() for edge in until]
    after, expected = np.append(0, until[:-1]), np.diff(total, prepend=0)
    counts = pd.DataFrame(
        {"after": after, "until": until, "observed": observed, "expected": expected}
    )
    reaching = [int((survival.gap > edge).sum()) for edge in after]
    counts = counts.assign(cases=observed, reaching=reaching)  # each case has its first event only
    return bars_table(frame.cases, "survival", counts)
