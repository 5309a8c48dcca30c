"""The time from an event to an early end of observation, as four mixtures fitted by likelihood.

Each mixes an exponential with a Weibull or a gamma, which is either in age, given survival to the
event, or in time since the event (Farrington and others, 2011).
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaincc, gammaln, log_expit

from ..._support.arrays import Bools, Floats, Ints
from ..._support.progress import heartbeat

_PILOT_CASES = 2000  # of each kind of end, on which every start is tried
_INFINITE = 40.0  # a log scale so far above the follow-up that nobody reaches it
_LOG_SHAPES = (-4.0, 6.0)
_MOST_CLIMBS = 10
_NO_GAIN = 0.01  # in log-likelihood
_STEP = 1e-7  # of a finite difference
_WIDE_STEP = 1e-3  # of a difference of those


@dataclass(frozen=True, eq=False)
class Ends:
    """How observation ended after each of some events, real or supposed."""

    gap: Floats  # from the event to the end
    age: Floats  # at the event
    early: Bools  # else it ended as planned
    design: Floats  # a row for each: 1, then the covariates

    def take(self, rows: Ints) -> "Ends":
        return Ends(self.gap[rows], self.age[rows], self.early[rows], self.design[rows])


@dataclass(frozen=True)
class SurvivalForm:
    family: str
    in_age: bool

    @property
    def name(self) -> str:
        return f"exponential and {self.family} in {'age' if self.in_age else 'time since event'}"

    def second(self, ends: Ends, log_scale: Floats, log_shape: Floats) -> Floats:
        """The second part's log density at an early end, and its log survival at a planned one."""
        shape = np.exp(np.clip(log_shape, *_LOG_SHAPES))
        end = ends.age + ends.gap if self.in_age else ends.gap
        if self.family == "Weibull":
            log_total = np.minimum(shape * (np.log(end) - log_scale), 30)
            total = np.exp(log_total)
            if self.in_age:
                total *= -np.expm1(shape * np.log1p(-ends.gap / end))
            return np.where(ends.early, np.log(shape / end) + log_total, 0) - total
        rate = shape * np.exp(-np.clip(log_scale, -100, 100))
        log_density: Floats = shape * np.log(rate * end) - rate * end - gammaln(shape) - np.log(end)
        planned = ~ends.early
        log_density[planned] = _log_gamma_tail(shape[planned], (rate * end)[planned])
        return log_density - _log_gamma_tail(shape, rate * ends.age) if self.in_age else log_density


FORMS = tuple(
    SurvivalForm(family, in_age) for family in ("Weibull", "gamma") for in_age in (True, False)
)


@dataclass(frozen=True, eq=False)
class Survival:
    """One fitted mixture."""

    form: SurvivalForm
    # A row for each column of the design. The columns are the log odds of the exponential part,
    # its log mean, and the second part's log scale (a gamma's mean) and log shape.
    coefficients: Floats
    loglik: float
    converged: bool = False

    @property
    def aic(self) -> float:
        return 2 * (self.coefficients.size - self.loglik)

    def log_weight(self, ends: Ends) -> Floats:
        """The log density of each early end, and the log chance of reaching each planned one."""
        odds, log_mean, log_scale, log_shape = (ends.design @ self.coefficients).T
        first = log_expit(odds) + _exponential(ends, log_mean)[0]
        return np.logaddexp(first, log_expit(-odds) + self.form.second(ends, log_scale, log_shape))

    def cumulative_hazard(self, ends: Ends, until: float) -> Floats:
        """Of an early end, over each case's observation up to some time after its event."""
        reached = replace(ends, gap=np.minimum(ends.gap, until), early=np.zeros_like(ends.early))
        return -self.log_weight(reached)


def scores_and_information(fit: Survival, ends: Ends) -> tuple[Floats, Floats]:
    """The gradient of each end's log-likelihood, and minus the Hessian of their sum."""

    def scores(coefficients: Floats) -> Floats:
        slopes = _terms(fit.form, ends, coefficients)[1]
        return np.einsum("ij,ki->ijk", ends.design, slopes).reshape(len(ends.gap), -1)

    steps = _WIDE_STEP * np.eye(fit.coefficients.size).reshape(-1, *fit.coefficients.shape)
    falls = [(scores(fit.coefficients - s) - scores(fit.coefficients + s)).sum(0) for s in steps]
    information = np.array(falls) / (2 * _WIDE_STEP)
    return scores(fit.coefficients), (information + information.T) / 2


def fit_survival(form: SurvivalForm, ends: Ends, tick: float) -> Survival:
    """The best of several starts. `tick` is the shortest time that the data resolve."""
    pilot, counts = _pilot(ends)
    tried = [_climb(form, pilot, counts, start, tick) for start in _starts(form, ends)]
    # Where gaps are tied, a spike on one of them has a likelihood without bound.
    highest = -np.log(tick)
    sound = [fit for fit in tried if fit.log_weight(pilot)[pilot.early].max() < highest]
    best = max(sound or tried, key=lambda mixture: mixture.loglik)
    # On a ridge to an infinite mean there is no top to arrive at, only nothing more to gain.
    for _ in range(_MOST_CLIMBS):
        before = float(best.log_weight(ends).sum())
        best = _climb(form, ends, np.ones(len(ends.gap)), best.coefficients, tick)
        if best.loglik - before < _NO_GAIN:
            return replace(best, converged=bool(sound))
    return best


