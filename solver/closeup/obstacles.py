"""Bodies and thin boards, as the share of each cell face that is open to the air."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage

from solver.air import open_faces, solid_cells
from solver.grid import Field, Floats, Grid, Indices, Mask, lower, upper

# A function of x and y [m] that broadcasts.
OfPlan = Callable[[Floats, Floats], Floats]

_SAMPLES = 4
_HAIR_M = 1e-7


def along_x(x_m: Floats, y_m: Floats) -> Floats:
    return x_m + 0 * y_m


@dataclass(frozen=True)
class Board:
    """A sheet of no thickness: a polyline of (offset, height), swept along lines of equal offset."""

    points_m: Sequence[tuple[float, float]]
    offset_m: OfPlan = along_x
    stands_at: Callable[[Floats, Floats], Mask] | None = None  # None: everywhere.


@dataclass(frozen=True)
class Obstacles:
    grid: Grid
    surface_m: Floats  # Height of the ground or a body, at the centre of each column.
    floor: Indices
    openness: Sequence[Field]  # By axis, from 0 for a wall to 1.
    boarded: Sequence[Mask]
    sealed: Mask  # Cells of air that the wind cannot reach. They are treated as solid.
    is_passable: bool  # Whether air can get from the first column in x to the last.

    @property
    def is_air(self) -> Mask:
        return ~(solid_cells(self.grid, self.floor) | self.sealed)


def samples_m(edges_m: Floats) -> Floats:
    """Return evenly spread points in each cell, indexed (cell, sample)."""
    shares = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    return edges_m[:-1, None] + np.diff(edges_m)[:, None] * shares


def column_samples(grid: Grid, function: OfPlan) -> Floats:
    """Return a function at points spread over each column, indexed (x, y, sample)."""
    x_m = samples_m(grid.x_edges_m)
    y_m = samples_m(grid.y_edges_m)
    values = function(x_m[:, None, :, None], y_m[None, :, None, :])
    return values.reshape(*grid.shape[:2], -1)


def _side_openness(grid: Grid, height_m: OfPlan, axis: int) -> Field:
    # A face in the plane of a wall belongs to the wall, so look a hair to each side.
    faces_m = grid.edges_m[axis][:, None, None, None] + np.array([-_HAIR_M, _HAIR_M])
    across_m = samples_m(grid.edges_m[1 - axis])[None, :, :, None]
    heights_m = (height_m(across_m, faces_m) if axis else height_m(faces_m, across_m)).max(axis=3)
    share = np.zeros((*heights_m.shape[:2], grid.shape[2]), np.float32)
    for sample in range(_SAMPLES):
        clear_m = grid.z_edges_m[1:] - heights_m[:, :, sample, None]
        share += np.clip(clear_m / grid.widths_m[2], 0, 1) / _SAMPLES
    share[share < 1e-4] = 0
    return np.ascontiguousarray(share.swapaxes(0, axis))


def _is_left(start: tuple, end: tuple, point: tuple) -> Mask:
    along_x = end[0] - start[0]
    along_z = end[1] - start[1]
    return np.asarray(along_x * (point[1] - start[1]) - along_z * (point[0] - start[0]) > 0)


def _block(grid: Grid, board: Board, boarded: Sequence[Mask]) -> None:
    """Mark every face whose two cell centres the board parts. No path can then slip through it."""
    x_m = grid.centres_m[0][:, None]
    y_m = grid.centres_m[1][None, :]
    # The unequal nudges settle on which side a centre lies when the board runs right through it.
    offset_m = board.offset_m(x_m, y_m)[:, :, None] + 0.137 * _HAIR_M
    z_m = grid.centres_m[2] + _HAIR_M
    stands = board.stands_at(x_m, y_m) if board.stands_at else np.ones(grid.shape[:2], bool)
    for start, end in pairwise(board.points_m):
        first, last = np.searchsorted(z_m, sorted((start[1], end[1])))
        layers = slice(max(first - 1, 0), last + 1)
        offsets_m, heights_m, present = np.broadcast_arrays(
            offset_m, z_m[layers], stands[:, :, None]
        )
        side = _is_left(start, end, (offsets_m, heights_m))
        for axis in range(3):
            low = lower(axis)
            high = upper(axis)
            link = (offsets_m[low], heights_m[low]), (offsets_m[high], heights_m[high])
            parted = (side[low] != side[high]) & present[low] & present[high]
            parted &= _is_left(*link, start) != _is_left(*link, end)
            faces = boarded[axis][:, :, layers.start : layers.start + side.shape[2] + (axis == 2)]
            faces[upper(axis)][low] |= parted


def regions(openness: Sequence[Field], is_air: Mask) -> Indices:
    """Label cells by which can be reached from which. Solid cells get 0."""
    # Cells and the faces between them take turns on a lattice twice as fine.
    lattice = np.zeros([2 * count - 1 for count in is_air.shape], bool)
    lattice[::2, ::2, ::2] = is_air
    for axis in range(3):
        between = tuple(slice(int(other == axis), None, 2) for other in range(3))
        lattice[between] = openness[axis][upper(axis)][lower(axis)] > 0
    return np.asarray(ndimage.label(lattice)[0][::2, ::2, ::2])


def place_obstacles(grid: Grid, height_m: OfPlan, boards: Sequence[Board] = ()) -> Obstacles:
    """Cut the cells with bodies that are solid from the ground to `height_m`, and add boards.

    Faces are partly open as in Hirt and Sicilian (1985), but cells keep their whole volume. The
    rule for boards is our own.
    """
    heights_m = column_samples(grid, height_m)
    above = np.zeros(grid.face_shape(2), np.float32)
    for sample_m in np.moveaxis(heights_m, 2, 0):
        above += grid.z_edges_m > sample_m[:, :, None] + _HAIR_M
    above /= heights_m.shape[2]
    floor = (above[:, :, 1:] == 0).sum(axis=2)
    openness = [_side_openness(grid, height_m, 0), _side_openness(grid, height_m, 1), above]
    boarded = [np.zeros(grid.face_shape(axis), bool) for axis in range(3)]
    for board in boards:
        _block(grid, board, boarded)
    for axis in range(3):
        openness[axis] *= open_faces(grid, floor, axis) & ~boarded[axis]
    if grid.shape[1] == 1:
        openness[1][:] = 0
    is_air = ~solid_cells(grid, floor)
    labels = regions(openness, is_air)
    outdoors = labels[0, 0, -1]
    sealed = is_air & (labels != outdoors)
    for axis in range(3):
        openness[axis][lower(axis)][sealed] = 0
        openness[axis][upper(axis)][sealed] = 0
    surface_m = height_m(grid.centres_m[0][:, None], grid.centres_m[1][None, :])
    is_passable = bool(outdoors and labels[-1, -1, -1] == outdoors)
    return Obstacles(grid, surface_m, floor, openness, boarded, sealed, is_passable)
