"""What a diesel locomotive gives off, on the move and idling at a stop."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from corridor import data
from corridor.emissions.engine_plumes import FEW_HEIGHTS, moving_rises_m, standing_releases
from corridor.emissions.engines import notch_share, sulphur_is_unknown
from corridor.emissions.geometry import AlongTrack, AtPoint, Geometry, Profile
from corridor.emissions.journey import ENGINE_LENGTH_M, NEAR_M, Journey, power_of_kw
from corridor.emissions.source import Setting
from corridor.emissions.train import AtStop, OfTrain
from corridor.emissions.wake import starting_spread_m
from corridor.inputs.site.services import Stop, place_of
from corridor.inputs.site.site import away_m
from corridor.inputs.weather.hours import Winds
from corridor.scenario import Locomotive, Scenario
from solver.grid import Floats

_IDLE, FULL_POWER = 0, 8


@dataclass(frozen=True, eq=False, kw_only=True)
class Exhaust(OfTrain):
    rate_kg_s: float

    def event_kg(self, wind_m_s: Winds, heading_rad: Floats | float) -> Floats | float:
        return self.rate_kg_s / self.train.speed_m_s * self.share_by_hour


@dataclass(frozen=True, eq=False, kw_only=True)
class Idling(AtStop):
    rate_kg_s: float  # From a point, or from each metre that the engine covers.

    def event_kg(self, wind_m_s: Winds, heading_rad: Floats | float) -> Floats | float:
        return self.rate_kg_s * self.dwell_s * self.share_by_hour


def lacks_sulphur(scenario: Scenario) -> bool:
    """Tell whether some engine's SO2 rests on a sulphur that neither its keys nor the law give."""
    trains = [*scenario.trains, *(timetable.train for timetable in scenario.timetables)]
    locomotives = [train.locomotive for train in trains]
    locomotives += [source.locomotive for source in scenario.sources]
    return any(sulphur_is_unknown(keys, scenario) for keys in locomotives if keys)


def power_shares(journey: Journey, locomotive: Locomotive) -> Floats:
    """Return the share of their rated power that the engines give over each piece. They never give less than at idle."""
    shares, drive = data.table("locomotives")["notch_shares"], journey.way.drive
    if not journey.service.train.is_driven:
        return np.full(len(drive.time_s), shares[locomotive.notch])
    rated_w = 1e3 * locomotive.count * locomotive.power_kw
    return np.maximum(drive.engine_j / drive.time_s / rated_w, shares[_IDLE])


def _driven(moving: Exhaust, locomotive: Locomotive, setting: Setting) -> Iterator[Exhaust]:
    journey, powers = moving.journey, power_shares(moving.journey, locomotive)
    assert journey.engines
    weights = powers * moving.train.speed_m_s / journey.way.speeds_m_s
    if locomotive.notch != FULL_POWER:
        setting.notices.add(
            "key-unused",
            "notch has no effect on a train with mass_t, whose notch follows its effort.",
        )
    if power_of_kw(moving.train) > 1.001 * locomotive.count * locomotive.power_kw:
        setting.notices.add(
            "power-over-rated",
            f"The power_kw of {journey.service.name} is more than its locomotives have. All of it makes exhaust.",
        )
    for rises_m, hours in moving_rises_m(locomotive, journey.way, powers, setting):
        yield replace(
            moving,
            geometry=journey.along(weights, rises_m),
            rate_kg_s=journey.engines.rate_kg_s(1.0),
            share_by_hour=hours,
        )


def _idling(
    moving: Exhaust, locomotive: Locomotive, stop: Stop, setting: Setting
) -> Iterator[Idling]:
    service, line = moving.journey.service, moving.journey.way.line
    engines = moving.journey.engines
    assert engines
    place, rate_kg_s = place_of(stop, line), engines.rate_kg_s(notch_share(_IDLE))
    geometry: Geometry = AtPoint(place, f"{service.key} stop_at", service.line)
    if not service.stops_at_a_point:
        if away_m(setting.site, np.array(place.coords))[0] > NEAR_M:
            setting.notices.add(
                "stop-far", f"Idling at stops more than {NEAR_M:g} m from the site is left out."
            )
            return
        # No two trains stop at just the same place.
        ends_m = np.clip(
            stop.along_m + np.array([-0.5, 0.5]) * ENGINE_LENGTH_M, 0, line.track.length
        )
        geometry = AlongTrack(service.line, Profile.of(ends_m, np.ones(1)))
        rate_kg_s /= float(np.ptp(ends_m))
    heights = () if service.stops_at_a_point else (FEW_HEIGHTS,)
    for part in standing_releases(locomotive, place, setting, *heights):
        yield replace(
            Idling(**vars(moving) | vars(part) | vars(stop)),
            name=f"{service.name}, idling",
            geometry=geometry,
            rate_kg_s=rate_kg_s,
        )


def sources(journey: Journey, setting: Setting) -> Iterator[OfTrain]:
    service, train = journey.service, journey.service.train
    if not (locomotive := train.locomotive):
        return
    assert journey.engines
    moving = Exhaust(
        name=f"{service.name}, exhaust",
        shares=journey.engines.shares,
        uncertainties=journey.engines.uncertainties,
        geometry=journey.along(),
        height_m=locomotive.height_m,
        spread_m=starting_spread_m(locomotive, abs(journey.usual_velocity_m_s), setting.hours),
        train=train,
        journey=journey,
        length_m=ENGINE_LENGTH_M * locomotive.count,
        rate_kg_s=journey.engines.rate_kg_s(notch_share(locomotive.notch)),
    )
    yield from _driven(moving, locomotive, setting) if train.is_driven else [moving]
    for stop in service.stops:
        if stop.dwell_s:
            yield from _idling(moving, locomotive, stop, setting)
