"""Synthetic daily counts, with or without gamma noise on their rates, and how their fits fare."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import sccs_workbench as sccs

WINDOW = (0, 6)


@dataclass(frozen=True)
class Counts:
    """One dose each, which doubles the rate for a week. The rate is 30% higher in the later half."""

    mean: float  # of a day's count, at baseline
    shape: float | None  # of the noise; None for Poisson counts
    cases: int = 20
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
        """The dispersion, the log estimate's error, and whether Wald's and profile limits cover."""
        fit = self.model().fit(cases_of(self.table(seed)), warn=False)
        wald, profile = (fit.effects(interval=kind).iloc[0] for kind in ("wald", "profile"))
        covers = [row.lower <= self.ri <= row.upper for row in (wald, profile)]
        return fit.results.estimate.dispersion.pearson, wald.log_ri - np.log(self.ri), *covers


def cases_of(table):
    return sccs.read_cases(table, case="case", at="day", count="n", exposures="dose")
