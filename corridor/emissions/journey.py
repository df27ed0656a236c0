"""How a train moves along its line: at one speed, or driven."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from corridor.emissions.days import working_days
from corridor.emissions.engines import Engines, engines_of
from corridor.emissions.geometry import AlongTrack, Profile
from corridor.emissions.source import Setting
from corridor.emissions.vehicles import cruising_power_w, vehicle_for
from corridor.inputs.site.ground import track_level_m
from corridor.inputs.site.route import Route
from corridor.inputs.site.services import Service
from corridor.inputs.site.site import away_m
from corridor.inputs.weather.hours import Hours
from corridor.support.messages import InputError
from solver.driving import Drive, Stalled, Vehicle, drive
from solver.grid import Floats, Mask

ENGINE_LENGTH_M = 22.0
# Within this of the site, a train's speed, heading and stops are told apart.
NEAR_M = 500.0
_STEP_M = 2.0
# A longer stop adds nothing to a passage's peak or to its film.
_LONGEST_PAUSE_S = 15.0


@dataclass(frozen=True, eq=False)
class Way:
    """A line in short pieces, in the line's own order. A driven train's figures are of its head."""

    line: Route
    edges_m: Floats
    vehicle: Vehicle
    drive: Drive
    headings_rad: Floats  # Of its travel, in the grid's axes.
    route_headings_rad: Floats  # Of the route beside each piece, going forward.
    away_m: Floats  # From the site.

    @property
    def lengths_m(self) -> Floats:
        return np.diff(self.edges_m)

    @property
    def along_m(self) -> Floats:
        return (self.edges_m[1:] + self.edges_m[:-1]) / 2

    @property
    def speeds_m_s(self) -> Floats:
        return self.lengths_m / self.drive.time_s

    def piece_at(self, along_m: float) -> int:
        return int(np.abs(self.along_m - along_m).argmin())

    def within(self, distance_m: float) -> Mask:
        """Return the pieces that are this near to the site; failing any, the nearest."""
        return self.away_m <= max(distance_m, self.away_m.min())


def _driven(
    service: Service, vehicle: Vehicle, line: Route, edges_m: Floats, setting: Setting
) -> Drive:
    """Return how a train is driven between `edges_m` (piece + 1,), in the line's order."""
    sign = 1 if service.forward else -1
    order = slice(None, None, sign)
    if service.train.mass_t:
        climbs = np.diff(track_level_m(line, setting.site.surface, edges_m)) / np.diff(edges_m)
        limits_m_s = line.limits_at_m_s((edges_m[1:] + edges_m[:-1]) / 2)
    else:
        # Between its stops it holds its given speed, as it would with none. A guessed mass must not stall it.
        climbs = np.zeros(len(edges_m) - 1)
        limits_m_s = np.full(len(climbs), math.inf)
    stops_m = np.clip([stop.along_m for stop in service.stops], edges_m[0], edges_m[-1])
    try:
        driven = drive(
            vehicle,
            edges_m=sign * edges_m[order],
            limits_m_s=limits_m_s[order],
            gradients=sign * climbs[order],
            stops_m=sign * stops_m,
        )
    except Stalled as stall:
        place = setting.site.frame.describe(line.track.interpolate(sign * stall.at_m))
        raise InputError(
            f"{service.key} stalls at {place}, on a gradient of {stall.gradient:.1%}. Lower its mass_t "
            "or raise its power. If the track is not that steep, look for an unmarked bridge or tunnel."
        ) from None
    return Drive(*(values[order] for values in vars(driven).values()))


def _steady(vehicle: Vehicle, edges_m: Floats) -> Drive:
    """Return a run at one speed on the level, between `edges_m` (piece + 1,)."""
    time_s = np.diff(edges_m) / vehicle.top_speed_m_s
    return Drive(
        time_s=time_s,
        engine_j=cruising_power_w(vehicle) * time_s,
        brake_j=np.zeros(len(time_s)),
        speed_m_s=np.full(len(edges_m), vehicle.top_speed_m_s),
    )


def way_of(service: Service, setting: Setting) -> Way:
    site = setting.site
    line = site.lines[service.line]
    first_m, last_m = np.clip(service.span_m, 0, line.track.length)
    edges_m = np.linspace(
        first_m, max(last_m, first_m + 1e-3), int((last_m - first_m) / _STEP_M) + 2
    )
    along_m = (edges_m[1:] + edges_m[:-1]) / 2
    places_m = line.positions_m(along_m)
    abreast_m = site.route.abreast_m(places_m) if service.line else along_m
    vehicle = vehicle_for(service.train)
    if service.is_driven:
        motion = _driven(service, vehicle, line, edges_m, setting)
    else:
        motion = _steady(vehicle, edges_m)
    about_turn_rad = 0.0 if service.forward else math.pi
    return Way(
        line=line,
        edges_m=edges_m,
        vehicle=vehicle,
        drive=motion,
        headings_rad=line.headings_rad(along_m) + about_turn_rad - site.axis_rad,
        route_headings_rad=site.route.headings_rad(abreast_m) - site.axis_rad,
        away_m=away_m(site, places_m),
    )


