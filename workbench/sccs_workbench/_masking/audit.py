"""Which rows and curves of an export's fits may be shown.

A printed estimate is taken to give away the exact events of its row and of its reference, unless
they are many. Rounding those counts therefore protects nothing, and rows are withheld instead.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from .._data.cases.cases import Cases
from .._estimation.core.frame import Block
from .._results.results import Results
from .._results.sources import LevelName, OnDays, WholeBlock
from .._support.arrays import Bools
from .._support.cache import lazy
from .._support.errors import InputError
from .._support.estimates import CONFIDENCE
from .._support.levels import Level, shown_level
from .._terms.placing import since_exposure
from .._terms.windows import Window
from .cells import (
    Cell,
    Family,
    cases_among,
    events_on,
    families_of,
    is_reference,
    on_days,
    reached_by,
)
from .ledger import Ledger
from .policy import Policy

# From these many events, the printed digits no longer tell one count from the next.
_MANY_AT_RISK, _MANY_IN_REFERENCE = 250, 100
_IF_ALIKE = 20  # times as many, where a relative incidence is a plain ratio of two counts
_RAGGED = 0.1  # a smaller coefficient of variation makes lengths of observation alike
JUMP = 1.5  # from one day of a curve to the next


class Audit:
    """The fits of one export, the main one first. Rows are admitted in the order asked for."""

    def __init__(self, fits: Sequence[Results], policy: Policy) -> None:
        fits = list(dict.fromkeys(fits))
        keys = [event_keys(fit.cases) for fit in fits]
        every = keys[0].append(keys[1:]).unique()
        self.policy, self._case = policy, pd.factorize(every.get_level_values("case"))[0]
        self._subgroups: list[Bools] = []
        self._categories: dict[str, list[Bools]] = {}
        self._ledgers: dict[str, Ledger] = {}
        self._rows: list[set[int]] = []  # of every term, whose exact counts have been given away
        self._fits = {
            fit: FitAudit(self, fit, every.get_indexer(events), _is_comparable(keys[0], events))
            for fit, events in zip(fits, keys, strict=True)
        }
        self.main = self._fits[fits[0]]
        self.main.admit_all()

    def of(self, results: Results) -> "FitAudit | None":
        return self._fits.get(results)

    def is_of_rare_level(self, source: object) -> bool:
        if isinstance(source, WholeBlock):
            source = LevelName(source.results, source.block.name, source.block.level)
        if not isinstance(source, LevelName):
            return False
        audit = self.of(source.results)
        return audit is None or audit.is_rare(source.term, source.level)

    @lazy
    def rare_values(self) -> set[str]:
        """The main fit's rare levels, as the table of cases would name them."""
        return {str(shown_level(level)) for _, level in self.main.rare_levels}

    def is_told_by_zero(self, days: OnDays) -> bool:
        """Whether no events on another fit's days would place those that the main one masks."""
        return days.results is not self.main.results and self.main.withholds(days.term, days.window)

    def admits_subgroup(self, events: Bools) -> bool:
        """Whether a variant's size may be shown. Even rounded, the sizes of two subgroups and of
        the whole can prove that one case is left over."""
        if self._is_nearly_everyone(events):
            return True
        is_safe = all(self._leaves_many(line, events) for line in ([], *self._categories.values()))
        if is_safe:
            self._subgroups.append(events)
        return is_safe

    def admits_category(self, characteristic: str, events: Bools) -> bool:
        """As `admits_subgroup`, for a row of the main fit's table of cases."""
        line, events = self._categories.setdefault(characteristic, []), self.main.among_all(events)
        is_safe = not self._subgroups or self._leaves_many(line, events)
        if is_safe:
            line.append(events)
        return is_safe

    def _is_nearly_everyone(self, events: Bools) -> bool:
        """Two rounded counts do not prove what their difference is."""
        return len(pd.unique(self._case[events != self.main.everyone])) < self.policy.below

    def _leaves_many(self, categories: list[Bools], events: Bools) -> bool:
        ledger = Ledger(self._case, self.policy.below)
        ledger.add([self.main.everyone, *categories, *self._subgroups])
        return ledger.allows([events])

    def ledger(self, name: str) -> Ledger:
        if name not in self._ledgers:
            self._ledgers[name] = Ledger(self._case, self.policy.below)
        return self._ledgers[name]

    def is_near_a_row(self, events: Bools) -> bool:
        """Whether a row that is shown has the same events, but for those of a few cases. Each term
        has its own ledger, which would miss two vaccines that are nearly always given together."""
        new = set(np.flatnonzero(events).tolist())
        differing = (len(set(self._case[list(new ^ row)])) for row in self._rows if new & row)
        return any(map(self.policy.is_small, differing))

    def add_row(self, events: Bools) -> None:
        self._rows.append(set(np.flatnonzero(events).tolist()))

    def among_all(self, places: np.ndarray) -> Bools:
        chosen = np.zeros(len(self._case), dtype=bool)
        chosen[places] = True
        return chosen


