"""The lie of the land, and the pressure that it sets up in the wind.

Each column of the grid is shifted by its elevation, so a height in the grid is one above the local
ground. Cells keep their volumes, and the vertical wind is the flow through the layers.
"""

import threading
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import eigh_tridiagonal

from solver.air import on_faces
from solver.atmosphere import wind_profile
from solver.grid import Field, Floats, Grid, apron_offsets_m

# Hills this far beyond the grid still push on the wind in it.
HILL_RADIUS_M = 1500.0
# A wave of number k feels the wind at this height times 1/k: there a logarithmic profile has its
# mean under the weight exp(-2kz) of the disturbance's energy.
_FELT_HEIGHT = 0.28
_ONE_AT_A_TIME = threading.Lock()


def widened(grid: Grid) -> Grid:
    """Return the grid with ever wider columns round it, out to where hills no longer matter."""
    x_m, y_m = (
        np.concatenate(
            [
                edges_m[0] - apron_offsets_m(widths_m[0], HILL_RADIUS_M)[::-1],
                edges_m,
                edges_m[-1] + apron_offsets_m(widths_m[-1], HILL_RADIUS_M),
            ]
        )
        for edges_m, widths_m in zip(grid.edges_m[:2], grid.widths_m, strict=False)
    )
    return Grid(x_m, y_m, grid.z_edges_m)


def _waves(grid: Grid, axis: int) -> tuple[Floats, Floats]:
    """Return the squared wave numbers of an uneven axis, and its waves, orthonormal under its widths."""
    per_gap = 1 / grid.gaps_m[axis]
    root = np.sqrt(grid.widths_m[axis])
    squares, waves = eigh_tridiagonal(
        (per_gap[1:] + per_gap[:-1]) / root**2, -per_gap[1:-1] / (root[1:] * root[:-1])
    )
    return squares, waves / root[:, None]


@dataclass(frozen=True)
class Relief:
    grid: Grid
    wide_elevation_m: Floats  # Of the columns of `widened(grid)`.
    _potentials: dict[float, Field] = field(default_factory=dict, repr=False)

    @property
    def _grid_columns(self) -> tuple[slice, slice]:
        x, y = (
            len(apron_offsets_m(widths_m[0], HILL_RADIUS_M)) for widths_m in self.grid.widths_m[:2]
        )
        return slice(x, x + self.grid.shape[0]), slice(y, y + self.grid.shape[1])

    @property
    def elevation_m(self) -> Floats:
        return self.wide_elevation_m[self._grid_columns]

    def face_slopes(self, axis: int) -> Floats:
        """Return the slope across each side of a column; none at the grid's edge."""
        elevation_m = self.elevation_m
        first, last = (np.take(elevation_m, [end], axis) for end in (0, -1))
        rise_m = np.diff(elevation_m, axis=axis, prepend=first, append=last)
        return np.asarray(rise_m / np.expand_dims(self.grid.gaps_m[axis], 1 - axis))

    def potentials(self, roughness_m: float) -> Field:
        """Return the fields whose gradient along a wind along x, or y, is its drop in pressure.

        This is the outer layer of Jackson and Hunt (1975), for a wind of `wind_profile`: each wave
        of the ground fades as exp(-kz), and its pressure goes with the square of the wind that it
        feels (Mason and King 1985). The air is open to any height, whatever the top of the grid.
        """
        with _ONE_AT_A_TIME:
            if roughness_m not in self._potentials:
                self._potentials[roughness_m] = self._solve(roughness_m)
        return self._potentials[roughness_m]

    def _solve(self, roughness_m: float) -> Field:
        wide = widened(self.grid)
        grid_x, grid_y = self._grid_columns
        x_squares, x_waves = _waves(wide, 0)
        y_squares, y_waves = _waves(wide, 1)
        numbers = np.sqrt(x_squares[:, None] + y_squares)
        elevation_m = (self.wide_elevation_m - self.wide_elevation_m.mean()).astype(np.float32)
        spectra = []
        for axis in range(2):
            rise_m = np.diff(on_faces(elevation_m, axis), axis=axis)
            lifted_m2 = rise_m * np.expand_dims(wide.widths_m[1 - axis], axis)
            spectra.append(-(x_waves.T @ lifted_m2 @ y_waves) / numbers)
        result = np.empty((2, *self.grid.shape), np.float32)
        samples = np.geomspace(numbers.min(), numbers.max(), 200)
        for layer, z_m in enumerate(self.grid.centres_m[2]):
            felt = wind_profile(z_m + _FELT_HEIGHT / samples, roughness_m, 0.0)
            weights = np.interp(numbers, samples, felt**2) * np.exp(-np.minimum(numbers * z_m, 40))
            for axis, spectrum in enumerate(spectra):
                result[axis, :, :, layer] = (
                    x_waves[grid_x] @ (spectrum * weights) @ y_waves[grid_y].T
                )
        return result
