"""TRANSITION: for `export`, until it draws from `_figures`."""

# ruff: noqa
# type: ignore
from dataclasses import replace
from .._figures import flow
from ._frames import as_table
from ._tables import attrition_row


def describe_attrition(table, of):
    table = as_table(table, of)
    return flow.describe_flow(replace(table, rows=[attrition_row(r.cells) for r in table.rows]))
