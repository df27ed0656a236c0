"""What a diesel locomotive gives off, on the move and idling at a stop."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from corridor import data
from corridor.emissions.engine_plumes import moving_rises_m, standing_releases
from corridor.emissions.engines import IDLE, Engines, notch_share, sulphur_is_unknown
from corridor.emissions.geometry import AlongTrack, Profile
from corridor.emissions.journey import ENGINE_LENGTH_M, NEAR_M, Journey
from corridor.emissions.source import Setting, UncertaintyFactors, widened
from corridor.emissions.train import AtStop, OfTrain
from corridor.emissions.vehicles import cruising_power_w
from corridor.emissions.wake import starting_spread_m
from corridor.inputs.site.services import Stop, place_of
from corridor.inputs.weather.hours import Winds
from corridor.scenario import Scenario
from corridor.support.messages import Notices
from solver.grid import Floats, Mask

_WORK = "how hard the engines work"
# A train within this share of its speed_kmh is neither braking nor pulling away.
_AT_SPEED = 0.999


@dataclass(frozen=True, eq=False, kw_only=True)
class Exhaust(OfTrain):
    rate_kg_s: float

    def event_kg(self, wind_m_s: Winds, heading_rad: Floats | float) -> Floats | float:
        return self.rate_kg_s / self.train.speed_m_s * self.share_by_hour


@dataclass(frozen=True, eq=False, kw_only=True)
class Idling(AtStop):
    rate_kg_s: float  # From each metre that the engine covers.

    def event_kg(self, wind_m_s: Winds, heading_rad: Floats | float) -> Floats | float:
        return self.rate_kg_s * self.dwell_s * self.share_by_hour


def lacks_sulphur(scenario: Scenario) -> bool:
    """Tell whether some engine's SO2 rests on a sulphur that neither its keys nor the law give."""
    trains = [*scenario.trains, *(timetable.train for timetable in scenario.timetables)]
    locomotives = [train.locomotive for train in trains]
    locomotives += [source.locomotive for source in scenario.sources]
    return any(sulphur_is_unknown(keys, scenario) for keys in locomotives if keys)


def cruising_share(journey: Journey, engines: Engines) -> float:
    """Return the share of their rated power at speed: the given notch's, or what a level line needs."""
    if engines.keys.notch is not None:
        return notch_share(engines.keys.notch)
    needed = cruising_power_w(journey.way.vehicle) / (1e3 * engines.rated_kw)
    return float(np.clip(needed, notch_share(IDLE), 1.0))


def _is_at_speed(journey: Journey) -> Mask:
    at_edges = journey.way.drive.speed_m_s >= _AT_SPEED * journey.service.train.speed_m_s
    return at_edges[1:] & at_edges[:-1]


def power_shares(journey: Journey, engines: Engines) -> Floats:
    """Return the share of their rated power that the engines give, by piece. It is never under idle's."""
    drive = journey.way.drive
    shares = np.maximum(drive.engine_j / drive.time_s / (1e3 * engines.rated_kw), notch_share(IDLE))
    if journey.service.train.mass_t:
        return shares
    shares = np.minimum(shares, 1.0)
    if engines.keys.notch is None:
        return shares
    # A given notch is held at speed, and is the least with which the train pulls away.
    given = notch_share(engines.keys.notch)
    is_braking = drive.brake_j > drive.engine_j
    return np.select(
        [_is_at_speed(journey), is_braking], [given, shares], np.maximum(shares, given)
    )


def _at_speed_range(journey: Journey, engines: Engines) -> dict[str, UncertaintyFactors]:
    """With no notch, a train may be lighter than a typical one, or be climbing at full power."""
    if engines.keys.notch is not None:
        return engines.uncertainties
    share = cruising_share(journey, engines)
    low = max(data.table("vehicles")["typical"]["work_range"][0], notch_share(IDLE) / share)
    return widened(engines.uncertainties, engines.shares, UncertaintyFactors(_WORK, low, 1 / share))


def _is_near(stop: Stop, journey: Journey) -> bool:
    return bool(journey.way.away_m[journey.way.piece_at(stop.along_m)] <= NEAR_M)


def _weights(journey: Journey, powers: Floats) -> Floats:
    """Return each piece's exhaust over that of full power at speed_kmh, from `powers` (piece,).

    Idling far from the site is counted here, which spares it the solves of a release to itself.
    """
    way = journey.way
    at_full_power_s = powers * way.drive.time_s
    for stop in journey.service.stops:
        if not _is_near(stop, journey):
            at_full_power_s[way.piece_at(stop.along_m)] += notch_share(IDLE) * stop.dwell_s
    return at_full_power_s * journey.service.train.speed_m_s / way.lengths_m


