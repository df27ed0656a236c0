"""One time step of advection, diffusion, settling and deposition, in one pass over memory.

The step is split into x, y and z. Each sweep carries the air's density along with the substance,
so a uniform concentration stays uniform where the wind bends (Easter 1993).

At a face, as much of the flow as diffusion can keep monotone (cell Peclet number 2) takes the
centred value. The rest takes the upwind value plus a monotonised-central slope. The horizontal
sweeps are explicit with the Lax-Wendroff correction; vertical diffusion and the centred share of
vertical flow are implicit.

Arrays are indexed (row y, layer z, column x) and padded with empty cells: HALO rows and WIDTH
columns on each side. Face arrays hold a cell's lower face, as metres per step. Each sweep
prefetches its inputs for the next row, so that memory and arithmetic work at the same time.
"""

import numpy as np

from solver.grid import Field, Floats
from solver.jit import inline, kernel, lean_kernel
from solver.lanes import (
    WIDTH,
    Lanes,
    any_differ,
    if_greater,
    larger,
    load,
    prefetch,
    smaller,
    splat,
    store,
    total,
)

HALO = 2
# Slabs of scratch space: four rows after the x sweep, then one for each of the following.
_Y_FLUX = 4
_MASS = 5
_MIXED = 6
_RATIO = 7
_ROW_BUFFERS = 8
SCRATCH_SLABS = 12
# Sources are scaled to order one. Less than this is nothing, and subnormal numbers are slow.
_NOTHING = 1e-20


@inline
def _half_slope(across: Lanes, behind: Lanes) -> Lanes:
    """Return half the monotonised-central slope of van Leer (1977)."""
    zero = splat(0)
    central = (across + behind) * splat(0.25)
    at_least = smaller(larger(across, behind), zero)
    at_most = larger(smaller(across, behind), zero)
    return smaller(larger(central, at_least), at_most)


@inline
def _explicit_flux(
    values: tuple[Lanes, Lanes, Lanes, Lanes],
    outer_exchange: tuple[Lanes, Lanes],
    per_width: tuple[Lanes, Lanes],
    flow: Lanes,
    exchange: Lanes,
) -> Lanes:
    """Return the flux between the middle two of four cells in a line.

    The flux of Lax and Wendroff (1960), limited as in Sweby (1984). Leaving unlimited the share
    that diffusion keeps monotone is our own.
    """
    zero = splat(0)
    far_below, below, above, far_above = values
    across = above - below
    behind = if_greater(
        flow,
        zero,
        if_greater(outer_exchange[0], zero, below - far_below, zero),
        if_greater(outer_exchange[1], zero, far_above - above, zero),
    )
    speed = larger(flow, zero - flow)
    centred = smaller(speed, exchange + exchange)
    steepening = (speed - centred) * _half_slope(across, behind) + centred * across * splat(0.5)
    courant = speed * if_greater(flow, zero, per_width[0], per_width[1])
    upwind = flow * if_greater(flow, zero, below, above)
    return upwind + (splat(1) - courant) * steepening - exchange * across


@inline
def _density_after_x(flow_x: Field, at: int, per_dx: Lanes) -> Lanes:
    """Return the air's density after the x sweep alone, as a share of the true one (Easter 1993)."""
    return splat(1) - (load(flow_x, at + 1) - load(flow_x, at)) * per_dx


