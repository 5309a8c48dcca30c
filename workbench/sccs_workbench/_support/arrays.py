"""Array types, and vectorised helpers for ragged data."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Matrix: TypeAlias = Any  # a dense array or a SciPy sparse array

_LARGEST_CODE = 2**30
_LARGEST_KEY = 2**62


def expand(first: Ints, count: Ints) -> tuple[Ints, Ints]:
    """List the ranges first[i], ..., first[i] + count[i] - 1. Returns each item's i and value."""
    owner = np.repeat(np.arange(len(count)), count)
    return owner, np.arange(len(owner)) + (first - (np.cumsum(count) - count))[owner]


def group(*columns: NDArray[Any]) -> tuple[Ints, Ints]:
    """Number the distinct rows of some columns, in order of appearance.

    Returns each row's number, and the first row that has each number.
    """
    key, size = np.zeros(len(columns[0]), dtype=np.int64), 1
    for column in columns:
        codes, count = _codes(column)
        if size * count > _LARGEST_KEY:
            key, keys = pd.factorize(key)
            size = len(keys)
        if count > 1:
            key *= count
            key += codes
            size *= count
    highest = np.maximum.accumulate(key)
    if np.diff(highest, prepend=-1).max(initial=0) > 1:  # not yet in order of appearance
        key = pd.factorize(key)[0]
        highest = np.maximum.accumulate(key)
    return key, np.flatnonzero(run_starts(highest))


def _codes(column: NDArray[Any]) -> tuple[Ints, int]:
    """A code for each value, and a bound on the codes. Small whole numbers need no hashing."""
    if column.dtype.kind in "if" and len(column):
        least, most = column.min(), column.max()
        if least > -_LARGEST_CODE and most < _LARGEST_CODE:  # so there is no NaN
            whole = column.astype(np.int64)
            if column.dtype.kind == "i" or (whole == column).all():
                whole -= int(least)
                return whole, int(most) - int(least) + 1
    codes, values = pd.factorize(column, use_na_sentinel=False)
    return codes, len(values)


def run_starts(values: NDArray[Any]) -> Bools:
    """Mark the first item of each run of equal values."""
    starts = np.ones(len(values), dtype=bool)
    starts[1:] = values[1:] != values[:-1]
    return starts


def rank_within(owner: Ints) -> Ints:
    """Count 0, 1, 2, ... along each run of equal owners."""
    position = np.arange(len(owner))
    return position - np.maximum.accumulate(np.where(run_starts(owner), position, 0))


def distinct(values: NDArray[Any]) -> NDArray[Any]:
    """Sorted distinct values; for large integer arrays, much faster than `np.unique`."""
    ordered = np.sort(values)
    return ordered[run_starts(ordered)]


def fingerprints(owner: Ints, item: Ints, owners: int) -> tuple[Ints, Ints]:
    """128 bits for each owner, equal when two owners hold the same multiset of items."""
    size = (2, int(item.max(initial=0)) + 1)
    tags = np.random.default_rng(0).integers(0, 2**64, size=size, dtype=np.uint64)
    sums = np.zeros((2, owners), dtype=np.uint64)
    for total, tag in zip(sums, tags, strict=True):
        np.add.at(total, owner, tag[item])
    return sums[0], sums[1]


def totals(index: Ints, weights: Floats | None, size: int) -> Floats:
    """The sum of the weights (or the count) at each index from 0 to size - 1."""
    return np.bincount(index, weights, size).astype(np.float64, copy=False)


def dense(matrix: Matrix) -> Floats:
    result: Floats = matrix.toarray() if sparse.issparse(matrix) else matrix
    return result


def scale_rows(matrix: Matrix, factor: Floats) -> Matrix:
    if sparse.issparse(matrix):
        data = matrix.data * np.repeat(factor, np.diff(matrix.indptr))
        return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)
    return matrix * factor[:, None]


def relative_weights(log_weights: Floats, top: Floats) -> Floats:
    """exp(log_weights - top), but no less than 1e-26, because an underflow is slow."""
    below = log_weights - top
    np.maximum(below, -60, out=below)
    return np.exp(below, out=below)


def symmetric_power(matrix: Floats, power: float) -> Floats:
    """A power of a covariance matrix, on its range. Unlike the eigenvectors, the symmetric root
    moves smoothly with the matrix, and so do seeded draws made with it."""
    values, axes = np.linalg.eigh(np.where(np.isfinite(matrix), matrix, 0))
    kept = values > 1e-11 * values.max(initial=0)
    return (axes[:, kept] * values[kept] ** power) @ axes[:, kept].T


def sorted_within(owner: Ints, time: Floats) -> Ints:
    """The order by owner and then by time, in which most files already are."""
    step = np.diff(owner)
    if (step >= 0).all() and ((step > 0) | (np.diff(time) >= 0)).all():
        return np.arange(len(owner))
    return np.lexsort((time, owner))
