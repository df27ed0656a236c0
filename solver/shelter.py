"""How hills, barriers and trees change the wind, by marching its momentum down the wind.

The disturbance d of the approaching wind U obeys the linear equation of Jackson and Hunt (1975),

    U dd/ds = -grad p + d/dz (2 kappa u* z dd/dz) - drag,

which is also that of the wake of a fence (Counihan, Hunt and Jackson 1974). It cannot separate, so
the bubble behind a steep slope or a barrier is put in by hand, and the equation spreads its wake.
"""

import math

import numpy as np

from solver.grid import Field, Floats
from solver.jit import inline, kernel
from solver.screens import BASE, NORMAL_X, NORMAL_Y, SOLIDITY, TOP

# The wind leaves a slope that falls more steeply than this (Wood 1995).
SEPARATING_SLOPE = 0.3
# Clear of the ground it sinks at only this slope, which makes a step's bubble 5.5 heights long.
_FREE_SLOPE = 0.1
# A rise this steep begins to act as a wall, and does so fully at twice the slope. Our judgement.
_CLIFF_SLOPE = 0.7
# The bubble on a wall's brow is this share of its height, as on a flat roof (Wilson 1979).
_BROW_BUBBLE = 0.22
# The bubble behind a solid barrier is this many heights long. Chosen from the 6 to 10 that are usual.
BARRIER_BUBBLE_HEIGHTS = 8.0
# The share of the wind across a solid edge that its bubble takes away: over 1, so it flows back.
_STALL = 1.25
# A wake keeps eddies of its obstacle's size for about this many heights.
_EDDY_HEIGHTS = 60.0
# Linear theory knows no bounds. These are shares of the approaching wind.
_MOST_CHANGE = 1.25
# A table of bubbles has the columns of one of barriers, and then this.
SIZE = 5


@inline
def _upwind(
    index: int, count: int, component: float, gaps_m: Floats
) -> tuple[int, int, int, float]:
    """Return the cell visited at `index`, its upwind neighbour, the face between, and 1 / distance."""
    cell = index if component >= 0 else count - 1 - index
    face = cell if component >= 0 else cell + 1
    if index == 0:
        before = cell
    elif component >= 0:
        before = cell - 1
    else:
        before = cell + 1
    return cell, before, face, abs(component) / gaps_m[face]


@kernel
def slope_bubbles(
    elevation_m: Floats, gaps_m: tuple[Floats, Floats], heading: tuple[float, float]
) -> Floats:
    """Return, by column, the air under a line that sinks from each crest, and that on each cliff's brow.

    `elevation_m` is (x, y), and the result (x, y, SIZE + 1).
    """
    nx, ny = elevation_m.shape
    bubbles = np.zeros((nx, ny, SIZE + 1))
    # How far the ground has fallen since the wind left it, and how far it has climbed as a cliff.
    fallen_m = np.zeros((nx, ny))
    climbed_m = np.zeros((nx, ny))
    for step_i in range(nx):
        i, i_up, face_i, per_x = _upwind(step_i, nx, heading[0], gaps_m[0])
        for step_j in range(ny):
            j, j_up, face_j, per_y = _upwind(step_j, ny, heading[1], gaps_m[1])
            step_m = 1 / (per_x + per_y)
            bubble = bubbles[i, j]
            depth_m = 0.0
            drop_m = 0.0
            size_m = 0.0
            since_m = 0.0
            cliff_m = 0.0
            normal_x = 0.0
            normal_y = 0.0
            for a, b, share in ((i_up, j, per_x * step_m), (i, j_up, per_y * step_m)):
                before = bubbles[a, b]
                depth_m += share * before[TOP]
                drop_m += share * (elevation_m[a, b] - elevation_m[i, j])
                size_m += share * before[SIZE]
                since_m += share * fallen_m[a, b]
                cliff_m += share * climbed_m[a, b]
                normal_x += share * before[TOP] * before[NORMAL_X]
                normal_y += share * before[TOP] * before[NORMAL_Y]
            freedom = min(depth_m / max(since_m, 1e-9), 1.0)
            sinking = SEPARATING_SLOPE - freedom * (SEPARATING_SLOPE - _FREE_SLOPE)
            depth_m += drop_m - sinking * step_m
            steepness = min(max(-drop_m / step_m / _CLIFF_SLOPE - 1, 0.0), 1.0)
            climbed_m[i, j] = steepness * (cliff_m - drop_m)
            brow_m = _BROW_BUBBLE * max(cliff_m, climbed_m[i, j]) * (1 - steepness)
            is_shaped_here = drop_m > 0 or steepness > 0
            depth_m = max(depth_m, brow_m)
            bubble[SIZE] = max(size_m - step_m / _EDDY_HEIGHTS, depth_m, 0.0)
            if depth_m > 0 or steepness > 0:
                # A bubble faces as the slope that made it does; the wind along that slope goes on.
                if is_shaped_here:
                    weight_m = math.copysign(step_m, drop_m)
                    fall_x = (elevation_m[i_up, j] - elevation_m[i, j]) / gaps_m[0][face_i]
                    fall_y = (elevation_m[i, j_up] - elevation_m[i, j]) / gaps_m[1][face_j]
                    normal_x += fall_x * (i - i_up) * weight_m
                    normal_y += fall_y * (j - j_up) * weight_m
                length = max(math.hypot(normal_x, normal_y), 1e-12)
                bubble[TOP] = max(depth_m, 1e-3)
                bubble[SOLIDITY] = 1.0
                bubble[NORMAL_X] = normal_x / length
                bubble[NORMAL_Y] = normal_y / length
                fallen_m[i, j] = max(since_m + drop_m, depth_m)
    return bubbles


