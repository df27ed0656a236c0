"""On open ground every piece of track has the same plume, so one solve serves any line and wind."""

import math

import numpy as np
from scipy import ndimage

from solver.grid import Field, Floats, Grid, Indices, apron_offsets_m
from solver.jit import fast_kernel, inline
from solver.lanes import WIDTH, aligned_zeros, load, splat, store

# A plume is kept on rings whose radius is cell × sinh(n × step), and on whole degrees off its axis.
_RING_STEP = 0.06
_DEGREES = 360
_USUAL_STEP_DEG = 10
_FAINT = 1e-3
_GROWTH = 1.07
_UPWIND_M = 300.0
# The track is taken in steps that subtend no more than this, across the line of sight and along it.
_ACROSS_RAD = 0.03
_ALONG_SHARE = 0.12


def _growing_m(cell_m: float, radius_m: float) -> Floats:
    count = math.ceil(math.log1p(radius_m / cell_m * (_GROWTH - 1)) / math.log(_GROWTH))
    return cell_m / 2 + np.append(0, np.cumsum(cell_m * _GROWTH ** np.arange(count)))


def plume_grid(cell_m: float, radius_m: float, z_edges_m: Floats) -> Grid:
    """Return a grid for a source at the origin and a wind along x."""
    near_m = _growing_m(cell_m, 6 * cell_m)
    aside_m = _growing_m(cell_m, max(radius_m / 4, _UPWIND_M))
    upwind_m = np.append(near_m, near_m[-1] + apron_offsets_m(cell_m, _UPWIND_M))
    return Grid(
        np.append(-upwind_m[::-1], _growing_m(cell_m, 1.2 * radius_m)),
        np.append(-aside_m[::-1], aside_m),
        z_edges_m,
    )


def on_rings(grid: Grid, at_height: Field, cell_m: float, radius_m: float) -> Field:
    """Return a plume's (x, y) values at one height, by (ring, degree)."""
    radii_m = cell_m * np.sinh(
        _RING_STEP * np.arange(math.ceil(math.asinh(radius_m / cell_m) / _RING_STEP) + 2)
    )
    places_m = radii_m[:, None] * np.exp(1j * np.radians(np.arange(_DEGREES)))
    at = [
        np.interp(part, centres_m, np.arange(len(centres_m)), -2, len(centres_m) + 1)
        for part, centres_m in zip((places_m.real, places_m.imag), grid.centres_m, strict=False)
    ]
    return np.asarray(
        ndimage.map_coordinates(at_height, at, order=1, mode="grid-constant"), np.float32
    )


@inline
def _add_piece(
    table: tuple[Field, Indices, Indices],
    first: int,
    east_m: float,
    north_m: float,
    cell_m: float,
    share: float,
    directions: tuple[float, Indices, Indices],
    out: Field,
) -> None:
    plumes, places, support_deg = table
    first_deg, later_deg, counts = directions
    ring = math.asinh(math.sqrt(east_m * east_m + north_m * north_m) / cell_m) / _RING_STEP
    off_deg = math.degrees(math.atan2(north_m, east_m)) - first_deg + 2 * _DEGREES
    inner = int(ring)
    whole_deg = int(off_deg) % _DEGREES
    kinds = plumes.shape[2]
    if inner >= len(plumes) - 1:
        return
    far = share * (ring - inner)
    part_deg = off_deg - int(off_deg)
    outer = _DEGREES * kinds
    near_left = splat((share - far) * (1 - part_deg))
    near_right = splat((share - far) * part_deg)
    far_left = splat(far * (1 - part_deg))
    far_right = splat(far * part_deg)
    support = support_deg[inner]
    for direction in range(len(later_deg)):
        left = whole_deg - later_deg[direction]
        left = left + _DEGREES if left < 0 else left
        if support < left < _DEGREES - 1 - support:
            continue
        a = inner * outer + places[np.uint64(left)] * kinds
        b = inner * outer + places[np.uint64(left + 1)] * kinds
        for at in range(0, counts[direction], WIDTH):
            close = near_left * load(plumes, a + at) + near_right * load(plumes, b + at)
            distant = far_left * load(plumes, a + outer + at)
            distant = distant + far_right * load(plumes, b + outer + at)
            into = first + direction * kinds + at
            store(out, into, load(out, into) + (close + distant))


