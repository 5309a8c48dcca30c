"""Whether a case's events are independent; or, if only one counts, whether the outcome is rare."""

import numpy as np
import pandas as pd
from scipy.special import betaincinv, gammaincinv

from ..._data.cases.cases import Cases
from ..._data.cases.selection import select_events
from ..._estimation.estimate import Estimate
from ..._results.results import Results
from ..._support.arrays import Floats, Ints, expand, group, totals
from ..._support.estimates import CONFIDENCE, RelativeIncidence, normal_quantile
from ..._support.intervals import locate
from ..._support.notices import Count, Kind
from ..probe import cases_in
from .dependence import month
from .remedies import Remedy
from .verdicts import (
    CONCERN,
    FINE,
    INCONCLUSIVE,
    SMALL,
    UNKNOWN,
    Verdict,
    excludes_one,
    failed,
    judged,
)

_MOST_PAIRS = 3000  # for which the chance of each gap is worked out
_RARE = 0.1  # OHDSI's limit for the share of people who have the outcome

_NO_POPULATION = Kind(
    "no population",
    "No case has a second event in the analysis, so the outcome must be rare. That cannot be "
    "checked without the size of the population.",
)
_GIVE_POPULATION = Kind(
    "give the population", "Give the number of people among whom the cases arose, as {key}."
)
_CLOSE_PAIRS = Kind(
    "close pairs",
    "Pairs of a case's events within {days:duration}, against those expected: {estimate}.{why}",
)
_TAKE_FIRST = Kind("take first events", "Analyse first events only.")
_MERGE = Kind("merge events", "Or merge the events of one episode of illness into one.")
_SHARE = Kind(
    "share with the outcome",
    "With {cases} among {population:,} people, {share:.3g}% had the outcome "
    "(95% CI {lower:.3g}% to {upper:.3g}%). {why}",
)
_LIMIT = Kind("limit of rarity", "Up to {limit:.0%} counts as rare.")
_RECURRENT = Kind("recurrent outcome", "Recurrences are analysed, so it need not be rare.")
_TAKE_ALL = Kind("take all events", "Analyse all events, if recurrences are independent.")
_COMMON = Kind(
    "common outcome",
    "Observe a shorter period, in which fewer people have the outcome, or use a cohort design.",
)


def recurs(cases: Cases) -> bool:
    """Whether any case has two events of one type."""
    return len(group(cases.events.case, cases.events.type)[1]) < cases.n_events


def recurrences_cluster(results: Results, fitted: Estimate) -> Verdict:
    """Given one event, the model says how likely the case's other is to fall close to it."""
    cases, reach = fitted.frame.cases, month(fitted)
    rng = np.random.default_rng([results.model.seed, 5])
    one, other = _pairs(fitted, rng)
    if not fitted.converged:
        return failed("recurrences", None, "Recurrences")
    time, step = cases.events.time, cases.day or reach / 30
    near = max(1, round(reach / 2 / step))
    steps = np.arange(1, 8 * near + 1)
    apart = np.ceil(np.abs(time[one] - time[other]) / step).astype(int)
    observed = totals(np.minimum(apart, len(steps) + 1), None, len(steps) + 2)[1:-1]
    sample = np.sort(rng.permutation(len(one))[:_MOST_PAIRS])
    gaps = steps * step - (step - cases.day) / 2
    chances = _chances(fitted, one[sample], other[sample], gaps) * step
    excess = _excess(observed[:near].sum(), chances[:, :near].sum(axis=1), len(one))
    counts = pd.DataFrame(
        {
            "after": (steps - 1) * step,
            "until": steps * step,
            "observed": observed,
            "expected": chances.mean(axis=0) * len(one),
        }
    )
    bars = np.arange(len(steps)) // max(1, near // 5)
    counts = counts.groupby(bars).agg(
        {"after": "min", "until": "max", "observed": "sum", "expected": "sum"}
    )
    drawn = (apart > 0) & (apart <= len(steps))
    counts["cases"] = cases_in(bars[apart[drawn] - 1], cases.events.case[one[drawn]], len(counts))
    verdict, why = judged(excess, SMALL)
    evidence = _CLOSE_PAIRS(days=near * step, estimate=excess, why=why)
    first = "each" if cases.type_levels else True
    remedies = [Remedy(_TAKE_FIRST(), selection={"first_event_only": first})]
    if excess.ri > 1:  # merging would only deepen a shortage of close pairs
        remedies.append(Remedy(_MERGE()))
    return Verdict(
        "recurrences",
        None,
        verdict,
        excess.ri,
        evidence,
        tuple(remedies),
        counts,
        excludes_one(excess),
    )


