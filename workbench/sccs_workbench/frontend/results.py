"""Results as tables and statements, for a front end to draw or an extension to add to.

A new kind of result subclasses `Presentation`, or has a method `presentation` that gives one.
"""

from .._analyses.checks.battery import checked_population
from .._analyses.compare.paper import doses_by_level
from .._analyses.network.share import as_text
from .._data.cases.precision import age_precision
from .._reporting.presentation import Figure, MethodsContext, Presentation, Request, Result
from .._results.tabled.cases import attrition_table
from .._results.tabled.contrasts import contrasts_table
from .._results.tabled.curves import ranking_table, smooths_table
from .._results.tabled.estimates import effects_table, results_table
from .._results.tabled.rows import effect_row, table_of
from .._support import formatting
from .._tables.cells import cell_texts
from .._tables.columns import Column, Role, column, unshown
from .._tables.document import Document
from .._tables.grid import Grid, laid_out
from .._tables.table import Row, Statement, Table
from ..export._contents import Contents, with_companions
from ..export._share import share_of

__all__ = [
    "Column",
    "Contents",
    "Document",
    "Figure",
    "Grid",
    "MethodsContext",
    "Presentation",
    "Request",
    "Result",
    "Role",
    "Row",
    "Statement",
    "Table",
    "age_precision",
    "as_text",
    "attrition_table",
    "cell_texts",
    "checked_population",
    "column",
    "contrasts_table",
    "doses_by_level",
    "effect_row",
    "effects_table",
    "formatting",
    "laid_out",
    "ranking_table",
    "results_table",
    "share_of",
    "smooths_table",
    "table_of",
    "unshown",
    "with_companions",
]
