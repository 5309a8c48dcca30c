"""Spreadsheets and the files of statistical programs, each through its established reader."""

import io
import os
import re
import threading
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..._support.errors import InputError, refusal
from . import parquet
from .libraries import library, numbered
from .limits import check_shape
from .r_data import read_r
from .unknown import Unknown
from .workbooks import read_xls, read_xlsx

# Filters belong to the process, so two threads that each set and restore one could leave it set.
_ONE_READER = threading.RLock()
_READERS = r"openpyxl|pyarrow|pyreadstat|rdata|xlrd|sccs_workbench\._data\.files"
_SAS = bytes(12) + b"\xc2\xea\x81\x60"
# The formats of dates and of instants. pyreadstat knows only the commonest by itself.
_SAS_DATES = (
    "NLDATE[A-Z]*|[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)|(WORD|WEEK)DAT[EX]|H?DATE|HEBDATE|"
    "(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|YYMON|MONYY|MONNAME|MONTH|DAY|DOWNAME|YEAR|"
    "JULIAN|JULDAY|PDJUL[GI]|QTRR?|WEEKDAY|(YY)?WEEK[UVW]|MINGUO|NENGO|(B|E|IS|ND)8601DA"
)
_SAS_INSTANTS = (
    "NLDATM[A-Z]*|[A-Z]{3}DFDT|DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|"
    "(B|E|IS|ND)8601(D[NTXZ]|LX)"
)
_SPSS_DATES, _SPSS_INSTANTS = "[AEJS]?DATE|QYR|MOYR|WKYR", "DATETIME|YMDHMS"


def reader_of(raw: bytes) -> Callable[[bytes, str | None], pd.DataFrame] | None:
    """The reader that a file's first bytes call for; None for text."""
    kinds: list[tuple[bool, str, Callable[..., pd.DataFrame]]] = [
        (raw.startswith(b"PK\x03\x04"), "an Excel workbook", read_xlsx),
        (raw.startswith(b"\xd0\xcf\x11\xe0"), "an Excel workbook", read_xls),
        (raw.startswith(parquet.MAGIC), "Parquet", parquet.read_file),
        (bool(re.match(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", raw)), "Stata data", _stata),
        (raw.startswith(_SAS), "SAS data", partial(_readstat, "read_sas7bdat")),
        (raw.startswith(b"HEADER RECORD*******LIB"), "SAS data", partial(_readstat, "read_xport")),
        (raw.startswith((b"$FL2", b"$FL3")), "SPSS data", partial(_readstat, "read_sav")),
        (bool(re.match(rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]", raw)), "R data", read_r),
    ]
    for matches, name, read in kinds:
        if matches:
            return partial(_guarded, name, read)
    return None


def _guarded(name: str, read: Callable[..., pd.DataFrame], *arguments: Any) -> pd.DataFrame:
    try:
        with _ONE_READER, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=_READERS)
            return read(*arguments)
    except InputError:
        raise
    except Exception as error:  # each library has its own ways of failing on a damaged file
        raise refusal(
            "damaged file",
            "The file looks like {format}, but cannot be read ({reason!r}).",
            "It may be damaged or locked: save it again, or as CSV.",
            format=name,
            reason=str(error)[:100],
        ) from None


def read_parquet_folder(path: str | os.PathLike[str]) -> pd.DataFrame:
    """The parts of one table, as Spark and Arrow write it. Folders like year=2020 give columns."""
    if not any(Path(path).rglob("*.parq*")):
        raise refusal(
            "folder without parquet",
            "{path} is a folder, and holds no Parquet files.",
            "Name a file in it.",
            path=str(path),
        )
    return _guarded("Parquet", parquet.read_folder, Path(path))


def _stata(raw: bytes, _: str | None) -> pd.DataFrame:
    def read(names: list[str] | None) -> pd.DataFrame:
        with pd.read_stata(io.BytesIO(raw), columns=names, iterator=True) as reader:
            reader.variable_labels()  # reads the header
            # pandas takes %td for a date, but not %-td, which only aligns it to the left.
            formats = vars(reader)["_fmtlist"]
            formats[:] = [re.sub(r"^%-?\d*(?=[td])", "%", layout) for layout in formats]
            return reader.read()

    def stored() -> pd.DataFrame:
        return pd.read_stata(io.BytesIO(raw), convert_dates=False, convert_categoricals=False)

    return _converted(read, stored)


def _readstat(function: str, raw: bytes, _: str | None) -> pd.DataFrame:
    """Declared and special missing values come back as NaN."""
    read_file = getattr(library("pyreadstat"), function)
    about = read_file(io.BytesIO(raw), metadataonly=True)[1]
    check_shape(about.number_rows or 0, about.number_columns)
    is_spss = function == "read_sav"

    def formats(pattern: str) -> list[str]:
        used = set(filter(None, about.original_variable_types.values()))
        return [name for name in used if re.fullmatch(rf"(?i)({pattern})[\d.]*", name)]

    options = {
        "extra_date_formats": formats(_SPSS_DATES if is_spss else _SAS_DATES),
        "extra_datetime_formats": formats(_SPSS_INSTANTS if is_spss else _SAS_INSTANTS),
        "dates_as_pandas_datetime": True,
        **({"apply_value_formats": True} if is_spss else {}),
    }

    def read(names: list[str] | None) -> pd.DataFrame:
        return read_file(io.BytesIO(raw), usecols=names, **options)[0]

    def stored() -> pd.DataFrame:
        return read_file(io.BytesIO(raw), disable_datetime_conversion=True)[0]

    return _converted(read, stored)


def _converted(
    read: Callable[[list[str] | None], pd.DataFrame], stored: Callable[[], pd.DataFrame]
) -> pd.DataFrame:
    """The libraries give up a whole file over one column's labels or dates: find it by halving."""
    try:
        return numbered(read(None))
    except (ValueError, OverflowError):
        plain = stored()

    def part(names: list[str]) -> pd.DataFrame:
        try:
            return read(names)
        except (ValueError, OverflowError):
            if len(names) > 1:
                half = len(names) // 2
                return pd.concat([part(names[:half]), part(names[half:])], axis=1)
        problem = "has two values with the same label, or a date out of range"
        cell = Unknown(
            "unreadable", "unreadable column", problem, "Correct that, and save the file again."
        )
        return pd.DataFrame({names[0]: cell.column(len(plain))})

    return numbered(part(list(plain.columns)))
