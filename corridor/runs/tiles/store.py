"""Finished tiles, each one file under a digest of all that it depends on.

A tile is a NumPy zip with no pickle in it. One that is damaged, or from other code, is done again.
"""

import contextlib
import io
import json
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from corridor.assessment import Assessment
from corridor.assessment.breakdown import Rows
from corridor.assessment.ground import WorstSection
from corridor.assessment.surfaces import Description
from corridor.dispersion.responses.cache import SHAPING
from corridor.export.summary import Summary
from corridor.results.splitting import Split
from corridor.runs.tiles.cutting import Task
from corridor.support.digest import code_digest, digest
from corridor.support.files import write_whole
from corridor.support.json_form import from_json, to_json
from corridor.support.messages import InputError
from solver.grid import Field

FORMAT = 4
_OUR_FILES = re.compile(r"[0-9a-f]{64}\.(npz|\w+\.draft)")
# By column: the kind of its values, and those.
Columns = dict[str, tuple[str, list[Any]]]


@dataclass(frozen=True)
class Head:
    """All of a tile but its arrays."""

    summary: Summary
    own_length_m: float
    receptor_rows: list[int]
    compared: list[tuple[str, str]]  # The statistics that are given with and without the scheme.
    corner_m: tuple[float, float]
    surfaces: dict[str, Description]
    tables: dict[str, Columns]
    scenery: dict[str, Columns]
    series: list[str] | None
    section: WorstSection | None
    shape: tuple[int, int]  # In pixels.
    splits: dict[str, Split]
    format: int = FORMAT


def tile_code_digest() -> str:
    return code_digest(
        *SHAPING, "corridor.results", "corridor.assessment", "corridor.export", "corridor.runs"
    )


def digest_of(task: Task) -> str:
    return digest(FORMAT, tile_code_digest(), task)


def _plain(table: pd.DataFrame) -> Columns:
    return {
        str(name): ("geometry", shapely.to_wkb(values.to_numpy(), hex=True).tolist())
        if name == "geometry"
        else (values.dtype.kind if values.dtype.kind in "fib" else "O", values.tolist())
        for name, values in table.items()
    }


def _table(columns: Columns, crs: pyproj.CRS) -> gpd.GeoDataFrame:
    kinds = {"f": float, "i": int, "b": bool, "O": object}
    plain: dict[str, object] = {
        name: np.array(values, kinds[kind])
        for name, (kind, values) in columns.items()
        if name != "geometry"
    }
    return gpd.GeoDataFrame(
        plain, geometry=shapely.from_wkb(np.array(columns["geometry"][1], object)), crs=crs
    )


def pack_tile(
    task: Task, assessment: Assessment, summary: Summary, compared: list[tuple[str, str]]
) -> bytes:
    canvas, series, buffer = assessment.canvas, assessment.series, io.BytesIO()
    head = Head(
        summary,
        float(np.ptp(task.site.own_m or 0)),
        task.site.receptors.index.tolist(),
        compared,
        (canvas.transform.c, canvas.transform.f),
        {name: surface.description for name, surface in assessment.surfaces.items()},
        {name: _plain(table) for name, table in assessment.layers.items()},
        {"buildings": _plain(gpd.GeoDataFrame(geometry=assessment.scenery["buildings"]))},
        None if series is None else list(series.columns[3:]),
        assessment.section,
        canvas.shape,
        {name: own.split for name, own in assessment.breakdowns.items()},
    )
    arrays: dict[str, Any] = {
        name: canvas.masked(s.values) for name, s in assessment.surfaces.items()
    }
    for name, own in assessment.breakdowns.items():
        for layer, rows in own.rows.items():
            arrays |= {f"rows {name} {layer} {key}": part for key, part in vars(rows).items()}
    arrays["head"] = np.frombuffer(json.dumps(to_json(head)).encode(), np.uint8)
    if series is not None:
        arrays["series"] = series.iloc[:, 3:].to_numpy(np.float32)
    # NumPy's own writer takes the slower setting, which hardly shrinks such numbers further.
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, values, allow_pickle=False)
    return buffer.getvalue()


@dataclass(frozen=True)
class Tile:
    """A finished tile, less its rasters."""

    head: Head
    tables: dict[str, gpd.GeoDataFrame]
    scenery: dict[str, gpd.GeoDataFrame]
    series: pd.DataFrame | None
    read: "partial[Mapping[str, Field]]"  # Its rasters.
    load_rows: "partial[dict[str, Rows]]"  # Of one limit's what-if, by layer.


class Store:
    """Tiles in a folder; with no folder, in memory."""

    def __init__(self, folder: Path | None) -> None:
        if folder and folder.exists() and not folder.is_dir():
            raise InputError(
                "is in the way of the folder for tiles. Move it, or choose another output folder.",
                folder,
            )
        self._folder = folder
        self._in_memory: dict[str, bytes] = {}

    def _source(self, digest: str) -> Path | io.BytesIO:
        return (
            self._folder / f"{digest}.npz" if self._folder else io.BytesIO(self._in_memory[digest])
        )

    def has(self, digest: str) -> bool:
        try:
            with zipfile.ZipFile(self._source(digest)) as archive:
                return archive.testzip() is None and "head.npy" in archive.namelist()
        except (
            OSError,
            KeyError,
            EOFError,
            ValueError,
            RuntimeError,
            zipfile.BadZipFile,
            zlib.error,
        ):
            return False

    def keep(self, digest: str, content: bytes) -> None:
        if self._folder is None:
            self._in_memory[digest] = content
            return
        self._folder.mkdir(parents=True, exist_ok=True)
        write_whole(self._folder / f"{digest}.npz", content)

    def drop_all_but(self, digests: set[str]) -> None:
        for path in self._folder.glob("*") if self._folder else ():
            if _OUR_FILES.fullmatch(path.name) and path.stem not in digests:
                with contextlib.suppress(OSError):
                    path.unlink()

    def _read(self, digest: str) -> Mapping[str, Field]:
        """An array is unpacked only when it is asked for."""
        source = self._source(digest)
        return np.load(io.BytesIO(source.read_bytes()) if isinstance(source, Path) else source)

    def _array(self, digest: str, name: str) -> Field:
        with np.load(self._source(digest)) as archive:
            return np.asarray(archive[name])

    def _rows(self, digest: str, name: str, with_ground: bool) -> dict[str, Rows]:
        by_layer: dict[str, dict[str, Any]] = defaultdict(dict)
        with np.load(self._source(digest)) as archive:
            for title in archive:
                if title.startswith(f"rows {name} "):
                    layer, key = title.split()[2:]
                    if with_ground or layer != "ground":
                        by_layer[layer][key] = archive[title]
        return {layer: Rows(**arrays) for layer, arrays in by_layer.items()}

    def load(self, digest: str, crs: pyproj.CRS) -> Tile:
        head = from_json(Head, json.loads(self._array(digest, "head").tobytes()))
        return Tile(
            replace(head, tables={}, scenery={}),
            {name: _table(columns, crs) for name, columns in head.tables.items()},
            {name: _table(columns, crs) for name, columns in head.scenery.items()},
            pd.DataFrame(self._array(digest, "series"), columns=head.series)
            if head.series
            else None,
            partial(self._read, digest),
            partial(self._rows, digest),
        )
