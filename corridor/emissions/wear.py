"""Particles from brakes, wheels and rails, which every train makes."""

from collections.abc import Iterator
from dataclasses import dataclass

from corridor import data
from corridor.emissions.journey import Journey
from corridor.emissions.source import Setting, UncertaintyFactors
from corridor.emissions.train import OfTrain
from corridor.emissions.wake import starting_spread_m
from corridor.inputs.weather.hours import Winds
from corridor.scenario import Train
from solver.grid import Floats

_AXLE_HEIGHT_M = 0.5


def wear_g_km(train: Train) -> float:
    """Return the PM10 of one train: the user's figure, or that of Fridell et al. (2010) for its class."""
    if isinstance(train.wear, str):
        return float(data.table("wear")["classes"][train.wear]["g_km"])
    return train.wear or 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Wear(OfTrain):
    def event_kg(self, wind_m_s: Winds, heading_rad: Floats | float) -> float:
        return 1e-6 * wear_g_km(self.train)


def _with_braking(journey: Journey, setting: Setting) -> Floats | None:
    """The figure is for a train that runs. Braking adds to it, by the energy that the brakes take."""
    way = journey.way
    table = data.table("wear")["braking"]
    if not way.drive.brake_j.any():
        return None
    setting.notices.add(
        "brake-wear-assumed",
        f"A stop from {table['from_kmh']} km/h was taken to wear as much as {table['as_km']} km of running. "
        "That is our judgement, and errs high for trains that brake with their motors.",
    )
    stop_j = way.vehicle.mass_kg * (table["from_kmh"] / 3.6) ** 2 / 2
    braking = 1e3 * table["as_km"] * way.drive.brake_j / stop_j / way.lengths_m
    return 1 + journey.behind_the_head(braking, way.vehicle.length_m)


def sources(journey: Journey, setting: Setting) -> Iterator[OfTrain]:
    train = journey.service.train
    if train.wear is None:
        return
    table = data.table("wear")
    uncertainties = {}
    if known := table["classes"].get(train.wear):
        low, high = (g_km / known["g_km"] for g_km in known["range"])
        uncertainties = dict.fromkeys(
            table["sizes"], UncertaintyFactors("the wear of brakes, wheels and rails", low, high)
        )
    message = f"Wear was taken to be PM10, of which {table['sizes']['fine']:.0%} is PM2.5; no measured share was found."
    if known:
        message += " Its figures are from one study in a Swedish tunnel."
    setting.notices.add("wear-assumed", message)
    yield Wear(
        name=f"{journey.service.name}, wear",
        shares=dict(table["sizes"]),
        uncertainties=uncertainties,
        geometry=journey.along(_with_braking(journey, setting)),
        height_m=_AXLE_HEIGHT_M,
        spread_m=starting_spread_m(train, abs(journey.usual_velocity_m_s), setting.hours),
        train=train,
        journey=journey,
        length_m=journey.way.vehicle.length_m,
    )
