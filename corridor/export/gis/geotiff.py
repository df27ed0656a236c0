"""Write a mosaic's rasters as Cloud Optimized GeoTIFFs, without holding any of them whole."""

import math
from collections.abc import Mapping
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.enums import Resampling
from rasterio.io import DatasetWriter
from rasterio.windows import Window

from corridor.export.mosaic import Mosaic, Piece, paste
from corridor.export.surfaces import Description, Surface
from corridor.export.words.verdict import limit_in_words
from corridor.support.parallel import each_on_a_core

_BLOCK_PIXELS = 256
# Up to this size a file suits any TIFF reader. A larger one leaves out its empty blocks, which
# libtiff refuses and GDAL reads as no data.
_MOST_PLAIN_PIXELS = 25 * 10**6
_MOST_OPEN_FILES = 100  # macOS allows a process 256.
_CACHE_BYTES = 64 * 2**20  # GDAL would take a twentieth of the machine's memory.


def write_rasters(mosaic: Mosaic, descriptions: Mapping[str, Description], folder: Path) -> None:
    """Write `<name>.tif` into `folder` for each raster of the mosaic that is described.

    Each piece is read once for every hundred rasters, and always on the calling thread.
    """
    folder.mkdir(parents=True, exist_ok=True)
    names = list(descriptions)
    with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES), TemporaryDirectory(dir=folder) as scratch:
        for first in range(0, len(names), _MOST_OPEN_FILES):
            batch = {name: descriptions[name] for name in names[first : first + _MOST_OPEN_FILES]}
            drafts = _write_drafts(mosaic, batch, Path(scratch))
            each_on_a_core(lambda draft: _finish(draft, folder / draft.name, mosaic), drafts)


def _write_drafts(
    mosaic: Mosaic, descriptions: Mapping[str, Description], folder: Path
) -> list[Path]:
    """Paste the pieces into sparse GeoTIFFs, in which ground that no piece covers takes no room."""
    paths = {name: folder / f"{name}.tif" for name in descriptions}
    with ExitStack() as stack:
        drafts = {
            name: stack.enter_context(_create(path, mosaic, mosaic.shape))
            for name, path in paths.items()
        }
        for name, draft in drafts.items():
            _describe(draft, descriptions[name])
        for piece in mosaic.pieces:
            window = _window_of(piece, mosaic)
            rasters = piece.read()
            for name, draft in drafts.items():
                # Pieces overlap, and one's NaN must not wipe out another's values.
                merged = draft.read(1, window=window)
                row = piece.row - window.row_off
                column = piece.column - window.col_off
                paste(rasters[name], row, column, onto=merged)
                draft.write(merged, 1, window=window)
    return list(paths.values())


def _window_of(piece: Piece, mosaic: Mosaic) -> Window:
    height, width = piece.shape
    return Window(piece.column, piece.row, width, height).crop(*mosaic.shape)


def _create(path: Path, mosaic: Mosaic, shape: tuple[int, int]) -> DatasetWriter:
    return rasterio.open(
        path,
        "w+",
        driver="GTiff",
        height=shape[0],
        width=shape[1],
        count=1,
        dtype="float32",
        nodata=np.nan,
        crs=mosaic.crs,
        transform=mosaic.transform,
        tiled=True,
        blockxsize=_BLOCK_PIXELS,
        blockysize=_BLOCK_PIXELS,
        sparse_ok=True,
        compress="zstd",
        zstd_level=1,
        bigtiff="yes",
    )


def _describe(raster: DatasetWriter, description: Description) -> None:
    title = description.title
    finding = description.finding if isinstance(description, Surface) else None
    if finding:
        title += f": hazard quotient against {limit_in_words(finding)}"
    if finding and not finding.is_dust_fall:
        raster.update_tags(
            limit_ug_m3=finding.limit_ug_m3,
            background_ug_m3=finding.background_ug_m3,
            limit_confirmed=finding.confirmed,
        )
    raster.set_band_description(1, title)
    raster.set_band_unit(1, description.unit)


def _covered_blocks(mosaic: Mosaic) -> set[tuple[int, int]]:
    """Return the row and column of each block that a piece touches."""
    blocks: set[tuple[int, int]] = set()
    for piece in mosaic.pieces:
        rows, columns = _window_of(piece, mosaic).toranges()
        blocks.update(product(_blocks_along(*rows), _blocks_along(*columns)))
    return blocks


def _blocks_along(start: int, stop: int) -> range:
    return range(start // _BLOCK_PIXELS, math.ceil(stop / _BLOCK_PIXELS))


def _add_overviews(draft: Path, mosaic: Mosaic) -> list[Path]:
    """Halve a draft until it fits in a block, and return the files, which GDAL finds by their `.ovr`.

    GDAL's own overviews would average the empty ground too, which is nearly all of a diagonal route's.
    """
    paths = [draft]
    shape = mosaic.shape
    blocks = _covered_blocks(mosaic)
    while max(shape) > _BLOCK_PIXELS:
        shape = (math.ceil(shape[0] / 2), math.ceil(shape[1] / 2))
        blocks = {(row // 2, column // 2) for row, column in blocks}
        path = paths[-1].with_name(f"{paths[-1].name}.ovr")
        with (
            rasterio.open(paths[-1], OVERVIEW_LEVEL="NONE") as fine,
            _create(path, mosaic, shape) as coarse,
        ):
            for row, column in sorted(blocks):
                block = coarse.block_window(1, row, column)
                doubled = Window(*(2 * pixels for pixels in block.flatten()))
                means = fine.read(
                    1,
                    window=doubled.crop(*fine.shape),
                    out_shape=(block.height, block.width),
                    resampling=Resampling.average,
                )
                coarse.write(means, 1, window=block)
        paths.append(path)
    return paths[1:]


def _finish(draft: Path, path: Path, mosaic: Mosaic) -> None:
    overviews = _add_overviews(draft, mosaic)
    is_large = math.prod(mosaic.shape) > _MOST_PLAIN_PIXELS
    # Users of COGs often set this to EMPTY_DIR, which would hide the overviews.
    with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="TRUE"):
        rasterio.shutil.copy(
            draft,
            path,
            driver="COG",
            blocksize=_BLOCK_PIXELS,
            compress="deflate",
            level=3,
            overviews="force_use_existing",
            sparse_ok=is_large,
            # tifffile cannot undo the predictor without a further package.
            predictor="yes" if is_large else "no",
            bigtiff="if_safer",
        )
    for spent in (draft, *overviews):
        spent.unlink()