def _driven(flat_out: Exhaust, engines: Engines, setting: Setting) -> Iterator[Exhaust]:
    """Yield the exhaust along a driven train's way, as shares of that at full power."""
    journey = flat_out.journey
    powers = power_shares(journey, engines)
    weights = _weights(journey, powers)
    if not flat_out.train.mass_t:
        # At speed it is as any through train, with a wider range than where it brakes or pulls away.
        at_speed = _is_at_speed(journey)
        near = journey.way.within(NEAR_M)
        cruising = replace(flat_out, uncertainties=_at_speed_range(journey, engines))
        if at_speed[near].all():
            yield replace(cruising, geometry=journey.along(weights))
            return
        if at_speed[near].any():
            yield replace(cruising, geometry=journey.along(np.where(at_speed, weights, 0.0)))
            weights = np.where(at_speed, 0.0, weights)
        of_mass = UncertaintyFactors(_WORK, *data.table("vehicles")["typical"]["work_range"])
        flat_out = replace(
            flat_out, uncertainties=widened(engines.uncertainties, engines.shares, of_mass)
        )
    for rises_m, share_by_hour in moving_rises_m(engines.keys, journey.way, powers, setting):
        yield replace(
            flat_out, geometry=journey.along(weights, rises_m), share_by_hour=share_by_hour
        )


def _idling(moving: Exhaust, engines: Engines, stop: Stop, setting: Setting) -> Iterator[Idling]:
    service = moving.journey.service
    line = moving.journey.way.line
    # No two trains stop at just the same place.
    ends_m = np.clip(stop.along_m + np.array([-0.5, 0.5]) * ENGINE_LENGTH_M, 0, line.track.length)
    for part in standing_releases(engines.keys, place_of(stop, line), setting):
        yield Idling(
            name=f"{service.name}, idling",
            shares=engines.shares,
            uncertainties=engines.uncertainties,
            geometry=AlongTrack(service.line, Profile.of(ends_m, np.ones(1))),
            height_m=part.height_m,
            spread_m=part.spread_m,
            share_by_hour=part.share_by_hour,
            train=moving.train,
            journey=moving.journey,
            length_m=moving.length_m,
            along_m=stop.along_m,
            dwell_s=stop.dwell_s,
            rate_kg_s=engines.rate_kg_s(notch_share(IDLE)) / float(np.ptp(ends_m)),
        )


def _note_effort(journey: Journey, engines: Engines, notices: Notices) -> None:
    name = journey.service.name
    train = journey.service.train
    if train.mass_t and engines.keys.notch is not None:
        notices.add(
            "key-unused",
            "notch has no effect on a train with mass_t, whose notch follows its effort.",
        )
    if train.power_kw and train.power_kw > 1.001 * engines.rated_kw:
        notices.add(
            "power-over-rated",
            f"The power_kw of {name} is more than its locomotives have. All of it makes exhaust.",
        )
    if not train.mass_t and (engines.keys.notch is None or journey.service.stops):
        notices.add(
            "mass-assumed",
            f"{name} was taken to weigh {journey.way.vehicle.mass_kg / 1e3:,.0f} t, as is typical of "
            "its kind, and to run on the level. Give mass_t to narrow the range of its exhaust.",
        )


def sources(journey: Journey, setting: Setting) -> Iterator[OfTrain]:
    service = journey.service
    engines = journey.engines
    if engines is None:
        return
    _note_effort(journey, engines, setting.notices)
    flat_out = Exhaust(
        name=f"{service.name}, exhaust",
        shares=engines.shares,
        uncertainties=engines.uncertainties,
        geometry=journey.along(),
        height_m=engines.keys.height_m,
        spread_m=starting_spread_m(engines.keys, abs(journey.usual_velocity_m_s), setting.hours),
        train=service.train,
        journey=journey,
        length_m=ENGINE_LENGTH_M * engines.keys.count,
        rate_kg_s=engines.rate_kg_s(1.0),
    )
    if service.is_driven:
        yield from _driven(flat_out, engines, setting)
    else:
        yield replace(
            flat_out,
            uncertainties=_at_speed_range(journey, engines),
            rate_kg_s=engines.rate_kg_s(cruising_share(journey, engines)),
        )
    for stop in service.stops:
        if stop.dwell_s and _is_near(stop, journey):
            yield from _idling(flat_out, engines, stop, setting)
