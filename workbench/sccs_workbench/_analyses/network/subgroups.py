"""Which variants are subgroups of the main analysis, and whether their effects differ."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..._results.results import Results
from ..._results.sources import OnDays
from ..._results.tabled.rows import effect_labels, table_of
from ..._support.formatting import days_phrase, listing
from ..._tables.columns import Column, Role, column, unshown
from ..._tables.table import Row, Table
from ..compare.differences import differences, kept_values
from .combined import Combined
from .evidence import quoted_evidence
from .network import by_subject


def subgroups_table(fits: Mapping[str, Results], section: str) -> Table:
    """The main analysis is the first of `fits`."""
    main = next(iter(fits.values()))
    rows = [row for by, of_one in _subgroups(main, fits).items() for row in _tests(by, of_one)]
    columns = [column("term"), *unshown("level"), column("window")]
    columns += [
        Column("by", Role.LABEL, "Differs by"),
        Column("subgroups", Role.LABEL, "Subgroups"),
    ]
    note = (
        "Each p is of a score test that the subgroups have one RI, while each keeps its own "
        "effects of the other terms; df, degrees of freedom."
    )
    return table_of(
        main.cases,
        "subgroups",
        "Tests of interaction between the subgroups.",
        [*columns, column("df"), column("p_value")],
        rows,
        section=section,
        notes=[note],
        is_brief=True,
        headed_by="term",
    )


def _subgroups(main: Results, fits: Mapping[str, Results]) -> dict[str, dict[str, Results]]:
    """By the one column that they select on. They share no case, and differ in nothing else."""
    by_column: dict[str, dict[str, Results]] = {}
    rules = kept_values(main.cases.options)
    rest: dict[str, Any] = main.cases.options | {"where": {}}
    for name, fit in fits.items():
        options = fit.cases.options
        changed = [key for key, values in kept_values(options).items() if values != rules.get(key)]
        is_alike = not differences(main.model, rest, fit.model, options | {"where": {}})
        if len(changed) == 1 and is_alike and fit.estimate.is_likelihood:
            others = by_column.setdefault(changed[0], {})
            if not any(np.isin(fit.cases.ids, other.cases.ids).any() for other in others.values()):
                others[name] = fit
    return {name: subgroups for name, subgroups in by_column.items() if len(subgroups) > 1}


def _tests(by: str, subgroups: Mapping[str, Results]) -> Iterator[Row]:
    quoted = {
        name: [one for term in fit.model.terms for one in quoted_evidence(fit, term)]
        for name, fit in subgroups.items()
    }
    for subject, matched in by_subject(quoted):
        combined, first = Combined(subject, matched), subgroups[next(iter(matched))]
        if len(combined.sites) > 1 and subject.window:
            test, cells = combined.heterogeneity, subject.cells()
            cells |= {"by": by, "subgroups": listing(combined.sites, 20), "df": test.df}
            labels = effect_labels(first.model.term(subject.term), subject.level)
            yield Row(
                cells | {"p_value": test.p_value},
                tuple(OnDays(subgroups[name], *subject.cells().values()) for name in matched),
                labels=labels | {"window": days_phrase([subject.window], first.cases.unit)},
                is_primary=subject.is_primary,
            )
