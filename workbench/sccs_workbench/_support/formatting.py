"""The one formatter: numbers, ranges, lists and calls, as every sentence and table gives them."""

import difflib
from collections.abc import Collection, Iterable, Sequence
from itertools import islice

import numpy as np

from .units import DAYS_IN, singular


def listing(items: Collection[object], most: int = 8) -> str:
    """Join items as in a sentence, and count those beyond the first few."""
    shown = [str(item) for item in islice(items, most)]
    if len(items) > most:
        shown.append(f"{len(items) - most:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def named(noun: str, items: Collection[object]) -> str:
    """'row 4', or 'rows 4 and 9'."""
    return f"{noun}{'' if len(items) == 1 else 's'} {listing(items)}"


def counted(count: float, noun: str) -> str:
    """'1 event', or '2,435 events'."""
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def suggestion(name: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or lists them all."""
    names = {str(item).casefold(): str(item) for item in known}
    nearest = difflib.get_close_matches(str(name).casefold(), names, n=1)
    if nearest:
        return f"Did you mean {names[nearest[0]]!r}?"
    if not names:
        return "There are none to choose from."
    return f"The choices are {listing([repr(item) for item in names.values()], 30)}."


def call(name: str, arguments: Sequence[str], width: int = 80) -> str:
    """Python's spelling of a call, with a line for each argument if it is long."""
    line = f"{name}({', '.join(arguments)})"
    if len(line) <= width:
        return line
    return "\n".join([f"{name}(", *(f"    {argument}," for argument in arguments), ")"])


def plain(number: float) -> float:
    """A whole number as an int, so that it prints without a decimal point."""
    return int(number) if float(number).is_integer() else float(number)


def in_unit(days: float, unit: str, is_whole: bool) -> float:
    """A default number of days, as a round number of another unit."""
    length = days / DAYS_IN[unit]
    return max(1, round(length)) if is_whole or length >= 1 else float(f"{length:.2g}")


def describe(window: Sequence[float | str] | None) -> str:
    """'0 to 14', '15 to end', or just '0' for a single day; nothing for a step without days."""
    if not window:
        return ""
    # Bins of continuous time have edges such as 0.012600000000000002.
    first, last = (round(end, 9) if isinstance(end, float) else end for end in window)
    return f"{first}" if first == last else f"{first} to {last}"


def days_phrase(windows: Sequence[Sequence[float | str]], unit: str = "days") -> str:
    """'day 0', or 'days 0 and 6 to 11'."""
    is_one_day = len(windows) == 1 and windows[0][0] == windows[0][1]
    noun = singular(unit) if is_one_day else unit
    return f"{noun} {listing([describe(window) for window in windows])}"


def duration(length: float, unit: str) -> str:
    """'30 days', or '1 month'."""
    return f"{length:g} {singular(unit) if length == 1 else unit}"


def decimals_for(lower: float, upper: float) -> int:
    """Enough to show two digits of an interval's width, as an effect for each unit needs."""
    width = upper - lower
    return int(np.clip(np.ceil(1 - np.log10(width)), 2, 12)) if 0 < width < np.inf else 2


def ratio(value: float, decimals: int = 2) -> str:
    """A relative incidence, to the precision at which it is quoted."""
    if np.isnan(value):
        return "-"
    if np.isinf(value):
        return "inf"
    if value < 0.1:
        return f"{value:.2g}"
    if value < 100:
        return f"{value:.{decimals}f}"
    return f"{float(f'{value:.3g}'):,.0f}" if value < 1e6 else f"{value:.3g}"


def span(lower: float, upper: float, decimals: int = 2) -> str:
    if np.isnan(lower) and np.isnan(upper):
        return "-"
    return f"{ratio(lower, decimals)} to {ratio(upper, decimals)}"


def quoted_decimals(lower: float, upper: float, is_per_unit: bool = False) -> int:
    """Two, but for an effect for each unit, and for limits that would then look alike."""
    is_fine = is_per_unit or ratio(lower) == ratio(upper)
    return decimals_for(lower, upper) if is_fine else 2


def estimate_text(
    ri: float,
    lower: float,
    upper: float,
    is_per_unit: bool = False,
    *,
    lead: str = "",
    infinity: str = "inf",
) -> str:
    """'2.31 (1.50 to 3.56)'. `lead` stands before the limits, as "95% CI " does."""
    if np.isnan(ri):
        return "not estimable"
    decimals = quoted_decimals(lower, upper, is_per_unit)
    middle, least, most = (
        infinity if np.isinf(value) else ratio(value, decimals) for value in (ri, lower, upper)
    )
    return f"{middle} (no interval)" if np.isnan(lower) else f"{middle} ({lead}{least} to {most})"


def quantity(value: float) -> str:
    """A count, an age or a length of time."""
    if not np.isfinite(value) or abs(value) >= 100 or value == round(value):
        return f"{value:,.0f}"
    return f"{value:.1f}" if abs(value) >= 1 else f"{value:.2g}"


def percent(share: float) -> str:
    return "> 99%" if share > 0.99 else f"{share:.0%}"


def significant(value: float, digits: int = 2) -> float:
    return float(f"{value:.{digits}g}")


def capital(words: str) -> str:
    """Unlike `str.capitalize`, it keeps the capitals of "MMR vaccine" and of "mRNA"."""
    return words[:1].upper() + words[1:] if words[1:2].islower() or len(words) < 2 else words


def p_text(p: float) -> str:
    if np.isnan(p):
        return "-"
    if p < 0.001:
        return "< 0.001"
    return f"{p:.3f}" if p < 0.1 else f"{p:.2f}"


def p_phrase(p: float) -> str:
    return f"p {p_text(p)}" if p < 0.001 else f"p = {p_text(p)}"
