"""Find the stretch of track to assess, and the track that leads into it at either end."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pyproj
import shapely
from scipy.spatial import KDTree
from shapely.ops import substring

from corridor.inputs.site.frame import Frame, ground_distance_m
from corridor.inputs.site.gaps import cure_for_gap, describe_gap_at
from corridor.inputs.site.network import JOINT_M, Leg, Network, reverse
from corridor.inputs.site.places import Place
from corridor.support.messages import InputError, Notices
from solver.grid import Floats, Mask

# How far the track is followed beyond each end of the segment.
LONGEST_LEAD_M = 10_000.0
FURTHEST_FROM_TRACK_M = 2000.0
_NOTABLY_OFF_TRACK_M = 100.0
# A place may mean any of the parallel tracks within this much of the nearest.
_TRACK_BED_M = 40.0


@dataclass(frozen=True)
class Route:
    """The trains' way, pointing forward. The assessed segment runs from `start_m` to `stop_m`."""

    track: shapely.LineString
    start_m: float
    stop_m: float
    tunnels_m: Floats  # (from, to) along the track.
    bridges_m: Floats
    limited_m: Floats = field(default_factory=lambda: np.empty((0, 2)))  # Spans with a speed limit.
    limits_m_s: Floats = field(default_factory=lambda: np.empty(0))
    drawn_m: tuple[float, float] = (0.0, math.inf)  # Outside this span, the track is assumed.
    ends_at_rest: tuple[bool, bool] = (False, False)  # A path's trains set out or finish there.
    reversals_m: Floats = field(default_factory=lambda: np.empty(0))  # Its trains halt there.

    @property
    def mapped_m(self) -> tuple[float, float]:
        """The span of the track that the rail layer shows."""
        return self.drawn_m[0], min(self.drawn_m[1], self.track.length)

    @cached_property
    def assumed_track(self) -> shapely.MultiLineString:
        spans_m = (0.0, self.mapped_m[0]), (self.mapped_m[1], self.track.length)
        return shapely.MultiLineString(
            [substring(self.track, a, b) for a, b in spans_m if b > a + 0.01]
        )

    @cached_property
    def segment(self) -> shapely.LineString:
        return substring(self.track, self.start_m, self.stop_m)

    @cached_property
    def open_track(self) -> shapely.MultiLineString:
        """The mapped track, less its tunnels."""
        return shapely.MultiLineString(self.split_at_portals(*self.mapped_m)[0])

    def split_at_portals(self, from_m: float, to_m: float) -> list[list[shapely.LineString]]:
        """Return the open parts and the tunnels of a span of the track."""
        portals_m = np.clip([from_m, *self.tunnels_m.ravel(), to_m], from_m, to_m)
        spans_m = list(pairwise(portals_m))
        return [
            [substring(self.track, a, b) for a, b in spans_m[first::2] if b > a + 0.01]
            for first in (0, 1)
        ]

    def cut(self, from_m: float, to_m: float) -> "Route":
        """Return the route with only a span of its track."""
        track = substring(self.track, from_m, to_m)
        return self.redrawn(track, lambda along_m: np.clip(along_m - from_m, 0, track.length))

    def redrawn(self, track: shapely.LineString, along: Callable[[Floats], Floats]) -> "Route":
        """Return the route on another drawing of its track, given how distances along it change."""
        start_m, stop_m = along(np.array([self.start_m, self.stop_m])).tolist()
        first_m, last_m = along(np.array(self.mapped_m)).tolist()
        return replace(
            self,
            track=track,
            start_m=start_m,
            stop_m=stop_m,
            tunnels_m=along(self.tunnels_m),
            bridges_m=along(self.bridges_m),
            limited_m=along(self.limited_m),
            drawn_m=(first_m, last_m),
            reversals_m=along(self.reversals_m),
        )

    @cached_property
    def _marks(self) -> tuple[KDTree, Floats]:
        along_m = np.linspace(0, self.track.length, int(self.track.length / 2) + 2)
        return KDTree(self.positions_m(along_m), balanced_tree=False), along_m

    def abreast_m(self, east_north_m: Floats) -> Floats:
        """Return the distance along the track that is nearest to each place, to within a metre."""
        tree, along_m = self._marks
        return np.asarray(along_m[tree.query(east_north_m)[1]])

    def limits_at_m_s(self, along_m: Floats) -> Floats:
        """Return the speed limits, which are infinite where the layer gives none."""
        last = np.searchsorted(self.limited_m[:, 0], along_m, "right") - 1
        holds = along_m <= np.append(self.limited_m[:, 1], -np.inf)[last]
        return np.where(holds, np.append(self.limits_m_s, np.inf)[last], np.inf)

    def headings_rad(self, along_m: Floats) -> Floats:
        """Return the way that the track runs forward, anticlockwise from east."""
        steps_m = self.positions_m(along_m + 1) - self.positions_m(along_m - 1)
        return np.asarray(np.arctan2(steps_m[:, 1], steps_m[:, 0]))

    def positions_m(self, along_m: Floats) -> Floats:
        """Return (n, 2) places east and north, at (n,) distances along the track."""
        vertices_m = np.asarray(self.track.coords)
        at_m = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(vertices_m, axis=0).T))])
        return np.stack([np.interp(along_m, at_m, axis) for axis in vertices_m.T], axis=1)


