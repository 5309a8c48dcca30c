"""Compiled loops of the streamed backend. Importing this module imports numba.

Where at most one factor changes along a segment, running sums give its share at once. Elsewhere the
work is one product a day. All the factors' tables stand in one array, each from its offset.

The loops need rows of at most four entries, which in a factor with a clock must sum to 1.
`StreamedBackend.supports` checks both.
"""

from typing import Any

import numpy as np

from .._support.arrays import Floats, Ints
from .._support.compiling import BARE, compiled

Segments = tuple[Ints, Ints, Ints, Ints, Ints]
Bands = tuple[Ints, Floats, Ints]
Scratch = tuple[Ints, Ints, Floats, Floats]

_ONE = np.uint64(1)


@compiled(nogil=True)
def lay_out(
    periods: tuple[Ints, ...], stretches: tuple[Ints, ...], edges: Ints, moves: Ints
) -> tuple[Ints, Ints, Ints]:
    """Cut the periods wherever a stretch starts or stops. Returns each history's number of
    segments, and their lengths and first rows. Both come as owner, lo and hi, and the stretches
    with their first row too. Those of one factor lie between two `edges`, in order."""
    owner, lo, hi, first_row = stretches
    most, upcoming = len(periods[0]) + 2 * len(owner), edges[:-1].copy()
    counts, segment = np.zeros(periods[0][-1] + 1, dtype=np.int64), 0
    lengths, rows = np.empty(most, dtype=np.uint32), np.zeros((most, len(moves)), dtype=np.uint32)
    for period in range(len(periods[0])):
        history, time, end = periods[0][period], periods[1][period], periods[2][period]
        while time < end:
            stop = end
            for factor in range(len(moves)):
                n, last = upcoming[factor], edges[factor + 1]
                while n < last and (owner[n], hi[n]) <= (history, time):
                    n += 1
                upcoming[factor] = n
                if n == last or owner[n] > history:
                    continue
                if lo[n] <= time:
                    rows[segment, factor] = first_row[n] + moves[factor] * (time - lo[n])
                stop = min(stop, hi[n] if lo[n] <= time else lo[n])
            lengths[segment], time = stop - time, stop
            counts[history] += 1
            segment += 1
    return counts, lengths[:segment].copy(), rows[:segment].copy()


@compiled(inline="always", **BARE)
def _sort(
    segments: Segments, segment: int, values: Floats, moving: Ints, still: Ints
) -> tuple[int, int, float]:
    """List the factor and row of those that change along a segment, and the rows of those that act
    but do not. Returns the two numbers, and the product of the latter."""
    _, _, rows, moves, offsets = segments
    changing, fixed, product = 0, 0, 1.0
    for factor in range(len(moves)):
        if rows[segment, factor]:
            row = offsets[factor] + rows[segment, factor]
            if moves[factor]:
                moving[changing, 0], moving[changing, 1] = factor, row
                changing += 1
            else:
                still[fixed] = row
                fixed += 1
                product *= values[row]
    return changing, fixed, product


@compiled(inline="always", **BARE)
def _multiply(
    rate: Floats, at: int, length: int, scale: float, values: Floats, moving: Ints, changing: int
) -> float:
    one, other, total = moving[0, 1], moving[1, 1], 0.0
    for day in range(length):
        product = scale * values[one + day] * values[other + day]
        rate[at + day] = product
        total += product
    for n in range(2, changing):
        row, total = moving[n, 1], 0.0
        for day in range(length):
            rate[at + day] *= values[row + day]
            total += rate[at + day]
    return total


@compiled(**BARE)
def sweep(
    segments: Segments,
    scratch: Scratch,
    values: Floats,
    so_far: Floats,
    events: Floats,
    totals: Floats,
    expected: Floats,
    steps: Floats,
) -> None:
    """Fill in each history's total rate, and add up the events `expected` in each row."""
    starts, lengths, _, moves, offsets = segments
    moving, still, rate, mass = scratch
    for history in range(len(totals)):
        total, at = 0.0, np.uint64(0)
        for segment in range(starts[history], starts[history + 1]):
            changing, _, scale = _sort(segments, segment, values, moving, still)
            length, row = np.uint64(lengths[segment]), moving[0, 1]
            if changing > 1:
                segment_total = _multiply(rate, at, length, scale, values, moving, changing)
                at += length
            else:
                segment_total = scale * (
                    so_far[row + length - _ONE] - so_far[row - _ONE] if changing else length
                )
            mass[segment - starts[history]] = segment_total
            total += segment_total
        totals[history], share, at = total, events[history] / total, np.uint64(0)
        for segment in range(starts[history], starts[history + 1]):
            changing, fixed, scale = _sort(segments, segment, values, moving, still)
            length = np.uint64(lengths[segment])
            for n in range(fixed):
                expected[still[n]] += share * mass[segment - starts[history]]
            if changing == 1:
                steps[moving[0, 1]] += share * scale
                steps[moving[0, 1] + length] -= share * scale
            elif changing:
                for n in range(changing):
                    row = moving[n, 1]
                    for day in range(length):
                        expected[row + day] += share * rate[at + day]
                at += length
    for factor in range(len(moves)):
        level = 0.0
        for row in range(offsets[factor] + _ONE, offsets[factor + 1]):
            level += steps[row]
            if level > 1e-11:  # less is rounding, on a day when nobody is observed
                expected[row] += level * values[row]


