"""Write a mosaic's rasters as Cloud Optimized GeoTIFFs, without holding any of them whole."""

import math
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.io import DatasetWriter
from rasterio.windows import Window

from corridor.assessment.mosaic import Mosaic, paste
from corridor.assessment.surfaces import Description, Surface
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
    height, width = mosaic.shape
    with ExitStack() as stack:
        drafts = {name: stack.enter_context(_create(path, mosaic)) for name, path in paths.items()}
        for name, draft in drafts.items():
            _describe(draft, descriptions[name])
        for piece in mosaic.pieces:
            window = Window(piece.column, piece.row, *piece.shape[::-1]).crop(height, width)
            rasters = piece.read()
            for name, draft in drafts.items():
                # Pieces overlap, and one's NaN must not wipe out another's values.
                merged = draft.read(1, window=window)
                row = piece.row - window.row_off
                column = piece.column - window.col_off
                paste(rasters[name], row, column, onto=merged)
                draft.write(merged, 1, window=window)
    return list(paths.values())


def _create(path: Path, mosaic: Mosaic) -> DatasetWriter:
    return rasterio.open(
        path,
        "w+",
        driver="GTiff",
        height=mosaic.shape[0],
        width=mosaic.shape[1],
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


def _finish(draft: Path, path: Path, mosaic: Mosaic) -> None:
    is_large = math.prod(mosaic.shape) > _MOST_PLAIN_PIXELS
    rasterio.shutil.copy(
        draft,
        path,
        driver="COG",
        blocksize=_BLOCK_PIXELS,
        compress="deflate",
        level=3,
        resampling="average",
        sparse_ok=is_large,
        # tifffile cannot undo the predictor without a further package.
        predictor="yes" if is_large else "no",
        bigtiff="if_safer",
    )
    draft.unlink()
