"""The order in which the steady solver keeps a field, and the way into it and out of it.

A sweep down the wind can solve the columns on a diagonal at once, since none touches another (the
wavefront of Lamport 1974). So a vector is kept by (step, layer, lane). A band of sixteen planes of
equal x takes one lane each, and each plane runs one step behind the one upwind. The next band
follows straight on. Every loop over a vector then reads whole, aligned lanes from first to last.

Lanes that hold no column, of which there is at least one between bands, are zero in every vector.
"""

from typing import NamedTuple

from solver.grid import Field, Indices
from solver.jit import inline, lean_kernel, shared
from solver.lanes import (
    WIDTH,
    if_among_first,
    load,
    load_first,
    prefetch,
    splat,
    store,
    transpose,
)

MARGIN = 2  # Empty steps at each end.
_NO_COLUMN = -1


class Skew(NamedTuple):
    nx: int
    ny: int
    nz: int
    period: int  # Steps from one band to the next.
    steps: int
    along_x: int  # 1 if the wind, and so the order, goes up this axis, and else -1.
    along_y: int


def skew_of(shape: tuple[int, int, int], heading: tuple[int, int] = (1, 1)) -> Skew:
    # A band must have passed a place before the next comes within two cells of it.
    period = max(shape[1] + 1, WIDTH + 2)
    return Skew(*shape, period, -(-shape[0] // WIDTH) * period + WIDTH + 2 * MARGIN, *heading)


def vector_size(skew: Skew) -> int:
    # A last square may run over. An odd number of cache lines keeps the rows of a matrix from
    # crowding each other out.
    return WIDTH * ((skew.steps * skew.nz + WIDTH) | 1)


def places_of(skew: Skew, cells: tuple[Indices, ...]) -> Indices:
    """Return where a vector keeps some cells of the grid."""
    i = cells[0] if skew.along_x > 0 else skew.nx - 1 - cells[0]
    j = cells[1] if skew.along_y > 0 else skew.ny - 1 - cells[1]
    band = i // WIDTH
    lane = i % WIDTH
    return ((MARGIN + band * skew.period + lane + j) * skew.nz + cells[2]) * WIDTH + lane


@inline
def column_at(skew: Skew, step: int, lane: int) -> tuple[int, int]:
    """Return a lane's place in the grid. The first is negative if it holds no column."""
    passed = step - MARGIN - lane
    band = int(max(passed, 0) / skew.period)
    i = band * WIDTH + lane
    j = passed - band * skew.period
    if i >= skew.nx or not 0 <= j < skew.ny:
        return _NO_COLUMN, 0
    return i if skew.along_x > 0 else skew.nx - 1 - i, j if skew.along_y > 0 else skew.ny - 1 - j


@shared
def find_starts(skew: Skew, step: int, offsets: Indices, starts: Indices) -> None:
    """Find a step's columns in a plain array. `offsets` holds a part for each x and then each y."""
    for lane in range(WIDTH):
        i, j = column_at(skew, step, lane)
        starts[lane] = offsets[i] + offsets[skew.nx + j] if i >= 0 else _NO_COLUMN


@shared
def gather(
    plain: Field, starts: Indices, count: int, soon: int, square: Field, out: Field, at: int
) -> None:
    """Put a column of a plain array in each lane. Zeros follow, up to a whole square.

    `soon` is the way from each to one that is wanted a few steps on.
    """
    for k in range(0, count, WIDTH):
        for lane in range(WIDTH):
            start = starts[lane]
            store(square, lane * WIDTH, load_first(plain, start + k, (count - k) * (start >= 0)))
            prefetch(plain, start + k + soon)
            prefetch(out, at + (count + k + lane) * WIDTH)
        transpose(square, 0, out, at + k * WIDTH)


@shared
def scatter(
    vector: Field, at: int, starts: Indices, count: int, soon: int, square: Field, plain: Field
) -> None:
    """Add each lane to a column of a plain array, which must end in a lane's width to spare."""
    for k in range(0, count, WIDTH):
        transpose(vector, at + k * WIDTH, square, 0)
        for lane in range(WIDTH):
            start = starts[lane]
            prefetch(vector, at + (count + k + lane) * WIDTH)
            if start >= 0:
                values = if_among_first(count - k, load(square, lane * WIDTH), splat(0))
                store(plain, start + k, load(plain, start + k) + values)
                prefetch(plain, start + k + soon)


@lean_kernel
def convert(
    skew: Skew,
    offsets: Indices,
    plain: Field,
    vector: Field,
    inwards: bool,
    starts: Indices,
    square: Field,
) -> None:
    """Fill a vector from a plain array, or else add it to one."""
    soon = 3 * skew.nz * skew.along_y
    for step in range(MARGIN, skew.steps - MARGIN):
        find_starts(skew, step, offsets, starts)
        if inwards:
            gather(plain, starts, skew.nz, soon, square, vector, step * skew.nz * WIDTH)
        else:
            scatter(vector, step * skew.nz * WIDTH, starts, skew.nz, soon, square, plain)
