"""Compiled loops of the continuous backend. Importing this module imports numba.

On a part, u runs from -1 to 1, and each layer's span has x = a + b u. Span 0 stands for a layer
that does not act. A part's moments are the integrals of the rate times 1, u, ..., u^6.
"""

import numpy as np

from .._support.arrays import Floats, Ints
from .._support.compiling import BARE, compiled

Four = tuple[float, float, float, float]

BLOCK = 128
LARGEST_LOG = 30.0


@compiled(inline="always", **BARE)
def _in_u(c0: float, c1: float, c2: float, c3: float, a: float, b: float) -> Four:
    """The coefficients in u of a cubic in x."""
    return (
        c0 + a * (c1 + a * (c2 + a * c3)),
        b * (c1 + a * (2 * c2 + 3 * a * c3)),
        b * b * (c2 + 3 * a * c3),
        b * b * b * c3,
    )


@compiled(**BARE)
def cut(
    segments: tuple[Ints, Floats, Floats, Ints, Floats],
    geometry: Floats,
    logs: Floats,
    current_span: Ints,
    parts: tuple[Ints, Floats, Ints, Floats, Floats],
    cubic: Floats,
) -> int:
    """Cut segments where any layer enters a new span. Fill in the parts, and the cubic in u that is
    the logarithm of the rate on each. Returns their number."""
    owner, los, his, first_span, origin = segments
    history, half, span, a, b = parts
    part = 0
    for segment in range(len(owner)):
        for layer in range(len(current_span)):
            current_span[layer] = first_span[segment, layer]
        lo = los[segment]
        while lo < his[segment]:
            hi = his[segment]
            for layer in range(len(current_span)):
                while geometry[current_span[layer], 0] + origin[segment, layer] <= lo:
                    current_span[layer] += np.uint32(1)
                hi = min(hi, geometry[current_span[layer], 0] + origin[segment, layer])
            reach = (hi - lo) / 2
            s0 = s1 = s2 = s3 = 0.0
            for layer in range(len(current_span)):
                at = current_span[layer]
                middle = (lo + reach - origin[segment, layer] - geometry[at, 1]) * geometry[at, 2]
                width = reach * geometry[at, 2]
                span[part, layer], a[part, layer], b[part, layer] = at, middle, width
                c = _in_u(logs[at, 0], logs[at, 1], logs[at, 2], logs[at, 3], middle, width)
                s0, s1, s2, s3 = s0 + c[0], s1 + c[1], s2 + c[2], s3 + c[3]
            cubic[part, 0], cubic[part, 1], cubic[part, 2], cubic[part, 3] = s0, s1, s2, s3
            history[part], half[part] = owner[segment], reach
            part, lo = part + 1, hi
    return part


@compiled(**BARE)
def add_moments(
    span: Ints, a: Floats, b: Floats, share: Floats, m: Floats, by_span: Floats
) -> None:
    """Add each part's share of its moments to those, in x, of its spans."""
    for part in range(len(share)):
        for layer in range(span.shape[1]):
            at, p, q = span[part, layer], a[part, layer], b[part, layer]
            if not at:
                continue
            m0, m1, m2, m3 = m[part, 0], m[part, 1], m[part, 2], m[part, 3]
            m4, m5, m6 = m[part, 4], m[part, 5], m[part, 6]
            for power in range(7):
                by_span[at, power] += share[part] * m0
                # Multiply the rate by x once more.
                m0, m1, m2 = p * m0 + q * m1, p * m1 + q * m2, p * m2 + q * m3
                m3, m4, m5 = p * m3 + q * m4, p * m4 + q * m5, p * m5 + q * m6


