"""Files for a GIS or a spreadsheet."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import rasterio

from corridor.assessment import Surface
from corridor.canvas import Canvas

_GEOMETRY_TYPES = {"route": "LineString", "receptors": "Point"}


def write_raster(path: Path, surface: Surface, canvas: Canvas) -> None:
    with rasterio.open(
        path,
        "w",
        driver="COG",
        height=canvas.shape[0],
        width=canvas.shape[1],
        count=1,
        dtype="float32",
        crs=f"EPSG:{canvas.crs.to_epsg()}",
        transform=canvas.transform,
        nodata=np.nan,
        compress="deflate",
        predictor="yes",
        overview_resampling="average",
    ) as raster:
        raster.write(canvas.masked(surface.values), 1)
        raster.set_band_description(1, surface.title)
        raster.set_band_unit(1, surface.unit)
        if surface.is_hq and surface.limit:
            raster.update_tags(
                limit_ug_m3=surface.limit.limit_ug_m3,
                background_ug_m3=surface.limit.background_ug_m3,
                limit_confirmed=surface.limit.confirmed,
            )


def write_geopackage(path: Path, layers: dict[str, gpd.GeoDataFrame]) -> None:
    for name, table in layers.items():
        pyogrio.write_dataframe(
            table,
            path,
            layer=name,
            driver="GPKG",
            geometry_type=_GEOMETRY_TYPES.get(name, "MultiPolygon"),
            promote_to_multi=name not in _GEOMETRY_TYPES,
            # Later versions make the QGIS of a few years ago warn.
            dataset_options={"VERSION": "1.2"},
        )


def as_text(value: object) -> object:
    """Keep a spreadsheet from running a user's text as a formula."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value


def write_table(path: Path, table: pd.DataFrame) -> None:
    safe = table.rename(columns=as_text)
    for position, kind in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            safe.isetitem(position, safe.iloc[:, position].map(as_text))
    safe.to_csv(path, index=False, float_format="%.10g", encoding="utf-8", lineterminator="\n")
