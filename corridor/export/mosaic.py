"""Rasters in pieces, so that those of a long route are never all in memory."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pyproj
from affine import Affine

from solver.grid import Field


@dataclass(frozen=True)
class Piece:
    """One window of every raster. Its values are NaN outside the ground that it answers for."""

    row: int
    column: int
    shape: tuple[int, int]
    read: Callable[[], Mapping[str, Field]]  # By the raster's name, float32 of that shape.


def paste(values: Field, row: int, column: int, onto: Field) -> None:
    """Copy all but NaN between two arrays of (row, column), to a place that may lie partly outside."""
    rows = slice(max(row, 0), max(row + values.shape[0], 0))
    columns = slice(max(column, 0), max(column + values.shape[1], 0))
    target = onto[rows, columns]
    inside = values[max(-row, 0) :, max(-column, 0) :][: target.shape[0], : target.shape[1]]
    np.copyto(target, inside, where=~np.isnan(inside))


@dataclass(frozen=True, eq=False)
class Mosaic(Mapping[str, Field]):
    """As a mapping, it puts a whole raster together each time that one is asked for."""

    crs: pyproj.CRS
    shape: tuple[int, int]
    transform: Affine
    names: list[str]
    pieces: list[Piece]

    @property
    def cell_m(self) -> float:
        return float(self.transform.a)

    def __getitem__(self, name: str) -> Field:
        if name not in self.names:
            raise KeyError(name)
        whole = np.full(self.shape, np.nan, np.float32)
        for piece in self.pieces:
            paste(piece.read()[name], piece.row, piece.column, whole)
        return whole

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)