@compiled(**BARE)
def add_products(
    parts: tuple[Ints, Floats, Ints, Floats, Floats],
    share: Floats,
    m: Floats,
    columns: Ints,
    cubics: Floats,
    in_u: Floats,
    means: Floats,
    cross: Floats,
) -> None:
    """Add each part's share of the covariates to its history's `means`, and of the products of the
    covariates of different layers to `cross`."""
    history, _, span, a, b = parts
    for part in range(len(share)):
        s = share[part]
        m0, m1, m2, m3 = s * m[part, 0], s * m[part, 1], s * m[part, 2], s * m[part, 3]
        m4, m5, m6 = s * m[part, 4], s * m[part, 5], s * m[part, 6]
        for layer in range(span.shape[1]):
            at, p, q = span[part, layer], a[part, layer], b[part, layer]
            if not at:
                continue
            for i in range(4):
                c0, c1, c2, c3 = _in_u(
                    cubics[at, i, 0], cubics[at, i, 1], cubics[at, i, 2], cubics[at, i, 3], p, q
                )
                in_u[layer, i, 0], in_u[layer, i, 1] = c0, c1
                in_u[layer, i, 2], in_u[layer, i, 3] = c2, c3
                h0 = c0 * m0 + c1 * m1 + c2 * m2 + c3 * m3
                h1 = c0 * m1 + c1 * m2 + c2 * m3 + c3 * m4
                h2 = c0 * m2 + c1 * m3 + c2 * m4 + c3 * m5
                h3 = c0 * m3 + c1 * m4 + c2 * m5 + c3 * m6
                left = columns[at, i]
                means[history[part], left] += h0
                for earlier in range(layer):
                    other = span[part, earlier]
                    if not other:
                        continue
                    for k in range(4):
                        cross[left, columns[other, k]] += (
                            h0 * in_u[earlier, k, 0]
                            + h1 * in_u[earlier, k, 1]
                            + h2 * in_u[earlier, k, 2]
                            + h3 * in_u[earlier, k, 3]
                        )


@compiled(inline="always", **BARE)
def _exp(z: float) -> float:
    """To about 1e-13, up to `LARGEST_LOG` either way. Unlike the library's, it is vectorised."""
    t = z * (1 / 128)
    square = t * t
    low = (1 / 2 + t * (1 / 6)) + square * (1 / 24 + t * (1 / 120))
    high = (1 / 720 + t * (1 / 5040)) + square * (1 / 40320 + t * (1 / 362880))
    power = 1 + t + square * (low + square * square * (high + square * square * (1 / 3628800)))
    for _ in range(7):
        power *= power
    return power


@compiled(**BARE)
def integrate(cubic: Floats, nodes: Floats, weights: Floats, work: Floats, m: Floats) -> bool:
    """Fill in the moments of the exponential of each cubic, unless one is too large for `_exp`.

    `work` has 11 runs of `BLOCK` numbers: a block of parts' coefficients, and their moments.
    """
    for first in range(0, len(cubic), BLOCK):
        count = min(BLOCK, len(cubic) - first)
        for n in range(count):
            bound = 0.0
            for k in range(4):
                work[k * BLOCK + n] = cubic[first + n, k]
                bound += abs(cubic[first + n, k])
            if bound > LARGEST_LOG:
                return False
        for n in range(4 * BLOCK, 11 * BLOCK):
            work[n] = 0.0
        for node in range(len(nodes) // 2):  # with its mirror image
            u, weight = nodes[node], weights[node]
            for n in range(BLOCK):
                even = work[n] + u * u * work[2 * BLOCK + n]
                odd = u * (work[BLOCK + n] + u * u * work[3 * BLOCK + n])
                one, other = _exp(even + odd), _exp(even - odd)
                both, gap = weight * (one + other), weight * u * (one - other)
                for k in range(3):
                    work[(4 + 2 * k) * BLOCK + n] += both
                    work[(5 + 2 * k) * BLOCK + n] += gap
                    both, gap = both * (u * u), gap * (u * u)
                work[10 * BLOCK + n] += both
        for n in range(count):
            for k in range(7):
                m[first + n, k] = work[(4 + k) * BLOCK + n]
    return True
