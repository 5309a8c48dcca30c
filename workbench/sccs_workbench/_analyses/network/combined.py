"""One effect across sites: common to all, or each site's own and normal about a mean."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from ..._support.arrays import Floats
from ..._support.cache import lazy
from ..._support.estimates import CONFIDENCE, CredibleIncidence, StatedIncidence
from .evidence import Evidence, Subject
from .likelihoods import Likelihoods, LogLikelihood, Maxima
from .normal_effects import NormalEffects

TAU_SCALE = 0.5  # of the half-normal prior of tau
_SHARES = np.array([0.5, (1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
NO_ESTIMATE = StatedIncidence(np.nan, np.nan, np.nan)


@dataclass(frozen=True)
class RandomEffects:
    mean: CredibleIncidence
    tau: float
    prediction: tuple[float, float]  # of the true relative incidence at one more site


@dataclass(frozen=True)
class Heterogeneity:
    q: float
    df: int
    p_value: float

    @property
    def i_squared(self) -> float:
        return max(0.0, 1 - self.df / self.q) if self.q > 0 else 0.0 * self.q


@dataclass(frozen=True, eq=False)
class Combined:
    subject: Subject
    evidence: Mapping[str, Evidence]  # by site, of those that have this subject
    note: str = ""

    @lazy
    def sites(self) -> list[str]:
        """Those that say something of it."""
        return [site for site, evidence in self.evidence.items() if evidence.likelihood]

    @property
    def events(self) -> int | None:
        counts = [self.evidence[site].events for site in self.sites]
        return None if None in counts else sum(filter(None, counts))

    @lazy
    def _likelihoods(self) -> Likelihoods:
        return Likelihoods([e.likelihood for e in self.evidence.values() if e.likelihood])

    @property
    def likelihood(self) -> LogLikelihood | None:
        return self._likelihoods.total if self.sites else None

    @lazy
    def common(self) -> StatedIncidence:
        return _incidence(self._likelihoods.common, 0) if self.sites else NO_ESTIMATE

    @property
    def se(self) -> float:
        return float(self._likelihoods.common.se[0]) if self.sites else np.nan

    def alone(self, site: str) -> StatedIncidence:
        if site not in self.sites:
            return NO_ESTIMATE
        return _incidence(self._likelihoods.alone, self.sites.index(site))

    def without(self, site: str) -> StatedIncidence:
        if site not in self.sites:
            return self.common
        if len(self.sites) == 1:
            return NO_ESTIMATE
        return _incidence(self._likelihoods.left_out, self.sites.index(site))

    def weight(self, site: str) -> float:
        """Its share of the information at the common effect."""
        if site not in self.sites:
            return 0.0
        information = self._at_common[1]
        return float(information[self.sites.index(site)] / information.sum())

    @lazy
    def heterogeneity(self) -> Heterogeneity:
        """By the score test, which for normal estimates is Cochran's Q."""
        if len(self.sites) < 2 or not np.isfinite(self._likelihoods.common.log_ri[0]):
            return Heterogeneity(np.nan, max(len(self.sites) - 1, 0), np.nan)
        slopes, information = self._at_common
        q, df = float((slopes**2 / information).sum()), len(self.sites) - 1
        return Heterogeneity(q, df, float(chdtrc(df, q)))

    @lazy
    def random(self) -> RandomEffects:
        """Of one site, or of none with an event, it would be the prior's alone."""
        if np.isnan(self.heterogeneity.q):
            return RandomEffects(CredibleIncidence(*[np.nan] * 3), np.nan, (np.nan, np.nan))
        effects = NormalEffects(self._likelihoods, TAU_SCALE)
        mean = CredibleIncidence(*np.exp(effects.mean_quantiles(_SHARES)).tolist())
        lower, upper = np.exp(effects.new_quantiles(_SHARES[1:])).tolist()
        return RandomEffects(mean, effects.tau, (lower, upper))

    @property
    def is_beyond_points(self) -> bool:
        """Whether a limit lies where some site's table of points has no value."""
        common = self._likelihoods.common
        limits = [limit for limit in (common.lower[0], common.upper[0]) if np.isfinite(limit)]
        tables = [one.points for one in self._likelihoods.each if len(one.points) > 3]
        return any(not points[0] <= limit <= points[-1] for points in tables for limit in limits)

    @lazy
    def _at_common(self) -> tuple[Floats, Floats]:
        """Without a finite estimate, the weights are those at its limit."""
        common = self._likelihoods.common
        known = [x for x in (common.log_ri[0], common.upper[0], common.lower[0]) if np.isfinite(x)]
        _, slopes, information = self._likelihoods.at(np.array([*known, 0.0][:1]))
        return slopes, np.maximum(information, 1e-12)


def _incidence(maxima: Maxima, place: int) -> StatedIncidence:
    return StatedIncidence(*maxima.ratios(place), CONFIDENCE, float(maxima.p_value[place]))
