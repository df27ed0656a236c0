"""Open a vector file of any supported format and coordinate system, and read features from it."""

import codecs
import os
import shutil
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from corridor.messages import InputError, Notices, counted, listed
from corridor.scenario import Layer
from corridor.site import shapefile
from corridor.site.frame import LON_LAT, Frame, ground_distance_m

POINTS, LINES, POLYGONS = 0, 1, 2
_SHAPE_NAMES = ("points", "lines", "polygons")
_FORMATS = (".shp", ".gpkg", ".geojson", ".json", ".fgb")
_NAME_COLUMNS = ("name", "name_en", "label", "title", "station_na", "stn_name")


@dataclass
class Tally:
    """What became of a layer's features."""

    file: Path
    features: int = 0
    kept: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    repaired: Counter[str] = field(default_factory=Counter)

    def drop(self, table: gpd.GeoDataFrame, unwanted: Any, reason: str) -> gpd.GeoDataFrame:
        if count := int(np.sum(unwanted)):
            self.dropped[reason] += count
        return table[~np.asarray(unwanted, bool)]


def column(table: pd.DataFrame, names: Sequence[str]) -> pd.Series | None:
    """Return the first of these columns that the table has, in any letter case."""
    spelled = {str(name).strip().casefold(): name for name in table.columns}
    return next((table[spelled[name]] for name in names if name in spelled), None)


def texts(values: pd.Series | None, index: pd.Index) -> pd.Series:
    """Return a column as trimmed text, empty where it has no value."""
    if values is None:
        return pd.Series("", index, dtype=object)
    return values.astype(object).map(lambda value: "" if pd.isna(value) else str(value).strip())


def names_of(table: pd.DataFrame) -> pd.Series:
    return texts(column(table, _NAME_COLUMNS), table.index)


def files_of(path: Path) -> list[Path]:
    """Return every file that a layer is made of."""
    return sorted(shapefile.parts_of(path).values()) if path.suffix.lower() == ".shp" else [path]