@dataclass(frozen=True, eq=False)
class Journey:
    service: Service
    way: Way
    hours: Hours
    working_days: Mask | None  # From the day before the weather's first. None: all.
    engines: Engines | None

    @cached_property
    def usual_velocity_m_s(self) -> float:
        """Its mean speed through the site, not counting stops; negative against the route."""
        way = self.way
        here = way.within(0.0)
        along = np.cos(way.headings_rad - way.route_headings_rad)[here].sum()
        speed_m_s = way.lengths_m[here].sum() / way.drive.time_s[here].sum()
        if not self.service.is_driven:
            speed_m_s = self.service.train.speed_m_s
        return math.copysign(speed_m_s, along)

    def along(self, weights: Floats | None = None, rises_m: Floats | None = None) -> AlongTrack:
        """Return where it emits, given each piece's emission over the source's stated rate."""
        travel = 0  # With no tunnel, trains that run either way share one geometry.
        if len(self.way.line.tunnels_m):
            travel = 1 if self.service.forward else -1
        if weights is None and np.isinf(self.service.span_m).all():
            return AlongTrack(self.service.line, travel=travel)
        weights = np.ones(len(self.way.lengths_m)) if weights is None else weights
        return AlongTrack(self.service.line, Profile.of(self.way.edges_m, weights, rises_m), travel)

    def behind_the_head(self, weights: Floats, length_m: float) -> Floats:
        """Spread what a train emits while its head is on each piece over all of its length."""
        order = slice(None, None, 1 if self.service.forward else -1)
        weights = weights[order]
        step_m = float(self.way.lengths_m[0])
        count = int(np.clip(round(length_m / step_m), 1, len(weights)))
        starts_at_rest, ends_at_rest = self.way.drive.speed_m_s[order][[0, -1]] == 0
        beyond = np.full(count - 1, 0.0 if ends_at_rest else weights[-1])
        spread = np.convolve(np.r_[weights, beyond], np.full(count, 1 / count))
        before = spread[: count - 1]
        on = spread[count - 1 :][: len(weights)]
        if starts_at_rest:  # It stands on its line, and not behind the start of it.
            on[: count - 1] += before[::-1]
        return on[order]

    def schedule(self, from_m: float, to_m: float, length_m: float) -> tuple[Floats, Floats]:
        """Return times, and how far the head has then run from a place, until the tail has passed another."""
        way = self.way
        sign = math.copysign(1, to_m - from_m)
        run_m = np.linspace(
            0, abs(to_m - from_m) + length_m, int(abs(to_m - from_m) / _STEP_M) + 50
        )
        middles_m = from_m + sign * (run_m[1:] + run_m[:-1]) / 2
        # Past the end of its line, it keeps its mean speed over its last train length.
        last = np.abs(way.along_m - way.along_m[-1 if sign > 0 else 0]) <= length_m
        beyond_s_m = float(np.mean(1 / way.speeds_m_s[last]))
        paces_s_m = np.interp(middles_m, way.along_m, 1 / way.speeds_m_s, beyond_s_m, beyond_s_m)
        steps_s = paces_s_m * np.diff(run_m)
        for stop in self.service.stops:
            if 0 < (at := np.searchsorted(run_m, sign * (stop.along_m - from_m))) < len(steps_s):
                steps_s[at - 1] += min(stop.dwell_s, _LONGEST_PAUSE_S)
        return np.append(0, np.cumsum(steps_s)), run_m


def journeys_of(setting: Setting) -> list[Journey]:
    journeys = []
    ways: dict[object, Way] = {}
    for service in setting.site.services:
        train = service.train
        # A feed has many services that differ only in how long they stand.
        if (key := (service.key, service.way)) not in ways:
            ways[key] = way_of(service, setting)
        days = working_days(service.name, train.days, (train.from_date, train.to_date), setting)
        engines = engines_of(train.locomotive, service.name, setting) if train.locomotive else None
        journeys.append(
            Journey(
                service=service,
                way=ways[key],
                hours=setting.hours,
                working_days=days,
                engines=engines,
            )
        )
    return journeys