def outcome_is_rare(results: Results, population: int | None) -> Verdict:
    """An event that counts only once is close to a Poisson process only if few people have it."""
    if population is None:
        remedy = Remedy(_GIVE_POPULATION(key="report.population"))
        return Verdict("rare outcome", None, UNKNOWN, np.nan, _NO_POPULATION(), (remedy,))
    cases = results.cases
    count, share = cases.n_cases, cases.n_cases / population
    lower = float(betaincinv(count, population - count + 1, 0.025))
    upper = float(betaincinv(count + 1, population - count, 0.975)) if share < 1 else 1.0
    evidence = _SHARE(
        cases=Count(count, "case"),
        population=population,
        share=100 * share,
        lower=100 * lower,
        upper=100 * upper,
        why=_RECURRENT() if recurs(cases) else _LIMIT(limit=_RARE),
    )
    if recurs(cases) or upper <= _RARE:
        return Verdict("rare outcome", None, FINE, share, evidence)
    remedy = Remedy(_COMMON())
    may_take_all = not results.model.correction and cases.options.get("first_event_only")
    if may_take_all and recurs(select_events(cases, first_event_only=False)):
        remedy = Remedy(_TAKE_ALL(), selection={"first_event_only": False})
    verdict = CONCERN if lower > _RARE else INCONCLUSIVE
    return Verdict("rare outcome", None, verdict, share, evidence, (remedy,), leans=share > _RARE)


def _pairs(fitted: Estimate, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Pairs of events of one case and type; of a long series, five for each event."""
    events = fitted.frame.cases.events
    series = group(events.case, events.type)[0]
    order = np.lexsort((rng.random(len(series)), series))
    later = np.searchsorted(series[order], series[order], "right") - np.arange(len(order)) - 1
    one, other = expand(np.arange(len(order)) + 1, np.minimum(later, 5))
    return order[one], order[other]


def _chances(fitted: Estimate, one: Ints, other: Ints, gaps: Floats) -> Floats:
    """For each pair, the density of each gap, given either of its events."""
    time = fitted.frame.cases.events.time
    total = fitted.point.total[fitted.frame.backend.event_pattern]
    density = np.zeros((len(one), len(gaps)))
    for given, free in [(one, other), (other, one)]:
        times = time[given, None] + np.r_[gaps, -gaps]
        rate = _rate(fitted, free.repeat(times.shape[1]), times.ravel())
        density += rate.reshape(len(one), 2, -1).sum(axis=1) / total[free, None] / 2
    return density


def _excess(observed: float, chances: Floats, pairs: int) -> RelativeIncidence:
    """Poisson's limits, widened for any error from knowing the `chances` of only some pairs."""
    expected = float(chances.mean()) * pairs
    if not expected > 1e-9:
        return RelativeIncidence(np.nan, np.nan, np.nan)
    lower, upper = np.nan_to_num(gammaincinv([observed, observed + 1], [0.025, 0.975])) / expected
    if observed:
        error = chances.std() / chances.mean() * np.sqrt(1 / len(chances) - 1 / pairs)
        ends = np.hypot(
            np.log([lower, upper]) - np.log(observed / expected),
            normal_quantile(CONFIDENCE) * error,
        )
        lower, upper = observed / expected * np.exp([-1, 1] * ends)
    return RelativeIncidence(observed / expected, lower, upper)


def _rate(fitted: Estimate, event: Ints, time: Floats) -> Floats:
    linear, frame = np.zeros(len(time)), fitted.frame
    for component, factor in zip(frame.components, frame.backend.factors, strict=True):
        basis = component.basis
        by_state = fitted.theta[factor.columns].reshape(-1, basis.size)
        for layer in component.layers():
            reading = layer.at(event, time)
            row, example = group(reading.clock)
            log_ri = (basis.values(basis.reading(reading.clock[example])) @ by_state.T)[
                row, reading.state
            ]
            linear[reading.acts] += log_ri if reading.value is None else log_ri * reading.value
    return np.exp(linear) * (locate(frame.cases.events.periods, event, time) >= 0)