@lean_kernel
def _sweep_x(
    field: Field,
    flow: Field,
    exchange: Field,
    per_dx: Field,
    dz_m: Floats,
    row: int,
    columns: tuple[int, int, int],
    scratch: Field,
) -> float:
    """Put one row, moved along x, into its slab of the ring. Return what left at its two ends."""
    first, stop, last_face = columns
    _, layers, stride = field.shape
    slab = scratch.shape[1] * stride
    fluxes = scratch[_ROW_BUFFERS, 0]
    left = 0.0
    for layer in range(layers):
        line = (row * layers + layer) * stride
        face_line = row * slab + layer * stride
        for column in range(first, stop + 1, WIDTH):
            at = line + column
            face = face_line + column
            flux = _explicit_flux(
                (load(field, at - 2), load(field, at - 1), load(field, at), load(field, at + 1)),
                (load(exchange, face - 1), load(exchange, face + 1)),
                (load(per_dx, column - 1), load(per_dx, column)),
                load(flow, face),
                load(exchange, face),
            )
            store(fluxes, column, flux)
            prefetch(field, at + layers * stride)
            prefetch(exchange, face + slab)
        for column in range(first, stop, WIDTH):
            per_width = load(per_dx, column)
            outflow = (load(fluxes, column + 1) - load(fluxes, column)) * per_width
            density = _density_after_x(flow, face_line + column, per_width)
            moved = (load(field, line + column) - outflow) / density
            store(scratch, (row & 3) * slab + layer * stride + column, moved)
            prefetch(flow, face_line + column + slab)
        left += (fluxes[last_face] - fluxes[first]) * dz_m[layer]
    return left


@lean_kernel
def _sweep_y(
    flow_x: Field,
    flow: Field,
    exchange: Field,
    per_dx: Field,
    per_dy: Field,
    row: int,
    columns: tuple[int, int, int],
    scratch: Field,
) -> None:
    """Move one row along y, and keep the flux through its upper face for the next row."""
    first, stop, _ = columns
    _, faces, stride = flow.shape
    slab = faces * stride
    per_width = (splat(per_dy[row]), splat(per_dy[row + 1]))
    far_below = ((row - 1) & 3) * slab
    below = (row & 3) * slab
    above = ((row + 1) & 3) * slab
    far_above = ((row + 2) & 3) * slab
    for layer in range(faces - 1):
        for column in range(first, stop, WIDTH):
            at = layer * stride + column
            face = (row + 1) * slab + at
            value = load(scratch, below + at)
            upper_flow = load(flow, face)
            flux = _explicit_flux(
                (
                    load(scratch, far_below + at),
                    value,
                    load(scratch, above + at),
                    load(scratch, far_above + at),
                ),
                (load(exchange, face - slab), load(exchange, face + slab)),
                per_width,
                upper_flow,
                load(exchange, face),
            )
            density = _density_after_x(flow_x, face - slab, load(per_dx, column))
            mass = value * density - (flux - load(scratch, _Y_FLUX * slab + at)) * per_width[0]
            density = density - (upper_flow - load(flow, face - slab)) * per_width[0]
            store(scratch, _Y_FLUX * slab + at, flux)
            store(scratch, _MASS * slab + at, mass)
            store(scratch, _MIXED * slab + at, mass / density)
            prefetch(flow, face + slab)
            prefetch(exchange, face + 2 * slab)


@lean_kernel
def _eliminate_z(
    flow: Field,
    exchange: Field,
    per_dz: Field,
    steps_m: tuple[float, float],
    row: int,
    columns: tuple[int, int, int],
    scratch: Field,
) -> None:
    """Move one row along z: the explicit share, and the upward half of the Thomas algorithm.

    Three row buffers pass on what the face below a cell contributes to it: its net known flux,
    its share of the diagonal, and the explicit flux alone, which at the top is what left.

    The implicit share is a backward Euler step, solved as by Thomas (1949).
    """
    first, stop, _ = columns
    _, faces, stride = flow.shape
    slab = faces * stride
    zero = splat(0)
    half = splat(0.5)
    settling = splat(steps_m[0])
    deposition = splat(steps_m[1])
    inflow = (_ROW_BUFFERS + 1) * slab
    drain = (_ROW_BUFFERS + 2) * slab
    for column in range(first, stop, WIDTH):
        store(scratch, inflow + column, zero)
        store(scratch, drain + column, deposition)
    for layer in range(faces - 1):
        thickness = splat(1 / per_dz[layer])
        per_width = (splat(per_dz[layer]), splat(per_dz[layer + 1]))
        # Lines beyond the ends are clamped: the closed ground and top mask them out.
        down = stride if layer > 0 else 0
        twice_up = 2 * stride if layer < faces - 2 else stride
        for column in range(first, stop, WIDTH):
            at = layer * stride + column
            mixed = _MIXED * slab + at
            face = row * slab + at + stride
            mixing = load(exchange, face)
            net = load(flow, face) - if_greater(mixing, zero, settling, zero)
            centred = larger(smaller(net, mixing + mixing), zero - mixing - mixing)
            flux = zero
            if any_differ(net, centred):
                flux = _explicit_flux(
                    (
                        load(scratch, mixed - down),
                        load(scratch, mixed),
                        load(scratch, mixed + stride),
                        load(scratch, mixed + twice_up),
                    ),
                    (load(exchange, face - stride), load(exchange, face - stride + twice_up)),
                    per_width,
                    net - centred,
                    zero,
                )
            rising = mixing + centred * half
            sinking = mixing - centred * half
            known = load(scratch, _MASS * slab + at) * thickness + load(scratch, inflow + column)
            kept = thickness + load(scratch, drain + column)
            pivot = splat(1) / (kept + rising)
            partial = (known - flux) * pivot
            ratio = sinking * pivot
            store(scratch, _MASS * slab + at, partial)
            store(scratch, _RATIO * slab + at, ratio)
            store(scratch, inflow + column, flux + rising * partial)
            store(scratch, drain + column, if_greater(mixing, zero, ratio * kept, deposition))
            prefetch(flow, face + slab)
            prefetch(exchange, face + slab)


