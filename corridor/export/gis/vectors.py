"""Layers and tables for a GIS or a spreadsheet."""

from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio

from corridor.inputs.site.frame import LON_LAT

_GEOMETRY_TYPES = {
    "route": "LineString",
    "sections": "LineString",
    "receptors": "Point",
    "facades": "Point",
    "barriers": "LineString",
}


def write_geopackage(path: Path, layers: dict[str, gpd.GeoDataFrame], styles: pd.DataFrame) -> None:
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
    pyogrio.write_dataframe(styles, path, layer="layer_styles", driver="GPKG")


def write_zones(path: Path, zones: gpd.GeoDataFrame) -> None:
    if path.suffix == ".shp":
        # A shapefile's column names stop at ten letters.
        zones = zones.rename(columns={"limit_ug_m3": "limit_ugm3"})
        pyogrio.write_dataframe(zones, path, geometry_type="MultiPolygon", encoding="utf-8")
    else:
        pyogrio.write_dataframe(zones.to_crs(LON_LAT), path, layer_options={"RFC7946": "YES"})


def as_text(value: object) -> object:
    """Keep a spreadsheet from running a user's text as a formula."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value


def write_table(path: Path, table: pd.DataFrame, figures: int = 10) -> None:
    safe = table.rename(columns=as_text)
    for position, kind in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            texts = safe.iloc[:, position]
            # A long table has few different texts.
            safe.isetitem(position, texts.map({text: as_text(text) for text in texts.unique()}))
    safe.to_csv(
        path, index=False, float_format=f"%.{figures}g", encoding="utf-8", lineterminator="\n"
    )
