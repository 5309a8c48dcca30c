"""The keys of a study, each declared once.

`settings` has the means of declaring a key, `values` the check of each kind of value, and
`sections` the keys of the data and the report. A term and a model declare theirs as fields.
"""

from . import values  # noqa: F401  (importing a check makes it known)
