"""From a rail layer to the lines that a train can use."""

import geopandas as gpd
import pandas as pd
import shapely

from corridor.inputs.site.attributes import KM_PER_MILE, attribute, parse_speed_kmh
from corridor.inputs.site.frame import Frame
from corridor.inputs.site.gaps import with_gaps_spanned
from corridor.inputs.site.layers import LINES, VectorFile
from corridor.inputs.site.read_report import FEATURE, ReadReport
from corridor.inputs.site.schemas import marked
from corridor.scenario import Layer
from corridor.support.messages import Notices

_READ_WHOLE = 20_000
Near = tuple[shapely.Polygon, Frame] | None


def _speeds_kmh(table: pd.DataFrame) -> pd.Series:
    in_miles = attribute(table, "maxspeed_mph").map(lambda text: parse_speed_kmh(text, KM_PER_MILE))
    return (
        attribute(table, "maxspeed")
        .map(parse_speed_kmh)
        .astype(float)
        .fillna(in_miles.astype(float))
    )


def _lines_of(table: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    columns = {flag: marked(table, flag) for flag in ("tunnel", "bridge", "siding")}
    columns["maxspeed_kmh"] = _speeds_kmh(table)
    lines = gpd.GeoDataFrame(columns, geometry=table.geometry).explode(ignore_index=True)
    return lines[(lines.geom_type == "LineString") & (shapely.length(lines.geometry.values) > 0)]


def _read_file(
    layer: Layer, notices: Notices, near: Near, may_be_far: bool = False
) -> tuple[gpd.GeoDataFrame, ReadReport]:
    with VectorFile.open("rail", layer, LINES, notices) as file:
        is_cut = near is not None and file.read_report.features > _READ_WHOLE
        table, read_report = file.read(near if is_cut else None), file.read_report
    if table.empty and not may_be_far:
        if is_cut and not read_report.dropped:
            raise file.error(
                "has no track near the place given. Check the place, and the layer's crs."
            )
        reasons = ", ".join(f"{count} {kind}" for kind, count in read_report.dropped.items())
        raise file.error(
            f"holds no track that a train can use ({reasons or 'no lines'}). Check the file and "
            "its where filter; where = \"railway = 'proposed'\" keeps such a kind on purpose."
        )
    read_report.kept = table[FEATURE].nunique()
    lines = _lines_of(table)
    if lines.empty and not table.empty:
        raise file.error("holds only lines of no length. Check the file.")
    return lines, read_report


def read_rail(
    layer: Layer, notices: Notices, near: Near = None
) -> tuple[gpd.GeoDataFrame, ReadReport]:
    """Return single lines in longitude and latitude, with `tunnel`, `bridge`, `siding` and `maxspeed_kmh`."""
    lines, read_report = _read_file(layer, notices, near)
    for path in layer.also:
        more, its_report = _read_file(
            Layer(path=path, crs=layer.crs), notices, near, may_be_far=True
        )
        lines = pd.concat([lines, more])
        read_report.include(its_report)
    lines = lines.reset_index(drop=True)
    if layer.span_gaps_m:
        lines = with_gaps_spanned(lines, layer.span_gaps_m, read_report)
    return lines, read_report
