"""Put finished tiles together, so that each pixel, building and square metre counts once."""

import json
import math
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from corridor.assessment import Assessment, named_sources
from corridor.assessment.canvas import Canvas, overview_canvas, pixel_at, pixels_round, polygons_of
from corridor.assessment.counts import with_people
from corridor.assessment.finding import worst_first
from corridor.assessment.ground import LAYERS
from corridor.assessment.increments import graded, with_increments
from corridor.assessment.labels import with_labels
from corridor.assessment.mosaic import Mosaic, Piece
from corridor.assessment.storeys import GROUND_FLOOR, counted_by_storey, with_storeys
from corridor.assessment.surfaces import Description, Surface, unbroken
from corridor.assessment.traffic import traffic_layers
from corridor.export.summary import Hotspot, Summary
from corridor.inputs.reading import Inputs
from corridor.inputs.site.homes import share_out_people
from corridor.pollution.standards import Limit
from corridor.runs.tiles.breakdowns import merge_breakdowns
from corridor.runs.tiles.hotspots import name_sections, rank_kilometres
from corridor.runs.tiles.store import Tile
from corridor.runs.tiles.summaries import merge_findings, merge_summaries
from solver.grid import Indices

# Up to this many pixels, the map and the report show the rasters themselves.
_MOST_DRAWN_PIXELS = 2.5e6
_HOTSPOTS_LISTED = 20


def _stacked(tables: list[gpd.GeoDataFrame]) -> tuple[gpd.GeoDataFrame, list[pd.Series]]:
    """Return all the rows, and keys that are equal for one feature seen by several tiles."""
    table = pd.concat(tables, ignore_index=True)
    middles = table.centroid
    keys = [middles.x.round(2), middles.y.round(2), table.area.round()]
    tiles = np.repeat(np.arange(len(tables)), [len(own) for own in tables])
    return table, [*keys, table.groupby([tiles, *keys]).cumcount()]


def _once_each(tables: list[gpd.GeoDataFrame], rules: dict[str, str]) -> gpd.GeoDataFrame:
    table, keys = _stacked(tables)
    how = {name: rules.get(name, "first") for name in table}
    return gpd.GeoDataFrame(
        pd.DataFrame(table)
        .groupby(keys, sort=False, dropna=False)
        .agg(how)
        .copy()
        .reset_index(drop=True),
        geometry="geometry",
        crs=table.crs,
    )


def _merged_rows(tables: list[gpd.GeoDataFrame]) -> Indices:
    """Return the row that `_once_each` gives to each row of each table."""
    table, keys = _stacked(tables)
    return np.asarray(table.groupby(keys, sort=False, dropna=False).ngroup())


def _zones(tiles: list[Tile], layer: str, level: str) -> gpd.GeoDataFrame:
    table = pd.concat([tile.tables[layer] for tile in tiles], ignore_index=True)
    zones = (
        table.dissolve(["pollutant", "statistic", level], sort=False).reset_index()
        if len(table)
        else table
    )
    zones = zones.set_geometry([polygons_of(zone) for zone in zones.geometry], crs=table.crs)
    return zones.assign(area_m2=zones.area)[list(table)]


