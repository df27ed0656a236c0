"""A steady transport operator and its approximate inverse by multigrid.

Columns are solved exactly, so only the horizontal axes are coarsened. Cells that are already wide
wait until their neighbours have caught up, which keeps the smoother effective on a stretched grid.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver import steady_kernels as kernels
from solver.grid import Field, Floats, Grid, Indices
from solver.lanes import WIDTH, aligned_zeros
from solver.steady_kernels import HALO

_COARSEST_COLUMNS = 16
_COARSEST_SWEEPS = 8
_SWEEPS = 2


@dataclass(frozen=True)
class Transport:
    """Everything that carries a substance: face velocities, face exchange, and loss to floors."""

    grid: Grid
    velocity_m_s: Sequence[Field]
    exchange_m_s: Sequence[Field]
    loss_m_s: Field


def _merged_faces(widths_m: Floats, limit_m: float) -> Indices:
    """Return the faces that remain when neighbours are paired, up to a joint width of `limit_m`."""
    faces = [0]
    while faces[-1] < len(widths_m):
        pair_m = widths_m[faces[-1] : faces[-1] + 2]
        faces.append(faces[-1] + (len(pair_m) if pair_m.sum() <= limit_m else 1))
    return np.array(faces)


def _coarsen(fine: Transport, limit_m: float) -> tuple[Transport, tuple[Indices, Indices]]:
    kept = [_merged_faces(fine.grid.widths_m[axis], limit_m) for axis in range(2)]
    grid = Grid(fine.grid.x_edges_m[kept[0]], fine.grid.y_edges_m[kept[1]], fine.grid.z_edges_m)
    parents = [np.repeat(np.arange(len(faces) - 1), np.diff(faces)) for faces in kept]
    averages = [
        (parents[axis], fine.grid.widths_m[axis] / grid.widths_m[axis][parents[axis]])
        for axis in range(2)
    ]

    def merge(values: Field, axis: int, over_distance: bool = False) -> Field:
        targets, shape = list(averages), [*grid.shape[:2], values.shape[2]]
        if axis < 2:
            index, weight = np.zeros(values.shape[axis], np.int64), np.zeros(values.shape[axis])
            index[kept[axis]] = np.arange(len(kept[axis]))
            stretch = fine.grid.gaps_m[axis][kept[axis]] / grid.gaps_m[axis]
            weight[kept[axis]] = stretch if over_distance else 1
            targets[axis] = index, weight
            shape[axis] += 1
        merged = np.zeros(shape, np.float32)
        kernels.merge_columns(values, targets[0], targets[1], merged)
        return merged

    coarse = Transport(
        grid,
        [merge(values, axis) for axis, values in enumerate(fine.velocity_m_s)],
        [merge(values, axis, True) for axis, values in enumerate(fine.exchange_m_s)],
        merge(fine.loss_m_s, 2),
    )
    return coarse, (parents[0], parents[1])


class Level:
    """The operator on one grid, linked to the coarser ones."""

    def __init__(
        self, transport: Transport, second_order: bool, cell_m: float | None = None
    ) -> None:
        grid = transport.grid
        nx, ny, nz = self.shape = grid.shape
        self._padded_shape = (nx + 2 * HALO, ny + 2 * HALO, nz)
        self._steps = ((ny + 2 * HALO) * nz, nz, 1)
        self.size = WIDTH * (self._padded_shape[0] * self._steps[0] // WIDTH + 2)
        self.matrix = aligned_zeros(kernels.MATRIX_ROWS, self.size)
        self._excess = aligned_zeros(3, self.size if second_order else 0)
        (u, v, w), (mix_x, mix_y, mix_z) = transport.velocity_m_s, transport.exchange_m_s
        dx_m, dy_m, dz_m = grid.widths_m
        kernels.assemble(
            (u, v, w),
            (mix_x, mix_y, mix_z),
            transport.loss_m_s,
            (dx_m, dy_m, dz_m),
            self.matrix,
            self._excess,
        )
        if second_order:
            for excess, step in zip(self._excess, self._steps, strict=True):
                kernels.drop_unsupported_excess(
                    self.matrix[kernels.PIVOT], step, self.shape, excess
                )
        self._flux = aligned_zeros(self._excess.shape[1])
        self._downwind = (1 if u[:, :, -1].sum() >= 0 else -1, 1 if v[:, :, -1].sum() >= 0 else -1)
        self.rhs, self.correction = aligned_zeros(2, self.size)
        self._scratch = aligned_zeros(2, WIDTH * (nz // WIDTH + 1))
        self._coarser: Level | None = None
        if nx * ny > _COARSEST_COLUMNS:
            cell_m = cell_m or min(dx_m.min(), dy_m.min())
            coarse, self._parents = _coarsen(transport, 2.8 * cell_m)
            self._coarser = Level(coarse, False, 2 * cell_m)

    def unpadded(self, vector: Field) -> Field:
        """Return a vector's cells as a writable (x, y, z) view."""
        cells = self._padded_shape[0] * self._steps[0]
        return vector[:cells].reshape(self._padded_shape)[HALO:-HALO, HALO:-HALO]

    def residual(self, rhs: Field, value: Field, out: Field) -> None:
        kernels.residual(self.matrix, rhs, value, self.shape, out)
        if self._flux.size:
            for excess, step in zip(self._excess, self._steps, strict=True):
                kernels.add_steepening(excess, value, step, self.shape, self._flux, out)

    def correct(self) -> None:
        """Set `correction` to roughly the field that `rhs` would sustain."""
        self.correction[:] = 0
        if coarser := self._coarser:
            coarser.rhs[:] = 0
            kernels.restrict(self.rhs, self.shape, self._parents, coarser.shape, coarser.rhs)
            coarser.correct()
            kernels.prolong(
                coarser.correction, coarser.shape, self._parents, self.shape, self.correction
            )
        for _ in range(_SWEEPS if coarser else _COARSEST_SWEEPS):
            kernels.sweep(self.matrix, self.rhs, self.correction, self.shape, self._downwind, self._scratch)
