"""A train's own way along the rails, through the places that the user gives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import geopandas as gpd
import numpy as np
import shapely

from corridor.inputs.site.frame import LON_LAT, Frame
from corridor.inputs.site.network import JOINT_M, Leg, reverse
from corridor.inputs.site.places import Place
from corridor.inputs.site.route import (
    FURTHEST_FROM_TRACK_M,
    LONGEST_LEAD_M,
    Route,
    join,
    leg_edges_m,
)
from corridor.inputs.site.switches import Choices, Itinerary, Switches, shared_vertices
from corridor.support.messages import InputError, Notices, listed
from solver.grid import Floats

_NOTABLY_OFF_TRACK_M = 100.0
_TRACK_BED_M = 40.0  # A place may fall back on tracks this much further off than the nearest.
_ON_TRACK_M = 2.0  # A position this near to a track was put on it on purpose.
_AS_NEAR_M = 0.05
# Metres of travel that are worth one metre nearer to a place. A station's marker picks no track.
_POSITION_WEIGHT = 1e6
_STATION_WEIGHT = 10.0
_AT_END_M = 10.0


@dataclass(frozen=True)
class TrainPath:
    """Distances are along `route.track`, which doubles back on itself at a reversal."""

    route: Route  # Its segment runs from the first place to the last.
    places_m: Floats
    reversals_m: Floats
    starts_at_rest: bool  # The train sets out from the first place, and does not come from beyond.
    ends_at_rest: bool

    @property
    def halts_m(self) -> Floats:
        """Return where the path itself makes the train stand."""
        ends_m = self.places_m[[0, -1]][[self.starts_at_rest, self.ends_at_rest]]
        return np.sort(np.concatenate([ends_m, self.reversals_m]))


@dataclass(frozen=True)
class _Wanted:
    place: Place
    point: shapely.Point
    lines_m: dict[int, float]  # The lines that it may mean, nearest first, with their distances.

    @property
    def nearest_m(self) -> float:
        return min(self.lines_m.values())

    def choices(self, network: Switches, keep_track: bool) -> Choices:
        is_fixed = keep_track and not self.place.name and self.nearest_m <= _ON_TRACK_M
        weight = _STATION_WEIGHT if self.place.name else _POSITION_WEIGHT
        found: Choices = {}
        for line, distance_m in self.lines_m.items():
            further_m = max(distance_m - self.nearest_m - _AS_NEAR_M, 0)
            if not (is_fixed and further_m):
                for leg in network.joint(network.leaving(line, self.point)[0]):
                    found.setdefault(leg, weight * further_m)
        return found


def _wanted(rail: gpd.GeoDataFrame, place: Place, frame: Frame, notices: Notices) -> _Wanted:
    point = frame.point(place.lon, place.lat)
    distances_m = rail.distance(point)
    nearest_m = distances_m.min()
    if not nearest_m <= FURTHEST_FROM_TRACK_M:
        raise InputError(
            f"there is no track within {FURTHEST_FROM_TRACK_M / 1000:g} km of {place}, of that which "
            "was read round the site. Give a place on the track nearer to the site, longitude first."
        )
    if nearest_m > _NOTABLY_OFF_TRACK_M:
        notices.add(
            "place-off-track",
            f"{place} is {nearest_m:,.0f} m from the track. The nearest point of it was used.",
        )
    close_m = distances_m[distances_m <= nearest_m + _TRACK_BED_M].sort_values(kind="stable")
    return _Wanted(place, point, dict(close_m.items()))


def _typed(point: shapely.Point, frame: Frame) -> str:
    """Return a position finely enough to tell one track from the next."""
    lon_lat = frame.export(point, LON_LAT)
    return f"[{lon_lat.x:.6f}, {lon_lat.y:.6f}]"


def _needs_places(way: Itinerary, wanted: list[_Wanted], frame: Frame) -> InputError:
    passed = way.missing[0].places_before
    missing = [one for one in way.missing if one.places_before == passed]
    moves = dict.fromkeys(
        "reverses" if one.reverses else "turns at a crossing by a slip" for one in missing
    )
    return InputError(
        f"no train can run from {wanted[passed - 1].place} to {wanted[passed].place} unless it "
        f"{' and '.join(moves)}. If it does, add "
        f"{' and then '.join(_typed(one.point, frame) for one in missing)} between them. "
        "If not, move one of them to the track that the train uses."
    )


def _not_joined(network: Switches, wanted: list[_Wanted], frame: Frame) -> InputError:
    choices = [one.choices(network, keep_track=False) for one in wanted]
    last = next(
        n
        for n in range(1, len(wanted))
        if not network.through(choices[: n + 1], turn_anywhere=True)
    )
    gap = shapely.shortest_line(*(network.reachable(list(choices[n])) for n in (last - 1, last)))
    cure = (
        f"The narrowest gap is {gap.length:,.1f} m wide, at {frame.describe(gap.centroid)}. "
        "Close it in the rail layer."
        if gap.length > JOINT_M
        else "Their tracks only cross. Move a place, or draw the curve that joins them."
    )
    return InputError(f"no track joins {wanted[last - 1].place} to {wanted[last].place}. {cure}")


def _best_way(
    network: Switches, wanted: list[_Wanted], frame: Frame, assume_slips: bool
) -> Itinerary:
    # A place that was put on a track leaves it only if not even a reversal would lead there.
    for keep_track in (True, False):
        choices = [one.choices(network, keep_track) for one in wanted]
        if way := network.through(choices):
            return way
        if way := network.through(choices, turn_anywhere=True):
            if assume_slips and not any(one.reverses for one in way.missing):
                return way
            raise _needs_places(way, wanted, frame)
    raise _not_joined(network, wanted, frame)


def _require_apart(rail: gpd.GeoDataFrame, wanted: list[_Wanted]) -> None:
    for pair in pairwise(wanted):
        lines = (rail.geometry[next(iter(one.lines_m))] for one in pair)
        first, second = (
            line.interpolate(line.project(one.point)) for line, one in zip(lines, pair, strict=True)
        )
        if first.distance(second) <= 2 * JOINT_M:
            raise InputError(
                f"{pair[0].place} and {pair[1].place} are the same point of the track. "
                "Move one, or leave it out."
            )


def enters_corridor(line: shapely.LineString, route: Route, half_width_m: float) -> bool:
    """Tell whether any of a line lies in a route's corridor, and clear of its ends."""
    segment = route.segment
    points = shapely.points(shapely.get_coordinates(line.segmentize(20) if line.length else line))
    shapely.prepare(segment)
    along_m = shapely.line_locate_point(
        segment, points[shapely.dwithin(segment, points, half_width_m)]
    )
    margin_m = min(_AT_END_M, segment.length / 10)
    return bool(((along_m > margin_m) & (along_m < segment.length - margin_m)).any())


