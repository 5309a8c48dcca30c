"""The days since exposure on which a term allows a risk, and those on which anyone is observed."""

from .._data.cases.cases import Cases
from .._results.results import Results
from .._support.formatting import in_unit, plain
from .._terms.placing import since_exposure
from .._terms.term import Term

Days = tuple[float, float]


def risk_ranges(results: Results, term: Term) -> list[Days]:
    """The first and last day of its curve, and of each risk window that is the same for all."""
    windows = term.timing.windows if term.timing else ()
    ranges = [
        (w.first.days, w.last.days) for w in windows if w.is_fixed and not w.precedes_exposure
    ]
    if term.timing and term.timing.curve and not term.timing.curve_is_from_end:
        knots = results.frame.find_any(term.name).component.basis.breaks
        ranges.append((knots[0], knots[-1]))
    return [(plain(first), plain(last)) for first, last in ranges]


def default_days(cases: Cases) -> Days:
    """Days 0 to 50, in the cases' unit."""
    return 0, in_unit(50, cases.unit, bool(cases.day))


def risk_days(results: Results, term: Term) -> Days:
    """From the first of those days to the last; failing any, the default."""
    ranges = risk_ranges(results, term) or [default_days(results.cases)]
    return min(first for first, _ in ranges), max(last for _, last in ranges)


def curve_or_risk_days(results: Results, term: Term) -> Days:
    """As `risk_days`, but those of the curve alone where the term has one."""
    has_curve = term.timing and term.timing.curve and not term.timing.curve_is_from_end
    return risk_ranges(results, term)[-1] if has_curve else risk_days(results, term)


def observed_days(cases: Cases, name: str, days: Days) -> Days:
    """Some days, less those at either end on which nobody is observed; unless that is all."""
    stretches = since_exposure(cases, name, *days)
    if not len(stretches):
        return days
    first = float((stretches.lo - stretches.origin).min()) + cases.day
    last = float((stretches.hi - stretches.origin).max())
    return plain(max(days[0], round(first, 9))), plain(min(days[1], round(last, 9)))
