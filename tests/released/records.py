"""A result in the form in which it is stored: a value for each path, and no sentences."""

import dataclasses
import json
import math
import re
from pathlib import Path

import numpy as np
import pandas as pd

from released import studies

FOLDER = Path(__file__).parent / "records"
PROSE = {"finding", "advice", "evidence", "assumption", "note"}
# A simultaneous band and a curve's test of no effect come from float32 matrix products, whose
# rounding depends on the processor: OPENBLAS_CORETYPE=Nehalem or Sandybridge moves these values
# by parts in ten million, and no others by 1e-8.
SINGLE_PRECISION = re.compile(
    r"(band_lower|band_upper|peak\.lower|peak\.upper)$"
    r"|^(record\.curves\.\d+|screen|sensitivity)\.[pq]_value$"
)
MOST = 16  # of a longer list, so many evenly spaced entries are stored


def _plain(value):
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return float(f"{value:.12g}") if math.isfinite(value) else str(value)
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if value is None or isinstance(value, int | str):
        return value
    return str(value)


def flatten(value, path):
    """Pairs of a path, such as "record.curves.0.ri", and a plain value or a list of them."""
    if dataclasses.is_dataclass(value):
        value = dataclasses.asdict(value)
    if isinstance(value, pd.DataFrame):
        value = {name: column.tolist() for name, column in value.items()}
    if isinstance(value, dict):
        for key, item in value.items():
            yield from flatten(item, f"{path}.{key}")
    elif isinstance(value, list | tuple):
        places = range(len(value))
        has_rows = any(isinstance(item, dict) for item in value)
        if has_rows or len(value) > MOST:
            yield f"{path}.#", len(value)
        if len(value) > MOST:
            places = [n * (len(value) - 1) // (MOST - 1) for n in range(MOST)]
        if has_rows:
            for place in places:
                yield from flatten(value[place], f"{path}.{place}")
        else:
            yield path, [_plain(value[place]) for place in places]
    else:
        yield path, _plain(value)


def _is_prose(path, value):
    is_text = all(isinstance(item, str) for item in (value if isinstance(value, list) else [value]))
    return is_text and path.rpartition(".")[2] in PROSE


def computed(study, part):
    """The values of one part, by the code that is installed. Warnings are only counted."""
    values = {}
    for path, value in flatten(studies.result(study, part), part):
        if path.endswith(".warnings"):
            values.setdefault(f"{path}.#", len(value))
        elif path != "record.software" and not _is_prose(path, value):  # that names the version
            values[path] = value
    return values


def stored(study):
    return json.loads((FOLDER / f"{study}.json").read_text(encoding="utf-8"))


def store(study, record):
    """A line for each path, so that a change reads well as a diff."""
    lines = ",\n".join(
        f"{json.dumps(path)}: {json.dumps(value, separators=(',', ':'))}"
        for path, value in sorted(record.items())
    )
    (FOLDER / f"{study}.json").write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


def agrees(path, new, old):
    """Whether a value is the stored one: floats to 1e-8, and all else exactly."""
    if isinstance(old, list):
        if not isinstance(new, list) or len(new) != len(old):
            return False
        return all(agrees(path, *pair) for pair in zip(new, old, strict=True))
    if not (isinstance(old, float) and isinstance(new, float | int)):
        return new == old
    if path.endswith(("p_value", "q_value")) and min(new, old) > 0:
        new, old = math.log(new), math.log(old)  # or all tiny ones would agree
    tolerance = 2e-6 if SINGLE_PRECISION.search(path) else 1e-8
    return math.isclose(new, old, rel_tol=tolerance, abs_tol=tolerance)
