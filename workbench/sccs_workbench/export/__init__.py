"""Things to take away: a report, tables, figures and code.

None holds case-level rows or names a case. A result is a fit, a `Scan`, `Checks`, `Variants`, a
`TypeComparison`, a screen, a `Pooled` or a `Calibration`. The first one given is the main one.
"""

from ._code import code
from ._files import image, save
from ._parts import figures, record, summary, tables
from ._report import report
from ._share import share
from ._spreadsheets import csv
from ._workbook import workbook

__all__ = [
    "code",
    "csv",
    "figures",
    "image",
    "record",
    "report",
    "save",
    "share",
    "summary",
    "tables",
    "workbook",
]
