"""How finely ages can be told apart, where births are known only to the month or the year."""

import numpy as np

from .cases import Cases

_DAYS = (0, 30, 365)  # for each value of `Cases.birth_precision`
_FEW = 0.25  # so small a share of the events can neither make a pattern in age nor hide one


def age_precision(cases: Cases) -> int:
    """The days within which the ages at all but a few events are known: 0, 30 or 365."""
    if cases.birth_precision is None:
        return 0
    precision = cases.birth_precision[cases.events.case]
    return _DAYS[int(np.quantile(precision, 1 - _FEW, method="inverted_cdf"))]
