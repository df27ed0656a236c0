"""Rasters in pieces, so that those of a long route are never all in memory."""

import io
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
from affine import Affine

from solver.grid import Field

PREFIX = "raster_"


def packed(rasters: Mapping[str, Field]) -> bytes:
    """Return a NumPy zip of some rasters."""
    arrays: dict[str, Any] = {PREFIX + name: values for name, values in rasters.items()}
    np.savez(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


@dataclass(frozen=True)
class Piece:
    """One window of every raster. Its values are NaN outside its own ground."""

    row: int
    column: int
    shape: tuple[int, int]
    read: Callable[[], bytes]  # Gives a zip like that of `packed`.


def paste(values: Field, row: int, column: int, onto: Field) -> None:
    """Copy all but NaN to a place that may lie partly outside."""
    target = onto[max(row, 0) : max(row + len(values), 0), max(column, 0) :]
    own = values[max(-row, 0) :, max(-column, 0) :][: len(target), : target.shape[1]]
    np.copyto(target[:, : own.shape[1]], own, where=~np.isnan(own))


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
            with np.load(io.BytesIO(piece.read())) as archive:
                paste(archive[PREFIX + name], piece.row, piece.column, whole)
        return whole

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)