@compiled(inline="always", **BARE)
def _add_mean(rate: Floats, length: int, row: int, bands: Bands, mean: Floats) -> None:
    """Add the rate times a factor's basis."""
    columns, b, ends = bands
    first: Any = np.uint64(0)
    while first < length:
        stop = min(length, ends[row + first] - row)
        s0 = s1 = s2 = s3 = 0.0
        for day in range(first, stop):
            s0 += rate[day] * b[0, row + day]
            s1 += rate[day] * b[1, row + day]
            s2 += rate[day] * b[2, row + day]
            s3 += rate[day] * b[3, row + day]
        for i, part in enumerate((s0, s1, s2, s3)):
            mean[columns[row + first, i]] += part
        first = stop


@compiled(inline="always", **BARE)
def _add_by_row(
    rate: Floats, length: int, row: int, bands: Bands, place: int, by_row: Floats
) -> None:
    """Add the rate times a factor's basis, day by day, to another factor's rows from `place` on."""
    columns, b, ends = bands
    first: Any = np.uint64(0)
    while first < length:
        stop = min(length, ends[row + first] - row)
        for i in range(4):
            column = columns[row + first, i]
            for day in range(first, stop):
                by_row[column, place + day] += rate[day] * b[i, row + day]
        first = stop


@compiled(**BARE)
def moments(
    segments: Segments,
    scratch: Scratch,
    values: Floats,
    bands: Bands,
    so_far: Floats,
    places: Ints,
    shares: Floats,
    first: int,
    means: Floats,
    cross: Floats,
    by_row: Floats,
) -> None:
    """Fill in the expected covariates of some histories' events, and add to the expected products
    of the covariates of different factors. A history's share is its events over its total rate. A
    row of `places` is a factor's first column, its width, and its places in `so_far` and `by_row`.

    Where two factors change, the products are left half done: `by_row` gets the later-placed one's
    covariates at each row of the other, whose table the caller multiplies in once for all."""
    starts, lengths, _, _, offsets = segments
    moving, still, rate, segment_mean = scratch
    for history in range(first, first + len(means)):
        mean = means[history - first]
        for segment in range(starts[history], starts[history + 1]):
            changing, fixed, scale = _sort(segments, segment, values, moving, still)
            length, scale = np.uint64(lengths[segment]), scale * shares[history]
            target, mass = segment_mean if fixed else mean, scale * length
            if changing == 1:
                factor = moving[0, 0]
                column, width = places[factor, 0], places[factor, 1]
                before = places[factor, 2] + (moving[0, 1] - offsets[factor] - _ONE) * width
                mass = 0.0
                for k in range(width):
                    part = scale * (so_far[before + length * width + k] - so_far[before + k])
                    target[column + k] += part
                    mass += part
            elif changing:
                mass = _multiply(rate, np.uint64(0), length, scale, values, moving, changing)
                for m in range(changing):
                    _add_mean(rate, length, moving[m, 1], bands, target)
                    for n in range(changing):
                        factor = moving[n, 0]
                        if places[factor, 3] < places[moving[m, 0], 3]:
                            place = places[factor, 3] + moving[n, 1] - offsets[factor]
                            _add_by_row(rate, length, moving[m, 1], bands, place, by_row)
            for n in range(fixed):
                _add_still(still[n], still[:n], mass, segment_mean, bands, cross, mean)
            if fixed:
                for k in range(len(mean)):
                    mean[k] += segment_mean[k]
                    segment_mean[k] = 0.0


@compiled(inline="always", **BARE)
def _add_still(
    row: int,
    earlier: Ints,
    mass: float,
    segment_mean: Floats,
    bands: Bands,
    cross: Floats,
    mean: Floats,
) -> None:
    columns, b, _ = bands
    for i in range(4):
        if b[i, row]:
            left = columns[row, i]
            mean[left] += mass * b[i, row]
            for k in range(len(mean)):
                cross[left, k] += b[i, row] * segment_mean[k]
            for other in earlier:
                for k in range(4):
                    cross[left, columns[other, k]] += mass * b[i, row] * b[k, other]


@compiled(**BARE)
def flat_variances(
    segments: Segments,
    so_far: Floats,
    places: Ints,
    events: Floats,
    sums: Floats,
    steps: Floats,
    squares: Floats,
) -> None:
    """Under a constant rate, add up the `steps` in the events expected from each row to the next,
    and the events times the `squares` of their history's mean covariates."""
    starts, lengths, rows, moves, offsets = segments
    for history in range(len(events)):
        days = 0.0
        for segment in range(starts[history], starts[history + 1]):
            days += lengths[segment]
        for factor in range(len(moves)):
            segment = starts[history]
            while segment < starts[history + 1]:
                row, length = np.uint64(rows[segment, factor]), np.uint64(lengths[segment])
                segment += 1
                if not row:
                    continue
                # Segments that only other factors cut are one run of this one's rows.
                while (
                    segment < starts[history + 1]
                    and rows[segment, factor] == row + moves[factor] * length
                ):
                    length += lengths[segment]
                    segment += 1
                walked = length if moves[factor] else _ONE
                each = length / walked  # days in each row
                steps[offsets[factor] + row] += each * events[history] / days
                steps[offsets[factor] + row + walked] -= each * events[history] / days
                column, width = places[factor, 0], places[factor, 1]
                before = places[factor, 2] + (row - _ONE) * width
                after = before + walked * width
                for k in range(width):
                    sums[column + k] += each * (so_far[after + k] - so_far[before + k])
        for k in range(len(sums)):
            squares[k] += events[history] / days**2 * sums[k] ** 2
            sums[k] = 0.0
