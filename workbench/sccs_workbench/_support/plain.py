"""Values as strict JSON."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from .estimates import RelativeIncidence


def jsonable(value: Any) -> Any:
    """Plain Python values, with null for NaN and infinity."""
    if isinstance(value, float | np.floating):  # nearly all are
        return float(value) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: jsonable(item) for key, item in value.items()}
    if isinstance(value, RelativeIncidence):
        return jsonable(asdict(value))
    if isinstance(value, pd.DataFrame):
        return jsonable(value.to_dict("records"))
    if isinstance(value, list | tuple | np.ndarray | pd.Series):
        return [jsonable(item) for item in value]
    if isinstance(value, pd.Timestamp):
        return value.date().isoformat()
    return value.item() if isinstance(value, np.generic) else value
