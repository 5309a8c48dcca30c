"""An estimate with its confidence interval."""

from dataclasses import dataclass
from typing import ClassVar

from scipy.special import ndtri

from .errors import require_number
from .formatting import estimate_text

CONFIDENCE = 0.95


@dataclass(frozen=True)
class RelativeIncidence:
    """An estimate with its confidence interval. What cannot be estimated is NaN.

    Args:
        ri: The relative incidence.
        lower: The interval's lower limit.
        upper: Its upper limit.
        confidence: Its level.
    """

    ri: float
    lower: float
    upper: float
    confidence: float = CONFIDENCE

    __internal__ = ("text",)
    _interval: ClassVar[str] = "CI"

    def text(self, is_per_unit: bool = False) -> str:
        lead = f"{100 * self.confidence:g}% {self._interval} "
        return estimate_text(self.ri, self.lower, self.upper, is_per_unit, lead=lead)

    def __str__(self) -> str:
        return self.text()


class PerUnitIncidence(RelativeIncidence):
    """For each unit of something, so that it may need more decimals."""

    def __str__(self) -> str:
        return self.text(is_per_unit=True)


@dataclass(frozen=True)
class CredibleIncidence(RelativeIncidence):
    """An estimate with credible limits, as the edge-following estimator gives them."""

    _interval: ClassVar[str] = "credible interval"


@dataclass(frozen=True)
class StatedIncidence(RelativeIncidence):
    """The estimate for some stated days.

    Attributes:
        p_value: For no effect on those days, by the test that its interval inverts.
        note: The days that it is really of, if some are not observed.
    """

    p_value: float = float("nan")
    note: str = ""

    def __str__(self) -> str:
        return f"{self.text()}, {self.note}" if self.note else self.text()


def normal_quantile(confidence: float) -> float:
    return float(ndtri((1 + require_number("confidence", confidence, 0.5, 0.9999)) / 2))
