"""The studies that are one step of a slider away."""

from collections.abc import Sequence
from contextlib import suppress

import sccs_workbench as sccs

from .._page.form import Control
from .._state.history import History
from .._study.setup import Setup

_MOST_SLIDERS = 3


def neighbours(controls: Sequence[Control], history: History, moved: str) -> list[Setup]:
    """Those of the slider that was `moved` last; or, if none was, of the first few."""
    sliders = [control for control in controls if control.track and control.edit]
    own = [slider for slider in sliders if slider.key == moved]
    if own:
        wanted = [(own[0], steps) for steps in (1, -1, 2, -2)]
    else:
        wanted = [(slider, steps) for slider in sliders[:_MOST_SLIDERS] for steps in (1, -1)]
    found = []
    for slider, steps in wanted:
        with suppress(sccs.InputError):
            found += _after(history, slider, steps)
    return found


def _after(history: History, slider: Control, steps: int) -> list[Setup]:
    track, edit = slider.track, slider.edit
    assert track and edit
    position = track.on_step(slider.value + steps * track.step)
    if not track.low <= position <= track.high:
        return []
    move = slider.key, slider.value, position
    return [history.edited(lambda setup: edit(setup, slider.read(position)), move).present]
