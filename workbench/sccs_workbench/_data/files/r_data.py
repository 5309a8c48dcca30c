"""R's data frames. Each column is converted alone, and nothing else in the file is."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._support.arrays import Floats
from ..._support.errors import refusal
from .libraries import chosen, library, numbered
from .unknown import Unknown, wall_clock

_DAYS_IN = {"secs": 1 / 86400, "mins": 1 / 1440, "hours": 1 / 24, "days": 1, "weeks": 7}
_LAST_SECOND = 253_402_300_799  # of the year 9999, since 1970
_FIRST_SECOND = -62_135_596_800  # of the year 1
# R prints the numbers of these classes as they are stored.
_PLAIN = {
    *("AsIs", "labelled", "haven_labelled", "haven_labelled_spss", "vctrs_vctr", "avector"),
    *("units", "ts", "table", "array", "matrix", "numeric", "double", "integer", "logical"),
}
_ATTRIBUTES = ("class", "levels", "tzone", "units", "na_values", "na_range")
_NO_ZONE = Unknown(
    "date-time",
    "no time zone",
    "has date-times without a time zone, so their dates are unsure",
    "In R, convert it with as.Date(x, tz = ...).",
)
_OUT_OF_RANGE = Unknown(
    "out of range", "impossible date", "has an impossible date", "Correct it, or make it NA."
)
_NESTED = Unknown("nested", "nested column", "holds lists or a table", "Give each cell one value.")


def read_r(raw: bytes, sheet: str | None) -> pd.DataFrame:
    rdata = library("rdata")
    is_workspace = raw.startswith(b"RD")
    try:
        parsed = rdata.parser.parse_data(raw, extension=".rda" if is_workspace else ".rds")
    except (NotImplementedError, ValueError) as error:
        raise refusal(
            "unreadable R object",
            "The file holds an R object that cannot be read, such as a fitted glm or raw bytes, or "
            "is damaged ({reason!r}).",
            "Save the table alone, with saveRDS().",
            reason=str(error)[:100],
        ) from None

    def bare(node: Any) -> Any:
        """The values, without what their attributes make of them."""
        return rdata.conversion.convert(replace(parsed, object=replace(node, attributes=None)))

    def attributes(node: Any, *wanted: str) -> dict[str, Any]:
        return {
            name: bare(value) for name, value in _pairs(node.attributes, bare) if name in wanted
        }

    def column(node: Any, rows: int) -> Any:
        about = attributes(node, *_ATTRIBUTES)
        if "POSIXlt" in about.get("class", ()):
            names = attributes(node, "names")["names"]
            return _clock_times(dict(zip(names, map(bare, node.value), strict=True)), rows)
        if node.info.type.name not in ("LGL", "INT", "REAL", "STR") or len(node.value) != rows:
            return _NESTED.column(rows)
        return _vector(bare(node), about)

    objects = _pairs(parsed.object, bare) if is_workspace else [(sheet or "", parsed.object)]
    frames = {
        str(name): node
        for name, node in objects
        if "data.frame" in attributes(node, "class").get("class", ())
    }
    frame = chosen(frames, sheet)
    about = attributes(frame, "names", "row.names")
    row_names = about["row.names"]
    # R stores the row names 1 to n as NA and -n.
    rows = abs(int(row_names[1])) if np.ma.is_masked(row_names) else len(row_names)
    table = pd.DataFrame({n: column(node, rows) for n, node in enumerate(frame.value)})
    return numbered(table.set_axis(list(about["names"]), axis=1))


def _pairs(node: Any, convert: Callable[[Any], Any]) -> Iterator[tuple[str, Any]]:
    """The names and items of a pairlist."""
    while node is not None and node.info.type.name == "LIST":
        yield convert(node.tag.referenced_object or node.tag), node.value[0]
        node = node.value[1]


def _vector(values: Any, about: Mapping[str, Any]) -> Any:
    classes = list(about.get("class", ()))
    if "factor" in classes:
        labels = np.array([None, *about["levels"]], dtype=object)
        return pd.Categorical(
            labels[np.ma.filled(values, 0)],
            pd.unique(labels[pd.notna(labels)]),
            "ordered" in classes,
        )
    if values.dtype.kind in "UOS":
        texts = pd.Series(values, dtype="string")
        return texts.mask(texts.isin(about.get("na_values", ())))
    if "integer64" in classes and "nanotime" not in classes:
        bits = np.asarray(values, dtype=float).view(np.int64)
        return pd.arrays.IntegerArray(bits, bits == np.iinfo(np.int64).min)
    numbers = _numbers(values)
    low, high = about.get("na_range", (np.inf, -np.inf))
    numbers[(low <= numbers) & (numbers <= high)] = np.nan
    numbers[np.isin(numbers, about.get("na_values", ()))] = np.nan
    if "Date" in classes:
        return _times(np.floor(numbers) * 86400, None)
    if "POSIXct" in classes:
        zone = about.get("tzone", [""])[0]
        if not zone:  # R would use the zone of whichever machine it is on
            return pd.Series(_NO_ZONE.column(len(numbers))).mask(np.isnan(numbers))
        return _times(numbers, str(zone))
    if "difftime" in classes:
        return numbers * _DAYS_IN[about["units"][0]]
    if not _PLAIN.issuperset(classes):
        problem = "has R's class {shown!r}, whose numbers need not be what R shows"
        remedy = "In R, convert it with as.Date(), as.numeric() or as.character()."
        return Unknown(str(classes[0]), "unfamiliar class", problem, remedy).column(len(numbers))
    return pd.Series(numbers).astype({"i": "Int32", "b": "boolean"}.get(values.dtype.kind, float))


def _numbers(values: Any) -> Floats:
    """Every NA, tagged or not, is NaN."""
    numbers: Floats = np.ma.filled(np.ma.asarray(values).astype(float), np.nan)
    return np.where(np.isnan(numbers), np.nan, numbers)


def _times(seconds: Floats, zone: str | None) -> Any:
    is_outside = (seconds < _FIRST_SECOND) | (seconds > _LAST_SECOND)
    times = pd.Series((np.where(is_outside, np.nan, seconds) * 1e6).astype("datetime64[us]"))
    if zone is not None:
        try:
            times = wall_clock(times.dt.tz_localize("UTC").dt.tz_convert(zone))
        except (KeyError, ValueError):  # a zone that only the machine that wrote it knows
            return _NO_ZONE.column(len(seconds))
    return times.astype(object).mask(is_outside, _OUT_OF_RANGE) if is_outside.any() else times


def _clock_times(fields: Mapping[str, Any], rows: int) -> Any:
    """A POSIXlt lists what the calendar and the clock show. Its fields may overflow."""
    year, month, day, hour, minute, second = (
        np.resize(_numbers(fields[name]), rows)
        for name in ("year", "mon", "mday", "hour", "min", "sec")
    )
    months = ((year - 70) * 12 + month).astype("datetime64[M]")
    first = (months - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    return _times(first + (day - 1) * 86400 + hour * 3600 + minute * 60 + second, None)
