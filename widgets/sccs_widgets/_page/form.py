"""Controls. Each is declared as it is drawn, with what it does, and so needs no other wiring.

A control either has `edit`, which makes a new set-up from the old one and the control's value, and
can be undone; or `do`, which gets the value alone. Either may raise an `InputError`, which is then
shown beside the control.
"""

import base64
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from markupsafe import Markup

import sccs_workbench as sccs
from sccs_workbench.frontend.messages import Kind, Notice, refusal

from .._state.state import StudyState
from .._study.setup import Setup
from .._study.spelling import NUMBER, TEXT, WHOLE, Spelling
from .._study.wording import in_plain_words, where_to_find
from .markup import NOTHING, Part, identifier, joined, macro

MOST_UPLOAD_MB = 500
_ROUND = (10, 12, 14, 16, 18, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90)
Edit = Callable[[Setup, Any], Setup]

_UNREADABLE = Kind("upload unreadable", "{name} cannot be read. If it is a folder, drop its files.")
_TOO_LARGE = Kind("upload too large", "{name} passes the limit of {most} MB.")


@dataclass(frozen=True)
class Track:
    """A slider's positions. They are its values, or if `is_log` the logarithms of those. The last
    few may instead stand for the values in `far`."""

    low: float
    high: float
    step: float = 1
    is_log: bool = False
    far: tuple[float, ...] = ()

    @classmethod
    def favouring(cls, low: int, useful: int, high: int) -> "Track":
        """Each whole number from `low` to `useful`, and then only round ones, up to `high`."""
        useful = max(low, useful)
        if high <= useful:
            return cls(low, max(low, high))
        rounds = {n * 10**power // 10 for power in range(len(str(high))) for n in _ROUND}
        far = (*sorted(n for n in rounds if useful < n < high), high)
        return cls(low, useful + len(far), far=far)

    def then(self, last: float) -> "Track":
        """With one more position, which stands for `last`."""
        return replace(self, high=self.high + 1, far=(*self.far, last))

    def position(self, value: float) -> float:
        if self.is_log:
            value = math.log10(value) if value > 0 else self.low
        elif self.far and value > self._last_near:
            stops = [self._last_near, *self.far]
            value = min(value, stops[-1])
            nearest = value if value in stops else min(stops, key=lambda stop: abs(stop - value))
            return self._last_near + stops.index(nearest)
        return self.on_step(value)

    def value(self, position: float) -> float:
        if self.is_log:
            return float(f"{10**position:.3g}")
        if self.far and position > self._last_near:
            return self.far[round(min(position, self.high) - self._last_near) - 1]
        return self.on_step(position)

    def holding(self, position: float) -> "Track":
        low, high = min(self.low, math.floor(position)), max(self.high, math.ceil(position))
        return replace(self, low=low, high=high)

    def on_step(self, position: float) -> float:
        return round(round(position / self.step) * self.step, 6)

    @property
    def _last_near(self) -> float:
        return self.high - len(self.far)


@dataclass(frozen=True, kw_only=True)
class Control:
    key: str
    label: str
    value: Any = None  # as the browser would report it
    read: Callable[[Any], Any] = lambda shown: shown  # from that to what `edit` or `do` gets
    tidy: Callable[[Any], Any] = lambda shown: shown  # from that to how it is shown afterwards
    edit: Edit | None = None
    do: Callable[[Any], object] | None = None
    help: str = ""
    quiet: bool = False  # whether the label is for screen readers alone
    repeats: bool = False  # whether each use adds something, and leaves the control empty again
    disabled: bool = False
    style: str = ""
    track: Track | None = None
    reading: str = ""  # the number that a slider stands for, which may lie between its steps
    choices: tuple[str, ...] = ()

    @property
    def id(self) -> str:
        return identifier(self.key)


@dataclass
class _Upload:
    name: str
    size: int
    content: bytearray = field(default_factory=bytearray)


class Form:
    """The controls that are on screen. `**options` are those of a `Control`."""

    def __init__(self, state: StudyState) -> None:
        self.state = state
        self.controls: dict[str, Control] = {}
        self._refused: dict[str, tuple[Any, Notice]] = {}  # what was entered, and why it is refused
        self._upload: _Upload | None = None
        self._settle: Callable[[Setup, Setup], Setup] | None = None

    def clear(self) -> None:
        self.controls = {}

    @contextmanager
    def settling(self, settle: Callable[[Setup, Setup], Setup]) -> Iterator[None]:
        """Controls drawn within have `settle(before, after)` finish each of their edits."""
        self._settle = settle
        try:
            yield
        finally:
            self._settle = None

    def answer(self, key: str, shown: Any = None, moving: bool = False) -> None:
        """Act on a control's new value. A control that has left the screen does nothing."""
        control = self.controls.get(key)
        if control is None or control.disabled:
            return
        if control.track:
            shown = control.track.on_step(float(shown))
        self._refused.clear()
        try:
            value = control.read(shown)
            if control.edit:
                change = partial(_with_value, control.edit, value)
                is_move = control.value is not None and not control.repeats
                move = (key, control.value, control.tidy(shown)) if is_move else None
                self.state.edit(change, move, moving)
            elif control.do:
                control.do(value)
        except sccs.InputError as error:
            self._refused[key] = shown, error.notice

    def receive(self, key: str, chunk: str | None, name: str, size: int, start: int) -> None:
        """A piece of a dropped file, in base 64."""
        if start == 0:
            self._upload = _Upload(name, size)
        upload, self._upload = self._upload, None
        if upload is None or key not in self.controls:
            return
        upload.content += base64.b64decode(chunk or "")
        if chunk is None:
            self._refused[key] = "", _UNREADABLE(name=name)
        elif max(upload.size, len(upload.content)) > MOST_UPLOAD_MB * 1e6:
            self._refused[key] = "", _TOO_LARGE(name=name, most=MOST_UPLOAD_MB)
        elif len(upload.content) < upload.size:
            self._upload = upload
        else:
            self.answer(key, (name, bytes(upload.content)))

    def text(
        self,
        key: str,
        label: str,
        value: Any,
        spelling: Spelling = TEXT,
        *,
        placeholder: str = "",
        lines: int = 1,
        **options: Any,
    ) -> Markup:
        """Something typed. An empty box is None."""
        control = self._typed(key, label, value, spelling, **options)
        text, error = self._entered(control), self.error(key)
        return _drawn("text", control, text, placeholder or spelling.example, error, lines)

    def slider(
        self,
        key: str,
        label: str,
        value: float | None,
        track: Track,
        *,
        usual: float | None = None,
        spelling: Spelling | None = None,
        **options: Any,
    ) -> Markup:
        """With a box for any other value. Without a value, it rests at the `usual` one."""
        resting = value if value is not None else usual
        position = track.low if resting is None else track.position(resting)
        track = track.holding(position)
        placeholder = "" if usual is None else NUMBER.show(float(f"{usual:.3g}"))
        spelling = spelling or (WHOLE if track.step == 1 and not track.is_log else NUMBER)
        reading = placeholder if value is None else spelling.show(value)
        control = self._add(
            key, label, position, read=track.value, track=track, reading=reading, **options
        )
        acts = {name: options[name] for name in ("edit", "do", "disabled") if name in options}
        typed = self._typed(f"{key}.typed", f"{label}, as a number", value, spelling, **acts)
        text, error = self._entered(typed), self.error(typed.key) or self.error(key)
        return _drawn("slider", control, track, typed, text, placeholder, error)

    def select(
        self, key: str, label: str, value: Any, choices: Mapping[str, Any], **options: Any
    ) -> Markup:
        """`choices` has each value by its label. A value that is not among them is added."""
        return self._choice("select", key, label, value, choices, **options)

    def buttons(
        self, key: str, label: str, value: Any, choices: Mapping[str, Any], **options: Any
    ) -> Markup:
        """As `select`, with all the choices in sight."""
        return self._choice("buttons", key, label, value, choices, **options)

    def check(self, key: str, label: str, value: bool, **options: Any) -> Markup:
        return _drawn("check", self._add(key, label, bool(value), **options), self.error(key))

    def boxes(
        self, key: str, label: str, parts: Sequence[Part], note: str = "", **options: Any
    ) -> Markup:
        """Several controls under one label."""
        if not parts:
            return NOTHING
        return _drawn("boxes", Control(key=key, label=label, **options), joined(*parts), note)

    def button(
        self,
        key: str,
        label: str,
        *,
        edit: Callable[[Setup], Setup] | None = None,
        do: Callable[[], object] | None = None,
        face: str = "",
        **options: Any,
    ) -> Markup:
        """`face` is a sign to show in place of the label. `style` is "primary" or "plain"."""
        acts: dict[str, Any] = {}
        if edit:
            acts["edit"] = lambda setup, _: edit(setup)
        if do:
            acts["do"] = lambda _: do()
        control = self._add(key, label, None, **acts, **options)
        return _drawn("button", control, face, self.error(key))

    def drop(self, key: str, label: str, **options: Any) -> Markup:
        """A place for files. The value is each one's name and bytes."""
        upload, progress = self._upload, ""
        if upload:
            progress = f"Receiving {upload.name}: {len(upload.content) / upload.size:.0%}"
        return _drawn("drop", self._add(key, label, None, **options), progress, self.error(key))

    def fold(
        self,
        key: str,
        label: str,
        content: Callable[[], Part],
        is_open: bool = False,
        note: str = "",
    ) -> Markup:
        """Its content is made only while it is open. Until then, a `note` says what is in it."""
        key = f"fold.{key}"
        is_open = self.state.screen.get(key, is_open)
        control = self._add(key, label, is_open, do=lambda _: self.state.look({key: not is_open}))
        return _drawn("fold", control, joined(content()) if is_open else NOTHING, note)

    def _typed(
        self, key: str, label: str, value: Any, spelling: Spelling, **options: Any
    ) -> Control:
        def read(text: str) -> Any:
            return spelling.read(text.strip()) if text.strip() else None

        def show(value: Any) -> str:
            return "" if value is None else spelling.show(value)

        return self._add(
            key, label, show(value), read=read, tidy=lambda text: show(read(text)), **options
        )

    def _choice(
        self,
        kind: str,
        key: str,
        label: str,
        value: Any,
        choices: Mapping[str, Any],
        **options: Any,
    ) -> Markup:
        chosen = next((name for name, choice in choices.items() if choice == value), None)
        if chosen is None:
            chosen = "Choose\u2026" if value is None else str(value)
            choices = {chosen: value, **choices}

        def read(name: str) -> Any:
            if name not in choices:
                template = "{name} is no longer on offer. Choose again."
                raise refusal("not on offer", template, name=name)
            return choices[name]

        control = self._add(key, label, chosen, read=read, choices=tuple(choices), **options)
        return _drawn(kind, control, list(choices), chosen, self.error(key))

    def _add(self, key: str, label: str, value: Any, **options: Any) -> Control:
        if self._settle and options.get("edit"):
            options["edit"] = partial(_settled, self._settle, options["edit"])
        self.controls[key] = Control(key=key, label=label, value=value, **options)
        return self.controls[key]

    def error(self, key: str) -> str:
        """Why a control's last value was refused, if it was."""
        if key not in self._refused:
            return ""
        _, problem = self._refused[key]
        return in_plain_words(problem, here=where_to_find(problem.key))

    def _entered(self, control: Control) -> Any:
        """What was refused stays in its box, to be corrected."""
        return self._refused[control.key][0] if control.key in self._refused else control.value


def _with_value(edit: Edit, value: Any, setup: Setup) -> Setup:
    return edit(setup, value)


def _settled(
    settle: Callable[[Setup, Setup], Setup], edit: Edit, setup: Setup, value: Any
) -> Setup:
    return settle(setup, edit(setup, value))


def _drawn(kind: str, *arguments: object) -> Markup:
    return macro("controls.html", kind, *arguments)
