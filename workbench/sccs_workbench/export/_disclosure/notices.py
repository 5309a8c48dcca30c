"""Notices as masked text. One of a kind, or with a number, that is not listed here is withheld."""

from dataclasses import replace
from numbers import Real
from typing import Any

from ..._support.notices import Count, Notice
from .policy import Policy, rounded

# What these say does not rest on the events of any row.
OF_DATA = {
    *("encoding assumed", "omop tables", "descendants", "absent drug", "absent outcome"),
    *("no end date", "early restarts", "repeated records", "open end"),
    *("overview", "no event", "age in days", "rough ages", "outside observation", "ties"),
    *("day numbers", "ages or day numbers", "few fractions", "far dates", "rows merged"),
    *("histories disagree", "episodes overlap", "first events", "few early ends"),
    *("mixture not converged", "not converged", "bunched caveat", "bunched", "heaped caveat"),
    *("heaped", "aligned and unadjusted", "aligned", "nobody exposed", "identical"),
    *("steps unobserved", "named steps", "lags unobserved", "no bootstrap", "no conclusion"),
    *("conditional intervals", "doses counted within brands", "brands multiply", "only adjusted"),
}
# These may be shown only if nothing of their term and level is withheld.
OF_ESTIMATES = {
    *("steps empty", "steps zero", "steps infinite", "steps aliased", "confounded", "unseen"),
    *("no comparison", "curve gap", "few events", "no band", "few knots", "at bound"),
    *("curve empty", "no baseline", "cut short"),
    *("window", "clearest window", "clearest window, perhaps chance", "other windows"),
    *("one of several levels", "primary window", "primary window, no interval"),
    *("primary window, not selected", "secondary window", "other secondary windows"),
    *("raised days", "lowered days", "raised and lowered days", "no day", "perhaps chance"),
    *("days unclear", "changed", "possible days", "none of the days", "quoted window", "peak"),
    *("quoted window, by the default estimator", "no single day", "be changed"),
    *("perhaps chance among levels", "selected", "none raised", "discovered"),
}
OF_CHECKS = {
    *("a knot a day", "most knots", "knots untested", "finer basis", "test of knots"),
    *("no end of risk", "nobody at risk", "end of risk", "still raised", "misfit"),
    *("possible misfit", "semiparametric", "inflation", "same time", "no contrast", "other cases"),
    *("other time", "corrected", "all days before", "days before", "before exposure"),
    *("pre-exposure window", "use the correction", "cancelled exposure", "same end", "last days"),
    *("leave out early ends", "planned end", "weighted", "use the weights", "poor mixture"),
    *("late records", "first events only", "no recurrences", "close pairs", "take first events"),
    *("merge events", "limit of rarity", "recurrent outcome", "take all events", "common outcome"),
    *("add a term", "spline for steps", "choose lambda", "more knots", "add a window"),
    *("more data", "lengthen", "small departure", "large departure", "some departure"),
    *("possible departure", "check failed", "simplify", "no change", "no remedy"),
}
KINDS = OF_DATA | OF_ESTIMATES | OF_CHECKS
# Settings, sizes of the model, and statistics that are no count of people.
_NUMBERS = {
    *("age", "parameters", "knots", "more", "most", "size", "edf", "steps", "levels", "selected"),
    *("exposures", "p", "day", "days", "last", "misfit", "limit", "factor", "bound"),
}


class _Unknown(Exception):
    """A notice holds something that the policy has no rule for."""


def masked_text(notice: Notice, policy: Policy) -> str | None:
    try:
        return _masked(notice, policy).anonymous().text()
    except _Unknown:
        return None


def about(count: Count, policy: Policy) -> str:
    if count.number < policy.below:
        return f"fewer than {policy.below} {count.noun}s" if count.number else str(count)
    return f"about {Count(rounded(count.number), count.noun)}"


def _masked(notice: Notice, policy: Policy) -> Notice:
    if notice.kind.code not in KINDS:
        raise _Unknown
    facts, kind = dict(notice.values), notice.kind
    if "{share:.0%}" in kind.template:  # a whole percentage of a few dozen doses is their number
        kind = replace(kind, template=kind.template.replace("{share:.0%}", "about {share}"))
        facts["share"] = f"{round(facts['share'], 1):.0%}"
    facts = {name: _fact(name, fact, policy) for name, fact in facts.items()}
    return replace(notice, kind=kind, values=facts)


def _fact(name: str, fact: Any, policy: Policy) -> Any:
    if isinstance(fact, Count):
        return about(fact, policy)
    if isinstance(fact, Notice):
        return _masked(fact, policy)
    if isinstance(fact, Real) and name not in _NUMBERS:
        raise _Unknown
    return fact
