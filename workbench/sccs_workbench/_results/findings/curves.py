"""The finding about a curve, which claims no more than holds for all days at once."""

import numpy as np

from ..._support.estimates import CONFIDENCE
from ..._support.formatting import quoted_decimals, ratio
from ..._support.notices import Kind, Notice
from ..curves.curve import Curve
from ..estimands.signal import Signal, incidence_on
from .steps import NO_CONCLUSION, levels_tested

_CLEAR_PEAK = 1.15  # times the window's average; a lower one is a plateau's noise

_RAISED = Kind("raised days", "raised on {raised:days}")
_LOWERED = Kind("lowered days", "lowered on {lowered:days}")
_BOTH = Kind("raised and lowered days", "raised on {raised:days} and lowered on {lowered:days}")
_NO_DAY = Kind(
    "no day",
    "{lead}, {no_day} shows a clearly raised or lowered risk{of_outcome}, which does not rule "
    "one out ({p:p} for no effect).{quote}",
)
_MAYBE = Kind(
    "perhaps chance",
    "{lead}, the risk{of_outcome} may be {change}, but that could be chance ({p:p} for no effect)."
    "{quote}",
)
_UNPLACED = Kind(
    "days unclear",
    "{lead}, the risk{of_outcome} changes ({p:p}), but it is not clear on which {units}{wider}."
    "{quote}",
)
_CHANGED = Kind("changed", "{lead}, the risk{of_outcome} is {change} ({p:p}){wider}.{quote}")
CLEAR = (_UNPLACED, _CHANGED)
_MAYBE_AMONG_LEVELS = Kind(
    "perhaps chance among levels",
    "{lead}, the risk{of_outcome} may {change}, but as one of {levels} levels that could be chance "
    "({p:p} for no effect).{quote}",
)
_BE = Kind("be changed", "be {change}")
_WIDER = Kind("possible days", "; it may be {change}")
_NONE_OF = Kind("none of the days", "none of {days:days}")

_WHOLE = Kind("whole period", " On {window:days} the relative incidence {verb} {estimate}{peak}.")
_CHOSEN = Kind(
    "chosen window",
    "{doubt} On {window:days}, chosen from the data and allowing for that, the relative incidence "
    "{verb} {estimate}{by}{peak}.",
)
_BY_EDGES = Kind("by edge-following", ", by the edge-following estimator and not by the spline")
_WHOLE_FIRST = Kind(
    "whole period first",
    "{lead}, the relative incidence over the whole {period}, {window:days}, is {estimate}. "
    "Within it",
)
_FEW = Kind("uncertain edges", " The window rests on few events, so its edges are uncertain.")
_PEAK = Kind("peak", ", peaking at {ri} on {unit} {day:g}")
_NONE = Kind("no single day", "no {unit}")


def curve_finding(curve: Curve, signal: Signal) -> Notice:
    title = curve.block.title
    if np.isnan(signal.p_value) or not curve.estimate.converged:
        return NO_CONCLUSION(title, when="")
    lead, quote = _lead(curve, signal), _quote(curve, signal)
    change = _change(signal.raised, signal.lowered)
    if signal.p_value > 1 - CONFIDENCE:
        if change:
            return _MAYBE(title, lead=lead, change=change, p=signal.p_value, quote=quote)
        return _NO_DAY(title, lead=lead, no_day=_no_day(curve), p=signal.p_value, quote=quote)
    levels = levels_tested(curve.estimate, curve.block)
    if signal.p_value > (1 - CONFIDENCE) / levels:
        maybe = _BE(change=change) if change else "change"
        return _MAYBE_AMONG_LEVELS(
            title, lead=lead, change=maybe, levels=levels, p=signal.p_value, quote=quote
        )
    wider = _wider(signal)
    kind = _CHANGED if change else _UNPLACED
    return kind(title, lead=lead, change=change, p=signal.p_value, wider=wider, quote=quote)


def _lead(curve: Curve, signal: Signal) -> Notice | str:
    """A few events can say that there is a risk, but hardly when."""
    term, days = curve.block.term, curve.observed_range
    lead = term.lead(curve.block.title)
    whole = incidence_on(curve, days, CONFIDENCE) if signal.has_few_events else None
    if whole is None or np.isnan(whole.lower):
        return lead
    period = "curve" if _has_risk_windows(curve) else "risk period"
    return _WHOLE_FIRST(lead=lead, period=period, window=[days], estimate=whole)


def _has_risk_windows(curve: Curve) -> bool:
    timing = curve.block.term.timing
    return timing is not None and timing.windows != timing.before


def _change(raised: object, lowered: object) -> Notice | None:
    if raised and lowered:
        return _BOTH(raised=raised, lowered=lowered)
    if raised:
        return _RAISED(raised=raised)
    return _LOWERED(lowered=lowered) if lowered else None


def _wider(signal: Signal) -> Notice | None:
    """The days that may be changed, in the directions that have sure days, if any has."""
    raised, lowered = signal.possibly_raised, signal.possibly_lowered
    if signal.raised or signal.lowered:
        raised = raised if signal.raised and raised != signal.raised else ()
        lowered = lowered if signal.lowered and lowered != signal.lowered else ()
    change = _change(raised, lowered)
    return _WIDER(change=change) if change else None


def _no_day(curve: Curve) -> Notice:
    """Beside risk windows, the sentence says which days it speaks of."""
    return _NONE_OF(days=[curve.observed_range]) if _has_risk_windows(curve) else _NONE()


def _quote(curve: Curve, signal: Signal) -> Notice | None:
    if np.isnan(signal.estimate.lower):
        return None
    first, last = signal.window
    is_per_unit = curve.block.component.stretches.value is not None
    window, verb = [signal.window], "is" if first == last else "averages"
    estimate = signal.estimate.text(is_per_unit)
    is_of_spline, peak = curve.mixed is None and curve.evidence is not None, None
    has_peak = signal.raised and signal.peak.ri > _CLEAR_PEAK * signal.estimate.ri
    has_peak = has_peak and not (is_of_spline or signal.has_few_events)
    if has_peak and first <= signal.peak_day <= last:
        decimals = quoted_decimals(signal.estimate.lower, signal.estimate.upper, is_per_unit)
        peak = _PEAK(ri=ratio(signal.peak.ri, decimals), day=signal.peak_day)
    if not signal.is_chosen:
        return _WHOLE(window=window, verb=verb, estimate=estimate, peak=peak)
    doubt, by = _FEW() if signal.has_few_events else None, _BY_EDGES() if is_of_spline else None
    return _CHOSEN(doubt=doubt, window=window, verb=verb, estimate=estimate, by=by, peak=peak)
