"""The model frame: terms laid over cases, and the meaning of each of their coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..._backends.choice import fastest_backend
from ..._backends.factors import Factor, columns_of, look_up_table
from ..._backends.likelihood import Likelihood
from ..._backends.protocol import Backend, Observation
from ..._data.cases.cases import Cases
from ..._data.files.limits import within_memory
from ..._support.arrays import Floats, group, totals
from ..._support.cache import Cache, lazy
from ..._support.errors import InputError, refusal
from ..._support.formatting import suggestion
from ..._support.levels import GivenLevel, Level, known_level
from ..._support.notices import Key
from ..._terms.component import Component, Stretches
from ..._terms.term import Term
from .problem import Problem

_MOST_COEFFICIENTS = 5000
_MOST_FUSED = 500_000  # coefficients under the fused penalty, which needs no matrix of them


@dataclass(frozen=True, eq=False)
class Block:
    """The coefficients of one component in one level: one curve, or one set of steps or lags."""

    term: Term
    component: Component
    index: int  # of the component, and so of its factor
    state: int  # of the level
    columns: slice

    @property
    def name(self) -> str:
        return self.term.name

    @property
    def level(self) -> Level:
        return self.component.levels[self.state]

    @property
    def form(self) -> str:
        return self.component.basis.form

    @property
    def is_curve(self) -> bool:
        return self.form == "curve"

    @property
    def title(self) -> str:
        return self.term.title(self.level)

    @property
    def stretches(self) -> Stretches:
        """Where it acts."""
        stretches = self.component.stretches
        if len(self.component.levels) == 1:
            return stretches
        per_level = self.component.width // self.component.basis.size
        return stretches.take(stretches.state // per_level == self.state)


@dataclass(frozen=True, eq=False)
class Frame:
    cases: Cases
    terms: tuple[Term, ...]  # without their lambdas, which the frame does not depend on
    identity: bool
    term_components: tuple[tuple[Term, Component], ...]  # in the order of the coefficients
    adapted: Backend | None = None  # an earlier frame's backend, with this one's knots
    cache: Cache = field(default_factory=Cache, init=False)  # for what refits share

    @classmethod
    @within_memory()
    def of(
        cls, cases: Cases, terms: Sequence[Term], identity: bool, earlier: "Frame | None" = None
    ) -> "Frame":
        """Whatever an earlier frame has that still holds is used again."""
        terms = tuple(
            sorted((_without_lambda(t.suited_to(cases)) for t in terms), key=lambda t: t.order)
        )
        if earlier is None or (earlier.cases, earlier.identity) != (cases, identity):
            earlier = cls(cases, (), identity, ())
        if _forms(earlier.terms) == _forms(terms):
            return earlier
        pairs: list[tuple[Term, Component]] = []
        for term in terms:
            pairs += [(term, component) for component in earlier._components_for(term)]
            _check_size([component for _, component in pairs])
        # What Newton's method can fit comes first.
        frame = cls(cases, terms, identity, tuple(sorted(pairs, key=lambda pair: pair[1].fused)))
        if cases.time == "days" and _alike_but_for_knots(terms, earlier.terms):
            return replace(frame, adapted=earlier.backend.with_bases(frame.components))
        return frame

    def _components_for(self, term: Term) -> list[Component]:
        for old in self.terms:
            if _forms([old]) == _forms([term]):
                return self.components_of(term.name)
            if _alike_but_for_knots([term], [old]):
                return term.with_knots(self.components_of(term.name), self.cases, self.identity)
        return term.components(self.cases, self.identity)

    @property
    def components(self) -> tuple[Component, ...]:
        return tuple(component for _, component in self.term_components)

    def components_of(self, name: str) -> list[Component]:
        return [component for term, component in self.term_components if term.name == name]

    def alone(self, name: str) -> "Frame":
        """The frame of one term, without the others."""
        if len(self.terms) == 1:
            return self
        pairs = tuple(pair for pair in self.term_components if pair[0].name == name)
        alone = Frame(self.cases, (self.term(name),), self.identity, pairs)
        return self.cache.get(("alone", name), lambda: alone)

    @property
    def unfused(self) -> "Frame":
        """The frame without the components under the fused penalty."""
        pairs = tuple(pair for pair in self.term_components if not pair[1].fused)
        if len(pairs) == len(self.term_components):
            return self
        return self.cache.get(
            "unfused", lambda: Frame(self.cases, self.terms, self.identity, pairs)
        )

    @property
    def observation(self) -> Observation:
        events = self.cases.events
        return Observation(events.periods, events.time, self.cases.time == "days")

    @lazy
    @within_memory()
    def backend(self) -> Backend:
        return self.adapted or fastest_backend(self.observation, self.components)

    @property
    def dispersion(self) -> float:
        """The events that count as one in the likelihood: more than 1 of overdispersed counts."""
        return self.cases.dispersion.scale if self.cases.dispersion else 1.0

    @property
    def event_weights(self) -> Floats | None:
        return None if self.dispersion == 1 else np.full(self.cases.n_events, 1 / self.dispersion)

    @lazy
    def likelihood(self) -> Likelihood:
        return Likelihood(self.backend, self.event_weights)

    @lazy
    def problem(self) -> Problem:
        return Problem(self.likelihood, self.roots)

    @lazy
    def blocks(self) -> list[Block]:
        blocks = []
        for index, columns in enumerate(columns_of(self.components)):
            term, component = self.term_components[index]
            for state in range(len(component.levels)):
                first = columns.start + state * component.width
                of_level = slice(first, first + component.width)
                blocks.append(Block(term, component, index, state, of_level))
        return blocks

    @lazy
    def curves(self) -> list[Block]:
        """The blocks that have a lambda, in the order of the problem's curves."""
        return [block for block in self.blocks if block.component.roughness is not None]

    @property
    def roots(self) -> list[tuple[slice, Floats]]:
        return [(block.columns, np.asarray(block.component.roughness)) for block in self.curves]

    def factor(self, block: Block) -> Factor:
        return self.backend.factors[block.index]

    def events(self, block: Block) -> Floats:
        """The events under each coefficient. B-splines sum to 1, so a curve's add up too."""
        factor = self.factor(block)
        counts = factor.counts(None)
        if block.component.overlaps:  # an event under two doses is one event
            pair = group(factor.event, factor.rows.state[factor.event_row - 1])[0]
            counts = totals(factor.event_row, 1 / np.bincount(pair)[pair], len(counts))
        return self._per_coefficient(block, counts)

    def expected_without_effects(self, block: Block) -> Floats:
        """The events expected under each coefficient if no term had any effect.

        That is positive wherever some case spends time.
        """
        expected = self.likelihood.neutral.expected[block.index] * self.dispersion
        return self._per_coefficient(block, expected)

    def _per_coefficient(self, block: Block, by_row: Floats) -> Floats:
        """Share out a quantity of a factor's rows by the basis, whatever the rows' values."""
        factor, width = self.factor(block), block.component.width
        table = factor.table
        if factor.rows.value is not None:
            table = look_up_table(block.component, replace(factor.rows, value=None))
        shares: Floats = table.T @ by_row
        return shares[block.state * width : (block.state + 1) * width]

    def term(self, name: str) -> Term:
        for term in self.terms:
            if term.name == name:
                return term
        known = [term.name for term in self.terms]
        raise refusal(
            "no such term",
            "The model has no term {name!r}.",
            "{hint}",
            name=name,
            hint=suggestion(name, known),
        )

    def find(self, name: str, level: GivenLevel) -> list[Block]:
        """A term's blocks in one level, which may be left out when there is only one."""
        last = self.find_any(name)
        level = known_level(name, last.term.splits, last.component.levels, level)
        return [block for block in self.blocks if (block.name, block.level) == (name, level)]

    def find_any(self, name: str) -> Block:
        """A term's last block, for what all its levels share."""
        self.term(name)
        blocks = [block for block in self.blocks if block.name == name]
        if not blocks:
            raise refusal(
                "known factor",
                "{name!r} is a known factor, so it has no estimated effect.",
                name=name,
            )
        return blocks[-1]

    def curve(self, name: str, level: GivenLevel) -> Block:
        block = self.find(name, level)[-1]
        if not block.is_curve:
            raise no_curve(block)
        return block


