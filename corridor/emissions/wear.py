"""Particles from brakes, wheels and rails, which every train makes."""

from collections.abc import Iterator
from dataclasses import dataclass

from corridor import data
from corridor.emissions.journey import Journey, length_of_m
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
    train, way, table = journey.service.train, journey.way, data.table("wear")["braking"]
    if not train.mass_t or not way.drive.brake_j.any():
        return None
    setting.notices.add(
        "brake-wear-assumed",
        f"A stop from {table['from_kmh']} km/h was taken to wear as much as {table['as_km']} km of running. "
        "That is our judgement, and errs high for trains that brake with their motors.",
    )
    stop_j = 1e3 * train.mass_t * (table["from_kmh"] / 3.6) ** 2 / 2
    braking = 1e3 * table["as_km"] * way.drive.brake_j / stop_j / way.lengths_m
    return 1 + journey.behind_the_head(braking, length_of_m(train))


def sources(journey: Journey, setting: Setting) -> Iterator[OfTrain]:
    train = journey.service.train
    if train.wear is None:
        return
    table, uncertainties = data.table("wear"), {}
    if known := table["classes"].get(train.wear):
        low, high = (own / known["g_km"] for own in known["range"])
        uncertainties = dict.fromkeys(
            table["sizes"], UncertaintyFactors("the wear of brakes, wheels and rails", low, high)
        )
    setting.notices.add(
        "wear-assumed",
        f"Wear was taken to be PM10, of which {table['sizes']['fine']:.0%} is PM2.5; no measured share was found."
        + " Its figures are from one study in a Swedish tunnel." * bool(known),
    )
    yield Wear(
        name=f"{journey.service.name}, wear",
        shares=dict(table["sizes"]),
        uncertainties=uncertainties,
        geometry=journey.along(_with_braking(journey, setting)),
        height_m=_AXLE_HEIGHT_M,
        spread_m=starting_spread_m(train, abs(journey.usual_velocity_m_s), setting.hours),
        train=train,
        journey=journey,
        length_m=length_of_m(train),
    )
