"""What every kind of term provides. No other layer asks which kind a term is."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self
from unicodedata import category

from .._data.cases.cases import Cases
from .._schema.settings import Described, setting
from .._support.arrays import Floats, Ints
from .._support.errors import (
    refusal,
)
from .._support.formatting import describe, listing
from .._support.levels import Level, level_phrase
from .._support.notices import Key
from .._support.splines import MOST_KNOTS
from .._support.units import singular
from .clock import NUMBERS, Clock
from .component import Component, Stretches
from .windows import Range, Timing, Window
from .wording import each_level

EVERY = "*"  # the name of a term that stands for each exposure without one
_LONGEST_LABEL = 200
_REPORTING = {"primary": None, "adjust": False, "label": None}


class Term(Described):
    """What `Exposure`, `Age`, `Season` and `Calendar` have in common: one factor of the rate.

    Attributes:
        name: What the term is called in a model and its results.
    """

    # A kind is a frozen data class of `setting` fields. It sets `section` and `name`, and
    # overrides `components`. The rest suits an effect with steps or a curve along days.
    __internal__: tuple[str, ...] = (
        *("adjusting_sentence", "bare", "beyond_identity", "bound", "bound_to", "clock"),
        *("as_steps", "components", "copied", "exposures", "has_average", "has_curve", "heading"),
        *("is_baseline", "is_reported", "kinds", "lead", "measures", "method", "narrowed", "order"),
        *("shown_name", "smoothed", "splits", "step_at", "step_noun", "suited_to", "timing"),
        *("covariates", "taking_over", "title", "when", "with_knots"),
        *("adjust", "by", "knots", "label", "lambda_", "primary"),  # where a kind has no such field
    )

    name: str
    is_term: ClassVar[bool] = True
    is_baseline: ClassVar[bool] = False  # it describes the baseline rate, and is only adjusted for
    order: ClassVar[int] = 3  # of its coefficients: the clock that most time shares comes first
    step_noun: ClassVar[str] = "window"

    bound: ClassVar[tuple["Term", ...]] = ()  # the terms that `bound_to` kept
    knots: int | None = None
    lambda_: float | None = None
    by: str | Sequence[str] | None = None
    primary: Range | None = None
    adjust: bool = False
    label: str | None = None

    @classmethod
    def kinds(cls) -> dict[str, type["Term"]]:
        """Each kind of term, by its section of a study file."""
        kinds: dict[str, type[Term]] = {}
        for kind in cls.__subclasses__():
            if hasattr(kind, "section"):
                kinds.setdefault(kind.section, kind)
            else:
                kinds |= kind.kinds()
        return kinds

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(self.arguments())})"

    # What it lays on the cases.

    def bound_to(self, terms: Sequence["Term"]) -> Self:
        """Ready to be laid in a model with these terms. One that rests on others keeps them."""
        return self

    @property
    def covariates(self) -> tuple[str, ...]:
        """The names that it may look for among the columns of the cases."""
        return tuple(self.splits)

    @property
    def taking_over(self) -> tuple[Window, ...]:
        """The pre-exposure windows, if they replace an earlier dose's time at risk."""
        return ()

    def suited_to(self, cases: Cases) -> Self:
        """With any setting settled whose meaning depends on the cases."""
        return self

    def narrowed(self, cases: Cases) -> Cases:
        """The cases, without any time that the term's design does not observe."""
        return cases

    def components(self, cases: Cases, identity: bool) -> list[Component]:
        """The term's factors of the rate. `identity` puts a curve on the papers' scale."""
        raise NotImplementedError

    def with_knots(self, laid: list[Component], cases: Cases, identity: bool) -> list[Component]:
        """As `components`, given those `laid` by the same term with another number of knots."""
        return self.components(cases, identity)

    def copied(
        self, laid: list[Component], cases: Cases, event: Ints, known_until: Floats
    ) -> list[Stretches]:
        """Where its components act in copies of some events that know no dose after some time."""
        return [component.stretches.for_owners(event) for component in laid]

    # What it is.

    @property
    def clock(self) -> Clock:
        return NUMBERS

    @property
    def splits(self) -> tuple[str, ...]:
        """The names in `by`."""
        return (self.by,) if isinstance(self.by, str) else tuple(self.by or ())

    @property
    def exposures(self) -> tuple[str, ...]:
        """The exposures of the cases that it reads."""
        return ()

    @property
    def measures(self) -> tuple[str, ...]:
        """The measured quantities that it reads."""
        return ()

    @property
    def timing(self) -> Timing | None:
        """Its days since a dose or episode. Only a term that has them can be scanned."""
        return None

    @property
    def has_curve(self) -> bool:
        """Whether it lays a spline, and so has `knots` and `lambda_`."""
        return False

    @property
    def has_average(self) -> bool:
        """Whether a range of plain numbers picks out a part of its effect."""
        return self.timing is not None

    @property
    def beyond_identity(self) -> str | None:
        """What keeps it off the identity scale, if anything does."""
        return f"the term {self.name!r}"

    def as_steps(self, stated: Sequence[Window], day: float) -> Self:
        """Of a term that has `timing`: with windows alone, which `Timing.cut_at` gives."""
        raise NotImplementedError

    def smoothed(self) -> Self:
        """The nearest term that does not fit every event's time exactly."""
        return self

    @property
    def is_reported(self) -> bool:
        """Whether the finding speaks of it."""
        return not (self.is_baseline or self.adjust)

    def bare(self) -> Self:
        """Without the settings that change only how it is reported."""
        given = self.given().keys() & _REPORTING.keys()
        return self.with_settings(**{name: _REPORTING[name] for name in given}) if given else self

    def step_at(self, time: Any, laid: Component, cases: Cases) -> int | None:
        """The number of the step that holds a time, for a term whose steps part one clock."""
        return None

    # How it is worded.

    @property
    def shown_name(self) -> str:
        """What sentences and figures call it."""
        return self.label or self.name

    def title(self, level: Level) -> str:
        """'mmr', 'mmr (dose 2)' or 'mmr (brand A, dose 2)'."""
        if level is None:
            return self.shown_name
        return f"{self.shown_name} ({level_phrase(self.splits, level)})"

    def heading(self, level: Level) -> str:
        """The title of a figure of its effect."""
        return f"Effect of {self.title(level)}"

    def lead(self, title: str) -> str:
        """The opening words of a finding about its curve."""
        return f"After {title}"

    def when(self, step: Range, unit: str = "days") -> str:
        """A step in a sentence, such as 'on days 0 to 14'."""
        return f"on {singular(unit) if step[0] == step[1] else unit} {describe(step)}"

    def method(self, laid: list[Component], unit: str = "days", cases: Cases | None = None) -> str:
        """Its sentences in the methods of a report, if it has any of its own."""
        forms = [self._spline_form(item) if item.basis.is_smooth else "steps" for item in laid]
        if not forms:
            return ""
        return self._method(f"The effect of {self.shown_name} was {listing(forms)}")

    @property
    def adjusting_sentence(self) -> str:
        if not self.adjust:
            return ""
        return f"The model included {self.shown_name} only to adjust for it."

    def _method(self, sentence: str) -> str:
        """A sentence without its full stop, completed by what every kind may have."""
        by = f", separately for {each_level(self.splits)}" if self.splits else ""
        return f"{sentence}{by}. {self.adjusting_sentence}".strip()

    def _spline_form(self, component: Component, kind: str = "cubic") -> str:
        # Their number would tell the longest follow-up, which a mask must be able to withhold.
        is_open = self.timing and self.timing.curve and not self.timing.curve.is_numbered
        number = (
            "" if is_open and not getattr(self, "knots", 0) else f"{len(component.basis.breaks)} "
        )
        knots = f"spline with {number}equally spaced knots"
        if self.lambda_ == 0:
            return f"an unpenalised {kind} {knots}"
        given = "" if self.lambda_ is None else f" and a smoothing parameter of {self.lambda_:.3g}"
        return f"a penalised {kind} {knots}{given}"

    # Checks that kinds share.

    def _key(self, key: str) -> Key:
        return Key(f"{self.schema().name}.{key}", of=self.name)

    def _check_together(self) -> None:
        section = self.schema()
        for item in section.of_model:
            if item.needs and not item.is_default(getattr(self, item.name)):
                needed = section[item.needs]
                if needed.is_default(getattr(self, needed.name)):
                    raise refusal(
                        "needs another key",
                        "{key} means nothing without {needed}.",
                        "Remove it, or set {needed}.",
                        key=self._key(item.key),
                        needed=Key(needed.path),
                    )
        if len(self.splits) == 1:
            self._settle("by", self.splits[0])
        if self.label is not None:
            self._check_label(" ".join(self.label.split()))

    def _check_label(self, label: str) -> None:
        if len(label) > _LONGEST_LABEL or any(category(sign) in ("Cc", "Cs") for sign in label):
            template = "{key} must be plain text of at most {most} characters."
            raise refusal("not a label", template, key=self._key("label"), most=_LONGEST_LABEL)
        if self.name == EVERY:
            raise refusal(
                "label of every exposure",
                '"*" stands for many exposures, so it cannot have a {key}.',
                "Give the exposure a term of its own.",
                key="exposure.label",
            )
        self._settle("label", label)


def knots_setting(needs: str = "smooth", least: int = 2) -> Any:
    help = "Where the curve's pieces join, both ends counted. More allow sharper turns."
    return setting("whole", "Knots", help, least=least, most=MOST_KNOTS, usual=(3, 40), needs=needs)


def lambda_setting(needs: str = "smooth") -> Any:
    help = "The price of roughness. Small follows every bump; large gives a straight line."
    return setting("number", "Lambda", help, least=0, usual=(1e-2, 1e12), needs=needs)


def adjust_setting() -> Any:
    help = "Keep it in the model and the tables, but out of the finding."
    return setting("flag", "Only adjust for it", help, False)


def label_setting() -> Any:
    return setting("text", "Display name", "What sentences and figures call it.")


def by_setting(levels: str) -> Any:
    return setting("names", "Separate effects", f"Estimate one effect for each {levels}.")