@kernel
def barrier_bubbles(
    barriers: tuple[Floats, Floats], gaps_m: tuple[Floats, Floats], heading: tuple[float, float]
) -> Floats:
    """Return, by column, the sheltered air behind barriers. It thins with the distance square to them."""
    nx = barriers[1].shape[0]
    ny = barriers[0].shape[1]
    bubbles = np.zeros((nx, ny, SIZE + 1))
    for step_i in range(nx):
        i, i_up, face_i, per_x = _upwind(step_i, nx, heading[0], gaps_m[0])
        for step_j in range(ny):
            j, j_up, face_j, per_y = _upwind(step_j, ny, heading[1], gaps_m[1])
            step_m = 1 / (per_x + per_y)
            bubble = bubbles[i, j]
            depth_m = 0.0
            size_m = 0.0
            base_m2 = 0.0
            solid_m = 0.0
            normal_x = 0.0
            normal_y = 0.0
            for before, barrier, share in (
                (bubbles[i_up, j], barriers[0][face_i, j], per_x * step_m),
                (bubbles[i, j_up], barriers[1][i, face_j], per_y * step_m),
            ):
                height_m = barrier[TOP] - barrier[BASE]
                left_m = before[TOP] - before[BASE]
                size_m += share * max(before[SIZE], height_m * barrier[SOLIDITY])
                is_new = height_m * barrier[SOLIDITY] > left_m * before[SOLIDITY]
                ruling = barrier if is_new else before
                crossing = ruling[NORMAL_X] * heading[0] + ruling[NORMAL_Y] * heading[1]
                run_m = step_m * abs(crossing) * (0.5 if is_new else 1.0)
                part_m = (height_m if is_new else left_m) - run_m / BARRIER_BUBBLE_HEIGHTS
                part_m = share * max(part_m, 0.0)
                depth_m += part_m
                base_m2 += part_m * ruling[BASE]
                solid_m += part_m * ruling[SOLIDITY]
                normal_x += math.copysign(part_m, crossing) * ruling[NORMAL_X]
                normal_y += math.copysign(part_m, crossing) * ruling[NORMAL_Y]
            bubble[SIZE] = max(size_m - step_m / _EDDY_HEIGHTS, 0.0)
            if depth_m > 1e-3:
                length = max(math.hypot(normal_x, normal_y), 1e-12)
                bubble[BASE] = base_m2 / depth_m
                bubble[SOLIDITY] = solid_m / depth_m
                bubble[TOP] = bubble[BASE] + depth_m
                bubble[NORMAL_X] = normal_x / length
                bubble[NORMAL_Y] = normal_y / length
    return bubbles


@inline
def _cover(z_edges_m: Floats, k: int, base_m: float, top_m: float) -> float:
    inside_m = min(top_m, z_edges_m[k + 1]) - max(base_m, z_edges_m[k])
    return max(inside_m, 0.0) / (z_edges_m[k + 1] - z_edges_m[k])


