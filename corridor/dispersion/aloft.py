"""Places in the open air where the upper storeys of a new home could be. The setback is read at them."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from corridor.inputs.site import Site
from corridor.inputs.site.buildings import STOREY_M
from corridor.inputs.site.services import place_of
from corridor.scenario import Scenario
from solver.grid import Floats, Indices

STOREYS = (1, 2, 3, 5, 7)
_FIRST_TRANSECT_M = 25.0
# Over plain ground the air is alike all along the line, and few transects are needed.
_SPACING_ON_PLAIN_GROUND_M, _SPACING_M = 500.0, 100.0
_NEAREST_M, _WIDENING = 4.0, 1.4


@dataclass(frozen=True)
class AloftPoints:
    """Rays out from the track, each at one height. A ray's points are in order, outwards."""

    rays: Indices
    east_north_m: Floats
    heights_m: Floats


def _transects_m(scenario: Scenario, site: Site, start_km: float) -> Floats:
    """Return distances along the track: even steps from the route's start, whatever its tiles,
    and one abreast of each stop and each point source."""
    route, keys = site.route, scenario.site
    is_plain = not (keys.terrain or keys.barriers or keys.trees or scenario.barriers)
    spacing_m = _SPACING_ON_PLAIN_GROUND_M if is_plain else _SPACING_M
    first_m, last_m = site.tile_span_m or (route.start_m, route.stop_m)
    first_m += (_FIRST_TRANSECT_M - 1000 * start_km) % spacing_m
    along_m = np.arange(
        min(first_m, last_m) if site.tile_span_m is None else first_m, last_m + 1e-6, spacing_m
    )
    places = list(site.source_points.values())
    for service in site.services:
        places += [place_of(stop, site.lines[service.line]) for stop in service.stops]
    abreast_m = shapely.line_locate_point(route.track, np.array(places, object))
    return np.union1d(along_m, np.round(abreast_m.astype(float), -1))


def aloft_points(scenario: Scenario, site: Site, start_km: float) -> AloftPoints:
    """`start_km` is where the site's own track begins on the whole route."""
    keys, route = scenario.site, site.route
    storeys = np.array(STOREYS if scenario.assessment.storeys == "all" else (), int)
    along_m = _transects_m(scenario, site, start_km)
    furthest_m = keys.half_width_m - 0.1
    steps = math.ceil(math.log(furthest_m / _NEAREST_M, _WIDENING))
    offsets_m = np.geomspace(_NEAREST_M, furthest_m, steps + 1)

    shape = len(along_m), 2, len(storeys), len(offsets_m)
    transect, side, storey, offset = np.indices(shape).reshape(4, -1)
    outward_rad = route.headings_rad(along_m)[transect] + np.where(side, 0.5, -0.5) * math.pi
    outward = np.c_[np.cos(outward_rad), np.sin(outward_rad)]
    east_north_m = route.positions_m(along_m)[transect] + offsets_m[offset, None] * outward
    heights_m = keys.breathing_height_m + STOREY_M * storeys[storey]
    rays = np.arange(len(offset)) // len(offsets_m)

    is_kept = shapely.contains_xy(site.corridor, *east_north_m.T)
    solid = site.buildings[site.buildings["solid"]]
    point, host = solid.sindex.query(shapely.points(east_north_m), "within")
    is_kept[point[heights_m[point] < solid["height_m"].to_numpy()[host]]] = False
    return AloftPoints(rays[is_kept], east_north_m[is_kept], heights_m[is_kept])
