"""The shapes of yards, areas and roads. Each has a `density`: how much of its source is on a metre of it, or a square metre."""

import geopandas as gpd
import pandas as pd
import shapely

from corridor import scenario
from corridor.inputs.site.attributes import column, parse_people
from corridor.inputs.site.frame import Frame
from corridor.inputs.site.layers import LINES, POLYGONS, VectorFile
from corridor.inputs.site.portals import road_portals
from corridor.inputs.site.read_report import ReadReport
from corridor.inputs.site.route import LONGEST_LEAD_M
from corridor.support.messages import Notices, counted, listed

# A source further than this from the corridor adds nothing to it, unless it is a line.
SOURCE_RADIUS_M = 3000.0
_NO_TUNNEL = ("", "no", "f", "false", "n", "0", "building_passage")
_ONE_WAY = ("yes", "true", "1", "f")  # Geofabrik writes F for forward.
_MOST_VEHICLES = 1e6


def _polygons(file: VectorFile, corridor: shapely.Geometry, frame: Frame) -> shapely.Geometry:
    table = file.read().to_crs(frame.crs)
    shapes = table.make_valid()
    if not shapes.area.sum() > 0:
        raise file.error("holds no polygon. Check the file, and its where filter.")
    if (far := ~shapes.dwithin(corridor, SOURCE_RADIUS_M)).any():
        raise file.error(
            f"has {counted(int(far.sum()), 'polygon')} over {SOURCE_RADIUS_M / 1000:g} km from the corridor. "
            "The source is spread over all of them, so keep only its own, with where. Check the crs too."
        )
    file.read_report.kept = len(table)
    return shapes.buffer(0).union_all()


def _yard_tracks(file: VectorFile, area: shapely.Geometry, rail: gpd.GeoDataFrame) -> gpd.GeoSeries:
    open_air = rail[~rail["tunnel"].astype(bool)]
    tracks = open_air[open_air.intersects(area)].intersection(area).explode(ignore_index=True)
    if not tracks.length.sum() > 1:
        raise file.error(
            "has no open track inside it. Draw it round the yard's tracks, and keep those in the rail layer."
        )
    return tracks[tracks.length > 0]


def _vehicles(
    file: VectorFile, table: gpd.GeoDataFrame, given: float | str, notices: Notices
) -> pd.Series:
    if not isinstance(given, str):
        return pd.Series(given, table.index, float)
    titles = [str(title) for title in table.columns if not str(title).startswith("_")]
    if given.strip().casefold() not in (title.strip().casefold() for title in titles):
        titles.remove(table.geometry.name)
        raise file.error(
            f"has no column {given!r} for vehicles_per_day. Its columns are {listed(titles, 20) or 'none'}."
        )
    typed = column(table, [given.strip()])
    counts = typed.map(parse_people).astype(float)
    # 12.500 is a count of thousands in much of the world, and 12.5 in the rest.
    is_dotted = typed.str.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}").astype(bool)
    unclear = is_dotted & _is_text(table, given)
    if len(wrong := typed[(typed != "") & (~(counts <= _MOST_VEHICLES) | unclear)]):
        raise file.error(
            f"has {listed(map(repr, wrong.unique()), 3)} in its column {given!r}. Give vehicles a day "
            f"as plain numbers from 0 to {_MOST_VEHICLES:,.0f}, or leave those roads out with where."
        )
    if counts.isna().all():
        raise file.error(f"has no count in its column {given!r} near the site. Fill it in.")
    if missing := int(counts.isna().sum()):
        notices.add(
            "road-traffic-missing",
            f"{missing:,} of {counted(len(table), 'road')} in {file.read_report.file.name} have no count in {given!r}, "
            "and emit nothing. Fill in those near the homes.",
        )
    file.read_report.drop(table, counts.isna(), "without a count")
    return counts.fillna(0.0)


def _is_text(table: pd.DataFrame, title: str) -> bool:
    found = next(t for t in table.columns if str(t).strip().casefold() == title.strip().casefold())
    return not pd.api.types.is_numeric_dtype(table[found])


def _roads(
    file: VectorFile,
    keys: scenario.SourceKeys,
    corridor: shapely.Geometry,
    frame: Frame,
    notices: Notices,
) -> gpd.GeoDataFrame:
    search_area = corridor.convex_hull.buffer(LONGEST_LEAD_M)
    table = file.read_near(search_area, frame)
    if not table.dwithin(corridor, SOURCE_RADIUS_M).any():
        raise file.error(
            f"has no road within {SOURCE_RADIUS_M / 1000:g} km of the corridor. Check its crs and its where filter."
        )
    assert keys.vehicles_per_day is not None and keys.lines
    table = table.assign(density=_vehicles(file, table, keys.vehicles_per_day, notices))
    marks = column(table, [keys.lines.columns.get("tunnel", "tunnel")]).map(str.casefold)
    table = table.assign(
        in_tunnel=~marks.isin(_NO_TUNNEL),
        is_one_way=column(table, ["oneway"]).map(str.casefold).isin(_ONE_WAY),
    )
    file.read_report.kept = int((table["density"] > 0).sum())
    lines = table.set_geometry(table.intersection(search_area)).explode(ignore_index=True)
    lines = lines[lines.length > 0]
    if lines["in_tunnel"].any():
        notices.add(
            "road-portals",
            f"What is emitted in the tunnels of {file.read_report.file.name} leaves by their portals. "
            "Shafts and fans are unknown.",
        )
        lines = pd.concat([lines[~lines["in_tunnel"]], road_portals(lines[lines["in_tunnel"]])])
    return lines.loc[lines["density"] > 0, ["density", "geometry"]].reset_index(drop=True)


def read_source_layer(
    keys: scenario.SourceKeys,
    index: int,
    rail: gpd.GeoDataFrame,
    corridor: shapely.Geometry,
    frame: Frame,
    notices: Notices,
) -> tuple[gpd.GeoDataFrame, ReadReport]:
    """Return the shapes in the frame. A road's density is its vehicles a day; the others' add up to one."""
    assert keys.layer
    key, shape = ("lines", LINES) if keys.lines else ("area", POLYGONS)
    table = f"[[sources]] number {index + 1}"
    with VectorFile.open(key, keys.layer, shape, notices, table) as file:
        if keys.kind == "road":
            return _roads(file, keys, corridor, frame, notices), file.read_report
        area = _polygons(file, corridor, frame)
        if keys.kind == "yard":
            shapes = _yard_tracks(file, area, rail).reset_index(drop=True)
            size = shapes.length.sum()
        else:
            shapes = gpd.GeoSeries(shapely.get_parts(area), crs=frame.crs)
            size = area.area
        return gpd.GeoDataFrame(geometry=shapes).assign(density=1 / size), file.read_report
