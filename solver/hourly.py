"""Build hourly concentrations from fields that many hours share."""

import math

import numpy as np
from scipy import sparse

from solver.grid import Field, Floats, Indices
from solver.jit import fast_kernel, inline, lean_kernel
from solver.lanes import (
    WIDTH,
    Lanes,
    any_differ,
    if_among_first,
    larger,
    load,
    load_first,
    power_of_two,
    smaller,
    splat,
    store,
    store_first,
)

# A rough plume, which only weighs pieces of track against each other.
_PLUME_ANGLE_RAD = 0.15
_PLUME_START_M = 5.0


@inline
def _exp(power: Lanes) -> Lanes:
    """Take out a power of two, as in Cody and Waite (1980), and sum Taylor's series for the rest."""
    power = smaller(larger(power, splat(-87)), splat(88))
    # Single precision holds no fraction beside a number this large, so adding it rounds.
    shifted = power * splat(1 / math.log(2)) + splat(1.5 * 2**23)
    whole = shifted - splat(1.5 * 2**23)
    rest = power - whole * splat(355 / 512) - whole * splat(math.log(2) - 355 / 512)
    series = splat(1 / 24) + rest * (splat(1 / 120) + rest * splat(1 / 720))
    series = splat(1) + rest * (splat(1 / 2) + rest * (splat(1 / 6) + rest * series))
    return (splat(1) + rest * series) * power_of_two(shifted)


@lean_kernel
def _weigh_rows(
    starts: Indices,
    columns: Indices,
    weights: Field,
    rows: Field,
    least: float,
    are_logarithms: bool,
    out: Field,
) -> None:
    width = rows.shape[1]
    for row in range(len(out)):
        for at in range(0, width, 2 * WIDTH):
            count = width - at
            near = splat(0)
            far = splat(0)
            for term in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                first = columns[term] * width + at
                weight = splat(weights[term])
                near = near + weight * load_first(rows, first, count)
                far = far + weight * load_first(rows, first + WIDTH, count - WIDTH)
            if are_logarithms:
                near = _exp(near)
                far = _exp(far)
            store_first(out, row * width + at, larger(near, splat(least)), count)
            store_first(out, row * width + at + WIDTH, larger(far, splat(least)), count - WIDTH)


class WeightedSums:
    """A sparse matrix for short rows of single precision, which SciPy multiplies ten times slower."""

    def __init__(self, matrix: sparse.csr_array, least: float = -math.inf) -> None:
        self._terms = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
        self._weights = matrix.data.astype(np.float32)
        self._least = least

    def __matmul__(self, rows: Field) -> Field:
        return self._of(rows, False)

    def exp_of(self, logarithms: Field) -> Field:
        """Return e to the power of each sum. One too small for single precision comes out at 2e-38."""
        return self._of(logarithms, True)

    def _of(self, rows: Field, are_logarithms: bool) -> Field:
        out = np.empty((len(self._terms[0]) - 1, rows.shape[1]), np.float32)
        rows = np.ascontiguousarray(rows, np.float32)
        _weigh_rows(*self._terms, self._weights, rows, self._least, are_logarithms, out)
        return out


@lean_kernel
def add_hours(
    fields: Field,
    amounts: Field,
    heading_offsets_rad: Field,
    rows_of_hours: Indices,
    is_highest: bool,
    out: Field,
) -> None:
    """Add each hour's field, times its amount, to that hour or to its day; or else keep the highest.

    `rows_of_hours[hour]` holds its row of the fields, of the heading offsets and of `out`. `amounts[hour]` is a
    value and its change per radian, for the track that a node's air has crossed may be turned
    from the one for which the value was worked out.
    """
    width = out.shape[1]
    for hour in range(len(amounts)):
        amount = splat(amounts[hour, 0])
        per_rad = splat(amounts[hour, 1])
        field = rows_of_hours[hour, 0]
        direction = rows_of_hours[hour, 1]
        row = rows_of_hours[hour, 2]
        for at in range(0, width, WIDTH):
            count = width - at
            value = larger(
                amount + per_rad * load_first(heading_offsets_rad, direction * width + at, count),
                splat(0),
            )
            value = value * load_first(fields, field * width + at, count)
            # A whole store can be read back at once, and a part of one cannot.
            if count >= WIDTH:
                held = load(out, row * width + at)
                store(out, row * width + at, larger(held, value) if is_highest else held + value)
            else:
                held = load_first(out, row * width + at, count)
                store_first(
                    out,
                    row * width + at,
                    larger(held, value) if is_highest else held + value,
                    count,
                )


