"""Carry the trains straight on where the mapped track stops short."""

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.ops import substring

from corridor.inputs.site.buffer_stops import has_buffer_stop
from corridor.inputs.site.network import JOINT_M
from corridor.inputs.site.obstacles import drawn_barriers
from corridor.inputs.site.paths import enters_corridor
from corridor.inputs.site.railway import Railway
from corridor.inputs.site.route import LONGEST_LEAD_M, Route, within_spans
from corridor.inputs.site.services import Service
from corridor.scenario import Scenario
from corridor.support.messages import Notices
from solver.grid import Floats

_HEADING_OVER_M = 50.0
_LOOK_AHEAD_M = 5.0
_LEAST_AHEAD = math.cos(math.radians(75))
# A train that stops this near to the end of the track has its terminus there.
_TERMINUS_M = 50.0
# What leaves a portal further away than this is not felt in the corridor.
_PORTAL_FELT_M = 1000.0


@dataclass(frozen=True)
class _End:
    """One end of a line's mapped track."""

    along_m: float
    last_metres: shapely.LineString  # It runs towards the end.
    lead_m: float  # From the line's segment to the end.

    @property
    def point(self) -> shapely.Point:
        return shapely.get_point(self.last_metres, -1)

    @property
    def outward(self) -> Floats:
        step_m = np.subtract(self.last_metres.coords[-1], self.last_metres.coords[0])
        return np.asarray(step_m / max(math.hypot(*step_m), 1e-9))

    @property
    def straight_on(self) -> shapely.LineString:
        """The track that would make its lead as long as a long map's."""
        end_m = np.array(self.point.coords[0])
        return shapely.LineString([end_m, end_m + (LONGEST_LEAD_M - self.lead_m) * self.outward])


def _ends_of(line: Route) -> tuple[_End, _End]:
    length_m = line.track.length
    over_m = min(_HEADING_OVER_M, length_m)
    first = _End(0.0, substring(line.track, over_m, 0), line.start_m)
    last = _End(
        length_m, substring(line.track, length_m - over_m, length_m), length_m - line.stop_m
    )
    return first, last


def _has_track_ahead(end: _End, railway: Railway) -> bool:
    """Tell whether the line only ends because it has come round to itself, as on a ring."""
    touching = railway.rail.geometry[railway.rail.dwithin(end.point, JOINT_M)]
    crossings = touching.intersection(end.point.buffer(_LOOK_AHEAD_M).exterior)
    steps_m = shapely.get_coordinates(crossings) - end.point.coords[0]
    return bool((steps_m @ end.outward > _LEAST_AHEAD * _LOOK_AHEAD_M).any())


def _stops_at(service: Service, end: _End) -> bool:
    return any(abs(stop.along_m - end.along_m) <= _TERMINUS_M for stop in service.stops)


def _with_termini(service: Service, railway: Railway) -> Service:
    """End a train's run where it stops at an end of its track. A feed says itself where trips end."""
    if service.times:
        return service
    span_m = list(service.span_m)
    place = railway.stop_places.get(service.index)
    for side, end in enumerate(_ends_of(railway.lines[service.line])):
        # A stop that lies beyond the map shows that the line goes on.
        beyond_m = np.subtract(place.coords[0], end.point.coords[0]) @ end.outward if place else 0.0
        if _stops_at(service, end) and beyond_m <= _TERMINUS_M:
            span_m[side] = end.along_m
    return replace(service, span_m=(span_m[0], span_m[1]))


def _runs_on(
    end: _End, line: Route, railway: Railway, half_width_m: float, notices: Notices
) -> bool:
    """Tell whether the track is taken to go on past an end that trains reach, and say so."""
    if end.lead_m > LONGEST_LEAD_M - 1 or _has_track_ahead(end, railway):
        return False
    where = railway.frame.describe(end.point)
    if has_buffer_stop(end.last_metres, railway.rail, railway.buffer_stops):
        notices.add("track-beyond", f"Trains end at the buffer stop at {where}.")
        return False
    just_inside_m = np.clip([end.along_m], JOINT_M, line.track.length - JOINT_M)
    if within_spans(line.tunnels_m, just_inside_m)[0]:
        portals = shapely.multipoints(line.positions_m(line.tunnels_m.ravel()))
        if portals.dwithin(railway.route.segment, half_width_m + _PORTAL_FELT_M):
            notices.add(
                "tunnel-unmapped",
                f"The mapped track ends in a tunnel, at {where}. If the tunnel goes on, its portal "
                "gets more than is shown. Extend the rail layer to its other portal.",
            )
        return False
    # A path that ends short of the corridor must not be carried on through it.
    if line is not railway.route and enters_corridor(end.straight_on, railway.route, half_width_m):
        return False
    notices.add(
        "track-beyond",
        f"The mapped track stops at {where}, and trains were taken to run straight on. If the line "
        'bends there, extend the rail layer. If it ends, set [site] track_beyond = "ends".',
    )
    return True


def _lengthened(line: Route, before: _End | None, after: _End | None) -> Route:
    """Return a line with straight track added at these ends. Their speed limits hold along it."""
    first_m = before.straight_on.length if before else 0.0
    vertices_m = list(line.track.coords)
    if before:
        vertices_m.insert(0, before.straight_on.coords[-1])
    if after:
        vertices_m.append(after.straight_on.coords[-1])
    longer = line.redrawn(shapely.LineString(vertices_m), lambda along_m: along_m + first_m)
    limited_m = longer.limited_m.copy()
    limited_m[line.limited_m[:, 0] < JOINT_M, 0] = 0.0
    limited_m[line.limited_m[:, 1] > line.track.length - JOINT_M, 1] = longer.track.length
    return replace(longer, limited_m=limited_m)


def _moved_along(service: Service, by_m: float) -> Service:
    middle_m = service.times.middle_m if service.times else 0.0
    whole_m = (-LONGEST_LEAD_M, math.inf)
    return service.redrawn(lambda along_m: along_m + by_m, whole_m, np.array([middle_m + by_m]))


def with_track_beyond(railway: Railway, scenario: Scenario, notices: Notices) -> Railway:
    """Return the railway with each line that trains run on carried on past the map."""
    if scenario.site.track_beyond == "ends":
        return railway
    services = [_with_termini(service, railway) for service in railway.services]
    lines = []
    for number, line in enumerate(railway.lines):
        spans_m = [service.span_m for service in services if service.line == number]
        open_ends: list[_End | None] = [None, None]
        for side, end in enumerate(_ends_of(line)):
            is_passed = not line.ends_at_rest[side] and any(math.isinf(s[side]) for s in spans_m)
            if is_passed and _runs_on(end, line, railway, scenario.site.half_width_m, notices):
                open_ends[side] = end
        lines.append(_lengthened(line, *open_ends) if any(open_ends) else line)
    return replace(
        railway,
        route=lines[0],
        paths=tuple(lines[1:]),
        services=tuple(
            _moved_along(service, lines[service.line].mapped_m[0]) for service in services
        ),
        drawn_barriers=drawn_barriers(scenario.barriers, lines[0], railway.frame),
    )