@kernel
def march(
    axes_m: tuple[Floats, Floats, Floats],
    heading: tuple[float, float],
    profile: tuple[Floats, Floats, Floats],
    potential: Field,
    bubbles: Floats,
    leaves: Floats,
    out: Field,
) -> None:
    """Write the disturbance along x and y, and eddy size times lost wind, all over the approach wind.

    `axes_m` are the gaps along x and y and the layers' edges. `profile` is the approach wind, the
    exchange of momentum under each layer, and the wind that takes up pressure at the grid's edge.
    `potential` may be empty. `leaves` holds each column's base, top and drag per metre.
    """
    x_gaps_m, y_gaps_m, z_edges_m = axes_m
    wind, exchange, edge_wind = profile
    _, nx, ny, nz = out.shape
    has_relief = potential.size > 0
    # For this row and the last: wind times disturbance, less the push of the pressure.
    carried = np.zeros((2, ny, 2, nz))
    push = np.zeros((2, nz))
    known = np.empty((2, nz))
    ratios = np.empty(nz)
    dz_m = z_edges_m[1:] - z_edges_m[:-1]
    per_wind = 1 / wind
    for step_i in range(nx):
        i, i_up, _, per_x = _upwind(step_i, nx, heading[0], x_gaps_m)
        now = carried[step_i % 2]
        last = carried[1 - step_i % 2]
        west = max(i - 1, 0)
        east = min(i + 1, nx - 1)
        per_dx = 1 / (x_gaps_m[i] * (i - west) + x_gaps_m[i + 1] * (east - i))
        for step_j in range(ny):
            j, j_up, _, per_y = _upwind(step_j, ny, heading[1], y_gaps_m)
            south = max(j - 1, 0)
            north = min(j + 1, ny - 1)
            per_dy = 1 / (y_gaps_m[j] * (j - south) + y_gaps_m[j + 1] * (north - j))
            rate = per_x + per_y
            ratio = 0.0
            known_x = 0.0
            known_y = 0.0
            for k in range(nz):
                if has_relief:
                    push[0, k] = (potential[east, j, k] - potential[west, j, k]) * per_dx
                    push[1, k] = (potential[i, north, k] - potential[i, south, k]) * per_dy
                for axis in range(2):
                    entering = push[axis, k] * ((wind[k] / edge_wind[k]) ** 2 - 1)
                    known[axis, k] = dz_m[k] * (
                        per_x * (last[j, axis, k] if step_i else entering)
                        + per_y * (now[j_up, axis, k] if step_j else entering)
                        + rate * push[axis, k]
                    )
                drag = 0.0
                if z_edges_m[k] < leaves[i, j, TOP]:
                    u = (
                        heading[0]
                        + (per_x * out[0, i_up, j, k] + per_y * out[0, i, j_up, k]) / rate
                    )
                    v = (
                        heading[1]
                        + (per_x * out[1, i_up, j, k] + per_y * out[1, i, j_up, k]) / rate
                    )
                    drag = _cover(z_edges_m, k, leaves[i, j, BASE], leaves[i, j, TOP]) * dz_m[k]
                    drag *= leaves[i, j, 2] * wind[k] * math.hypot(u, v)
                below = exchange[k]
                above = exchange[k + 1]
                pivot = 1 / (rate * wind[k] * dz_m[k] + drag + above + below * (1 - ratio))
                known_x = (known[0, k] - drag * wind[k] * heading[0] + below * known_x) * pivot
                known_y = (known[1, k] - drag * wind[k] * heading[1] + below * known_y) * pivot
                ratio = above * pivot
                known[0, k] = known_x
                known[1, k] = known_y
                ratios[k] = ratio
            bubble = bubbles[i, j]
            normal_x = bubble[NORMAL_X]
            normal_y = bubble[NORMAL_Y]
            crossing = normal_x * heading[0] + normal_y * heading[1]
            known_x = 0.0
            known_y = 0.0
            for k in range(nz - 1, -1, -1):
                known_x = known[0, k] + ratios[k] * known_x
                known_y = known[1, k] + ratios[k] * known_y
                u = known_x * per_wind[k]
                v = known_y * per_wind[k]
                if z_edges_m[k] < bubble[TOP]:
                    cover = _cover(z_edges_m, k, bubble[BASE], bubble[TOP])
                    stalled = -_STALL * bubble[SOLIDITY] * crossing * cover
                    # A bubble loses its head, which a later fall in pressure does not give back.
                    held_back = min(push[0, k] * normal_x + push[1, k] * normal_y, 0.0)
                    stalled += cover * held_back * per_wind[k] ** 2
                    excess = max(u * normal_x + v * normal_y - stalled, 0.0) * min(4 * cover, 1.0)
                    u = u - excess * normal_x
                    v = v - excess * normal_y
                now[j, 0, k] = u * wind[k] ** 2 - push[0, k]
                now[j, 1, k] = v * wind[k] ** 2 - push[1, k]
                change = math.sqrt(u * u + v * v)
                held = min(_MOST_CHANGE / max(change, 1e-9), 1.0)
                lost = math.sqrt(max(-(u * heading[0] + v * heading[1]), 0.0) * change) * held
                out[0, i, j, k] = u * held
                out[1, i, j, k] = v * held
                # Near the ground an eddy is no larger than the surface layer's own.
                out[2, i, j, k] = lost * min(bubble[SIZE], z_edges_m[k] + 10.0, 50.0)
