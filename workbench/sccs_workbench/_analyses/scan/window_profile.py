"""TRANSITION: until scan.py calls `last_window_profile` itself."""

from ..._estimation.estimate import Estimate
from ..._results.estimands.steps import last_window_profile


class WindowProfile:
    def __init__(self, estimate: Estimate, name: str) -> None:
        profile = last_window_profile(estimate, name)
        self.log_ri, self.at = profile.log_ri, profile.limit

    @classmethod
    def of(cls, estimate: Estimate, name: str) -> "WindowProfile":
        return cls(estimate, name)