def _receptors(tiles: list[Tile]) -> gpd.GeoDataFrame:
    tables = [t.tables["receptors"] for t in tiles]
    rows = [
        np.repeat(t.head.receptor_rows, len(table) // max(len(t.head.receptor_rows), 1))
        for t, table in zip(tiles, tables, strict=True)
    ]
    return (
        pd.concat(tables, ignore_index=True)
        .iloc[np.argsort(np.concatenate(rows), kind="stable")]
        .reset_index(drop=True)
    )


def _facades(tiles: list[Tile]) -> gpd.GeoDataFrame:
    """Return each point once, with its `building` as a row of the merged buildings."""
    buildings, parts = [tile.tables["buildings"] for tile in tiles], []
    rows = np.split(_merged_rows(buildings), np.cumsum([len(own) for own in buildings])[:-1])
    for tile, own, merged in zip(tiles, buildings, rows, strict=True):
        table, row_of = tile.tables["facades"], pd.Series(merged, own["number"])
        parts.append(table.assign(building=row_of[table["building"]].to_numpy()))
    table = pd.concat(parts, ignore_index=True)
    places = (
        table.get_coordinates().round(1).assign(building=table["building"], storey=table["storey"])
    )
    return table[~places.duplicated()].reset_index(drop=True)


def _layers(
    inputs: Inputs, corridor: shapely.Geometry, tiles: list[Tile]
) -> dict[str, gpd.GeoDataFrame]:
    frame, first = inputs.railway.frame, tiles[0]
    rules = {
        name: "max"
        for name in first.tables["buildings"]
        if name.startswith("hq_") or name.endswith("_ug_m3") or GROUND_FLOOR in name
    }
    rules |= {
        s.column: "min" if s.kind == "time" else "max"
        for s in first.head.surfaces.values()
        if s.column
    }
    buildings = with_increments(
        _once_each([t.tables["buildings"] for t in tiles], rules | {"distance_m": "min"})
    )
    added = {
        name: "sum" for name in first.tables["settlements"] if name.endswith(("_m2", "_kg_day"))
    }
    ambient = [f"hq_{f.name}" for f in first.head.summary.findings if not f.occupational]
    settlements = _once_each([t.tables["settlements"] for t in tiles], added)
    buildings["people"] = share_out_people(buildings, settlements, corridor, inputs.notices)
    sections = pd.concat([t.tables["sections"] for t in tiles], ignore_index=True)
    stations = inputs.railway.stations.to_crs(frame.utm)
    segment = frame.export(inputs.railway.route.segment, frame.utm)
    route = gpd.GeoDataFrame(
        {"length_m": [1000 * sections["to_km"].max()]}, geometry=[segment], crs=frame.utm
    )
    places = {"buildings": with_labels(buildings, route)}
    if "facades" in first.tables:
        limits = first.head.summary.findings
        places["buildings"], places["facades"] = with_storeys(
            places["buildings"], _facades(tiles), limits
        )
    settlements = with_people(settlements, places["buildings"], ambient)
    return {
        "route": route,
        "zones": _zones(tiles, "zones", "hq_min"),
        "zones_range": _zones(tiles, "zones_range", "estimate"),
        **places,
        "settlements": settlements.sort_values(
            ["exposed_buildings", "exposed_area_m2"],
            ascending=False,
            kind="stable",
            ignore_index=True,
        ),
        "receptors": _receptors(tiles),
        "corridor": gpd.GeoDataFrame(
            {"half_width_m": [inputs.scenario.site.half_width_m]},
            geometry=[corridor],
            crs=frame.utm,
        ),
        "sections": name_sections(
            sections, settlements, stations, inputs.scenario.site.half_width_m
        ),
    } | {
        name: pd.concat(parts, ignore_index=True)
        for name in LAYERS
        if (parts := [t.tables[name] for t in tiles if name in t.tables])
    }


def _scenery(
    inputs: Inputs, layers: dict[str, gpd.GeoDataFrame], tiles: list[Tile], is_overview: bool
) -> dict[str, gpd.GeoSeries | gpd.GeoDataFrame]:
    railway, crs = inputs.railway, layers["route"].crs
    open_route, tunnels = railway.route.split_at_portals(
        railway.route.start_m, railway.route.stop_m
    )
    around = layers["corridor"].geometry[0].buffer(2000 if is_overview else 40, quad_segs=2)
    rail, stations = (
        t[t.intersects(around)] for t in (railway.rail.to_crs(crs), railway.stations.to_crs(crs))
    )
    settlements = layers["settlements"]
    others = _once_each([tile.scenery["buildings"] for tile in tiles], {})
    return {
        "rail": rail.intersection(around).simplify(0.5),
        "open_route": gpd.GeoSeries(open_route, crs=railway.frame.crs).to_crs(crs),
        "tunnels": gpd.GeoSeries(tunnels, crs=railway.frame.crs).to_crs(crs),
        "buildings": others.geometry[
            ~others.intersects(layers["corridor"].geometry[0])
            & others.intersects(around)
            & (not is_overview)
        ],
        "settlements": settlements.set_geometry(
            [polygons_of(g) for g in settlements.make_valid().intersection(around)], crs=crs
        ),
        "stations": stations,
        "railway_land": gpd.GeoSeries([polygons_of(inputs.baseline.railway_land)], crs=crs),
        "sources": named_sources(inputs.scenario, railway.source_points, railway.frame).to_crs(crs),
    }


def _series(inputs: Inputs, tiles: list[Tile]) -> pd.DataFrame | None:
    parts = [tile.series for tile in tiles if tile.series is not None]
    if not parts:
        return None
    table = pd.concat(parts, axis=1)
    row_of = {title: row for row, title in enumerate(inputs.railway.receptors["title"])}
    in_order = sorted(table, key=lambda column: row_of[column.rsplit(" ", 1)[0]])
    return pd.concat([inputs.hours.as_table(), table[in_order]], axis=1)


def mosaic_of(inputs: Inputs, local_corridor: shapely.Geometry, tiles: list[Tile]) -> Mosaic:
    frame, cell_m = inputs.railway.frame, inputs.scenario.site.cell_m
    around = frame.export(local_corridor, frame.utm).buffer(2 * cell_m)
    shape, transform = pixels_round(around, cell_m)
    pieces = [Piece(*pixel_at(transform, t.head.corner_m), t.head.shape, t.read) for t in tiles]
    return Mosaic(frame.utm, shape, transform, list(tiles[0].head.surfaces), pieces)


def merge(
    inputs: Inputs, local_corridor: shapely.Geometry, tiles: list[Tile], mosaic: Mosaic
) -> tuple[Assessment, Summary]:
    frame, cell_m, shape = inputs.railway.frame, mosaic.cell_m, mosaic.shape
    corridor = frame.export(local_corridor, frame.utm)
    layers = _layers(inputs, corridor, tiles)
    is_overview = math.prod(shape) > _MOST_DRAWN_PIXELS
    if is_overview:
        canvas = overview_canvas(frame.utm, cell_m, corridor)
    else:
        canvas = Canvas(frame.utm, cell_m, corridor, layers["buildings"].geometry.to_numpy())
    findings = merge_findings([tile.head.summary.findings for tile in tiles], layers)
    findings = [counted_by_storey(own, layers) for own in findings]
    findings, increments = graded(findings, layers, tiles[0].head.compared, inputs.scenario)
    by_name = {f"hq_{f.name}": f for f in findings}
    zones = layers["zones"].query("hq_min == 1")
    zone_of = {
        f"hq_{Limit(pollutant, statistic, 1.0, '').name}": zone
        for pollutant, statistic, zone in zip(
            zones["pollutant"], zones["statistic"], zones.geometry, strict=True
        )
    }

    def filled(name: str, surface: Description) -> Surface:
        values = (
            layers["sections"][surface.column or name].to_numpy(np.float32)
            if is_overview
            else unbroken(mosaic[name], canvas)
        )
        return Surface(values, **vars(surface), finding=by_name.get(name), zone=zone_of.get(name))

    surfaces = {name: filled(name, surface) for name, surface in tiles[0].head.surfaces.items()}
    hotspots = rank_kilometres(
        layers, surfaces, next((f for f in worst_first(findings) if not f.is_dust_fall), None)
    )
    listed = json.loads(hotspots.head(_HOTSPOTS_LISTED).to_json(orient="records"))
    summary = merge_summaries(inputs, [tile.head for tile in tiles], findings, layers)
    scenery = _scenery(inputs, layers, tiles, is_overview)
    scenery |= traffic_layers(inputs.scenario, inputs.railway, local_corridor.buffer(40), frame.utm)
    return (
        Assessment(
            canvas,
            surfaces,
            layers,
            scenery,
            findings,
            None,
            _series(inputs, tiles),
            mosaic,
            hotspots,
            increments,
            max(filter(None, (t.head.section for t in tiles)), key=lambda s: s.rank, default=None),
            merge_breakdowns(
                tiles,
                _merged_rows([t.tables["buildings"] for t in tiles]),
                None if is_overview else canvas,
            ),
        ),
        replace(summary, hotspots=[Hotspot(**row) for row in listed]),
    )