def _lead(
    network: Switches, last: Leg, taken: list[Leg], corridor: tuple[Route, float] | None
) -> list[Leg] | None:
    """Return the track on which a train goes on after its last leg, or None if it ends there."""
    if corridor is None or network.pieces["siding"].iloc[last // 2]:
        return None
    lead = network.carry_on(last, LONGEST_LEAD_M, taken)
    vertices_m = np.concatenate(
        [network.coordinates(last)[[-1, -1]], *map(network.coordinates, lead)]
    )
    # A train that ends short of the corridor must not be carried on through it.
    return None if enters_corridor(shapely.LineString(vertices_m), *corridor) else lead


def find_path(
    rail: gpd.GeoDataFrame,
    places: Sequence[Place],
    frame: Frame,
    notices: Notices,
    corridor: tuple[Route, float] | None = None,
    assume_slips: bool = False,
) -> TrainPath:
    """Return the shortest way through the places, on which a train reverses only at one of them.

    Given the site's route and half-width, an end that is neither inside that corridor nor on a
    siding is carried on along the straightest track, as the site's route is.

    A rail layer does not tell a flat crossing from a slip. A train turns at one only if a place
    lies on it or, with `assume_slips` and a warning, if nothing else joins the places.
    """
    if len(places) < 2:
        raise InputError("a path needs two or more places. Add one.")
    rail = rail.reset_index(drop=True)
    wanted = [_wanted(rail, place, frame, notices) for place in places]
    _require_apart(rail, wanted)
    cuts = [(line, rail.geometry[line].project(w.point)) for w in wanted for line in w.lines_m]
    network = Switches(rail, [*shared_vertices(rail), *cuts])
    way = _best_way(network, wanted, frame, assume_slips)
    if way.missing:
        notices.add(
            "path-slip-assumed",
            f"The path from {places[0]} turns where tracks cross, at "
            f"{listed(_typed(one.point, frame) for one in way.missing)}. A slip was assumed there. "
            "Add each such place to the path to confirm it.",
        )
    reversals = [n for n, pair in enumerate(pairwise(way.legs), 1) if network.turns_back(*pair)]
    # A train that has reversed may leave by the track that it came on.
    taken = [] if reversals else way.legs
    behind, ahead = (
        _lead(network, leg, taken, corridor) for leg in (way.legs[0] ^ 1, way.legs[-1])
    )
    before = reverse(behind or [])
    legs = [*before, *way.legs, *(ahead or [])]
    edges_m = leg_edges_m(network, legs)
    places_m = edges_m[len(before) + np.array(way.legs_before)]
    route = join(network, legs, places_m[0], places_m[-1])
    for one, position_m in zip(wanted, route.positions_m(places_m), strict=True):
        used_m = one.point.distance(shapely.Point(position_m))
        if not one.place.name and used_m > one.nearest_m + 2 * JOINT_M:
            notices.add(
                "path-other-track",
                f"The track nearest to {one.place} does not lead to the path's other places, so one "
                f"{used_m:,.0f} m from it was used. Move the place, or look for a gap in the rail layer.",
            )
    from_m = max(places_m[0] - LONGEST_LEAD_M, 0)
    route = route.cut(from_m, min(places_m[-1] + LONGEST_LEAD_M, route.track.length))
    return TrainPath(
        replace(route, ends_at_rest=(behind is None, ahead is None)),
        np.clip(places_m - from_m, 0, route.track.length),
        edges_m[len(before) + np.array(reversals, int)] - from_m,
        starts_at_rest=behind is None,
        ends_at_rest=ahead is None,
    )