def corridor_along(segment: shapely.LineString, half_width_m: float) -> shapely.Polygon:
    """Return the land within `half_width_m` of the segment, cut off square at its two ends."""
    if math.dist(segment.coords[0], segment.coords[-1]) < 1:
        return segment.buffer(half_width_m, quad_segs=32)  # A ring has none.
    # Kinks of a few centimetres, as at joints, would swing a square end right round.
    smooth = segment.simplify(0.5)
    square = smooth.buffer(half_width_m, cap_style="flat", quad_segs=32)
    # On a bend tighter than the half-width, square ends would cut into the track's own side.
    return square.union(segment.buffer(min(half_width_m, 1.0), cap_style="flat"))


def within_spans(spans_m: Floats, along_m: Floats) -> Mask:
    """Tell which distances along the track lie in any of some spans (from, to)."""
    begun, ended = (np.searchsorted(np.sort(ends_m), along_m, "right") for ends_m in spans_m.T)
    return np.asarray(begun > ended)


def _overlap_m(spans_m: Floats, from_m: Floats, to_m: Floats) -> Floats:
    """Return how much of each (n,) stretch lies within some spans, which are (span, 2)."""
    shared_m = np.minimum(to_m[:, None], spans_m[:, 1]) - np.maximum(from_m[:, None], spans_m[:, 0])
    return np.asarray(np.maximum(shared_m, 0).sum(axis=1))


def middle_of_longest(lines: gpd.GeoDataFrame) -> Place:
    geod = pyproj.Geod(ellps="WGS84")
    longest = max(lines.geometry, key=geod.geometry_length)
    frame = Frame(*longest.coords[0])
    local = gpd.GeoSeries([longest], crs=lines.crs).to_crs(frame.crs).iloc[0]
    middle = frame.export(local.interpolate(0.5, normalized=True), lines.crs)
    return Place("[site] around", middle.x, middle.y)


def line_distances_m(lines: gpd.GeoDataFrame, lon: float, lat: float) -> Floats:
    """Return, roughly and anywhere on earth, how far each line is from a position."""
    shapes = lines.geometry.to_numpy()
    vertices, line = shapely.get_coordinates(shapes, return_index=True)
    nearest = shapely.get_coordinates(shapely.shortest_line(shapes, shapely.Point(lon, lat)))[::2]
    distances_m = ground_distance_m(nearest[:, 0], nearest[:, 1], lon, lat)
    np.minimum.at(distances_m, line, ground_distance_m(vertices[:, 0], vertices[:, 1], lon, lat))
    return distances_m


