"""A mask: which rows and statements may stand, and how their numbers are rounded."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from numbers import Real
from typing import Any

import numpy as np

from .._results import sources
from .._results.results import Results
from .._support.estimates import CONFIDENCE, RelativeIncidence, normal_quantile
from .._support.notices import Count, Kind, Notice, Share
from .._tables.columns import Role
from .._tables.table import MASKED, Row, Sources, Statement, Table, is_blank
from .audit import Audit
from .extremes import Extremes
from .policy import Policy, rounded
from .rounding import coarsened

_WHY = "withheld, to protect small counts."
_WITHHELD = {
    "finding": Kind("finding withheld", "A finding is " + _WHY),
    "remark": Kind("result withheld", "A result is " + _WHY),
    "warning": Kind("warning withheld", "Further warnings are " + _WHY, "Read them in the fit."),
}
# Values of notices that are settings, sizes of the model, or statistics that count no people.
_HARMLESS = {
    *("age", "parameters", "knots", "more", "most", "size", "edf", "steps", "levels", "selected"),
    *("exposures", "p", "day", "days", "first", "last", "misfit", "limit", "factor", "bound"),
}
_PARTLY_OBSERVED = "few cases or none are observed in a part of that time"
_ALWAYS_SHOWN = (Role.LABEL, Role.LEVEL, Role.WINDOW, Role.SENTENCE)
_FLAGS = ("is_primary", "is_reference", "is_per_unit", "is_listed", "extent")
_OWN_RULES = (Role.LEFT_OUT, Role.REMAINING, Role.BAR)


class _Unsafe(Exception):
    """A notice holds a number that the policy has no rule for."""


class _Said(str):
    """Words that stand for a number, whatever format its template asks for."""

    def __format__(self, spec: str) -> str:
        return str(self)


class Mask:
    """What is admitted first can keep a later row out, so ask in the order of importance.

    Args:
        below: Counts from 1 to just under this are small.
        fits: All that any row rests on, the main one first. What rests on another is withheld.
    """

    def __init__(self, below: int, fits: Sequence[Results] = ()) -> None:
        self.policy = Policy.of(below)
        self._audit = Audit(fits, self.policy) if fits else None
        self._extremes = Extremes(fits, self.policy.below)

    def allows(self, rests_on: Sources) -> bool:
        return all(map(self._allows, rests_on))

    def table(self, table: Table) -> Table:
        """It has no rows if the whole of it is withheld."""
        if not self.allows(table.rests_on):
            return replace(table, rows=[])
        table = self._extremes.table(table)
        if table.named(Role.BAR):  # how many bars there are says how far anyone reaches
            table = table.where(lambda row: not self.policy.is_small(row.holders.get("after", 0)))
        rare = [self._rare_names(table, row) for row in table.rows]
        covered = self._covered(table, [bool(names) for names in rare])
        refused = [
            not (is_covered or self._admits(row))
            for row, is_covered in zip(table.rows, covered, strict=True)
        ]
        if any(refused):
            covered = self._covered(table, np.logical_or(covered, refused).tolist())
        steps = self._small_steps(table)
        rows: list[Row] = []
        withheld: set[tuple[str, ...]] = set()
        for n, row in enumerate(table.rows):
            is_shown = not covered[n] and (row.rests_on is None or self._shows(table, row))
            hidden = rare[n] | steps[n] | self._hidden(table, row, is_shown, covered[n])
            row = self._row(table, row, hidden, is_shown)
            # Even the number of rows that read alike, as those of rare levels do, is a count.
            reading = () if is_shown else tuple(map(str, row.cells.values()))
            if is_shown or reading not in withheld:
                rows.append(row)
            withheld.add(reading)
        notes = [f"0 to {self.policy.below} cases"] if table.named(Role.BAR) else table.notes
        return replace(table, rows=rows, is_rounded=True, sums=(), notes=notes)

    def statements(self, statement: Statement) -> Iterator[Statement]:
        """It with its counts rounded, or whatever stands in for it."""
        if statement.rests_on is None:
            is_safe = all(notice.kind.of_design for notice in statement.notices)
        else:
            is_safe = self.allows(statement.rests_on)
        try:
            notices = [self._notice(notice) for notice in statement.notices] if is_safe else None
        except _Unsafe:
            notices = None
        if notices is not None:
            yield replace(statement, notices=notices)
        elif statement.otherwise is None:
            yield replace(statement, notices=[_WITHHELD[statement.style]()])
        else:
            for alternative in statement.otherwise():
                yield from self.statements(alternative)

    # What may stand.

    def _allows(self, source: object) -> bool:
        if isinstance(source, sources.HeldBy):
            return source.cases >= self.policy.below
        if isinstance(source, sources.Tallied):
            is_ample = source.under_curve >= self.policy.ample
            return is_ample and not any(map(self.policy.is_small, source.counts))
        if isinstance(source, sources.PartOfTotal):
            are_few = [self.policy.is_small(cases) for cases in source.fewest_cases]
            return not self.policy.cover(source.events, are_few)[source.place]
        if isinstance(source, sources.Ends):
            return self._extremes.are_shared(source)
        if isinstance(source, sources.Screened):
            return self._audit is None or self._audit.main.shows_beside(source.term, source.days)
        if not isinstance(source, sources.OfFit) or self._audit is None:
            return False
        audit = self._audit.of(source.results)
        if audit is None:
            return False
        match source:
            case sources.OnDays():
                return audit.shows(source.term, source.level, source.window)
            case sources.UnderCurve():
                return audit.shows_total(audit.frame.find(source.term, source.level)[-1])
            case sources.LevelName():
                return not audit.is_rare(source.term, source.level)
            case sources.InBaseline():
                return audit.shows_baseline(source.term)
            case sources.WholeBlock():
                return audit.shows_block(source.block)
            case sources.WholeTerm():
                return audit.shows_term(source.term)
            case sources.PooledDays():
                return audit.shows_pooled(source.term, source.days)
            case sources.AgainstBaseline():
                is_safe = not audit.gives_reference_away and self._is_precise(source.estimate)
                return is_safe and (source.days is None or audit.admits_days(*source.days))
        return False

    def _is_precise(self, estimate: RelativeIncidence) -> bool:
        """1 / se^2 is less than the events on either side of a comparison."""
        if not 0 < estimate.lower < estimate.upper < np.inf:
            return False
        se = np.log(estimate.upper / estimate.lower) / (2 * normal_quantile(CONFIDENCE))
        return bool(se**-2 >= 2 * self.policy.below)

    def _shows(self, table: Table, row: Row) -> bool:
        """A zero in one subgroup would say that a few masked events are all in the others."""
        assert row.rests_on is not None
        if self._audit and 0 in _counts(table, row):
            for source in row.rests_on:
                if isinstance(source, sources.OnDays) and self._audit.is_told_by_zero(source):
                    return False
        return self.allows(row.rests_on)

    def _shows_sizes(self, row: Row) -> bool:
        of_fits = [
            s
            for s in (*(row.rests_on or ()), *(row.count_rests_on or ()))
            if isinstance(s, sources.OfFit)
        ]
        audits = [self._audit.of(source.results) for source in of_fits] if self._audit else []
        return all(audit is not None and audit.shows_size for audit in audits)

    def _is_safe_alone(self, table: Table, row: Row) -> bool:
        """Of a row that does not say what it rests on: by its counts, and its intervals."""
        counts = _counts(table, row)
        differences = [abs(one - other) for one, other in combinations(counts, 2)]
        if not counts or any(map(self.policy.is_small, [*counts, *differences])):
            return False
        for name in table.named(Role.ESTIMATE):
            limits = [row[part] for part in table.column(name).parts]
            has_interval = limits and not any(map(is_blank, limits))
            if has_interval and not self._is_precise(RelativeIncidence(row[name], *limits)):
                return False
        return self.allows(row.count_rests_on or ())

    def _rare_names(self, table: Table, row: Row) -> set[str]:
        """The columns in which the row names a level that few cases have."""
        audit, columns = self._audit, table.named(Role.LEVEL)
        if audit and any(map(audit.is_of_rare_level, row.rests_on or ())):
            return {name for name in [*columns, "parts"] if not is_blank(row[name])}
        known = audit.rare_values if audit else set()
        return {
            name
            for name in columns
            if name in row.holders and (row.holders[name] < self.policy.below or row[name] in known)
        }

    def _admits(self, row: Row) -> bool:
        if row.events is None or self._audit is None:
            return True
        name, events = row.events
        is_of_main = len(events) == self._audit.main.frame.cases.n_events
        return is_of_main and self._audit.admits_category(name, events)

    def _covered(self, table: Table, withheld: list[bool]) -> list[bool]:
        """The rows that are small, and further ones until no known total gives those back."""
        unsourced = [n for n, row in enumerate(table.rows) if row.rests_on is None]
        hidden = np.array(withheld, dtype=bool)
        for n, row in enumerate(table.rows):
            people = [row[name] for name in table.named(Role.PEOPLE) if not is_blank(row[name])]
            people += [row.holders.get(name, 0) for name in table.named(Role.COUNT)]
            hidden[n] |= any(map(self.policy.is_small, people))
            if row.rests_on is None:
                hidden[n] |= not self._is_safe_alone(table, row)
            elif not row.rests_on and row.count_rests_on is None:
                hidden[n] |= any(map(self.policy.is_small, _counts(table, row)))
        # Of rows whose totals nobody has stated, the last are taken to be the least wanted.
        sums = [list(line) for line in (*table.sums, unsourced[::-1]) if line]
        while sums:
            before = hidden.sum()
            for place, name in enumerate(table.named(Role.COUNT)):
                counts = np.array([0 if is_blank(cell) else cell for cell in table[name]])
                for line in sums:
                    # A row is hidden for its first count, unless another of its counts is small.
                    if not place or any(map(self.policy.is_small, counts[line])):
                        hidden[line] = self.policy.cover(counts[line].tolist(), hidden[line])
            hidden |= [hidden[list(row.within)].any() for row in table.rows]
            if hidden.sum() == before:
                break
        return hidden.tolist()

    def _small_steps(self, table: Table) -> list[set[str]]:
        """Before a step that leaves out only a few, no total stays: later ones give it back."""
        hidden: list[set[str]] = [set() for _ in table.rows]
        left_out, totals = table.named(Role.LEFT_OUT), table.named(Role.REMAINING)
        for n, row in enumerate(table.rows if totals else ()):
            series = table.series or ""
            earlier = [m for m in range(n) if table.rows[m][series] == row[series]]
            sizes = [row[name] for name in left_out]
            sizes += [row.holders.get(name, 0) for name in left_out]
            sizes += [table.rows[m][name] - row[name] for m in earlier[-1:] for name in totals]
            if any(self.policy.is_small(abs(size)) for size in sizes):
                hidden[n] |= set(left_out)
                for m in earlier:
                    hidden[m] |= {name for name in totals if table.rows[m][name] != row[name]}
        return hidden

    def _hidden(self, table: Table, row: Row, is_shown: bool, is_covered: bool) -> set[str]:
        """The columns whose cells are withheld because of what the row rests on."""
        shows_count = is_shown
        if row.count_rests_on is not None:
            shows_count = not is_covered and self.allows(row.count_rests_on)
        hidden = set()
        for column in table.columns:
            role, cell = row.roles.get(column.name, column.role), row[column.name]
            if role is Role.COUNT:
                is_hidden = not shows_count
            elif role is Role.PEOPLE or role is Role.PERSON_TIME:
                is_hidden = not self._shows_sizes(row)
            elif role in (Role.PERCENT, Role.QUANTITY, Role.SPREAD):
                is_hidden = not is_shown and not is_blank(cell)
            elif role is Role.EXACT:
                is_hidden = not is_shown or not is_blank(cell)
            else:
                is_hidden = not is_shown and role not in (*_ALWAYS_SHOWN, *_OWN_RULES)
            if is_hidden:
                hidden.add(column.name)
        return hidden

    # What stands.

    def _row(self, table: Table, row: Row, hidden: set[str], is_shown: bool) -> Row:
        cells: dict[str, Any] = {}
        labels = dict(row.labels)
        for column in table.columns:
            name, role = column.name, row.roles.get(column.name, column.role)
            if name not in row.cells:
                continue
            if name in hidden:
                cells[name] = "" if role is Role.NOTE else MASKED
                labels.pop(name, None)
            elif not (is_blank(row[name]) or self.allows(row.cells_rest_on.get(name, ()))):
                cells[name] = _PARTLY_OBSERVED if role is Role.NOTE else MASKED
            elif role is Role.SENTENCE:
                statements = list(self.statements(row[name]))
                cells[name] = Statement([notice for s in statements for notice in s.notices], ())
            else:
                cells[name] = coarsened(table, row, column, self.policy)
        if "level" in hidden:
            labels["level"] = MASKED
        remark = row.remark if is_shown else ""
        flags = {flag: getattr(row, flag) for flag in _FLAGS}
        return Row(cells, (), labels=labels, remark=remark, roles=row.roles, **flags)

    def _notice(self, notice: Notice) -> Notice:
        values = {name: self._value(name, value) for name, value in notice.values.items()}
        for name, value in notice.values.items():
            if notice.kind.of_design and isinstance(value, Count) and _could_be_one_case(value):
                values[name] = f"some {value.noun}s"
        return replace(notice, values=values, names="")

    def _value(self, name: str, value: Any) -> Any:
        if isinstance(value, Notice):
            return self._notice(value)
        if isinstance(value, Count) and value.number:
            if self.policy.is_small(value.number):
                return f"fewer than {self.policy.below} {value.noun}s"
            if self.policy.is_small(value.cases):
                return f"the {value.noun}s of fewer than {self.policy.below} cases"
            return f"about {Count(rounded(value.number), value.noun)}"
        if isinstance(value, Share):
            if value.count < self.policy.below:
                raise _Unsafe
            return Share(rounded(value.count), rounded(value.among))
        if isinstance(value, Real) and name == "share" and 0 <= float(value) <= 1:
            # A whole percentage of a few dozen doses is their number.
            return _Said(f"about {round(float(value), 1):.0%}")
        if isinstance(value, Real) and name not in _HARMLESS:
            raise _Unsafe
        return value


def _could_be_one_case(count: Count) -> bool:
    """Any number of rows or events may be one person's, unless their cases are counted."""
    return bool(count.number) and not count.cases and count.noun not in ("case", "person")


def _counts(table: Table, row: Row) -> list[Any]:
    return [row[name] for name in table.named(Role.COUNT) if not is_blank(row[name])]
