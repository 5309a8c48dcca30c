"""Every constant of the edge-following estimator's prior.

docs/methods.md has the equations, and benchmarks/ablation.py measures what each part is worth.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Prior:
    edges: float = 0.25  # the chance of a curve with edges
    # The odds of the smooth families among themselves.
    fades: float = 2
    bumps: float = 2
    levels: float = 1
    waves: float = 1
    size: float = 1.5  # the standard deviation of the log height of a fade, a bump or day 0
    wave_size: float = 0.3  # that of the slowest wave
    day_zero: float = 0.3  # the chance that it stands apart

    at_once: float = 0.3  # that the first step has a level of its own
    starts: float = 0.01  # that a day leaves the baseline
    starts_on_day_one: float = 0.05
    ends: float = 0.15  # that it leaves any other level
    goes_on: float = 0.2  # that it does so for another such level
    usual_days: float = 42  # beyond which edges grow rarer
    level_centre: float = 1  # of a step's log level, which has Student's t distribution on 2 df
    level_scale: float = 0.8

    # No family has the day-to-day roughness of a real risk, and limits without it miss at edges.
    roughness: float = 0.2
    # A smooth curve leaks across an edge, and data that leave the edge in doubt do not stop it. So
    # in a claim that some days are raised, curves with edges keep at least this share.
    least_edges: float = 0.25


PRIOR = Prior()