def _too_far(place: Place, distance_m: float, lines: gpd.GeoDataFrame) -> InputError:
    swapped_m = line_distances_m(lines, place.lat, place.lon).min()
    cure = (
        "Longitude and latitude look swapped, here or in a layer: longitude comes first. A layer takes swap_axes = true."
        if swapped_m < FURTHEST_FROM_TRACK_M
        else "Give a place beside the track, and check that the layers' coordinate systems are right."
    )
    middle = middle_of_longest(lines)
    return InputError(
        f"there is no track near {place}: the nearest is {distance_m / 1000:,.1f} km away, and the "
        f"rail layer lies round [{middle.lon:.5f}, {middle.lat:.5f}]. {cure}"
    )


def search_radius_m(places: list[Place], length_m: float) -> float:
    """Return how far from the first place the track may still matter."""
    apart_m = float(ground_distance_m(places[0].lon, places[0].lat, places[-1].lon, places[-1].lat))
    return max(length_m, 3 * apart_m) + LONGEST_LEAD_M + 10 * FURTHEST_FROM_TRACK_M


def lines_in_frame(
    lines: gpd.GeoDataFrame, places: list[Place], length_m: float, frame: Frame
) -> gpd.GeoDataFrame:
    """Return the lines that the route could reach, in the local frame."""
    for place in places:
        distance_m = float(line_distances_m(lines, place.lon, place.lat).min())
        if distance_m > 10 * FURTHEST_FROM_TRACK_M:
            raise _too_far(place, distance_m, lines)
    local = lines[
        line_distances_m(lines, frame.lon, frame.lat) < search_radius_m(places, length_m)
    ].to_crs(frame.crs)
    for place in places:
        distance_m = float(local.distance(frame.point(place.lon, place.lat)).min())
        if not distance_m <= FURTHEST_FROM_TRACK_M:
            raise _too_far(place, distance_m, lines)
    return local.reset_index(drop=True)