class VectorFile:
    """One layer, opened. `key` is its name under [site]."""

    def __init__(self, key: str, layer: Layer, shape: int, notices: Notices) -> None:
        self.key, self.tally = key, Tally(layer.path)
        self._layer, self._shape, self._notices = layer, shape, notices
        self._path, self._options = layer.path, dict[str, Any]()

    @classmethod
    @contextmanager
    def open(cls, key: str, layer: Layer, shape: int, notices: Notices) -> Iterator["VectorFile"]:
        file = cls(key, layer, shape, notices)
        with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
            # GDAL's remarks, on measures and ring order for example, concern nothing that we use.
            warnings.simplefilter("ignore")
            try:
                file._inspect(Path(scratch))
                yield file
            except (DataSourceError, DataLayerError, OSError, UnicodeError) as error:
                raise file.error(f"cannot be read ({error}). Export the layer again.") from None

    def error(self, problem: str) -> InputError:
        return InputError(f"[site] {self.key} {problem}", self._layer.path)

    def _inspect(self, scratch: Path) -> None:
        if not os.path.isfile(self._path):  # noqa: PTH113 (never raises)
            raise self.error("names no such file. Paths are relative to the scenario file.")
        if self._path.suffix.lower() not in _FORMATS:
            raise self.error(f"is in a format that we do not read. Use {', '.join(_FORMATS)}.")
        if self._path.suffix.lower() == ".shp":
            self._prepare_shapefile(scratch)
        self._options["layer"] = self._choose_layer()
        info = pyogrio.read_info(
            self._path, **self._options, force_feature_count=True, force_total_bounds=True
        )
        self.tally.features = int(info["features"])
        self._bounds = np.array(info["total_bounds"] or [np.nan] * 4, float)
        self.crs = self._settle_crs(self._layer.crs or info["crs"])

    def _prepare_shapefile(self, scratch: Path) -> None:
        parts = shapefile.parts_of(self._path)
        shapefile.check_whole(parts)
        encoding = self._layer.encoding or shapefile.text_encoding(parts, self._notices)
        try:
            self._options["encoding"] = codecs.lookup(encoding).name.upper()
        except LookupError:
            raise self.error(f'has an unknown encoding {encoding!r}. Try "cp1251".') from None
        if ".dbf" not in parts:
            self._notices.add(
                "attributes-missing",
                f"{self._path.name} has no .dbf beside it, so its features have no attributes: "
                "no names, heights or kinds of line.",
            )
        usual = all(file.name == self._path.stem + extension for extension, file in parts.items())
        if not usual or ".shx" not in parts:
            for extension, file in parts.items():
                shutil.copyfile(file, scratch / f"layer{extension}")
            self._path = scratch / "layer.shp"
        if ".shx" not in parts:
            pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": True})
            try:
                pyogrio.list_layers(self._path)
            finally:
                pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": None})
            self.tally.repaired["missing .shx rebuilt"] += 1

    def _choose_layer(self) -> str:
        shapes = {name: str(shape) for name, shape in pyogrio.list_layers(self._path) if shape}
        if self._layer.layer in shapes:
            return str(self._layer.layer)
        if self._layer.layer is not None:
            raise self.error(f"has no layer {self._layer.layer!r}. Choose from {listed(shapes)}.")
        word = ("Point", "Line", "Polygon")[self._shape]
        fitting = [name for name, shape in shapes.items() if word in shape or shape == "Unknown"]
        named = [name for name in shapes if name.casefold() == self.key]
        for choice in (list(shapes), named, fitting):
            if len(choice) == 1:
                return str(choice[0])
        raise self.error(f"holds {counted(len(shapes), 'layer')}: {listed(shapes)}. Set layer.")

    def _settle_crs(self, stated: Any) -> pyproj.CRS:
        cure = f'Write {self.key} = {{ path = "{self._layer.path.name}", crs = "EPSG:..." }}.'
        west, south, east, north = self._bounds
        could_be_degrees = not (max(-west, east) > 360 or max(-south, north) > 90)
        if stated is None and could_be_degrees:
            self._notices.add(
                "crs-assumed",
                f"{self._layer.path.name} names no coordinate system, and was read as longitude "
                "and latitude (WGS 84). Set crs for this layer if that is wrong.",
            )
            return LON_LAT
        if stated is None:
            raise self.error(f"names no coordinate system (a shapefile's .prj). {cure}")
        try:
            crs = pyproj.CRS.from_user_input(stated).to_2d()
            pyproj.Transformer.from_crs(crs, LON_LAT)
        except (pyproj.exceptions.CRSError, pyproj.exceptions.ProjError):
            raise self.error(
                f"has an unusable coordinate system, {str(stated)[:60]!r}. {cure}"
            ) from None
        if crs.is_geographic and not could_be_degrees:
            raise self.error(
                f"should be in degrees, but reaches x = {east:.6g}, y = {north:.6g}. "
                f"Its axes are swapped, or its coordinate system is wrong. {cure}"
            )
        return crs

    def distance_m(self, lon_lat: np.ndarray) -> float:
        """Return how far the layer's extent is from the nearest of some positions."""
        if not np.isfinite(self._bounds).all():
            return 0.0
        transformer = pyproj.Transformer.from_crs(self.crs, LON_LAT, always_xy=True)
        west, south, east, north = transformer.transform_bounds(*self._bounds)
        if not np.isfinite([west, south, east, north]).all():
            return np.inf
        half_span = ((east - west) % 360 if east < west else east - west) / 2
        beyond = (lon_lat[:, 0] - west - half_span + 180) % 360 - 180
        lon = west + half_span + np.clip(beyond, -half_span, half_span)
        return float(ground_distance_m(*lon_lat.T, lon, np.clip(lon_lat[:, 1], south, north)).min())

    def read(self) -> gpd.GeoDataFrame:
        """Return every usable feature, in longitude and latitude."""
        table = self._read(None).to_crs(LON_LAT)
        if not np.isfinite(table.total_bounds).all() and len(table):
            raise self.error("has coordinates outside its coordinate system. Set the right crs.")
        return table

    def read_near(self, area: shapely.Polygon, frame: Frame) -> gpd.GeoDataFrame:
        """Return the usable features that touch an area, in the local frame."""
        outline = frame.export(shapely.segmentize(area.envelope.buffer(10), 200), self.crs)
        west, south, east, north = outline.bounds
        if self.crs.is_geographic and (east - west > 180 or self._bounds[2] > 180):
            west, east = -360, 360
        table = self._read((west, south, east, north)).to_crs(frame.crs)
        table = table[np.isfinite(table.bounds).all(axis=1)]
        invalid = ~table.is_valid
        if invalid.any():
            self.tally.repaired["self-crossing outline"] += int(invalid.sum())
            mended = shapely.make_valid(
                table.geometry.values[invalid], method="structure", keep_collapsed=False
            )
            table.loc[invalid, table.geometry.name] = mended
            table = self.tally.drop(table, table.is_empty, "no area")
        return table[table.intersects(area)]

    def _read(self, bounds: tuple[float, ...] | None) -> gpd.GeoDataFrame:
        where = self._layer.where
        try:
            table = pyogrio.read_dataframe(
                self._path,
                **self._options,
                bbox=bounds,
                where=where,
                force_2d=True,
                on_invalid="fix",
            )
        except (ValueError, DataLayerError) as error:
            if where is None or isinstance(error, UnicodeError):
                raise self.error(
                    f"cannot be read ({error}). Set encoding, or export it again."
                ) from None
            raise self.error(
                f"cannot be filtered by where = {where!r}. "
                "Write SQL on the layer's own columns, such as \"railway = 'rail'\"."
            ) from None
        table = table.set_crs(self.crs, allow_override=True)
        table = self.tally.drop(table, table.geometry.isna() | table.is_empty, "no geometry")
        fits = shapely.get_dimensions(table.geometry.values) == self._shape
        if len(table) and not fits.any():
            found = _SHAPE_NAMES[shapely.get_dimensions(table.geometry.iloc[0])]
            raise self.error(
                f"needs {_SHAPE_NAMES[self._shape]}, but holds {found}. Check the file."
            )
        return self.tally.drop(table, ~fits, f"not {_SHAPE_NAMES[self._shape]}")
