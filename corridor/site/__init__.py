"""The site: the route and everything beside it, in one local frame."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
import shapely.affinity

from corridor import scenario as keys
from corridor.messages import InputError, Notices
from corridor.site.attributes import attribute
from corridor.site.buildings import describe_buildings
from corridor.site.frame import LON_LAT, Frame, ground_distance_m
from corridor.site.homes import people_of, share_out_people
from corridor.site.layers import POLYGONS, Tally, VectorFile
from corridor.site.places import locate, read_stations
from corridor.site.rail import read_rail
from corridor.site.receptors import read_receptors
from corridor.site.route import (
    FURTHEST_FROM_TRACK_M,
    Route,
    RouteFinder,
    lines_in_frame,
    middle_of_longest,
    reach_m,
)

# Buildings this far outside the corridor still shape the wind inside it.
MARGIN_M = 40.0
# A layer further than this from the railway is of another place, or wrongly projected.
_APART_M = 5000.0


@dataclass(frozen=True)
class Site:
    frame: Frame
    route: Route
    corridor: shapely.Polygon  # Where results are given.
    axis_rad: float  # From the route's start to its end, anticlockwise from east.
    surroundings: shapely.Polygon  # A rectangle along that axis, round the corridor and its margin.
    rail: gpd.GeoDataFrame
    buildings: gpd.GeoDataFrame
    settlements: gpd.GeoDataFrame
    stations: gpd.GeoDataFrame
    receptors: gpd.GeoDataFrame
    source_points: dict[int, shapely.Point]  # By position in the scenario's sources.
    stops: dict[int, shapely.Point]  # On the track, by position in the scenario's trains.
    tallies: dict[str, Tally]


def _empty(frame: Frame, **columns: type) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(
        {n: np.empty(0, kind) for n, kind in columns.items()}, geometry=[], crs=frame.crs
    )


def _require_near(key: str, tally: Tally, distance_m: float, swapped: bool) -> None:
    if distance_m > _APART_M:
        cure = (
            f'Its axes are swapped. Write {key} = {{ path = "{tally.file.name}", swap_axes = true }}.'
            if swapped
            else "Check that both are of the same place, and that their crs is right."
        )
        how_far = f"{distance_m / 1000:,.0f} km" if np.isfinite(distance_m) else "far"
        raise InputError(
            f"[site] {key} does not meet the rail layer: it lies {how_far} from the track. {cure}",
            tally.file,
        )


def _require_points_near(
    key: str, points: gpd.GeoDataFrame, tally: Tally, rail_lon_lat: np.ndarray
) -> None:
    if len(points):
        sample = shapely.get_coordinates(points.geometry)[:: len(points) // 500 + 1]
        distances_m = ground_distance_m(*sample.T[:, :, None], *rail_lon_lat.T)
        swapped_m = ground_distance_m(*sample.T[::-1, :, None], *rail_lon_lat.T)
        _require_near(key, tally, float(distances_m.min()), bool(swapped_m.min() < _APART_M))


def _near(points: gpd.GeoDataFrame, frame: Frame, area: shapely.Polygon) -> gpd.GeoDataFrame:
    local = points.to_crs(frame.crs)
    return local[local.intersects(area)]


def read_site(scenario: keys.Scenario, notices: Notices) -> Site:
    wanted, tallies = scenario.site, {}
    stations = None
    if wanted.stations:
        stations, tallies["stations"] = read_stations(wanted.stations, notices)
    places = [
        locate(f"[site] {key}", given, stations)
        for key in ("around", "start", "end")
        if (given := getattr(wanted, key)) is not None
    ]
    near = None
    if places:
        near = (
            shapely.Point(0, 0).buffer(reach_m(places, wanted.length_m)),
            Frame(places[0].lon, places[0].lat),
        )
    lines, tallies["rail"] = read_rail(wanted.rail, notices, near)
    places = places or [middle_of_longest(lines)]
    frame = Frame(places[0].lon, places[0].lat)
    rail = lines_in_frame(lines, places, wanted.length_m, frame)
    finder = RouteFinder(rail, frame, notices)
    route = (
        finder.between(*places) if len(places) == 2 else finder.around(places[0], wanted.length_m)
    )

    corridor = _corridor(route.segment, wanted.half_width_m)
    (x0, y0), (x1, y1) = route.segment.coords[0], route.segment.coords[-1]
    axis_rad = float(np.arctan2(y1 - y0, x1 - x0))
    upright = shapely.affinity.rotate(corridor, -axis_rad, (0, 0), use_radians=True)
    padded = upright.envelope.buffer(MARGIN_M, join_style="mitre")
    surroundings = shapely.affinity.rotate(padded, axis_rad, (0, 0), use_radians=True)

    along_rail = shapely.get_coordinates(rail.segmentize(500).to_crs(LON_LAT))
    along_route = shapely.get_coordinates(frame.export(route.segment.segmentize(500), LON_LAT))
    rail_lon_lat = np.concatenate([along_rail[:: len(along_rail) // 2000 + 1], along_route])
    polygons = {}
    for key in ("buildings", "settlements"):
        polygons[key] = _empty(frame)
        if layer := getattr(wanted, key):
            with VectorFile.open(key, layer, POLYGONS, notices) as file:
                tallies[key] = file.tally
                _require_near(
                    key, file.tally, file.distance_m(rail_lon_lat), file.seems_swapped(rail_lon_lat)
                )
                polygons[key] = file.read_near(surroundings, frame)
                if key == "buildings" and "foot" in file.crs.axis_info[0].unit_name.lower():
                    _note_feet(polygons[key], layer, notices)
            file.tally.kept = len(polygons[key])
            if not polygons[key].intersects(corridor).any():
                notices.add(
                    f"no-{key}", f"None of the {key} in {layer.path.name} lies in the corridor."
                )
    receptors = _empty(frame, name=object, lon=float, lat=float, height_m=float)
    if wanted.receptors:
        receptors, tallies["receptors"] = read_receptors(
            wanted.receptors, wanted.breathing_height_m, notices
        )
        _require_points_near("receptors", receptors, tallies["receptors"], rail_lon_lat)
    if stations is not None:
        _require_points_near("stations", stations, tallies["stations"], rail_lon_lat)
    source_points = {}
    for index, source in enumerate(scenario.sources):
        if source.at is not None:
            place = locate(f"[[sources]] number {index + 1} at", source.at, stations)
            source_points[index] = frame.point(place.lon, place.lat)
    stops = {}
    for index, train in enumerate(scenario.trains):
        if train.stop_at is not None:
            place = locate(f"[[trains]] number {index + 1} stop_at", train.stop_at, stations)
            point = frame.point(place.lon, place.lat)
            # One that is far from the track stays there, and is then refused.
            stops[index] = (
                route.track.interpolate(route.track.project(point))
                if route.track.dwithin(point, FURTHEST_FROM_TRACK_M)
                else point
            )
    _note_faults(tallies, notices)
    buildings = describe_buildings(polygons["buildings"], route, wanted.building_height_m, notices)
    settlements = polygons["settlements"]
    described = {
        "name": attribute(settlements, "name"),
        "population": people_of(settlements, "settlements", notices),
    }
    settlements = gpd.GeoDataFrame(described, geometry=settlements.geometry)
    buildings["people"] = share_out_people(buildings, settlements, surroundings, notices)
    return Site(
        frame,
        route,
        corridor,
        axis_rad,
        surroundings,
        rail[rail.intersects(surroundings)],
        buildings,
        settlements,
        _empty(frame, name=object) if stations is None else _near(stations, frame, surroundings),
        receptors.to_crs(frame.crs),
        source_points,
        stops,
        tallies,
    )


def _corridor(segment: shapely.LineString, half_width_m: float) -> shapely.Polygon:
    """Return the land within `half_width_m` of the segment, cut off square at its two ends."""
    # Kinks of a few centimetres, as at joints, would swing a square end right round.
    smooth = segment.simplify(0.5)
    square = smooth.buffer(half_width_m, cap_style="flat", quad_segs=32)
    # On a bend tighter than the half-width, square ends would cut into the track's own side.
    return square.union(segment.buffer(min(half_width_m, 1.0), cap_style="flat"))


def _note_feet(table: gpd.GeoDataFrame, layer: keys.Layer, notices: Notices) -> None:
    if not layer.columns and attribute(table, "height").map(str.isdigit).any():
        notices.add(
            "height-unit-assumed",
            f"The coordinates of {layer.path.name} are in feet, but its heights were read as metres. "
            'If they are feet too, set columns = { height_ft = "..." } for this layer.',
        )


def _note_faults(tallies: dict[str, Tally], notices: Notices) -> None:
    for key, tally in tallies.items():
        faults = {r: n for r, n in tally.dropped.items() if r.startswith(("no ", "not "))}
        for code, counts in (("dropped", faults), ("repaired", tally.repaired)):
            if counts:
                reasons = ", ".join(f"{reason} ({count})" for reason, count in counts.items())
                notices.add(
                    f"features-{code}", f"{code.capitalize()} in the {key} layer: {reasons}."
                )
