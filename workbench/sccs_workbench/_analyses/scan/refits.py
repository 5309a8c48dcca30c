"""Every window's own fit, where the scan's approximation does not hold."""

import numpy as np

from ..._estimation.estimate import Estimate
from ..._results.estimands.profile import FAR
from ..._support.arrays import Floats, symmetric_power
from ..._support.progress import tracked
from ..probe import Probe
from .statistics import Windows

_TOLERANCE = 2e-3  # in standard errors


def refitted_windows(null: Estimate, probe: Probe, windows: Windows) -> tuple[Floats, Floats]:
    """Each window's relative incidence as the only step, and its signed root likelihood ratio.

    All share the probe's likelihood, in which a window is some bins with one coefficient. The other
    terms keep their lambdas.
    """
    from scipy.optimize import minimize

    likelihood, penalty, size = probe.point.likelihood, null.maximum.penalty, len(null.theta)
    free = np.flatnonzero(np.diag(null.maximum.covariance) > 0)
    curvature = probe.point.information + np.pad(penalty.hessian, (0, len(probe.observed)))

    def loss(move: Floats, start: Floats, axes: Floats) -> tuple[float, Floats]:
        point = likelihood.at(start + axes @ move)
        theta = point.theta[:size]
        slopes = axes[:size].T @ penalty.gradient(theta) - axes.T @ point.gradient
        return null.maximum.objective + penalty.value(theta) - point.loglik, slopes

    def refit(first: int, stop: int) -> tuple[float, float]:
        """A new information costs ten gradients, so the probe's own sets the axes for BFGS."""
        in_window = np.zeros(likelihood.size)
        in_window[size + first : size + stop] = 1
        ratio = probe.observed[first:stop].sum() / probe.expected[first:stop].sum()
        start = probe.point.theta + in_window * (np.log(ratio) if ratio else -FAR)
        axes = np.column_stack([np.eye(likelihood.size)[:, free], in_window])
        axes /= np.sqrt(np.diag(axes.T @ curvature @ axes))  # a penalty may dwarf the rest
        axes = axes @ symmetric_power(axes.T @ curvature @ axes, -0.5)
        axes[size:] /= np.sqrt(ratio or 1)
        best = minimize(loss, np.zeros(axes.shape[1]), (start, axes), "BFGS", True, tol=_TOLERANCE)
        return float((start + axes @ best.x)[size + first]), max(-best.fun, 0.0)

    fits = map(refit, windows.first.tolist(), windows.stop.tolist())
    log_ri, gain = np.transpose(tracked(fits, len(windows.first), "Refitting each window"))
    ri = np.select([log_ri < -FAR / 2, log_ri > FAR / 2], [0, np.inf], np.exp(log_ri))
    return ri, windows.sign * np.sign(log_ri) * np.sqrt(2 * gain)
