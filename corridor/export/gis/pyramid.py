"""Merge a mosaic's pieces into the compressed blocks of its rasters and their overviews.

The work is cut into square sheets, which need no file and so can go to any worker. Each also gives
itself back much smaller, and those are the pieces of the next round. Empty ground costs nothing.
"""

import io
import tempfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from corridor.assessment.mosaic import PREFIX, Mosaic, Piece, packed, paste
from solver.grid import Field

BLOCK = 256
_LEVELS_A_ROUND = 3
_SHEET = BLOCK * 2**_LEVELS_A_ROUND
_DEFLATION = 3
Place = tuple[int, int]  # A row and a column, of blocks or of sheets.


@dataclass(frozen=True)
class Sheet:
    names: list[str]
    place: Place
    shapes: list[tuple[int, int]]  # Of the whole raster, at each level that is wanted now.
    pieces: list[tuple[int, int, bytes]]


@dataclass(frozen=True)
class Finished:
    place: Place
    blocks: list[tuple[str, int, Place, bytes]]  # With the raster's name and the level.
    smaller: bytes


Mapper = Callable[[Callable[[Sheet], Finished], Iterable[Sheet]], Iterator[Finished]]


def level_shapes(shape: tuple[int, int]) -> list[tuple[int, int]]:
    """Return the shapes of a raster and its overviews, down to one that fits in a block."""
    shapes = [shape]
    while max(shapes[-1]) > BLOCK:
        shapes.append((-(-shapes[-1][0] // 2), -(-shapes[-1][1] // 2)))
    return shapes


def _touched(row: int, column: int, shape: tuple[int, ...], size: int) -> Iterator[Place]:
    rows, columns = (
        range(max(first, 0) // size, (first + count - 1) // size + 1)
        for first, count in zip((row, column), shape, strict=True)
    )
    return product(rows, columns)


def _empty() -> Field:
    return np.full((BLOCK, BLOCK), np.nan, np.float32)


def _compressed(block: Field) -> bytes:
    """Apply the floating-point predictor of Adobe's TIFF Technical Note 3, and deflate."""
    by_byte = block.astype(">f4").view(np.uint8).reshape(BLOCK, BLOCK, 4).transpose(0, 2, 1)
    rows = by_byte.reshape(BLOCK, -1)
    rows[:, 1:] = np.diff(rows)
    return zlib.compress(rows.tobytes(), _DEFLATION)


def _halved(blocks: dict[Place, Field]) -> dict[Place, Field]:
    """Each pixel is the mean of those of its four that have a value."""
    parents: dict[Place, Field] = defaultdict(_empty)
    for (row, column), block in blocks.items():
        is_known = ~np.isnan(block)
        both = np.stack([np.where(is_known, block, np.float32(0)), is_known], dtype=np.float32)
        both = both[:, ::2] + both[:, 1::2]
        sums, counts = both[:, :, ::2] + both[:, :, 1::2]
        quarter = parents[row // 2, column // 2][row % 2 * BLOCK // 2 :, column % 2 * BLOCK // 2 :]
        np.divide(sums, counts, out=quarter[: BLOCK // 2, : BLOCK // 2], where=counts > 0)
    return parents


def finish_sheet(sheet: Sheet) -> Finished:
    archives = [
        (row, column, np.load(io.BytesIO(content))) for row, column, content in sheet.pieces
    ]
    (height, width), done, smaller = sheet.shapes[0], list[tuple[str, int, Place, bytes]](), {}
    for name in sheet.names:
        blocks: dict[Place, Field] = defaultdict(_empty)
        for row, column, archive in archives:
            values = archive[PREFIX + name][: max(height - row, 0), : max(width - column, 0)]
            for down, across in _touched(row, column, values.shape, BLOCK):
                if (down * BLOCK // _SHEET, across * BLOCK // _SHEET) == sheet.place:
                    paste(values, row - down * BLOCK, column - across * BLOCK, blocks[down, across])
        blocks = {place: own for place, own in blocks.items() if not np.isnan(own).all()}
        for level in range(len(sheet.shapes)):
            done += ((name, level, place, _compressed(own)) for place, own in blocks.items())
            blocks = _halved(blocks)
        if len(sheet.shapes) == _LEVELS_A_ROUND:
            smaller[name] = blocks.get(sheet.place, _empty())
    return Finished(sheet.place, done, packed(smaller))


class Pyramids:
    """The blocks of a mosaic's rasters. They wait in a file with no name, which no crash leaves behind."""

    def __init__(self, folder: Path) -> None:
        """The file is on the disk that `folder` is or will be on."""
        existing = next(own for own in (folder, *folder.absolute().parents) if own.is_dir())
        self._spool = tempfile.TemporaryFile(dir=existing)  # noqa: SIM115 (see close)
        self.blocks: dict[str, dict[tuple[int, Place], tuple[int, int]]] = defaultdict(dict)

    def close(self) -> None:
        self._spool.close()

    def _keep(self, content: bytes) -> tuple[int, int]:
        return self._spool.seek(0, io.SEEK_END), self._spool.write(content)

    def read(self, start: int, size: int) -> bytes:
        self._spool.seek(start)
        return self._spool.read(size)

    def build(self, mosaic: Mosaic, mapped: Mapper) -> None:
        shapes, pieces = level_shapes(mosaic.shape), mosaic.pieces
        for first in range(0, len(shapes), _LEVELS_A_ROUND):
            on_sheets: dict[Place, list[Piece]] = defaultdict(list)
            for piece in pieces:
                for place in _touched(piece.row, piece.column, piece.shape, _SHEET):
                    on_sheets[place].append(piece)
            wanted, pieces = shapes[first : first + _LEVELS_A_ROUND], []
            sheets = (
                Sheet(mosaic.names, place, wanted, [(p.row, p.column, p.read()) for p in own])
                for place, own in on_sheets.items()
            )
            for done in mapped(finish_sheet, sheets):
                for name, level, place, content in done.blocks:
                    self.blocks[name][first + level, place] = self._keep(content)
                read, (row, column) = partial(self.read, *self._keep(done.smaller)), done.place
                pieces.append(Piece(row * BLOCK, column * BLOCK, (BLOCK, BLOCK), read))