class FitAudit:
    def __init__(
        self, audit: Audit, results: Results, places: np.ndarray, is_comparable: bool
    ) -> None:
        self.results, self.policy, self.frame = results, audit.policy, results.frame
        self._audit, self._places, self._is_comparable = audit, places, is_comparable
        self.everyone = audit.among_all(places)
        self._families = {
            term.name: families_of(self.frame, term.name) for term in self.frame.terms
        }
        self._family = {
            cell: family
            for of_term in self._families.values()
            for family in of_term
            for cell in family.cells
        }
        self._covered: set[Cell | Family] = set()  # a family stands for its reference
        self._admitted: dict[Any, bool] = {}
        for family in dict.fromkeys(self._family.values()):
            self._cover(family)

    def admit_all(self) -> None:
        """The totals, then the rows from the most wanted to the least."""
        everything = np.ones(self.frame.cases.n_events, dtype=bool)
        for name, of_term in self._families.items():
            reached = reached_by(self.frame, [b for b in self.frame.blocks if b.name == name])
            for ledger in self._ledgers(name):
                for cell in (cell for family in of_term for cell in family.cells):
                    if self._is_small(cell.events):
                        ledger.guard(self.among_all(cell.events))
                for total in (reached, everything):
                    if ledger.allows([self.among_all(total)]):
                        ledger.add([self.among_all(total)])
        for cell in sorted(self._family, key=_worth, reverse=True):
            self._shows_cell(cell)

    def shows(self, name: str, level: Level, window: Any) -> bool:
        """Whether a row may be shown: a step, or any days of an exposure's steps and curve."""
        cells, window = self._cells(name, level), tuple(window or ())
        for cell in cells:
            if cell.window == window:
                return self._shows_cell(cell)
        if len(window) != 2 or not cells or cells[0].block.term.is_baseline:
            return False
        key = (name, level, window)
        if key not in self._admitted:
            self._admitted[key] = self._shows_days(cells, Window(window))
        return self._admitted[key]

    def _shows_days(self, cells: list[Cell], days: Window) -> bool:
        """Stated days are a step of a refit, whose baseline is the fit's without them."""
        block, day = cells[0].block, self.frame.cases.day
        if any(self._is_withheld(cell) and cell.meets(days, day) for cell in cells):
            return False
        try:
            by_level = events_on(self.frame, block.name, days)
        except InputError:  # a variant's cases may have no such days
            return False
        events, family = by_level[block.level], self._family[cells[0]]
        if family in self._covered and (events & family.reference).any():
            return False  # such rows could add up to the baseline's count
        family = Family(family.cells, family.reference & ~np.any([*by_level.values()], axis=0))
        return self._admit(("days", block.name, block.level, days), block.name, events, family)

    def withholds(self, name: str, window: Any) -> bool:
        """Whether some days reach into a withheld step or curve, in any level."""
        cells = [cell for family in self._families.get(name, []) for cell in family.cells]
        return any(
            not window or cell.meets(Window(window), self.frame.cases.day)
            for cell in cells
            if self._is_withheld(cell)
        )

    @lazy
    def shows_size(self) -> bool:
        """Each of its counts tells something of how many cases it has."""
        return self._is_comparable and self._audit.admits_subgroup(self.everyone)

    def shows_baseline(self, name: str) -> bool:
        return self.shows_size and not self._covered.intersection(self._families[name])

    def shows_total(self, block: Block) -> bool:
        """Whether the events of all a curve's days may be shown."""
        return any(self._shows_cell(cell) for cell in self._family if cell.block is block)

    def shows_curve(self, block: Block) -> bool:
        key = ("shape", block)
        if key not in self._admitted:
            self._admitted[key] = self.shows_total(block) and self._has_safe_shape(block)
        return self._admitted[key]

    def shows_block(self, block: Block) -> bool:
        if block.form != "steps":
            return self.shows_curve(block)
        return all(self._shows_cell(cell) for cell in self._family if cell.block is block)

    def shows_term(self, name: str) -> bool:
        """Whether nothing of a term is withheld. A semiparametric one has nothing to show."""
        blocks = [b for b in self.frame.blocks if b.name == name and b.form != "cumulative"]
        return self.shows_baseline(name) and all(map(self.shows_block, blocks))

    def shows_pooled(self, name: str, days: tuple[float, float]) -> bool:
        """Whether an estimate for some days of all an exposure's levels may be shown."""
        return name in self._families and self.shows_term(name) and self.admits_days(name, days)

    def shows_beside(self, name: str, days: Window) -> bool:
        """Whether an estimate from outside the fit may stand beside its rows."""
        if name not in self._families:
            return True
        if not days.is_fixed:
            return self.shows_term(name)
        return self.shows_pooled(name, (days.first.days, days.last.days))

    def admits_days(self, name: str, days: tuple[float, float]) -> bool:
        """Whether the events on some days since an exposure may be told, beside all before."""
        events = on_days(self.frame, since_exposure(self.frame.cases, name, *days), *days)
        return self._admit((name, days), name, events, None)

    def exposed(self, name: str, level: Level) -> int:
        """The cases who spend time under a term in one level."""
        blocks = [b for b in self.frame.blocks if (b.name, b.level) == (name, level)]
        return cases_among(self.frame, reached_by(self.frame, blocks))

    def is_rare(self, name: str, level: Level) -> bool:
        """Whether so few cases have a level that its name could point to them."""
        return (name, level) in self.rare_levels

    @lazy
    def rare_levels(self) -> set[tuple[str, Level]]:
        levels = {(b.name, b.level) for b in self.frame.blocks if b.level is not None}
        return {level for level in levels if self.exposed(*level) < self.policy.below}

    @lazy
    def gives_reference_away(self) -> bool:
        """Whether any further estimate against the baseline could uncover a masked count."""
        return any(
            not self._has_many_in_reference(family) and not self.shows_term(name)
            for name, of_term in self._families.items()
            if not self.frame.term(name).is_baseline
            for family in of_term
        )

    def _cover(self, family: Family) -> None:
        """Withhold the small cells, and others until the total cannot give them back."""
        cells = sorted((cell for cell in family.cells if not is_reference(cell)), key=_worth)
        is_free = self._has_many_in_reference(family)
        order: list[Cell | Family] = [family, *cells] if is_free else [*cells, family]
        sets = [part.events if isinstance(part, Cell) else part.reference for part in order]
        small = [
            self._is_small(events) or (isinstance(part, Cell) and self._has_few_people(part))
            for part, events in zip(order, sets, strict=True)
        ]
        hidden = self.policy.cover([int(events.sum()) for events in sets], small)
        self._covered |= {part for part, is_hidden in zip(order, hidden, strict=True) if is_hidden}
        if family in self._covered and not is_free:
            self._covered |= set(family.cells)

    def _has_few_people(self, cell: Cell) -> bool:
        return self.policy.is_small(cell.people) or self.is_rare(cell.block.name, cell.block.level)

    def _has_many_in_reference(self, family: Family) -> bool:
        if family.cells[0].block.term.is_baseline:  # the lengths of its groups are known
            return False
        return bool(family.reference.sum() >= _MANY_IN_REFERENCE * self._strictness)

    @lazy
    def _strictness(self) -> int:
        extent = self.frame.cases.events.extent
        lengths = extent.hi - extent.lo
        are_alike = len(self.frame.terms) == 1 and lengths.std() < _RAGGED * lengths.mean()
        return _IF_ALIKE if are_alike else 1

    def _is_withheld(self, cell: Cell) -> bool:
        return cell in self._covered or self._admitted.get(cell) is False

    def _shows_cell(self, cell: Cell) -> bool:
        if cell in self._covered:
            return False
        return self._admit(cell, cell.block.name, cell.events, self._family[cell])

    def _admit(self, key: Any, name: str, events: Bools, family: Family | None) -> bool:
        if key not in self._admitted:
            is_exact = events.sum() < _MANY_AT_RISK * self._strictness
            exact = [events] if is_exact else []
            if family and not self._has_many_in_reference(family):
                exact.append(family.reference)
            sets, ledgers = [self.among_all(chosen) for chosen in exact], self._ledgers(name)
            is_safe = self.shows_size and not self._is_small(events)
            is_safe = is_safe and not (is_exact and self._audit.is_near_a_row(sets[0]))
            self._admitted[key] = is_safe and all(ledger.allows(sets) for ledger in ledgers)
            if self._admitted[key]:
                for ledger in ledgers:
                    ledger.add(sets)
                if is_exact:
                    self._audit.add_row(sets[0])
        return self._admitted[key]

    def _ledgers(self, name: str) -> list[Ledger]:
        """An interaction's events are among those of both its exposures."""
        return [
            self._audit.ledger(exposure) for exposure in self.frame.term(name).exposures or (name,)
        ]

    def among_all(self, events: Bools) -> Bools:
        return self._audit.among_all(self._places[events])

    def _is_small(self, events: Bools) -> bool:
        return self.policy.is_small(cases_among(self.frame, events))

    def _cells(self, name: str, level: Level) -> list[Cell]:
        cells = [cell for family in self._families.get(name, []) for cell in family.cells]
        return [cell for cell in cells if cell.block.level == level]

    def _has_safe_shape(self, block: Block) -> bool:
        """A curve must have ample events, and none of its features may rest on a few."""
        effect, day = self.results.effects[block], self.frame.cases.day
        events = on_days(self.frame, block.stretches, -np.inf, np.inf)
        if cases_among(self.frame, events) < self.policy.ample:
            return False
        table = effect.table()
        if block.term.is_baseline:
            # A season has no ends to cut off, but a part of it may be observed in one case or none.
            return not (getattr(block.term, "is_cyclic", False) and table["ri"].isna().any())
        if block.is_curve:
            signal = effect.signal()
            runs = [*curve_pieces(table, "ri", JUMP, day), *signal.raised, *signal.lowered]
            runs.append(signal.window)
        else:
            ranking = self.results.ranking
            runs = curve_pieces(table, "refit" if "refit" in table else "ri", 1 + 1e-9, day)
            if ranking.follows_edges:
                verdict = ranking.verdict(block, CONFIDENCE)
                runs += [
                    *curve_pieces(table, "ri", JUMP, day),
                    *verdict["raised"],
                    *verdict["lowered"],
                ]
        return not any(self._is_small(on_days(self.frame, block.stretches, *run)) for run in runs)