@lean_kernel
def _substitute_z(
    exchange: Field,
    dx_m: Field,
    row: int,
    columns: tuple[int, int, int],
    scratch: Field,
    out: Field,
) -> float:
    """Finish the Thomas algorithm into `out`. Return the sum of floor values times cell width."""
    first, stop, _ = columns
    _, layers, stride = out.shape
    slab = (layers + 1) * stride
    zero = splat(0)
    on_floors = splat(0)
    for layer in range(layers - 1, -1, -1):
        line = (row * layers + layer) * stride
        for column in range(first, stop, WIDTH):
            at = layer * stride + column
            above = load(scratch, _MASS * slab + at + stride)
            value = load(scratch, _MASS * slab + at) + load(scratch, _RATIO * slab + at) * above
            value = if_greater(value, splat(_NOTHING), value, zero)
            store(scratch, _MASS * slab + at, value)
            store(out, line + column, value)
            prefetch(out, line + column + layers * stride)
            resting = if_greater(load(exchange, row * slab + at), zero, zero, value)
            on_floors = on_floors + resting * load(dx_m, column)
    return total(on_floors)


@lean_kernel
def _line_total(scratch: Field, at: int, dx_m: Field, columns: tuple[int, int, int]) -> float:
    result = splat(0)
    for column in range(columns[0], columns[1], WIDTH):
        result = result + load(scratch, at + column) * load(dx_m, column)
    return total(result)


@lean_kernel
def advance_rows(
    fields: Field,
    out: Field,
    faces: Field,
    spacing: tuple[Field, Field, Field, Field, Floats],
    settling_steps_m: Floats,
    box: tuple[int, int, int, int, int],
    rows: tuple[int, int],
    scratch: Field,
    tallies: Floats,
) -> None:
    """Advance some rows of the box by one step, for every substance, from `fields` into `out`.

    `settling_steps_m` is (substance, 2): the speeds of settling and deposition, times the step.
    `faces` stacks flow along x, y, z and exchange along x, y, z. `tallies[substance, row]` gains
    the deposited and the departed mass. A row's result does not depend on how rows are shared out.

    The splitting by direction is that of Easter (1993), always in the order x, y, z.
    """
    dx_m, per_dx, per_dy, per_dz, dz_m = spacing
    columns = (box[0], box[1], box[2])
    _, layers, stride = scratch.shape
    slab = layers * stride
    flow_x = faces[0]
    flow_y = faces[1]
    flow_z = faces[2]
    exchange_x = faces[3]
    exchange_y = faces[4]
    exchange_z = faces[5]
    for substance in range(len(fields)):
        field = fields[substance]
        result = out[substance]
        tally = tallies[substance]
        settling = (settling_steps_m[substance, 0], settling_steps_m[substance, 1])
        for ahead in range(rows[0] - HALO, rows[1] + HALO):
            left = _sweep_x(field, flow_x, exchange_x, per_dx, dz_m, ahead, columns, scratch)
            if rows[0] <= ahead < rows[1]:
                tally[ahead, 1] += left / per_dy[ahead]
            row = ahead - HALO
            if row < rows[0] - 1:
                continue
            _sweep_y(flow_x, flow_y, exchange_y, per_dx, per_dy, row, columns, scratch)
            if row == box[3] - 1 or row == box[4] - 1:
                for layer in range(layers - 1):
                    at = _Y_FLUX * slab + layer * stride
                    through = _line_total(scratch, at, dx_m, columns) * dz_m[layer]
                    tally[row, 2] += through if row == box[4] - 1 else -through
            if row < rows[0]:
                continue
            _eliminate_z(flow_z, exchange_z, per_dz, settling, row, columns, scratch)
            through_top = _line_total(scratch, (_ROW_BUFFERS + 1) * slab, dx_m, columns)
            on_floors = _substitute_z(exchange_z, dx_m, row, columns, scratch, result)
            tally[row, 0] += on_floors * settling[1] / per_dy[row]
            tally[row, 2] += through_top / per_dy[row]


