"""What a diesel locomotive gives off, on the move and idling at a stop."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from corridor import data
from corridor.emissions.engine_plumes import FEW_HEIGHTS, moving_rises_m, standing_releases
from corridor.emissions.geometry import AlongTrack, AtPoint, Geometry, Profile
from corridor.emissions.journey import ENGINE_LENGTH_M, NEAR_M, Journey, power_of_kw
from corridor.emissions.source import Setting, UncertaintyFactors
from corridor.emissions.train import AtStop, OfTrain
from corridor.emissions.wake import starting_spread_m
from corridor.inputs.site.services import Stop, place_of
from corridor.inputs.site.site import away_m
from corridor.inputs.weather.hours import Winds
from corridor.scenario import Locomotive
from corridor.support.messages import Notices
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


def _own_g_kwh(locomotive: Locomotive) -> dict[str, float]:
    own = {"nox": locomotive.nox_g_kwh, "soot": locomotive.pm_g_kwh, "so2": locomotive.so2_g_kwh}
    return {substance: factor for substance, factor in own.items() if factor is not None}


def factors_g_kwh(locomotive: Locomotive) -> dict[str, float]:
    """Return the factors by substance: the user's own, a US tier's (EPA-420-F-09-025), or a European stage's limits."""
    table = data.table("locomotives")
    if stage := table["stages"].get(locomotive.tier):
        rows = stage["railcar" if locomotive.railcar else "locomotive"]
        _, nox, soot = next(row for row in rows if locomotive.power_kw <= row[0])
    else:
        tier = table["tiers"].get(locomotive.tier, {"nox": 0.0, "pm": 0.0})
        nox, soot = tier["nox"] / table["kw_per_bhp"], tier["pm"] / table["kw_per_bhp"]
    so2_g_bhp_hr = table["fuel_g_bhp_hr"] * table["so2_per_sulphur"] * 1e-6 * locomotive.sulphur_ppm
    return {"nox": nox, "soot": soot, "so2": so2_g_bhp_hr / table["kw_per_bhp"]} | _own_g_kwh(
        locomotive
    )


def uncertainties_of(locomotive: Locomotive) -> dict[str, UncertaintyFactors]:
    table = data.table("locomotives")
    ranges = table["ranges"]["stages" if locomotive.tier in table["stages"] else "tiers"]
    return {
        substance: UncertaintyFactors("the engines' emission factors", *own)
        for substance, own in ranges.items()
        if substance not in _own_g_kwh(locomotive)
    }


def rates_kg_s(locomotive: Locomotive, notch: int) -> dict[str, float]:
    """Return factor times power, with each notch's share of rated power from 40 CFR 1033.530."""
    power_kw = (
        locomotive.count * locomotive.power_kw * data.table("locomotives")["notch_shares"][notch]
    )
    return {s: factor * power_kw / 3.6e6 for s, factor in factors_g_kwh(locomotive).items()}


def shares_of(locomotive: Locomotive, name: str, notices: Notices) -> dict[str, float]:
    """Return each substance's share of the exhaust, and say how far the factors can be trusted."""
    is_european = locomotive.tier in data.table("locomotives")["stages"]
    if locomotive.nox_g_kwh is None or locomotive.pm_g_kwh is None:
        origin = "US EPA's factors for the tier, which we have not checked against their source"
        if is_european:
            origin = "the stage's type-approval limits, which engines in use may pass"
            origin += ", and which we have not checked against their source" * (
                locomotive.tier != "stage5"
            )
        notices.add(
            "locomotive-factors",
            f"Exhaust follows {origin}. That of a moving train with no mass_t is released with no rise, "
            "which errs high beside the track.",
        )
    if locomotive.railcar and not is_european:
        notices.add("key-unused", "railcar has no effect unless the tier is a European stage.")
    factors = factors_g_kwh(locomotive)
    if not (total := sum(factors.values())):
        notices.add("zero-emission", f"The locomotive of {name} emits nothing: its factors are 0.")
    return {s: factor / total for s, factor in factors.items() if factor} or {"nox": 1.0}


def power_shares(journey: Journey, locomotive: Locomotive) -> Floats:
    """Return the share of their rated power that the engines give over each piece. They never give less than at idle."""
    shares, drive = data.table("locomotives")["notch_shares"], journey.way.drive
    if not journey.service.train.is_driven:
        return np.full(len(drive.time_s), shares[locomotive.notch])
    rated_w = 1e3 * locomotive.count * locomotive.power_kw
    return np.maximum(drive.engine_j / drive.time_s / rated_w, shares[_IDLE])


def _driven(moving: Exhaust, locomotive: Locomotive, setting: Setting) -> Iterator[Exhaust]:
    journey, powers = moving.journey, power_shares(moving.journey, locomotive)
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
            rate_kg_s=sum(rates_kg_s(locomotive, FULL_POWER).values()),
            share_by_hour=hours,
        )


def _idling(
    moving: Exhaust, locomotive: Locomotive, stop: Stop, setting: Setting
) -> Iterator[Idling]:
    service, line = moving.journey.service, moving.journey.way.line
    place, rate_kg_s = place_of(stop, line), sum(rates_kg_s(locomotive, _IDLE).values())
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
    moving = Exhaust(
        name=f"{service.name}, exhaust",
        shares=shares_of(locomotive, service.name, setting.notices),
        uncertainties=uncertainties_of(locomotive),
        geometry=journey.along(),
        height_m=locomotive.height_m,
        spread_m=starting_spread_m(locomotive, abs(journey.usual_velocity_m_s), setting.hours),
        train=train,
        journey=journey,
        length_m=ENGINE_LENGTH_M * locomotive.count,
        rate_kg_s=sum(rates_kg_s(locomotive, locomotive.notch).values()),
    )
    yield from _driven(moving, locomotive, setting) if train.is_driven else [moving]
    for stop in service.stops:
        if stop.dwell_s:
            yield from _idling(moving, locomotive, stop, setting)