class RouteFinder:
    def __init__(self, lines: gpd.GeoDataFrame, frame: Frame, notices: Notices) -> None:
        self._lines = lines
        self._frame = frame
        self._notices = notices

    def _candidates(self, place: Place) -> dict[int, float]:
        """Return the lines that a place may mean, nearest first, with their distances."""
        distances_m = self._lines.distance(self._frame.point(place.lon, place.lat))
        nearest_m = distances_m.min()
        if nearest_m > _NOTABLY_OFF_TRACK_M:
            self._notices.add(
                "place-off-track",
                f"{place} is {nearest_m:,.0f} m from the track. The nearest point of it was used.",
            )
        close_m = distances_m[distances_m <= nearest_m + _TRACK_BED_M].sort_values(kind="stable")
        return dict(close_m.items())

    def _network(self, wanted: list[tuple[Place, dict[int, float]]]) -> Network:
        cuts = [
            (line, self._lines.geometry[line].project(self._frame.point(place.lon, place.lat)))
            for place, lines in wanted
            for line in lines
        ]
        return Network(self._lines, cuts)

    def around(self, place: Place, length_m: float) -> Route:
        candidates = self._candidates(place)
        network = self._network([(place, candidates)])
        point = self._frame.point(place.lon, place.lat)
        lines = list(candidates)
        if place.name:
            # A station means its running line, even if a siding lies nearer to its marker.
            lines.sort(key=lambda line: bool(self._lines["siding"][line]))
        half_m = length_m / 2
        options = []
        for line in lines:
            first = network.leaving(line, point)[0]
            ahead = [first, *network.carry_on(first, half_m + LONGEST_LEAD_M)]
            behind = network.carry_on(first ^ 1, half_m + LONGEST_LEAD_M, ahead)
            found_m = min(network.length_m(ahead), half_m) + min(network.length_m(behind), half_m)
            is_open = any(_comes_out(network, legs, half_m) for legs in (ahead, behind))
            options.append(((is_open, round(found_m / 10)), reverse(behind), ahead, line))
        rank, before, ahead, line = max(options, key=lambda option: option[0])
        is_open = rank[0]
        first_is_open = options[0][0][0]
        if is_open and not first_is_open:
            self._notices.add(
                "route-avoids-tunnel",
                f"The line nearest to {place} is all in tunnel, so the open track "
                f"{candidates[line]:,.0f} m from it was taken. To choose another, filter the rail layer with where.",
            )
        legs = [*before, *ahead]
        middle_m = _length_m(network, before)
        lap_m = _length_m(network, ahead)
        ends_m = network.coordinates(ahead[0])[0], network.coordinates(ahead[-1])[-1]
        is_ring = not before and lap_m > 10 * JOINT_M and math.dist(*ends_m) <= JOINT_M
        if is_ring:
            legs = [*ahead, *ahead]
            middle_m = lap_m
            half_m = min(half_m, lap_m / 2)
        route = join(network, legs, middle_m - half_m, middle_m + half_m)
        west, south = route.segment.coords[0]
        east, north = route.segment.coords[-1]
        # Forward is northward; on a level line, where that would be left to round-off, eastward.
        progress_m = north - south if abs(north - south) > 0.05 else east - west
        if progress_m < 0:
            total_m = route.track.length
            legs = reverse(legs)
            route = join(network, legs, total_m - route.stop_m, total_m - route.start_m)
        if route.segment.length < length_m - 1 and not is_ring:
            gap = describe_gap_at(route.track, route.segment, self._lines, self._frame)
            self._notices.add(
                "route-short",
                f"The track ends before length_m = {length_m:g} is reached, so "
                f"{route.segment.length:,.0f} m were assessed. {gap or 'If it goes on, extend the rail layer.'}",
            )
        route = self._described(route, network, legs)
        return route.cut(lap_m / 2, 3 * lap_m / 2) if is_ring else route

    def between(self, start: Place, end: Place) -> Route:
        wanted = [(place, self._candidates(place)) for place in (start, end)]
        network = self._network(wanted)
        # Leaving the nearest track must cost more than the length that it could save.
        starts, ends = (
            {
                leg: 10 * distance_m
                for line, distance_m in lines.items()
                for leg in network.leaving(line, self._frame.point(place.lon, place.lat))
            }
            for place, lines in wanted
        )
        apart_m = shapely.distance(
            *(shapely.Point(network.coordinates(next(iter(legs)))[0]) for legs in (starts, ends))
        )
        if apart_m < 10:
            raise InputError(
                f"{start} and {end} are the same point of the track. Move one, or use around."
            )
        way = network.shortest(starts, {leg ^ 1: cost_m for leg, cost_m in ends.items()})
        if way is None:
            gap = shapely.shortest_line(
                network.reachable(list(starts)), network.reachable(list(ends))
            )
            raise InputError(
                f"no track joins {start} to {end}. The narrowest gap is {gap.length:,.1f} m wide, "
                f"at {self._frame.describe(gap.centroid)}. {cure_for_gap(gap.length)}"
            )
        after = network.carry_on(way[-1], LONGEST_LEAD_M, way)
        before = reverse(network.carry_on(way[0] ^ 1, LONGEST_LEAD_M, [*way, *after]))
        legs = [*before, *way, *after]
        route = join(network, legs, _length_m(network, before), _length_m(network, [*before, *way]))
        reverses = np.array([network.is_reversal(*pair) for pair in pairwise(way)], bool)
        joints_m = leg_edges_m(network, legs)[len(before) + 1 : len(before) + len(way)]
        route = replace(route, reversals_m=joints_m[reverses])
        if reverses.any():
            self._notices.add(
                "route-reverses",
                "The only way from start to end reverses at a switch, where the trains halt. "
                "If they should run through, check the rail layer there.",
            )
        for (place, lines), reached in zip(
            wanted, shapely.get_point(route.segment, [0, -1]), strict=True
        ):
            self._note_moved(place, next(iter(lines)), reached, route)
        return self._described(route, network, legs)

    def _note_moved(self, place: Place, nearest: int, reached: shapely.Point, route: Route) -> None:
        """Warn if the track ends before a place, although another piece of it lies nearer."""
        line = self._lines.geometry[nearest]
        moved_m = line.interpolate(line.project(self._frame.point(place.lon, place.lat))).distance(
            reached
        )
        if moved_m > JOINT_M and reached.dwithin(route.track.boundary, JOINT_M):
            gap = describe_gap_at(route.track, reached, self._lines, self._frame)
            self._notices.add(
                "place-moved",
                f"{place} was moved {moved_m:,.0f} m, since no track joins it to the other end, and "
                f"{route.segment.length:,.0f} m were assessed. {gap or 'Check the rail layer there.'}",
            )

    def _described(self, route: Route, network: Network, legs: list[Leg]) -> Route:
        segment_m = np.array([route.start_m]), np.array([route.stop_m])
        for flag, remark in (
            ("tunnel", "in tunnel. A train drives what it emits there out of the portal ahead"),
            (
                "siding",
                "on a siding, spur or yard track. Filter the rail layer with where to avoid that",
            ),
        ):
            length_m = float(_overlap_m(_spans_m(network, legs, flag), *segment_m)[0])
            if length_m >= 1:
                self._notices.add(f"route-{flag}", f"{length_m:,.0f} m of the route are {remark}.")
        return route