def _pilot(ends: Ends) -> tuple[Ends, Floats]:
    """Some of the ends, and how many each stands for."""
    if len(ends.gap) <= 2 * _PILOT_CASES:
        return ends, np.ones(len(ends.gap))
    rows, counts = [], []
    for early in np.unique(ends.early):
        alike = np.flatnonzero(ends.early == early)
        some = alike[np.argsort(ends.gap[alike], kind="stable")][:: -(-len(alike) // _PILOT_CASES)]
        rows.append(some)
        counts.append(np.full(len(some), len(alike) / len(some)))
    return ends.take(np.concatenate(rows)), np.concatenate(counts)


def _starts(form: SurvivalForm, ends: Ends) -> list[Floats]:
    gaps, share = ends.gap[ends.early], np.clip(ends.early.mean(), 0.02, 0.9)
    soon, usual = np.quantile(gaps, [0.15, 0.5])
    crude = ends.gap.sum() / len(gaps)  # the mean, were the hazard constant
    age = float(np.median(ends.age)) if form.in_age else 0.0
    guesses = [
        (share / 4, soon, crude, 1.0),
        (share * 0.7, usual, age + 3 * crude, 4.0 if form.in_age else 1.5),
        (share, gaps.mean(), 1000 * crude, 1.0),  # only the first part ever ends early
        (1 - share / 2, 3 * crude, usual, 0.7),  # the exponential is the slow part
        (1 - share, 1000 * crude, gaps.mean(), 0.7),
    ]
    starts = np.zeros((len(guesses), ends.design.shape[1], 4))
    starts[:, 0] = np.log([(first / (1 - first), *rest) for first, *rest in guesses])
    return list(starts)


def _climb(form: SurvivalForm, ends: Ends, counts: Floats, start: Floats, tick: float) -> Survival:
    from scipy.optimize import minimize

    heartbeat("Fitting the time to the end of observation")
    scales = (np.log(tick / 10), np.log(ends.gap.max()) + _INFINITE)
    bounds = [(-20, 20), scales, scales, _LOG_SHAPES, *[(-20, 20)] * (start.size - 4)]
    shares = counts / counts.sum()
    optimum = minimize(
        lambda flat: _loss(form, ends, shares, flat.reshape(-1, 4)),
        start.ravel(),
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        options={"ftol": 1e-10, "gtol": 1e-6, "maxiter": 100, "maxcor": 20},
    )
    return Survival(form, optimum.x.reshape(-1, 4), float(-optimum.fun * counts.sum()))


def _loss(
    form: SurvivalForm, ends: Ends, shares: Floats, coefficients: Floats
) -> tuple[float, Floats]:
    """Minus the mean log-likelihood, and its gradient."""
    total, slopes = _terms(form, ends, coefficients)
    return -float(shares @ total), -((slopes * shares) @ ends.design).T.ravel()


def _terms(form: SurvivalForm, ends: Ends, coefficients: Floats) -> tuple[Floats, Floats]:
    """Each end's log-likelihood, and a row of its derivatives in each of the four parameters."""
    odds, log_mean, log_scale, log_shape = (ends.design @ coefficients).T
    first, slope = _exponential(ends, log_mean)
    second = form.second(ends, log_scale, log_shape)
    one, other = log_expit(odds), log_expit(-odds)
    total = np.logaddexp(one + first, other + second)
    in_first, in_second = np.exp(one + first - total), np.exp(other + second - total)
    # The gamma's tail has no closed derivative in its shape.
    slopes = [
        in_first - np.exp(one),
        in_first * slope,
        in_second * (form.second(ends, log_scale + _STEP, log_shape) - second) / _STEP,
        in_second * (second - form.second(ends, log_scale, log_shape - _STEP)) / _STEP,
    ]
    return total, np.array(slopes)


def _exponential(ends: Ends, log_mean: Floats) -> tuple[Floats, Floats]:
    """As `SurvivalForm.second`, and its derivative in the log mean."""
    log_mean = np.clip(log_mean, -100, 100)
    total = ends.gap * np.exp(-log_mean)
    return np.where(ends.early, -log_mean, 0) - total, total - ends.early


def _log_gamma_tail(shape: Floats, x: Floats) -> Floats:
    tail = gammaincc(shape, x)
    log_tail: Floats = np.log(np.maximum(tail, 1e-250))
    far = tail < 1e-250  # where the leading term of its continued fraction serves
    shape, x = shape[far], x[far]
    log_tail[far] = shape * np.log(x) - x - gammaln(shape) - np.log(x + 1 - shape)
    return log_tail
