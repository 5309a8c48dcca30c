"""Synthetic daily counts, with or without gamma noise on their rates, and how their fits fare."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import sccs_workbench as sccs

WINDOW = (0, 6)


@dataclass(frozen=True)
class Counts:
    """One dose each, which acts for a week. The rate is 30% higher in the later half."""

    mean: float  # of a day's count, at baseline
    shape: float | None  # of the noise; None for Poisson counts
    cases: int = 10
    days: int = 40
    spread: float = 0.0  # the standard deviation of the cases' log rates
    ri: float = 2.0

    def table(self, seed):
        rng = np.random.default_rng([25, seed])
        case, day = np.divmod(np.arange(self.cases * self.days), self.days)
        dose = rng.integers(2, self.days - 14, self.cases)[case]
        is_at_risk = (day - dose >= WINDOW[0]) & (day - dose <= WINDOW[1])
        is_later = day >= self.days // 2
        rate = self.mean * rng.lognormal(0, self.spread, self.cases)[case]
        rate *= self.ri**is_at_risk * 1.3**is_later
        if self.shape:
            rate *= rng.gamma(self.shape, 1 / self.shape, len(rate))
        columns = {"case": case, "day": day, "n": rng.poisson(rate), "dose": dose}
        return pd.DataFrame({**columns, "at_risk": is_at_risk, "later": is_later})

    def model(self, **exposure):
        exposure = exposure or {"windows": [WINDOW]}
        return sccs.Model(sccs.Exposure("dose", **exposure), sccs.Age(cuts=[self.days // 2]))

    def trial(self, seed):
        fit = self.model().fit(cases_of(self.table(seed)), warn=False)
        estimate = fit.results.estimate
        wald, profile = (fit.effects(interval=kind).iloc[0] for kind in ("wald", "profile"))
        error = wald.log_ri - np.log(self.ri)
        poisson_se = np.sqrt(estimate.maximum.covariance[-1, -1] / estimate.frame.dispersion)
        return {
            "dispersion": estimate.dispersion.pearson,
            "is_scaled": estimate.frame.dispersion > 1,
            "error": error,
            "unscaled": abs(error) < 1.96 * poisson_se,
            "wald": wald.lower <= self.ri <= wald.upper,
            "profile": profile.lower <= self.ri <= profile.upper,
        }

    def false_alarms(self, seed):
        """Whether each claims an effect at 5%. The counts should have none."""
        cases = cases_of(self.table(seed))
        window, curve = (
            model.fit(cases, warn=False) for model in (self.model(), self.model(smooth=(0, 13)))
        )
        without = sccs.Model(sccs.Age(cuts=[self.days // 2])).fit(cases, warn=False)
        signal = curve.signal("dose")
        return {
            "Likelihood-ratio test": sccs.likelihood_ratio_test(without, window).p_value <= 0.05,
            "Scan": window.scan("dose", (0, 13), redraws=99).p_value <= 0.05,
            "The curve's p-value": signal.p_value <= 0.05,
            "Raised days": bool(signal.raised),
        }


def cases_of(table):
    return sccs.read_cases(table, case="case", at="day", count="n", exposures="dose")
