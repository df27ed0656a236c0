"""Put tiles together as one study's results, in which each building and settlement is there once."""

from dataclasses import replace
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from corridor.assessment.labels import with_labels
from corridor.inputs.reading import Inputs
from corridor.inputs.site import corridor_along
from corridor.inputs.site.homes import share_out_people
from corridor.results.dataset import CaseResults, Component, Features, Part, Results
from corridor.results.receptors import Kind
from corridor.runs.tiles.tile import Tile
from solver.grid import Indices


def once_each(tables: list[gpd.GeoDataFrame]) -> tuple[gpd.GeoDataFrame, list[Indices]]:
    """Return the features that several tiles see, and for each tile its rows among them."""
    stacked = pd.concat(tables, ignore_index=True)
    middles = stacked.centroid
    keys = [middles.x.round(2), middles.y.round(2), stacked.area.round()]
    counts = [len(table) for table in tables]
    # Two features of one tile may be alike, and are still two.
    keys.append(stacked.groupby([np.repeat(np.arange(len(tables)), counts), *keys]).cumcount())
    rows = stacked.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
    merged = stacked.iloc[np.unique(rows, return_index=True)[1]].reset_index(drop=True)
    return merged, np.split(rows, np.cumsum(counts)[:-1])


def _buildings(tiles: list[Tile]) -> tuple[gpd.GeoDataFrame, list[Indices]]:
    """Return those in the corridor, and for each tile where its rows are among them."""
    tables = [tile.tables["buildings"] for tile in tiles]
    inside = [table[table["is_inside"]] for table in tables]
    buildings, merged_rows = once_each(inside)
    distances_m, rows_by_tile = np.full(len(buildings), np.inf), []
    for table, seen, merged in zip(tables, inside, merged_rows, strict=True):
        np.minimum.at(distances_m, merged, seen["distance_m"].to_numpy())
        rows = np.full(len(table), -1)
        rows[table["is_inside"].to_numpy(bool)] = merged
        rows_by_tile.append(rows)
    return buildings.drop(columns="is_inside").assign(distance_m=distances_m), rows_by_tile


def _loaded(tile: Tile, building_rows: Indices, point_labels: pd.Index) -> xr.Dataset:
    """A tile knows a building by a row of its own, and a point by its label."""
    dataset = tile.load()
    kind, feature = dataset["kind"].values, dataset["feature"].values.copy()
    feature[kind == Kind.FACADE] = building_rows[feature[kind == Kind.FACADE]]
    feature[kind == Kind.POINT] = point_labels.get_indexer(feature[kind == Kind.POINT])
    return dataset.assign_coords(feature=("receptor", feature))


def _case(by_tile: tuple[CaseResults, ...]) -> CaseResults:
    """A tile that a stack or a stop does not reach knows less of it, or nothing."""
    components: dict[str, Component] = {}
    for component in (each for case in by_tile for each in case.components):
        if component.name not in components or component.is_point:
            components[component.name] = component
    return replace(by_tile[0], components=list(components.values()))


def results_of(inputs: Inputs, tiles: list[Tile]) -> Results:
    railway, keys = inputs.railway, inputs.scenario.site
    frame, segment = railway.frame, railway.route.segment
    corridor = frame.export(corridor_along(segment, keys.half_width_m), frame.utm)
    length_m = 1000 * tiles[-1].tables["sections"]["to_km"].iloc[-1]
    route = gpd.GeoDataFrame(
        {"length_m": [length_m]}, geometry=[frame.export(segment, frame.utm)], crs=frame.utm
    )
    settlements = once_each([tile.tables["settlements"] for tile in tiles])[0]
    buildings, building_rows = _buildings(tiles)
    buildings["people"] = share_out_people(buildings, settlements, corridor, inputs.notices)
    buildings = with_labels(buildings, route)
    buildings["id"] = "B" + buildings["number"].astype(str)
    points = railway.receptors.to_crs(frame.utm).reset_index(drop=True)
    points["id"] = np.array([f"R{row + 1}" for row in range(len(points))], object)
    features = Features(
        route=route,
        corridor=corridor,
        railway_land=inputs.baseline.railway_land,
        buildings=buildings,
        points=points,
        settlements=settlements,
        half_width_m=keys.half_width_m,
        cell_m=keys.cell_m,
    )
    parts = [
        Part(
            ground=tile.tables["ground"].geometry.iloc[0],
            footprints=np.asarray(tile.tables["buildings"].geometry.to_numpy()),
            sections=tile.tables["sections"],
            load=partial(_loaded, tile, rows, railway.receptors.index),
        )
        for tile, rows in zip(tiles, building_rows, strict=True)
    ]
    cases = [_case(by_tile) for by_tile in zip(*(tile.record.cases for tile in tiles), strict=True)]
    shapely.prepare(corridor)
    return Results(features, cases, tiles[0].record.statistics, parts)


def hours_at_points(inputs: Inputs, tiles: list[Tile]) -> pd.DataFrame | None:
    """Return receptors_hourly.csv."""
    parts = [tile.hours for tile in tiles if tile.hours is not None]
    if not parts:
        return None
    table = pd.concat(parts, axis=1)
    row_of = {title: row for row, title in enumerate(inputs.railway.receptors["title"])}
    in_order = sorted(table, key=lambda column: row_of[column.rsplit(" ", 1)[0]])
    return pd.concat([inputs.hours.as_table(), table[in_order]], axis=1)
