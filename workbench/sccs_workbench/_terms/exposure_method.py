"""What the methods section of a paper says about one exposure."""

from collections.abc import Sequence
from dataclasses import dataclass

from .term import Term
from .windows import Timing, Window
from .wording import each_level, in_words, windows_were


@dataclass(frozen=True)
class ExposureMethod:
    term: Term
    timing: Timing
    spline: str  # its form in words, if there is a curve
    control: Sequence[Window]
    control_doses: str
    overlap: str
    has_ends: bool  # episodes of treatment, and not doses
    day: float
    unit: str

    def text(self) -> str:
        """Lags are described once for all exposures, since there may be hundreds."""
        if not (self.timing.ranges or self.control):
            return self._primary()
        sentences = [*self._days(), self._control(), self._overlap()]
        if self.term.splits:
            sentences.append(f"Effects were estimated for {each_level(self.term.splits)}.")
        return " ".join(filter(None, [*sentences, self._primary(), self.term.adjusting_sentence]))

    @property
    def _washouts(self) -> list[Window]:
        return [window for window in self.timing.windows if window.is_washout(self.day)]

    def _days(self) -> list[str]:
        timing, unit = self.timing, self.unit
        start = "the start of each episode of treatment" if self.has_ends else "each exposure"
        sentences = [f"For {self.term.shown_name}, {unit} were counted from {start}."]
        if timing.curve:
            days = in_words([timing.curve], unit)
            over = days if days.startswith("from ") else f"over {days}"
            sentences.append(f"The relative incidence {over} was modelled by {self.spline}.")
        risk = [w for w in timing.windows if w not in (*timing.before, *self._washouts)]
        kinds = {"risk": risk, "pre-exposure": timing.before, "washout": self._washouts}
        sentences += [
            f"{windows_were(f'{kind} window', windows, unit)}."
            for kind, windows in kinds.items()
            if windows
        ]
        is_numbered = any(not (w.needs_end or w.precedes_exposure) for w in timing.ranges)
        if self.has_ends and is_numbered:
            sentences.append(
                f"A range given only in {unit} from the start was cut short if treatment ended "
                "first."
            )
        return sentences

    def _control(self) -> str:
        if not self.control:
            return ""
        design = (
            f"{windows_were('control interval', self.control, self.unit)}, and no other time was "
            "analysed (the self-controlled risk interval design)."
        )
        if self.control_doses == "each":
            return design
        return (
            f"{design} Control intervals before exposure were counted from the first exposure "
            "only, and those after it from the last only."
        )

    def _overlap(self) -> str:
        noun = "episodes" if self.has_ends else "exposures"
        lead = f"Where the periods of two {noun} overlapped,"
        if self.overlap == "multiply":
            return f"{lead} their effects multiplied."
        limits = []
        if self.overlap == "takeover" and self.timing.before:
            lead += " pre-exposure windows included,"
        elif self.timing.before and self.timing.before != self.timing.ranges:
            limits.append("a pre-exposure window never replaced time at risk")
        if any(window.is_washout(self.day) for window in self.timing.ranges):
            limits.append("time on treatment never counted as time after its end")
        but = f", except that {', and '.join(limits)}" if limits else ""
        return f"{lead} the later took precedence{but}."

    def _primary(self) -> str:
        if self.term.primary is None:
            return ""
        days, unit = Window(self.term.primary), self.unit
        lead = windows_were("primary window", [days], unit, f" for {self.term.shown_name}")
        if days in self.timing.windows:
            return f"{lead}."
        return (
            f"{lead}; its estimate is from a refit with one window on those {unit}, and with the "
            f"rest of the time at risk before and after them in windows of its own."
        )