def curve_pieces(
    curve: pd.DataFrame, name: str, jump: float, day: float
) -> list[tuple[float, float]]:
    """The runs of days between the places where a column changes by more than some factor."""
    with np.errstate(divide="ignore", invalid="ignore"):
        changes = np.abs(np.diff(np.log(curve[name])))
    ends = curve.t.to_numpy(float)[:-1][changes > np.log(jump)]
    return [(after + day, until) for after, until in pairwise([-np.inf, *ends, np.inf])]


def _worth(cell: Cell) -> tuple[bool, bool, bool, bool, int]:
    """What is least wanted is withheld first. This must not depend on any count."""
    term, timing = cell.block.term, cell.block.term.timing
    is_at_risk = timing is None or cell.window not in timing.before
    primary = term.primary
    is_primary = bool(primary) and cell.window is None
    if primary and cell.window:
        is_primary = Window(primary).holds(Window(cell.window))
    steps = [tuple(window) for window in cell.block.component.steps]
    place = steps.index(cell.window) if cell.window else 0
    return not term.is_baseline, is_primary, is_at_risk, cell.window != (0, 0), -place


def event_keys(cases: Cases) -> pd.MultiIndex:
    """What makes an event the same in two fits."""
    events = pd.DataFrame({"case": cases.ids.astype(str), "time": cases.events.time})
    return pd.MultiIndex.from_frame(events.assign(n=events.groupby(["case", "time"]).cumcount()))


def _is_comparable(main: pd.MultiIndex, other: pd.MultiIndex) -> bool:
    """False for the same cases on another clock, whose events cannot be matched."""
    shares_cases = other.get_level_values("case").isin(main.get_level_values("case")).any()
    return bool(other.isin(main).any() or not shares_cases)
