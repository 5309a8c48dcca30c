"""The checks of a fit as a result: their table, statements and charts."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._data.cases.cases import Cases
from ..._figures.counts import describe_check
from ..._figures.description import Description
from ..._reporting.presentation import (
    FURTHER,
    Figure,
    MethodsContext,
    Presentation,
    Request,
    Summarised,
    Tables,
)
from ..._results.results import Results
from ..._results.sources import (
    AgainstBaseline,
    Ends,
    Exact,
    LevelName,
    OnDays,
    WholeBlock,
    WholeTerm,
    ends_of,
    ends_since,
)
from ..._results.tabled.cases import bars_table
from ..._results.tabled.rows import table_of
from ..._support.errors import refusal
from ..._support.estimates import RelativeIncidence
from ..._support.formatting import listing, suggestion
from ..._support.notices import Count, Kind, Notice, Share
from ..._support.plain import jsonable
from ..._tables.columns import Column, Role
from ..._tables.table import Row, Sources, Statement, Table
from ..._terms.baseline import clock_stretches
from ..._terms.component import Stretches
from .verdicts import ASSUMPTIONS, CONCERN, INCONCLUSIVE, UNKNOWN, Verdict

_SECTION = "Checks of assumptions"
_FINDING = Kind("checks", "{verdicts}.")
_OVERVIEW = Kind("cases checked", "{overview}.")
_WITHHELD = Kind(
    "evidence withheld", 'The numbers behind the verdict on "{assumption}" are withheld.'
)
_ROUGH_SHARE = Kind("rough share", "With {cases} among {population}, {part} had the outcome. {why}")


class Checks(Summarised):
    """The result of `Fit.check`."""

    __internal__ = ("cases", "find", "results", "verdicts")

    def __init__(self, verdicts: list[Verdict], results: Results) -> None:
        verdicts = [item.in_unit(results.cases.unit) for item in verdicts]
        self.verdicts = sorted(verdicts, key=lambda item: list(ASSUMPTIONS).index(item.check))
        self.results = results

    @property
    def cases(self) -> Cases:
        return self.results.cases

    @property
    def finding(self) -> str:
        """Which assumptions are in doubt, in a sentence."""
        return _finding(self.verdicts).text()

    def table(self) -> pd.DataFrame:
        """List the checks.

        Returns:
            Each `check` and `term`, with its `assumption`, `verdict` ("fine", "inconclusive",
            "concern" or "too little data"), `value`, that value in words as `evidence`, and
            `advice`. "Fine" means that any departure is small, or that the model allows for it.
        """
        return self.presentation().table().frame()

    def counts(self, check: str, term: str | None = None) -> pd.DataFrame | None:
        """Give the numbers behind a check's plot.

        Args:
            check: A `check` of the table.
            term: Its `term`; by default the first.

        Returns:
            The events `observed` and `expected`, in bins from just `after` one time `until`
            another. None for a check that has no plot.
        """
        counts = self.find(check, term).counts
        return None if counts is None else counts.drop(columns="cases")

    def remedies(
        self, check: str, term: str | None = None
    ) -> list[tuple[str, dict[str, Any] | None]]:
        """Give a check's advice, with the changes to the study that follow it.

        Args:
            check: A `check` of the table.
            term: Its `term`; by default the first.

        Returns:
            Each piece of advice in words, with the keyword arguments of `Study.with_variant`. Those
            are None where it takes other data or your own judgement, and where all is fine.

        Example:
            >>> study = sccs.example("convulsions")
            >>> words, changes = study.fit().check().remedies("exposure")[0]
            >>> changes
            {'exposure': {'mmr': {'windows': [[-30, -1]]}}}
            >>> study = study.with_variant("Days before", **changes)
        """
        advice = self.find(check, term).advice
        return [(remedy.words.text(), remedy.changes(self.results.model)) for remedy in advice]

    def to_dict(self) -> dict[str, Any]:
        """Put the checks in plain values.

        Returns:
            The table as `checks`, ready for `json.dumps`.
        """
        return jsonable({"checks": self.table()})

    def find(self, check: str, term: str | None) -> Verdict:
        named = [item for item in self.verdicts if item.check == check]
        if not named:
            hint = suggestion(check, dict.fromkeys(item.check for item in self.verdicts))
            template = "There is no check {name!r} of this fit."
            raise refusal("no such check", template, "{hint}", key="check", name=check, hint=hint)
        for item in named:
            if term in (None, item.term):
                return item
        hint, template = (
            suggestion(term, [v.term for v in named]),
            "That check has no term {name!r}.",
        )
        raise refusal("no such term", template, "{hint}", key="term", name=term, hint=hint)

    def presentation(self) -> "ChecksPresentation":
        return ChecksPresentation(self)


class ChecksPresentation(Presentation):
    """Under a mask a verdict stays, even where its numbers are withheld."""

    noun, recorded = "checks", ("checks",)

    def __init__(self, checks: Checks) -> None:
        self.fits, self._results, self._verdicts = [checks.results], checks.results, checks.verdicts

    def table(self) -> Table:
        columns = [
            Column("check", Role.LABEL),
            Column("term", Role.LEVEL),
            Column("assumption", Role.LABEL, "Assumption"),
            Column("verdict", Role.LABEL, "Verdict"),
            Column("value", Role.STATISTIC),
            Column("evidence", Role.SENTENCE, "Evidence"),
            Column("advice", Role.SENTENCE),
        ]
        rows, caption = map(self._row, self._verdicts), "Checks of the assumptions."
        return table_of(self._results.cases, "checks", caption, columns, rows, section=_SECTION)

    def tables(self, request: Request) -> Iterator[Table]:
        yield self.table()
        yield from (self.bars(item) for item in self._verdicts if item.counts is not None)

    def bars(self, verdict: Verdict) -> Table:
        name, sources = f"bars {self._verdicts.index(verdict)}", self._behind_chart(verdict)
        return bars_table(self._results.cases, name, verdict.counts, sources)

    def summary_tables(self) -> list[Table]:
        table = self.table()
        headings = {
            "assumption": "Assumption",
            "term": "Term",
            "verdict": "Verdict",
            "value": "Value",
        }
        columns = [Column(name, table.column(name).role, text) for name, text in headings.items()]
        return [table_of(self._results.cases, table.name, table.caption, columns, table.rows)]

    def statements(self, request: Request) -> Iterator[Statement]:
        yield Statement([_finding(self._verdicts)], (), style="finding")
        concerns = [item for item in self._verdicts if item.verdict == CONCERN]
        for verdict in concerns + [item for item in self._verdicts if item.has_signs]:
            yield self._doubt(verdict)

    def facts(self) -> list[Notice]:
        return [_OVERVIEW(overview=self._results.cases.overview)]

    def figures(self) -> Iterator[Figure]:
        for number, verdict in enumerate(self._verdicts):
            legend = "Counts observed, against those expected if the assumption holds."
            if verdict.check == "exposure":
                legend = "Those observed, and those expected without any effect of it."
            name = f"bars {number}"
            describe = partial(self._chart, verdict, name)
            yield Figure(f"check-{verdict.check}", describe, (name,), legend, _SECTION)

    def methods(self, context: MethodsContext) -> Iterator[tuple[str, str]]:
        checked = [v for v in self._verdicts if v.check != "rare outcome" or _share(v)]
        assumptions = dict.fromkeys(verdict.assumption for verdict in checked)
        listed = "; ".join(words[0].lower() + words[1:] for words in assumptions)
        yield (
            FURTHER,
            f"We checked these assumptions: {listed}. A check's RI is that of one more window in a "
            "refit of the model, with the limits of any window. Its verdict is a concern if the "
            "whole interval is outside the stated range, and fine if it is inside.",
        )

    def _chart(self, verdict: Verdict, name: str, tables: Tables) -> Description:
        shown_name = verdict.evidence.term or verdict.term
        cases = self._results.cases
        return describe_check(tables[name], cases, verdict.check, verdict.term, shown_name)

    def _row(self, verdict: Verdict) -> Row:
        cells = {
            "check": verdict.check,
            "term": verdict.term,
            "assumption": verdict.assumption,
            "verdict": verdict.verdict,
            "value": _share(verdict) or verdict.value,
            "evidence": self._evidence(verdict, []),
            "advice": Statement(verdict.notices[1:], self._behind_advice(verdict), otherwise=tuple),
        }
        roles = {"value": Role.P_VALUE} if verdict.check == "trend" else {}
        return Row(cells, self._behind_evidence(verdict), roles=roles)

    def _doubt(self, verdict: Verdict) -> Statement:
        return self._evidence(verdict, verdict.notices[1:], style="warning", section=_SECTION)

    def _evidence(self, verdict: Verdict, advice: list[Notice], **details: Any) -> Statement:
        def saying(notices: list[Notice], sources: Sources, instead: Statement) -> Statement:
            return Statement(notices, sources, otherwise=lambda: [instead], **details)

        withheld = _WITHHELD(assumption=verdict.assumption)
        instead = Statement([withheld], (), **details)
        instead = saying([withheld, *advice], self._behind_advice(verdict), instead)
        share = _share(verdict)
        if share:  # its limits would give the number of cases exactly
            values, population = verdict.evidence.values, Count(share.among, "person")
            rough = _ROUGH_SHARE(
                cases=values["cases"], population=population, part=share, why=values["why"]
            )
            instead = saying([rough.in_unit(verdict.evidence.unit), *advice], (), instead)
        return saying([verdict.evidence, *advice], self._behind_evidence(verdict), instead)

    def _names(self, verdict: Verdict) -> Sources:
        return (LevelName(self._results, verdict.name, verdict.level),) if verdict.name else ()

    def _behind_advice(self, verdict: Verdict) -> Sources:
        return (*self._names(verdict), *self._ends(verdict))

    def _behind_evidence(self, verdict: Verdict) -> Sources:
        results = self._results
        if verdict.check not in ("basis", "risk period"):
            tested = verdict.evidence.values.get("days") if verdict.check == "exposure" else None
            days = (verdict.term or "", tuple(tested[0])) if tested else None
            estimates = [AgainstBaseline(results, ri, days) for ri in _estimates(verdict.evidence)]
            return (*self._names(verdict), *estimates)
        blocks = [block for block in results.frame.blocks if block.name == verdict.name]
        blocks = [block for block in blocks if verdict.level in (None, block.level)]
        ends = self._ends(verdict)
        if verdict.level is None and len({block.level for block in blocks}) > 1:
            return (WholeTerm(results, blocks[0].name), *ends)  # which names none of its levels
        if not blocks:
            return (Exact(),)
        tested = verdict.evidence.values.get("days", ())
        last_days = [OnDays(results, blocks[0].name, verdict.level, days) for days in tested]
        return (*(WholeBlock(results, block) for block in blocks), *ends, *last_days)

    def _ends(self, verdict: Verdict) -> Sources:
        """An exposure's last days and the number of its knots follow from its curve's range."""
        if verdict.check not in ("basis", "risk period"):
            return ()
        curves = [block for block in self._results.frame.curves if block.name == verdict.name]
        return tuple(ends_of(self._results, block) for block in curves if block.term.timing)

    def _behind_chart(self, verdict: Verdict) -> Sources:
        """Bars along the same clock as a withheld row would add up to it, and their edges follow
        from the ends of observation."""
        results, cases, name = self._results, self._results.cases, verdict.term or ""
        if verdict.check == "observation":
            whole, state = cases.events.extent, np.zeros(cases.n_events, dtype=int)
            to_end = Stretches(whole.owner, whole.lo, whole.hi, state, whole.hi)
            return (Ends(cases, lambda: [to_end]),)
        if verdict.check == "trend":
            terms = [term for term in results.frame.terms if term.is_baseline]
            ends = [Ends(cases, lambda: [clock_stretches(name, cases)])]
        elif verdict.check == "exposure" and verdict.counts is not None:
            terms = [term for term in results.frame.terms if not term.is_baseline]
            days = verdict.counts.after.min() + cases.day, verdict.counts.until.max()
            ends = [ends_since(cases, name, *days)]
            ends += [ends_of(results, b) for b in results.frame.curves if b.name == name]
        else:
            return ()
        return (*(WholeTerm(results, term.name) for term in terms), *ends)


def _finding(verdicts: list[Verdict]) -> Notice:
    concerns = [item for item in verdicts if item.verdict == CONCERN]
    signs = [item for item in verdicts if item.has_signs]
    outcomes = [item.verdict for item in verdicts]
    undecided, unknown = outcomes.count(INCONCLUSIVE), outcomes.count(UNKNOWN)
    parts = [f"In doubt: {_assumptions(concerns)}" if concerns else "No check raises a concern"]
    if undecided:
        against = f", with signs against {_assumptions(signs)}" if signs else ""
        parts.append(f"{undecided} {'is' if undecided == 1 else 'are'} inconclusive{against}")
    if unknown:
        parts.append(f"{unknown} had too little data to tell")
    return _FINDING(verdicts="; ".join(parts))


def _assumptions(verdicts: list[Verdict]) -> str:
    return listing(dict.fromkeys(f'"{item.assumption}"' for item in verdicts), 10)


def _share(verdict: Verdict) -> Share | None:
    """Of the population who had the outcome."""
    if "population" not in verdict.evidence.values:
        return None
    return Share(verdict.evidence.values["cases"].number, verdict.evidence.values["population"])


def _estimates(notice: Notice) -> list[RelativeIncidence]:
    values = notice.values.values()
    within = [ri for value in values if isinstance(value, Notice) for ri in _estimates(value)]
    return within + [value for value in values if isinstance(value, RelativeIncidence)]