def _comes_out(network: Network, legs: list[Leg], within_m: float) -> bool:
    """Tell whether any of the first metres of a way are in the open."""
    in_tunnel = network.pieces["tunnel"].to_numpy()
    first = next((index for index, leg in enumerate(legs) if not in_tunnel[leg // 2]), None)
    return first is not None and network.length_m(legs[:first]) < within_m


def leg_edges_m(network: Network, legs: list[Leg]) -> Floats:
    """Return the distances along the joined track that part its legs, gaps at joints included."""
    parts = [network.coordinates(leg) for leg in legs]
    along_m = np.cumsum(np.hypot(*np.diff(np.concatenate(parts), axis=0).T))
    return np.append(0.0, along_m[np.cumsum([len(part) for part in parts]) - 2])


def _length_m(network: Network, legs: list[Leg]) -> float:
    return float(leg_edges_m(network, legs)[-1]) if legs else 0.0


def _leg_spans_m(network: Network, legs: list[Leg]) -> Floats:
    edges_m = leg_edges_m(network, legs)
    return np.stack([edges_m[:-1], edges_m[1:]], axis=1)


def _spans_m(network: Network, legs: list[Leg], flag: str) -> Floats:
    flagged = network.pieces[flag].to_numpy()[np.array(legs) // 2]
    return np.asarray(_leg_spans_m(network, legs)[flagged])


def join(network: Network, legs: list[Leg], start_m: float, stop_m: float) -> Route:
    track = shapely.LineString(np.concatenate([network.coordinates(leg) for leg in legs]))
    tunnels_m, bridges_m = (_spans_m(network, legs, flag) for flag in ("tunnel", "bridge"))
    limits_kmh = network.pieces.reindex(columns=["maxspeed_kmh"])["maxspeed_kmh"]
    limits_m_s = limits_kmh.to_numpy(float, na_value=np.nan)[np.array(legs) // 2] / 3.6
    return Route(
        track=track,
        start_m=max(start_m, 0.0),
        stop_m=min(stop_m, track.length),
        tunnels_m=tunnels_m,
        bridges_m=bridges_m,
        limited_m=_leg_spans_m(network, legs)[limits_m_s > 0],
        limits_m_s=limits_m_s[limits_m_s > 0],
    )
