"""Finished tiles, each one file under a digest of all that it depends on.

A tile is a zip of netCDF, Parquet and JSON. One that is damaged, or from other code, is done again.
"""

import contextlib
import io
import json
import re
import zipfile
import zlib
from functools import partial
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyproj
import xarray as xr

from corridor.dispersion.responses.cache import SHAPING
from corridor.runs.tiles.cutting import Task
from corridor.runs.tiles.tile import Tile, TileRecord
from corridor.support.digest import code_digest, digest
from corridor.support.files import write_whole
from corridor.support.json_form import from_json, to_json
from corridor.support.messages import InputError

FORMAT = 6
_OUR_FILES = re.compile(r"[0-9a-f]{64}\.(zip|npz|\w+\.draft)")
_RECORD, _VALUES, _WHAT_IF, _HOURS = "record.json", "values.nc", "what_if.nc", "hours.parquet"
_TABLES = "tables/"


def tile_code_digest() -> str:
    return code_digest(
        *SHAPING, "corridor.results", "corridor.assessment", "corridor.export", "corridor.runs"
    )


def digest_of(task: Task) -> str:
    return digest(FORMAT, tile_code_digest(), task)


def _as_netcdf(dataset: xr.Dataset) -> bytes:
    content = io.BytesIO()
    # On a Dask worker, `to_netcdf` would ask the cluster for a lock on this private buffer.
    with xr.backends.H5NetCDFStore.open(content, mode="w", lock=False) as store:
        dataset.dump_to_store(store)
    return content.getvalue()


def packed(tile: Tile) -> bytes:
    buffer = io.BytesIO()
    # Slower settings hardly shrink such numbers further.
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(_RECORD, json.dumps(to_json(tile.record)))
        for name, dataset in ((_VALUES, tile.load()), (_WHAT_IF, tile.load_what_if())):
            archive.writestr(name, _as_netcdf(dataset))
        for name, table in tile.tables.items():
            archive.writestr(f"{_TABLES}{name}.parquet", table.to_wkb().to_parquet())
        if tile.hours is not None:
            archive.writestr(_HOURS, tile.hours.to_parquet())
    return buffer.getvalue()


def _table(content: bytes, crs: pyproj.CRS) -> gpd.GeoDataFrame:
    table = pd.read_parquet(io.BytesIO(content))
    return gpd.GeoDataFrame(table, geometry=gpd.GeoSeries.from_wkb(table["geometry"], crs=crs))


class Store:
    """Tiles in a folder; with no folder, in memory."""

    def __init__(self, folder: Path | None) -> None:
        if folder and folder.exists() and not folder.is_dir():
            raise InputError(
                "is in the way of the folder for tiles. Move it, or choose another output folder.",
                folder,
            )
        self._folder = folder and folder.absolute()
        self._in_memory: dict[str, bytes] = {}

    def _opened(self, digest: str) -> zipfile.ZipFile:
        if self._folder:
            return zipfile.ZipFile(self._folder / f"{digest}.zip")
        return zipfile.ZipFile(io.BytesIO(self._in_memory[digest]))

    def has(self, digest: str) -> bool:
        faults = (
            OSError,
            KeyError,
            EOFError,
            ValueError,
            RuntimeError,
            zipfile.BadZipFile,
            zlib.error,
        )
        try:
            with self._opened(digest) as archive:
                return archive.testzip() is None and _RECORD in archive.namelist()
        except faults:
            return False

    def keep(self, digest: str, content: bytes) -> None:
        if self._folder is None:
            self._in_memory[digest] = content
            return
        self._folder.mkdir(parents=True, exist_ok=True)
        write_whole(self._folder / f"{digest}.zip", content)

    def drop_all_but(self, digests: set[str]) -> None:
        for path in self._folder.glob("*") if self._folder else ():
            if _OUR_FILES.fullmatch(path.name) and path.stem not in digests:
                with contextlib.suppress(OSError):
                    path.unlink()

    def _dataset(self, digest: str, name: str) -> xr.Dataset:
        with self._opened(digest) as archive:
            return xr.load_dataset(io.BytesIO(archive.read(name)), engine="h5netcdf")

    def load(self, digest: str, crs: pyproj.CRS) -> Tile:
        """Its datasets stay in the store until they are asked for."""
        with self._opened(digest) as archive:
            names = archive.namelist()
            return Tile(
                record=from_json(TileRecord, json.loads(archive.read(_RECORD))),
                tables={
                    Path(name).stem: _table(archive.read(name), crs)
                    for name in names
                    if name.startswith(_TABLES)
                },
                hours=pd.read_parquet(io.BytesIO(archive.read(_HOURS)))
                if _HOURS in names
                else None,
                load=partial(self._dataset, digest, _VALUES),
                load_what_if=partial(self._dataset, digest, _WHAT_IF),
            )
