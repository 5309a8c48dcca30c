"""Events that end observation early, as by death (Farrington and others, 2011).

Each time in a case's observation is weighted by how likely its actual end would have been, had the
event fallen then. Given the weights, the fit is a likelihood. Its covariance allows for their
estimation from the same cases, as the sandwich of both steps' estimating equations.
"""

from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from ..._backends.likelihood import Likelihood, Point
from ..._backends.plain import PlainBackend
from ..._data.cases.cases import Cases
from ..._schema.settings import setting
from ..._support.arrays import Floats, Ints, expand, run_starts, symmetric_power
from ..._support.cache import lazy
from ..._support.errors import InputError, refusal
from ..._support.notices import Count, Kind
from ..._terms.component import Component, Stretches
from ..._terms.term import Term
from ..core.frame import Frame
from .exposure import first_events
from .survival import FORMS, Ends, Survival, fit_survival, scores_and_information

AGE_AT_EVENT = "age at event"  # the one covariate that is no column

_TICKS = 10_000  # in a typical observation period, where time is continuous
_LEAST_LOG_WEIGHT = -30.0  # against a case's greatest
_CASES_AT_ONCE = 2000
_MOST_COLUMNS = 20
_ENDS_FOR_A_PARAMETER = 5
_NO_INFORMATION = 1e-2  # a standard error of 10, on the logit or log scale
_MOST_SAVED = 0.5  # of a variance, by estimating the weights

_FEW_ENDS = Kind(
    "few early ends",
    "The correction rests on {ends} for {parameters} parameters, so its weights are rough.",
    "Compare with a fit that leaves those cases out.",
    of_design=True,
)
_UNSETTLED = Kind(
    "mixture not converged",
    "The model of the time from event to end of observation did not converge, so the correction "
    "may be wrong.",
    "Look at plots.survival, and give it fewer covariates if it has any.",
    of_design=True,
)


@dataclass(frozen=True, eq=False)
class EarlyEnds:
    """The mixtures, and the cases to which they were fitted."""

    source: Cases  # as they were given
    cases: Cases  # their first events
    fixed: Floats  # for each event: 1, then its fixed covariates
    by_age: bool
    mixtures: tuple[Survival, ...] = ()

    @property
    def best(self) -> Survival:
        return min(self.mixtures, key=lambda mixture: (not mixture.converged, mixture.aic))

    @property
    def tick(self) -> float:
        """The shortest time that is resolved."""
        whole = self.cases.events.extent
        return self.cases.day or float(np.median(whole.hi - whole.lo)) / _TICKS

    @property
    def observed(self) -> Ends:
        events = self.cases.events
        gap = events.extent.hi - events.time + self.cases.day / 2
        return self.supposing(np.arange(len(events)), gap)

    @lazy
    def influence(self) -> tuple[Floats, Floats]:
        """The best mixture's score for each event, and what the event adds to its parameters.

        A parameter at infinity, or one that the ends do not determine, moves no weight.
        """
        scores, information = scores_and_information(self.best, self.observed)
        values, axes = np.linalg.eigh(information)
        determined = values > _NO_INFORMATION
        scores = scores @ axes[:, determined]
        return scores, scores / values[determined]

    def supposing(self, event: Ints, gap: Floats) -> Ends:
        """Had each event come so long before the end. A day's event is at its middle."""
        events = self.cases.events
        assert events.censored is not None
        age = events.extent.hi[event] + self.cases.day - gap
        design = self.fixed[event]
        if self.by_age:
            design = np.column_stack([design, _standardised(age, events.time)])
        return Ends(np.maximum(gap, self.tick / 2), age, events.censored[event], design)


