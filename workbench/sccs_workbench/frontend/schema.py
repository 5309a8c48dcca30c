"""The keys of a study, each with all that is needed to check it and to draw its control.

Example:
    >>> from sccs_workbench.frontend import schema
    >>> schema.lookup("select.run_in").in_unit("weeks").label
    'Run-in, weeks'
"""

from .._schema.sections import EFFECT, LINKED, required_keys
from .._schema.settings import COLUMN_KINDS, Section, Setting
from .._study.sections import added, lookup, sections

__all__ = [
    "COLUMN_KINDS",
    "EFFECT",
    "LINKED",
    "Section",
    "Setting",
    "added",
    "lookup",
    "required_keys",
    "sections",
]
