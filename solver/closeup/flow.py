"""A flow among obstacles, and how to read speeds and other fields from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.air import Air, exchange_m_s
from solver.closeup.obstacles import Obstacles
from solver.grid import Field, Floats, Grid, lower, upper
from solver.steady import Convergence


@dataclass(frozen=True)
class Flow:
    obstacles: Obstacles
    flux_m_s: Sequence[Field]  # Volume through each face, over its whole area, open or not.
    convergence: Convergence
    stream_m2_s: Floats | None = None  # In a section: the stream function at (x, z) cell corners.
    gusts_m_s: Field | None = None  # In wakes: the root mean square of all three components.

    def velocity_m_s(self, axis: int) -> Field:
        """Return one component at the cell centres."""
        openness = self.obstacles.openness[axis]
        on_faces = self.flux_m_s[axis] / np.maximum(openness, np.float32(1e-6))
        return np.asarray((on_faces[lower(axis)] + on_faces[upper(axis)]) / 2, np.float32)

    def speed_m_s(self, height_m: Floats) -> Floats:
        """Return the speed, gusts included, in each column at its own height above the ground."""
        grid = self.obstacles.grid
        parts = [at_height(grid, self.velocity_m_s(axis), height_m) for axis in range(3)]
        if self.gusts_m_s is not None:
            parts.append(at_height(grid, self.gusts_m_s, height_m))
        return np.asarray(np.linalg.norm(parts, axis=0))

    def air(self, diffusivity_m2_s: float) -> Air:
        grid = self.obstacles.grid
        floor = self.obstacles.floor
        exchange = [
            exchange_m_s(grid, floor, axis, diffusivity_m2_s) * openness
            for axis, openness in enumerate(self.obstacles.openness)
        ]
        return Air(grid, floor, self.flux_m_s, exchange)


def at_height(grid: Grid, values: Field, height_m: Floats | float) -> Floats:
    """Interpolate within each column, so that nothing is read from beyond an upright board."""
    z_m = grid.centres_m[2]
    layer = np.broadcast_to(np.interp(height_m, z_m, np.arange(len(z_m))), grid.shape[:2])
    below = np.minimum(layer.astype(np.int64), len(z_m) - 2)[:, :, None]
    low, high = (np.take_along_axis(values, below + step, axis=2)[:, :, 0] for step in (0, 1))
    return np.asarray(low + (layer - below[:, :, 0]) * (high - low))