@dataclass(frozen=True, repr=False)
class SurvivalWeights(Term):
    """Lays the weights. It is among a frame's terms, and never among a model's."""

    is_baseline: ClassVar[bool] = True
    order: ClassVar[int] = 9

    ends: EarlyEnds = field(kw_only=True, compare=False)
    name: str = "end of observation"
    # Frames tell terms apart by their settings, so all that changes the weights is one.
    covariates: tuple[str, ...] = setting("names", "Covariates", "Of the mixtures.", ())
    growth: float = setting(
        "number", "Growth", "A stretch's length, as a share of its distance from the end.", 0.05
    )
    rounding: float = setting(
        "number", "Rounding", "Of log weights, so that cases can share their nodes.", 0.02
    )

    def components(self, cases: Cases, identity: bool) -> list[Component]:
        assert cases.n_events == self.ends.cases.n_events
        whole, tick = cases.events.extent, self.ends.tick
        edges = [0]
        while edges[-1] * tick < (whole.hi - whole.lo).max():
            edges.append(edges[-1] + max(1, int(self.growth * edges[-1])))
        batches = np.array_split(whole.owner, -(-len(whole) // _CASES_AT_ONCE))
        parts = [self._stretches(events, np.array(edges) * tick) for events in batches]
        owner, lo, hi, value = (np.concatenate(column) for column in zip(*parts, strict=True))
        state, origin = np.zeros(len(owner), dtype=int), np.zeros(len(owner))
        return [Component.offset(Stretches(owner, lo, hi, state, origin, value))]

    def _stretches(self, events: Ints, edges: Floats) -> tuple[Ints, Floats, Floats, Floats]:
        """Cut at some distances from the end, with the log of the mean weight in each."""
        whole = self.ends.cases.events.extent
        length = (whole.hi - whole.lo)[events]
        count = np.searchsorted(edges, length)
        place, rank = expand(np.zeros(len(events), dtype=int), count)
        owner, cell = events[place], count[place] - 1 - rank
        near, far = edges[cell], np.minimum(edges[cell + 1], length[place])
        # Gauss's rule of two points, for a sum over days or for an integral.
        reach = np.sqrt(((far - near) ** 2 - self.ends.cases.day) / 12)
        one, other = (
            self.ends.best.log_weight(self.ends.supposing(owner, (near + far) / 2 + side))
            for side in (-reach, reach)
        )
        value = np.logaddexp(one, other)
        value -= np.maximum.reduceat(value, np.flatnonzero(rank == 0))[place]
        value = np.round(np.maximum(value, _LEAST_LOG_WEIGHT) / self.rounding) * self.rounding
        first = np.flatnonzero(run_starts(owner) | run_starts(value))
        last = np.append(first[1:], len(owner)) - 1
        lo = np.where(rank == 0, whole.lo[owner], whole.hi[owner] - far)[first]
        hi = (whole.hi[owner] - near)[last]
        kept = lo < hi  # in continuous time, rounding can close a sliver
        return owner[first][kept], lo[kept], hi[kept], value[first][kept] + 0.0


def weights_in(frame: Frame) -> SurvivalWeights | None:
    return next((term for term in frame.terms if isinstance(term, SurvivalWeights)), None)


def variance_from_weights(frame: Frame, point: Point) -> Floats:
    """What estimating the weights adds to the covariance of the fit's score. It can be negative.

    With C the covariance of the fit's score with the mixture's, and H the mixture's information, an
    error e in the mixture moves the fit's score by -C e. That adds C var(e) C', and takes away
    2 C H^-1 C', since the same cases make both errors.
    """
    weights = weights_in(frame)
    assert weights is not None
    scores, influence = weights.ends.influence
    gradients = [Likelihood(frame.backend, score).at(point.theta).gradient for score in scores.T]
    shared = np.reshape(gradients, (len(gradients), len(point.theta)))
    form = influence.T @ influence - 2 * np.linalg.lstsq(scores, influence)[0]
    added: Floats = shared.T @ form @ shared
    if isinstance(frame.backend, PlainBackend):  # the others serve studies too large to need this
        # C is a sum over events, and the product of an event's term with itself is only noise.
        leverage, by_event = np.einsum("ij,ij->i", scores @ form, scores), point.event_scores()
        added -= by_event.T @ (by_event * leverage[:, None])
    # With a handful of events the estimate is rough, and could leave no variance at all.
    root, whiten = (symmetric_power(point.information, power) for power in (0.5, -0.5))
    shares, axes = np.linalg.eigh(whiten @ added @ whiten)
    return root @ (axes * np.maximum(shares, -_MOST_SAVED)) @ axes.T @ root


def weights_for(
    cases: Cases, covariates: tuple[str, ...], earlier: Frame | None
) -> SurvivalWeights:
    """Those of an earlier frame, if they still hold."""
    old = weights_in(earlier) if earlier else None
    if old and old.covariates == covariates and cases in (old.ends.source, old.ends.cases):
        return old
    return SurvivalWeights(ends=_fitted(cases, covariates), covariates=covariates)


def _fitted(source: Cases, covariates: tuple[str, ...]) -> EarlyEnds:
    cases = first_events(source)
    early = cases.events.censored
    if cases.omop is not None and (early is None or not early.any()):
        raise refusal(
            "no censoring column" if early is None else "no early ends",
            "The OMOP tables show no death that ended a case's observation early, so there is "
            "nothing to correct.",
            "Add or check the death table, or leave {key:fit.correction} out.",
            key="omop.folder",
        )
    if early is None:
        raise refusal(
            "no censoring column",
            "The correction for event-dependent observation must know whose observation ended "
            "early.",
            "Name a column with {key} in the data: 1 where observation ended before its planned "
            "end, as by death, and otherwise 0.",
            key="data.censored",
        )
    if not early.any():
        raise refusal(
            "no early ends",
            "{key} is 0 for every case, so no observation ended early and there is nothing to "
            "correct.",
            "Check that column, or leave {key:fit.correction} out.",
            key="data.censored",
        )
    ends = EarlyEnds(source, cases, _design(cases, covariates), AGE_AT_EVENT in covariates)
    has_ages = cases.has_ages and cases.span[0] >= 0
    forms = [form for form in FORMS if has_ages or not form.in_age]
    mixtures = tuple(fit_survival(form, ends.observed, ends.tick) for form in forms)
    ends = replace(ends, mixtures=mixtures)
    notices = [] if ends.best.converged else [_UNSETTLED()]
    count, size = int(early.sum()), ends.best.coefficients.size
    if count < _ENDS_FOR_A_PARAMETER * size:
        notices.append(_FEW_ENDS(ends=Count(count, "early end"), parameters=size))
    for notice in notices:
        if notice not in cases.notices:
            cases = cases.with_notice(notice)
    return replace(ends, cases=cases)


def _design(cases: Cases, covariates: tuple[str, ...]) -> Floats:
    columns: list[Floats] = [np.ones(cases.n_events)]
    for name in covariates:
        if name == AGE_AT_EVENT and not cases.has_ages:
            raise refusal(
                "no ages",
                "{name!r} needs ages.",
                "Name a column with {key} in the data.",
                key="data.birth_date",
                name=name,
            )
        if name != AGE_AT_EVENT:
            columns += [_standardised(column, column) for column in _columns(cases, name)]
    if len(columns) > _MOST_COLUMNS:
        raise refusal(
            "too many survival covariates",
            "{key} gives {size} numbers and levels, and the limit is {most}.",
            "Group the values into a few categories.",
            key="fit.survival_covariates",
            size=len(columns) - 1,
            most=_MOST_COLUMNS - 1,
        )
    design = np.column_stack(columns)
    if np.linalg.matrix_rank(design) < len(columns):
        raise refusal(
            "collinear survival covariates",
            "One of {key} is the same for every case, or follows from the others.",
            "Leave it out.",
            key="fit.survival_covariates",
        )
    return design


def _columns(cases: Cases, name: str) -> list[Floats]:
    """A number as it is; anything else as an indicator of each level after the first."""
    if name != "type":
        try:
            return [cases.numbers(name)]
        except InputError:
            pass  # if the fault is other than text, `levels` finds it again
    codes, levels = cases.levels([name])
    return [(codes == code).astype(float) for code in range(1, max(2, len(levels)))]


def _standardised(values: Floats, like: Floats) -> Floats:
    return (values - like.mean()) / (like.std() or 1.0)