@inline
def _share_lost(outward_m: float, exchange_m: float, centred_m: float, per_width: float) -> float:
    """Return the most that a cell can lose through one face, as a share of what it holds."""
    courant = abs(outward_m) * per_width
    if outward_m > 0:
        limited_m = outward_m - centred_m
        return (exchange_m + outward_m + (limited_m - centred_m / 2) * (1 - courant)) * per_width
    # The neighbour's Courant number applies here, and a neighbour is at least half as wide.
    return (exchange_m - centred_m / 2 * max(1 - 2 * courant, 0.0)) * per_width


@kernel
def longest_step_s(
    velocity: tuple[Field, Field, Field],
    exchange: tuple[Field, Field, Field],
    widths_m: tuple[Floats, Floats, Floats],
    settling_m_s: float,
    step_s: float,
) -> float:
    """Shorten `step_s` until no sweep can take more out of any cell than the cell holds.

    The bound is our own, for these fluxes. It includes that of Courant, Friedrichs and Lewy (1928).
    """
    # Short of the bound, so that the finest ripples are damped and not merely kept from growing.
    safe_share = 0.9
    outward = np.empty((3, 2))
    mixing = np.empty((3, 2))
    per_width = np.empty(3)
    for i in range(len(widths_m[0])):
        for j in range(len(widths_m[1])):
            for k in range(len(widths_m[2])):
                per_width[0] = 1 / widths_m[0][i]
                per_width[1] = 1 / widths_m[1][j]
                per_width[2] = 1 / widths_m[2][k]
                for side in range(2):
                    sign = 2 * side - 1
                    outward[0, side] = sign * velocity[0][i + side, j, k]
                    outward[1, side] = sign * velocity[1][i, j + side, k]
                    mixing[0, side] = exchange[0][i + side, j, k]
                    mixing[1, side] = exchange[1][i, j + side, k]
                    leaving = sign * velocity[2][i, j, k + side] + (1 - side) * settling_m_s
                    outward[2, side] = max(leaving - 2 * exchange[2][i, j, k + side], 0.0)
                    mixing[2, side] = 0.0
                axis = 0
                density = 1.0
                while axis < 3:
                    lost = 0.0
                    fastest = 0.0
                    for side in range(2):
                        flow_m = outward[axis, side] * step_s
                        mix_m = mixing[axis, side] * step_s
                        centred_m = min(abs(flow_m), 2 * mix_m)
                        lost += _share_lost(flow_m, mix_m, centred_m, per_width[axis])
                        fastest = max(fastest, abs(flow_m) * per_width[axis])
                    if max(lost, fastest) > safe_share * density:
                        step_s *= 0.98
                        axis = 0
                        density = 1.0
                    else:
                        density -= (outward[axis, 0] + outward[axis, 1]) * step_s * per_width[axis]
                        axis += 1
    return step_s
