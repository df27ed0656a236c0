"""Sweep and measure trials against a matrix of `steady_matrix`.

The loops read more arrays at once than a processor follows by itself, so they ask for each a step
ahead. That saves a third of their time.
"""

from typing import NamedTuple

from solver.grid import Field, Floats, Indices
from solver.jit import inline, lean_kernel
from solver.lanes import (
    WIDTH,
    Lanes,
    any_differ,
    flush_subnormals,
    if_greater,
    joined,
    larger,
    load,
    prefetch,
    splat,
    store,
    total,
)
from solver.skew import MARGIN, Skew, find_starts, gather, scatter
from solver.steady_matrix import (
    ABOVE,
    BELOW,
    EAST,
    NORTH,
    PIVOT,
    SINK,
    SOUTH,
    WEST,
    entry,
    face,
    far_off,
    to_east,
    to_west,
)

REMEMBERED_CYCLES = 3
# After the newest residual's inner products with those remembered come two absolute sums.
OF_RESIDUAL, OF_SOURCE, SUMS = range(REMEMBERED_CYCLES, REMEMBERED_CYCLES + 3)


class History(NamedTuple):
    """The last few trials and their residuals. Only the finest grid has any."""

    trials: Field
    residuals: Field
    source: Field
    excess: Field  # Empty for a first-order operator.
    weights: Field  # Of the trials, in the blend that is to be improved.
    sums: Floats


@inline
def _relax(skew: Skew, step: int, matrix: Field, rhs: Field, value: Field, is_first: bool) -> None:
    """Solve a step's columns exactly for their neighbours' latest values.

    The method is line Gauss-Seidel (Patankar 1980, chapter 4), each line by Thomas (1949).
    """
    tile = skew.nz * WIDTH
    last = splat(0)
    west = far_off(skew, step, -1)
    east = far_off(skew, step, 1)
    for at in range(step * tile, (step + 1) * tile, WIDTH):
        gain = load(rhs, at) + load(matrix, entry(WEST, at)) * to_west(value, at, tile, west)
        gain = gain + load(matrix, entry(EAST, at)) * to_east(value, at, tile, east)
        gain = gain + load(matrix, entry(SOUTH, at)) * load(value, at - tile)
        gain = gain + load(matrix, entry(NORTH, at)) * load(value, at + tile)
        if is_first:
            for row in range(SINK):
                prefetch(matrix, entry(row, at + tile))
            prefetch(matrix, entry(PIVOT, at + tile))
            prefetch(rhs, at + tile)
            prefetch(value, at + 2 * tile)
            prefetch(value, at + west + tile)
        pivot = load(matrix, entry(PIVOT, at))
        last = gain * pivot + load(matrix, entry(BELOW, at)) * pivot * last
        store(value, at, last)
    for at in range((step + 1) * tile - 2 * WIDTH, step * tile - 1, -WIDTH):
        factor = load(matrix, entry(ABOVE, at)) * load(matrix, entry(PIVOT, at))
        last = load(value, at) + factor * last
        store(value, at, last)


@inline
def _blended(past: Field, weights: Field, at: int, tile: int) -> Lanes:
    """Return a weighted mean of past vectors, as steps from the first to keep its precision."""
    first = load(past, at)
    shift = splat(0)
    for other in range(REMEMBERED_CYCLES):
        prefetch(past, other * past.shape[1] + at + tile)
    for other in range(1, len(weights)):
        shift = shift + (load(past, other * past.shape[1] + at) - first) * splat(weights[other])
    return first + shift


@inline
def _steepening(flow: Lanes, behind_below: Lanes, across: Lanes, behind_above: Lanes) -> Lanes:
    """Return what raises an upwind flux to second order.

    The limiter is the harmonic mean of van Leer (1974). It enters the residual only, as a deferred
    correction (Khosla and Rubin 1974).
    """
    zero = splat(0)
    behind = if_greater(flow, zero, behind_below, behind_above)
    product = across * behind
    half_slope = if_greater(product, splat(1e-36), product / (across + behind), zero)
    return larger(flow, zero - flow) * half_slope