def no_curve(block: Block) -> InputError:
    if block.form == "lags":
        return refusal(
            "lagged term",
            "{name!r} is lagged.",
            "For this, fit it with {key:exposure.smooth} or {key:exposure.windows}.",
            key=Key("exposure.lagged", of=block.name),
            name=block.name,
        )
    return refusal(
        "no curve",
        "{name!r} has no curve.",
        "An exposure's windows are in table(), and groups of age or date in steps().",
        name=block.name,
    )


def _check_size(components: list[Component]) -> None:
    size = sum(item.held.size for item in components if not item.fused)
    if size > _MOST_COEFFICIENTS:
        raise refusal(
            "too many coefficients",
            "The model has {size:,} coefficients, and the limit is {most:,}.",
            "Use fewer knots or levels; for many drugs, use {key:exposure.lagged}.",
            size=size,
            most=_MOST_COEFFICIENTS,
        )
    if sum(item.held.size for item in components if item.fused) > _MOST_FUSED:
        raise refusal(
            "too many lags",
            "The lagged exposures span more than {most:,} days in all.",
            "Shorten {key}, or leave some exposures out.",
            key="exposure.lagged",
            most=_MOST_FUSED,
        )


def _without_lambda(term: Term) -> Term:
    return term if term.lambda_ is None else term.with_settings(lambda_=None)


def _forms(terms: Sequence[Term]) -> list[object]:
    return [(term, term.bound) for term in terms]


def _alike_but_for_knots(these: Sequence[Term], those: Sequence[Term]) -> bool:
    def shapes(terms: Sequence[Term]) -> list[object]:
        return [(type(term), term.bound, term.given() | {"knots": None}) for term in terms]

    return shapes(these) == shapes(those)
