"""Every constant of the edge-following estimator's prior.

docs/methods.md has the equations, and benchmarks/ablation.py measures what each part is worth.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Prior:
    edges: float = 1 / 3  # the chance of a curve with edges
    # The odds of the smooth families among themselves.
    fades: float = 2
    bumps: float = 2
    levels: float = 1
    waves: float = 1
    size: float = 1.5  # the standard deviation of the log height of a fade, a bump or day 0
    wave_size: float = 0.5  # that of the slowest wave
    day_zero: float = 0.3  # the chance that it stands apart

    starts: float = 0.01  # that a day, or the first, leaves the baseline
    starts_on_day_one: float = 0.05
    ends: float = 0.1  # that it leaves any other level
    goes_on: float = 0.1  # that it does so for another such level
    usual_days: float = 42  # beyond which edges grow rarer
    level_centre: float = 1  # of a step's log level, which has Student's t distribution on 2 df
    level_scale: float = 0.8

    # A real risk departs from every family. Limits without that roughness miss at edges, and on
    # effects too faint to be found.
    roughness: float = 0.3  # the standard deviation of its logarithm
    rough_span: float = 1 / 8  # the share of the risk period over which it is correlated
    # A smooth curve leaks across an edge, and data that leave the edge in doubt do not stop it. So
    # in a claim that some days are raised, curves with edges keep at least this share.
    least_edges: float = edges


PRIOR = Prior()
