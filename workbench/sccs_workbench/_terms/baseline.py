"""What the terms that act on the whole of observation share: a curve or groups along one clock."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from .._data.cases.cases import Cases
from .._schema.settings import setting
from .._support.arrays import Floats, Ints, distinct, totals
from .._support.errors import refusal
from .._support.formatting import describe
from .._support.splines import CyclicSplines, SplineBasis, areas
from .bases import Atoms, Basis, Spline, Steps
from .component import Component, Stretches, estimated
from .term import Term, by_setting, knots_setting, lambda_setting
from .windows import Range

DEFAULT_KNOTS = 12
_NO_RATE = -200.0  # a log rate that adds nothing to any sum

Groups = tuple[Basis, tuple[Range, ...]]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Baseline(Term):
    __internal__ = ("is_cyclic", "stretches", "subject")

    is_baseline: ClassVar[bool] = True
    is_cyclic: ClassVar[bool] = False
    subject: ClassVar[str]  # what a paper calls it
    step_noun: ClassVar[str] = "group"

    smooth: bool = setting("flag", "Spline", "A smooth curve.", False, is_form=True)
    cuts: Sequence[Any] | None = None
    knots: int | None = knots_setting()
    lambda_: float | None = lambda_setting()
    by: str | Sequence[str] | None = by_setting("event type or level of a fixed covariate")
    reference: Any = None

    @classmethod
    def stretches(cls, cases: Cases, level: Ints) -> Stretches:
        """Each event's history along this kind's clock, with its level as the state."""
        raise NotImplementedError

    def _groups(self, cases: Cases, first: float, last: float) -> Groups:
        """The basis, and its steps as they are reported, when the term is not smooth."""
        raise NotImplementedError

    def _reading(self, time: Any, cases: Cases) -> float:
        """The clock at a cut or at the reference, in its checked form."""
        raise NotImplementedError

    def _histories(self, cases: Cases, level: Ints) -> Stretches:
        return self.stretches(cases, level)

    def _splines(self, first: float, last: float) -> SplineBasis | CyclicSplines:
        return SplineBasis(first, last, self.knots or DEFAULT_KNOTS)

    @property
    def has_curve(self) -> bool:
        return self.smooth

    def components(self, cases: Cases, identity: bool) -> list[Component]:
        level, levels = cases.levels(self.splits)
        stretches = self._histories(cases, level)
        first, last = _observed_range(stretches, cases.day)
        if self.smooth:
            spline = Spline(self._splines(first, last))
            held = estimated(levels, spline.size)
            curve = Component(stretches=stretches, basis=spline, held=held, levels=levels)
            return [_with_middle_held(curve, spline, identity)]
        basis, steps = self._groups(cases, first, last)
        held = estimated(levels, basis.size)
        groups = Component(stretches=stretches, basis=basis, held=held, levels=levels, steps=steps)
        if self.reference is None:
            return [self._with_reference(groups, cases, None)]
        reading = self._reading(self.reference, cases) + (1e-9 if not cases.day else 0)
        if not (self.is_cyclic or first <= reading <= last):
            raise refusal(
                "reference not observed",
                "{key}, {value}, is outside the observed range, {first} to {last}.",
                "Give any time in the group.",
                key=self._key("reference"),
                value=self.reference,
                first=steps[0][0],
                last=steps[-1][1],
            )
        return [self._with_reference(groups, cases, int(basis.reading(np.array([reading]))[0]))]

    def step_at(self, time: Any, laid: Component, cases: Cases) -> int | None:
        checked = self.with_settings(reference=time).reference
        reading, stretches = self._reading(checked, cases), laid.stretches
        first, last = _observed_range(stretches, cases.day)
        if not (self.is_cyclic or first <= reading <= last):
            return None
        return int(laid.basis.reading(np.array([reading + (0 if cases.day else 1e-9)]))[0])

    def _with_reference(self, component: Component, cases: Cases, group: int | None) -> Component:
        """By default, the first group that has an event is the reference, in each level."""
        at_events = component.stretches.at(np.arange(cases.n_events), cases.events.time)
        event_group = component.basis.reading(at_events.clock).astype(int)
        column = at_events.state * component.width + event_group
        counts = totals(column, None, component.held.size).reshape(component.held.shape)
        held = component.held.copy()
        if isinstance(component.basis, Atoms):
            held[counts == 0] = _NO_RATE
        if group is not None and not counts[:, group].all():
            raise refusal(
                "empty reference",
                "The reference group of {name!r}, {group}, has no event to compare with.",
                "Choose another.",
                key=self._key("reference"),
                name=self.name,
                group=describe(component.steps[group]),
            )
        held[np.arange(len(held)), (counts > 0).argmax(axis=1) if group is None else group] = 0.0
        return replace(component, held=held)

    def _cut(
        self, cuts: Floats, first: float, last: float, day: float, spell: Callable[[float], Any]
    ) -> Groups:
        """Groups of a clock that runs on, from the cuts that lie inside its observed range."""
        if day:
            cuts = distinct(np.ceil(cuts))
        cuts = cuts[(cuts > first) & (cuts - day < last)]
        if not len(cuts):
            raise refusal(
                "cuts not observed",
                "None of the {name} cuts lies inside the observed range, {first} to {last}.",
                "Give {key} in the same unit as the data.",
                key=f"{self.section}.cuts",
                name=self.name,
                first=spell(first),
                last=spell(last),
            )
        ends = zip([first, *cuts], [*(cuts - day), last], strict=True)
        steps = tuple((spell(start), spell(end)) for start, end in ends)
        return Steps(cuts - day, np.arange(len(cuts) + 1)), steps

    def method(self, laid: list[Component], unit: str = "days", cases: Cases | None = None) -> str:
        if self.smooth:
            form = "by " + self._spline_form(laid[0], "cyclic cubic" if self.is_cyclic else "cubic")
        else:
            form = self._grouping(laid[0], unit)
        return self._method(f"The model adjusted for {self.subject} {form}")

    def _grouping(self, laid: Component, unit: str) -> str:
        """The groups as they were fitted, such as 'in 3 groups, divided at 40 and 50 years'."""
        raise NotImplementedError

    def _check_together(self) -> None:
        forms = [item for item in self.settings() if item.is_form]
        if sum(getattr(self, item.name) is not item.default for item in forms) != 1:
            choices = ", ".join("{key:" + item.path + "}" for item in forms)
            template = "The {name} term needs exactly one of " + choices + "."
            raise refusal("not one form", template, key=self.section, name=self.name)
        if "dose" in self.splits:
            template = "Only an exposure can have {set:exposure.by=dose}, not the {name} term."
            raise refusal("baseline by dose", template, key=self._key("by"), name=self.name)
        super()._check_together()

    @classmethod
    def _day_zero(cls, cases: Cases) -> Floats:
        if cases.events.day_zero is None:
            raise refusal(
                "no birth dates",
                "The {name} term needs dates, but the times are ages.",
                "Read the cases with the column of birth dates as {key}, or with dates as times.",
                key="data.birth_date",
                name=cls.section,
            )
        return cases.events.day_zero


def reference_setting(kind: str) -> Any:
    help = "Any time in the group that the others are compared with. By default it is the first."
    return setting(kind, "Reference group", help, needs="cuts")


def clock_stretches(clock: str, cases: Cases) -> Stretches:
    """Each history along one of `cases.clocks`, whether or not a model adjusts for it."""
    kind = Baseline.kinds()[clock]
    assert issubclass(kind, Baseline)
    return kind.stretches(cases, np.zeros(cases.n_events, dtype=int))


def _observed_range(stretches: Stretches, day: float) -> tuple[float, float]:
    """The first and last reading of the clock."""
    first = float((stretches.lo - stretches.origin).min()) + day
    return first, float((stretches.hi - stretches.origin).max())


def _with_middle_held(component: Component, basis: Spline, identity: bool) -> Component:
    """Only the shape of a curve over all time can be estimated."""
    middle = (basis.size + 1) // 2 - 1
    held = component.held.copy()
    held[:, middle] = 1.0 if identity else 0.0
    roughness = basis.roughness_root()
    if identity and isinstance(basis.splines, SplineBasis):
        # The papers hold an M-spline's coefficient at 1, and that sets the scale of their lambda.
        roughness = roughness / areas(basis.splines)[middle]
    return replace(component, held=held, identity=identity, roughness=roughness)