@fast_kernel
def _superpose(
    table: tuple[Field, Indices, Indices],
    cell_m: float,
    pieces_m: Floats,
    cumulative: Floats,
    places_m: Floats,
    directions: tuple[float, Indices, Indices],
    out: Field,
) -> None:
    count = len(pieces_m)
    for place in range(len(places_m)):
        first = 0
        while first < count:
            east_m = places_m[place, 0] - pieces_m[first, 0]
            north_m = places_m[place, 1] - pieces_m[first, 1]
            ahead = min(first + 1, count - 1)
            dx_m = pieces_m[ahead, 0] - pieces_m[first, 0]
            dy_m = pieces_m[ahead, 1] - pieces_m[first, 1]
            squared_m2 = east_m * east_m + north_m * north_m
            across = abs(dx_m * north_m - dy_m * east_m)
            along = math.sqrt((dx_m * dx_m + dy_m * dy_m) * squared_m2)
            taken = int(
                min(
                    squared_m2 / max(across / _ACROSS_RAD, along / _ALONG_SHARE, 1e-9),
                    count - first,
                )
            )
            stop = first + max(taken, 1)
            low = (first + stop - 1) // 2
            high = (first + stop) // 2
            share = cumulative[stop] - cumulative[first]
            if share > 0:
                east_m = places_m[place, 0] - (pieces_m[low, 0] + pieces_m[high, 0]) / 2
                north_m = places_m[place, 1] - (pieces_m[low, 1] + pieces_m[high, 1]) / 2
                _add_piece(
                    table,
                    place * out.shape[1] * out.shape[2],
                    east_m,
                    north_m,
                    cell_m,
                    share,
                    directions,
                    out,
                )
            first = stop


class Rings:
    """Plumes from `on_rings`, laid out to be added up."""

    def __init__(self, plumes: list[Field], cell_m: float) -> None:
        self._count = len(plumes)
        self._cell_m = cell_m
        values = np.stack(plumes, axis=2)
        telling = (values > _FAINT * values.max(axis=1, keepdims=True)).any(axis=2)
        widest_deg = _DEGREES // 2 - telling[:, : _DEGREES // 2][:, ::-1].argmax(axis=1)
        # What one piece gives in one wind after another lies together, and is read in one stream.
        steps, rests = np.divmod(-np.arange(_DEGREES + 1) % _DEGREES, _USUAL_STEP_DEG)
        places = rests * (_DEGREES // _USUAL_STEP_DEG) + steps
        table = aligned_zeros(len(values), _DEGREES, len(plumes) + -len(plumes) % WIDTH)
        table[:, places[:-1], : len(plumes)] = values
        self._table = table, places, np.maximum(widest_deg, np.roll(widest_deg, -1))

    def superposed(
        self,
        pieces_m: Floats,
        shares: Floats,
        places_m: Floats,
        toward_deg: Floats,
        counts: Indices,
    ) -> Field:
        """Return what a line of nearly even pieces gives, by (direction, plume, place).

        Directions are anticlockwise from the x axis, and whole degrees apart. The sum is exact for a
        linear equation. The rings and the merging of distant pieces are our own.
        Only the first `counts` plumes are worked out in each direction.

        `pieces_m` is (piece, 2), `shares` (piece,), `places_m` (place, 2), and the last two (direction,).
        """
        out = aligned_zeros(len(places_m), len(toward_deg), self._table[0].shape[2])
        later_deg = np.round(toward_deg - toward_deg[0]).astype(np.int64) % _DEGREES
        _superpose(
            self._table,
            self._cell_m,
            pieces_m,
            np.append(0, np.cumsum(shares)),
            np.ascontiguousarray(places_m),
            (float(toward_deg[0] % _DEGREES), later_deg, counts),
            out,
        )
        return out[:, :, : self._count].transpose(1, 2, 0)
