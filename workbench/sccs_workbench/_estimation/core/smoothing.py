"""Each curve's lambda: as given, or by the method that a model's `smoothing` names."""

from collections.abc import Sequence

from ..._backends.likelihood import Point
from .cv import by_cv
from .frame import Frame
from .problem import Problem, SmoothMaximum
from .reml import by_reml


def solve_smoothed(
    problem: Problem, given: Sequence[float | None], smoothing: str, start: Point | None = None
) -> tuple[SmoothMaximum, bool]:
    """The maximum, with the lambdas that are None chosen jointly; and whether those settled."""
    if None not in given:
        return problem.solve([weight or 0.0 for weight in given], start), True
    return (by_cv if smoothing == "cv" else by_reml)(problem, given, start)


def by_separate_cv(frame: Frame, given: Sequence[float | None]) -> tuple[list[float], bool]:
    """The papers' procedure: each term's lambda is chosen in a model with that term alone."""
    lambdas: list[float] = []
    settled = True
    for name in [term.name for term in frame.terms]:
        of_term = [w for w, block in zip(given, frame.curves, strict=True) if block.name == name]
        if None in of_term:
            maximum, done = by_cv(frame.alone(name).problem, of_term)
            lambdas += maximum.lambdas
            settled &= done
        else:
            lambdas += [weight or 0.0 for weight in of_term]
    return lambdas, settled
