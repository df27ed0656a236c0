"""The rasters of a tiled route, which are never all in memory."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pyproj
from affine import Affine

from solver.grid import Field


@dataclass(frozen=True, eq=False)
class Mosaic(Mapping[str, Field]):
    """As a mapping, it puts a whole raster together each time that one is asked for."""

    crs: pyproj.CRS
    shape: tuple[int, int]
    transform: Affine
    names: list[str]
    # For each tile: its north-western corner, and what loads its part of a raster.
    tiles: list[tuple[tuple[float, float], Callable[[str], Field]]]

    @property
    def cell_m(self) -> float:
        return float(self.transform.a)

    def pieces(self, name: str) -> Iterator[tuple[slice, slice, Field]]:
        """Yield rows, columns and values. A tile's values are NaN outside its own ground."""
        for (west_m, north_m), load in self.tiles:
            row, column = (
                round((self.transform.f - north_m) / self.cell_m),
                round((west_m - self.transform.c) / self.cell_m),
            )
            values = load(name)[
                max(-row, 0) : self.shape[0] - row, max(-column, 0) : self.shape[1] - column
            ]
            row, column = max(row, 0), max(column, 0)
            yield slice(row, row + values.shape[0]), slice(column, column + values.shape[1]), values

    def __getitem__(self, name: str) -> Field:
        if name not in self.names:
            raise KeyError(name)
        whole = np.full(self.shape, np.nan, np.float32)
        for rows, columns, values in self.pieces(name):
            np.copyto(whole[rows, columns], values, where=~np.isnan(values))
        return whole

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)