@fast_kernel
def add_whole_trains(
    passages: Field, rates: Floats, phases: Floats, ahead: Floats, out: Field
) -> None:
    """Add to each step, an hour or a day, the whole trains that it gets.

    `passages` is by (train, step, place), and `rates` is the mean number of each train in a step.
    Trains are lined up, the worst at that place first, and their running total plus the step's
    phase is rounded down (systematic sampling, Madow 1949). So the timetable is rounded once however
    it is split, adding a train lowers nothing, even phases keep every mean, and a phase just under
    one gives the worst that can come. `ahead` is scratch, by place.
    """
    for step in range(len(out)):
        row = out[step]
        for train in range(len(rates)):
            passage = passages[train, step]
            rate = rates[train]
            for at in range(len(row)):
                ahead[at] = phases[step]
            for other in range(len(rates) if rate > np.floor(rate) else 0):
                others = passages[other, step]
                part = rates[other] - np.floor(rates[other])
                # Of two equals, the first goes first.
                for at in range(len(row) if other != train and part else 0):
                    is_worse = (others[at] > passage[at]) | (
                        (others[at] == passage[at]) & (other < train)
                    )
                    ahead[at] += part if is_worse else 0.0
            for at in range(len(row)):
                row[at] += (
                    np.float32(np.floor(ahead[at] + rate) - np.floor(ahead[at])) * passage[at]
                )


@lean_kernel
def keep_highest(values: Field, factor: float, added: Field, highest: Field) -> None:
    """Merge the rows of `factor * values + added` into the highest so far at each place.

    `values` is by (row, place) and `added` by row. `highest` is by (rank, place), in falling order.
    """
    ranks, width = highest.shape
    for row in range(len(values)):
        for at in range(0, width, WIDTH):
            count = width - at
            value = splat(factor) * load_first(values, row * width + at, count) + splat(added[row])
            # Lanes past the last place must not look like a new high.
            value = if_among_first(count, value, splat(0))
            last = load_first(highest, (ranks - 1) * width + at, count)
            if not any_differ(larger(value, last), last):
                continue
            for rank in range(ranks):
                held = load_first(highest, rank * width + at, count)
                store_first(highest, rank * width + at, larger(value, held), count)
                value = smaller(value, held)


@lean_kernel
def highest_by_day(
    values: Field, factor: float, added: Field, day_of_hour: Indices, highest: Field
) -> None:
    """Keep in `highest`, by (day, place), each day's highest hour of `factor * values + added`.

    `values` is by (hour, place), and `added` by hour.
    """
    width = highest.shape[1]
    for hour in range(len(values)):
        first = day_of_hour[hour] * width
        for at in range(0, width, WIDTH):
            count = width - at
            value = splat(factor) * load_first(values, hour * width + at, count)
            held = load_first(highest, first + at, count)
            store_first(highest, first + at, larger(value + splat(added[hour]), held), count)


@fast_kernel
def add_feeding(places_m: Floats, pieces: Field, toward_rad: Floats, out: Floats) -> None:
    """Add up, by (direction, place), the unit vectors of the track that a rough plume brings air from.

    The rows of `pieces` are their x and y, and those of their unit vectors.
    """
    zero = np.float32(0)
    one = np.float32(1)
    start_m = np.float32(_PLUME_START_M)
    for direction in range(len(toward_rad)):
        cos = np.float32(math.cos(toward_rad[direction]))
        sin = np.float32(math.sin(toward_rad[direction]))
        for place in range(len(places_m)):
            place_x_m = np.float32(places_m[place, 0])
            place_y_m = np.float32(places_m[place, 1])
            along_x = zero
            along_y = zero
            for piece in range(pieces.shape[1]):
                x_m = place_x_m - pieces[0, piece]
                y_m = place_y_m - pieces[1, piece]
                down_m = x_m * cos + y_m * sin + start_m
                aside_m = y_m * cos - x_m * sin
                per_width = one / (start_m + np.float32(_PLUME_ANGLE_RAD) * max(down_m, zero))
                # The sixteenth power of this is nearly a Gaussian, and quicker.
                bell = max(
                    one - aside_m * per_width * aside_m * per_width * np.float32(1 / 32), zero
                )
                for _ in range(3):
                    bell *= bell
                weight = bell * per_width * bell * per_width if down_m > 0 else zero
                along_x += weight * pieces[2, piece]
                along_y += weight * pieces[3, piece]
            out[direction, place, 0] += along_x
            out[direction, place, 1] += along_y