@inline
def _measure(skew: Skew, step: int, matrix: Field, history: History, newest: int) -> None:
    """Write each cell's net gain of mass per second, and add to the history's sums."""
    trials, residuals, source, excess, _, sums = history
    size = len(source)
    zero = splat(0)
    tile = skew.nz * WIDTH
    west = far_off(skew, step, -1)
    east = far_off(skew, step, 1)
    far_west = far_off(skew, step, -2)
    far_east = far_off(skew, step, 2)
    of_residual = zero
    of_source = zero
    with_0 = zero
    with_1 = zero
    with_2 = zero
    for at in range(step * tile, (step + 1) * tile, WIDTH):
        here = newest * size + at
        emitted = load(source, at)
        value = load(trials, here)
        for row in range(PIVOT):
            prefetch(matrix, entry(row, at + 2 * tile))
        for row in range(3):
            prefetch(excess, face(row, at + 2 * tile))
            prefetch(residuals, row * size + at + tile)
        prefetch(source, at + tile)
        prefetch(trials, here + 3 * tile)
        prefetch(excess, face(0, at + east + tile))
        prefetch(matrix, entry(EAST, at + west + tile))
        prefetch(matrix, entry(WEST, at + east + tile))
        prefetch(trials, here + west + tile)
        gain = emitted - load(matrix, entry(SINK, at)) * value
        for axis in range(3):
            near = tile if axis < 2 else WIDTH
            low = 2 * axis
            high = 2 * axis + 1
            below = load(trials, here - near)
            above = load(trials, here + near)
            to_below = load(matrix, entry(high, at - near))
            to_above = load(matrix, entry(low, at + near))
            if axis == 0:
                below = joined(load(trials, here + west), below, 15)
                above = joined(above, load(trials, here + east), 1)
                to_below = joined(load(matrix, entry(high, at + west)), to_below, 15)
                to_above = joined(to_above, load(matrix, entry(low, at + east)), 1)
            inflow = load(matrix, entry(low, at)) * below - to_below * value
            gain = gain + (inflow - (to_above * value - load(matrix, entry(high, at)) * above))
            if not len(excess):
                continue
            early = load(excess, face(axis, at))
            late = load(excess, face(axis, at + near))
            if axis == 0:
                late = joined(late, load(excess, face(0, at + east)), 1)
            if any_differ(early, zero) or any_differ(late, zero):
                before = load(trials, here - 2 * near)
                after = load(trials, here + 2 * near)
                if axis == 0:
                    before = joined(load(trials, here + far_west), before, 14)
                    after = joined(after, load(trials, here + far_east), 2)
                gain = gain + _steepening(early, below - before, value - below, above - value)
                gain = gain - _steepening(late, value - below, above - value, after - above)
        store(residuals, here, gain)
        of_residual = of_residual + larger(gain, zero - gain)
        of_source = of_source + larger(emitted, zero - emitted)
        with_0 = with_0 + gain * load(residuals, at)
        with_1 = with_1 + gain * load(residuals, size + at)
        with_2 = with_2 + gain * load(residuals, 2 * size + at)
    for index, lanes in enumerate((with_0, with_1, with_2, of_residual, of_source)):
        sums[index] += total(lanes)


@lean_kernel
def improve(
    skew: Skew,
    matrix: Field,
    rhs: Field,
    correction: Field,
    coarse: tuple[Indices, Field, Field],
    sweeps: int,
    history: History,
    newest: int,
    scratch: tuple[Indices, Field],
) -> None:
    """Take the coarser grid's correction and smooth it. With a history, also make the next trial.

    That is the blend of the past ones plus the correction, and `rhs` is the room of its residual.
    `coarse` holds the offsets of the columns' parents, their correction, and room for their residual.
    Each stage follows close behind the one before, so that memory is read only once. A later sweep
    therefore finds the next band not yet swept, which costs it little.
    """
    parents, coarse_correction, coarse_residual = coarse
    starts, square = scratch
    trials, residuals, _, _, weights, _ = history
    size = len(correction)
    tile = skew.nz * WIDTH
    stop = skew.steps - MARGIN
    lead_steps = skew.period - WIDTH + 2
    soon = 2 * skew.nz * skew.along_y
    flushed = flush_subnormals(True)
    has_history = len(trials) > 0
    for front in range(MARGIN - lead_steps, stop + sweeps + lead_steps):
        step = front + lead_steps
        if sweeps and step < stop:
            find_starts(skew, step, parents, starts)
            gather(coarse_correction, starts, skew.nz, soon, square, correction, step * tile)
        for lag in range(sweeps):
            step = front - lag
            if MARGIN <= step < stop:
                first = step * tile
                last = (step + 1 if has_history else step) * tile
                for at in range(first, last if lag == 0 else 0, WIDTH):
                    store(rhs, at, _blended(residuals, weights, at, tile))
                _relax(skew, step, matrix, rhs, correction, lag == 0)
                for at in range(first, last if lag == sweeps - 1 else 0, WIDTH):
                    trial = _blended(trials, weights, at, tile) + load(correction, at)
                    store(trials, newest * size + at, trial)
        step = front - sweeps - lead_steps
        if has_history and MARGIN <= step < stop:
            _measure(skew, step, matrix, history, newest)
            find_starts(skew, step, parents, starts)
            scatter(rhs, step * tile, starts, skew.nz, soon, square, coarse_residual)
    flush_subnormals(flushed)
