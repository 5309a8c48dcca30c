"""What the timing of doses and events, or merged outcomes, could do to a finding. A caveat is part
of the finding, and its warning has the remedy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..._data.cases.cases import Cases
from ..._estimation.core.frame import Frame
from ..._estimation.core.identifiability import aligned_clock
from ..._support.notices import Kind, Notice
from ..._support.units import singular
from ..._terms.term import Term
from ..._terms.windows import Timing
from .diagnosis import SAME_TIME
from .timing import Bunch, Heap, dose_bunch, dose_heap, event_heap

_NEARLY_ALL = 0.75  # with fewer dosed than this, the others can show a model the baseline
_LONG_WINDOW = 6  # weeks or months; a longer window is hardly changed by rounding to them

_BUNCHED_CAVEAT = Kind(
    "bunched caveat",
    "Caution: {share:.0%} of the doses of {term} were given {when}, so anything else that changed "
    "the rate just then could pass for its effect.",
    of_design=True,
)
_BUNCHED = Kind(
    "bunched",
    "Nearly everyone exposed to {term} was exposed {same}, give or take a little, so a wave of "
    "events at that time is hard to tell from its effect{adjusted}.",
    "Add cases who were unexposed or exposed at other times, with {clock} groups as short as the "
    "risk period; or check that an outcome which {term} cannot cause shows no such rise.",
    of_design=True,
)
_HEAPED_CAVEAT = Kind(
    "heaped caveat",
    "Caution: {share:.0%} of {what} fall {where}, as if rounded, so the {units} since exposure may "
    "be wrong by up to a {period}.",
    of_design=True,
)
_HEAPED = Kind(
    "heaped",
    "The times of {what} seem to be rounded to the {period}. That blurs a risk, can move events to "
    "the wrong side of a dose, and can make peaks a {period} apart.",
    "Get the exact dates; or use windows several {period}s long, with a window of its own for the "
    "{period} on each side of a dose.",
    of_design=True,
)
_TYPES_MERGED = Kind(
    "types merged", "The {types} types of event were analysed as one outcome.", of_design=True
)


@dataclass(frozen=True)
class Caveat:
    sentence: Notice
    warning: Notice | None  # None where another warning already has the remedy


def caveats(frame: Frame, terms: Sequence[Term]) -> list[Caveat]:
    """About some of a frame's terms."""
    timed = [(term, term.timing) for term in terms if term.timing]
    key = ("caveats", *(term.name for term, _ in timed))
    return frame.cache.get(key, lambda: list(_caveats(frame, timed)))


def merged_types(frame: Frame) -> list[Notice]:
    """A sentence, if the cases have several types of event that no term tells apart."""
    types = len(frame.cases.types)
    is_merged = types > 1 and not any("type" in term.splits for term in frame.terms)
    return [_TYPES_MERGED(types=f"{types:,}")] if is_merged else []


def _caveats(frame: Frame, timed: list[tuple[Term, Timing]]) -> Iterator[Caveat]:
    heaped: dict[str, list[tuple[str, Heap]]] = {}
    for term, timing in timed:
        for exposure in term.exposures:
            bunch = _bunch(frame, exposure, timing)
            if bunch:
                yield from _about_bunch(frame, term, bunch)
                continue
            heap = dose_heap(frame.cases, exposure)
            if heap and _is_changed_by(timing, heap):
                heaped.setdefault(heap.where, []).append((term.shown_name, heap))
    for alike in heaped.values():  # one sentence, however many drugs there are
        names = alike[0][0] if len(alike) == 1 else f"each of {len(alike)} exposures"
        least = min((heap for _, heap in alike), key=lambda heap: heap.share)
        yield _about_heap(least, f"the doses of {names}")
    heap = event_heap(frame.cases) if timed else None
    if heap and any(_is_changed_by(timing, heap) for _, timing in timed):
        yield _about_heap(heap, "the events")


def _bunch(frame: Frame, exposure: str, timing: Timing) -> Bunch | None:
    for clock in ("calendar", "age"):
        if clock not in frame.cases.clocks:
            continue
        bunch = dose_bunch(frame.cases, exposure, timing, clock)
        if bunch and (bunch.dosed >= _NEARLY_ALL or not _is_adjusted(frame, clock)):
            return bunch
    return None


def _is_adjusted(frame: Frame, clock: str) -> bool:
    return any(term.name == clock for term in frame.terms)


def _about_bunch(frame: Frame, term: Term, bunch: Bunch) -> Iterator[Caveat]:
    blocks = [block for block in frame.blocks if block.name == term.name]
    if all(aligned_clock(frame, block) for block in blocks):
        return  # there is no estimate to be wary of
    clock = bunch.clock
    adjusted = f", even with the {clock} term" if _is_adjusted(frame, clock) else ""
    warning = _BUNCHED(term.shown_name, same=SAME_TIME[clock], adjusted=adjusted, clock=clock)
    is_exact = any(aligned_clock(frame, block, with_term=False) for block in blocks)
    sentence = _BUNCHED_CAVEAT(term.shown_name, share=bunch.share, when=_when(bunch, frame.cases))
    yield Caveat(sentence, None if is_exact else warning)


def _when(bunch: Bunch, cases: Cases) -> str:
    if bunch.width <= cases.day and bunch.periods == 1:
        return SAME_TIME[bunch.clock]
    width = f"{bunch.width:.0f}" if cases.day else f"{bunch.width:.3g}"
    # Continuous times may count anything, unless their unit was named.
    noun = singular(cases.unit) if cases.day or cases.unit != "days" else "unit"
    length = f"{width}-{noun}"
    of_age = " of age" if bunch.clock == "age" else ""
    if bunch.periods == 1:
        return f"in one {length} period{of_age}"
    return f"in one {length} period{of_age} for each dose"


def _is_changed_by(timing: Timing, heap: Heap) -> bool:
    if timing.curve or timing.lags:
        return True
    return any(
        window.needs_end or window.last.days - window.first.days < _LONG_WINDOW * heap.days
        for window in timing.windows
    )


def _about_heap(heap: Heap, what: str) -> Caveat:
    sentence = _HEAPED_CAVEAT(share=heap.share, what=what, where=heap.where, period=heap.unit)
    return Caveat(sentence, _HEAPED(what=what, period=heap.unit))
