"""Coal dust, blown from a train's open wagons."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from corridor import data
from corridor.emissions.journey import Journey
from corridor.emissions.source import Setting, UncertaintyFactors
from corridor.emissions.speed_segments import SpeedSegment, speed_segments_of
from corridor.emissions.train import OfTrain
from corridor.emissions.wake import starting_spread_m
from corridor.inputs.weather.hours import Winds
from corridor.pollution import substances
from corridor.scenario import Train
from corridor.support.messages import Notices
from solver.grid import Floats


def laboratory_g_km(train: Train, over_load_m_s: Floats, speed_m_s: Floats | float) -> Floats:
    """Return a bare, loaded wagon's loss by Oladipo (2020, section 4.1), measured on dried coal."""
    law = data.table("coal_dust")["law"]
    flux_mg_m2_s = law["slope_mg_m2_per_m"] * np.maximum(over_load_m_s - law["threshold_m_s"], 0)
    return np.asarray(flux_mg_m2_s * train.load_area_m2 / speed_m_s)


def field_g_km(train: Train, over_load_m_s: Floats, speed_m_s: Floats | float) -> Floats:
    """Return the same by our judgement, from Ferreira et al. (2003) and Connell Hatch (2008), both unchecked."""
    law = data.table("coal_dust")["field_law"]
    gain = (
        (3.6 * over_load_m_s / law["air_speed_kmh"]) ** 2 * train.load_area_m2 / law["load_area_m2"]
    )
    return np.asarray(law["g_km_wagon"] * gain)


LAWS = {"laboratory": laboratory_g_km, "field": field_g_km}


def bare_g_km(train: Train, over_load_m_s: Floats, speed_m_s: Floats | float) -> Floats:
    """Return a bare, loaded wagon's loss, in the shape of the air speeds over its load."""
    if train.dust_g_km_wagon is None:
        return train.dust_factor * LAWS[train.dust_law](train, over_load_m_s, speed_m_s)
    return np.full(over_load_m_s.shape, train.dust_factor * train.dust_g_km_wagon)


@dataclass(frozen=True, eq=False, kw_only=True)
class Dust(OfTrain):
    speed_segment: SpeedSegment

    @property
    def bare_wagons(self) -> float:
        """How many loaded wagons with no protection would lose as much."""
        return self.train.wagons * (1 - self.train.share_removed)

    def event_kg(self, wind_m_s: Winds, heading_rad: Floats | float) -> Floats:
        # The air over the load moves as the wind, less the train's velocity.
        over_load_m_s = np.abs(wind_m_s - self.speed_segment.velocity_m_s(heading_rad))
        loss_g_km = bare_g_km(self.train, over_load_m_s, abs(self.speed_segment.speed_m_s))
        return 1e-6 * self.bare_wagons * loss_g_km


@dataclass(frozen=True, eq=False, kw_only=True)
class DustOfEmpties(Dust):
    @property
    def bare_wagons(self) -> float:
        table = data.table("coal_dust")
        train = self.train
        is_gone = table["protections"].get(train.protection, {}).get("needs_a_load", False)
        left = 1.0 if is_gone else 1 - train.share_removed
        return float(train.empty_wagons * table["empty"]["share"] * left)


def _uncertainty(train: Train, setting: Setting) -> UncertaintyFactors:
    """Under either law the truth lies in the field law's range, widened to hold the chosen law's figure."""
    about = "the coal dust that a wagon loses"
    law = data.table("coal_dust")["field_law"]
    if train.dust_factor_range:
        low, high = (
            end / train.dust_factor if train.dust_factor else 1.0 for end in train.dust_factor_range
        )
        return UncertaintyFactors(about, low, high)
    if train.dust_g_km_wagon is not None:
        return UncertaintyFactors(about, 1.0, 1.0)
    usual_m_s = np.hypot(train.speed_m_s, setting.hours.speed_at_m_s(train.height_m))
    chosen_g_km = float(LAWS[train.dust_law](train, usual_m_s, train.speed_m_s).mean())
    gain = (
        float(field_g_km(train, usual_m_s, train.speed_m_s).mean())
        / (chosen_g_km or math.inf)
        / law["g_km_wagon"]
    )
    low, high = (gain * g_km for g_km in law["range_g_km_wagon"])
    return UncertaintyFactors(about, min(low, 1.0), max(high, 1.0))


def _of_the_loaded(journey: Journey, setting: Setting) -> Iterator[Dust]:
    train = journey.service.train
    shares = substances.split("tsp")
    law = partial(LAWS[train.dust_law], train) if train.dust_g_km_wagon is None else None
    for speed_segment, weights in speed_segments_of(journey, law, setting):
        yield Dust(
            name=journey.service.name,
            shares=shares,
            uncertainties=dict.fromkeys(shares, _uncertainty(train, setting)),
            geometry=journey.along(weights),
            height_m=train.height_m,
            spread_m=starting_spread_m(train, abs(speed_segment.speed_m_s), setting.hours),
            train=train,
            journey=journey,
            speed_segment=speed_segment,
            length_m=train.wagons * train.wagon_length_m,
        )


def _of_the_empties(loaded: Dust) -> Dust:
    train = loaded.train
    empty = data.table("coal_dust")["empty"]
    low, high = (share / empty["share"] for share in empty["range"])
    # A calibration has seen the whole train, its empty wagons too.
    if train.dust_factor_range:
        low = 1.0
        high = 1.0
    of_empties = UncertaintyFactors("the dust from empty wagons", low, high)
    return replace(
        DustOfEmpties(**vars(loaded)),
        name=f"{loaded.name}, empty wagons",
        uncertainties={
            size: of_empties.together_with(uncertainty)
            for size, uncertainty in loaded.uncertainties.items()
        },
        length_m=train.empty_wagons * train.wagon_length_m,
    )


def sources(journey: Journey, setting: Setting) -> Iterator[OfTrain]:
    train = journey.service.train
    is_listed = bool(train.wagons) or not _emits_otherwise(train)
    if not is_listed and not train.empty_wagons:
        return
    for loaded in _of_the_loaded(journey, setting):
        if is_listed:
            yield loaded
        if train.empty_wagons:
            yield _of_the_empties(loaded)


def _emits_otherwise(train: Train) -> bool:
    return bool(train.locomotive or train.empty_wagons or train.wear is not None)


def _why_none(train: Train, fastest_air_m_s: float) -> str:
    threshold_m_s = data.table("coal_dust")["law"]["threshold_m_s"]
    by_law = train.dust_g_km_wagon is None and train.dust_law == "laboratory"
    is_slow = by_law and fastest_air_m_s <= threshold_m_s
    reasons = {
        "it has no open wagons": train.wagons == 0,
        "it never runs": train.mean_per_day == 0,
        "its protection removes everything": train.share_removed == 1,
        "its dust_g_km_wagon is 0": train.dust_g_km_wagon == 0,
        "its dust_factor is 0": train.dust_factor == 0,
        f"the air over its load moves at under {threshold_m_s} m/s, too slowly to lift any": is_slow,
        "the whole route is in tunnel": True,
    }
    return next(reason for reason, holds in reasons.items() if holds)


def note_emission(
    train: Train, name: str, fastest_air_m_s: float, loss_g_km: float, notices: Notices
) -> None:
    """Say how far this train's coal dust can be trusted, and if it has none."""
    if not train.wagons and not train.empty_wagons and _emits_otherwise(train):
        return
    dust = data.table("coal_dust")
    loaded_emit = bool(loss_g_km and train.wagons)
    if not train.mean_per_day or not (loaded_emit or train.empty_wagons):
        notices.add(
            "zero-emission",
            f"{name} emits no dust on the route: {_why_none(train, fastest_air_m_s)}.",
        )
        return
    law = train.dust_law if train.dust_g_km_wagon is None else None
    if law == "laboratory" and not train.dust_factor_range:
        notices.add(
            "emission-upper-bound",
            "Dust emission follows a laboratory law for dried coal. That gives about 120 times our best "
            "estimate for real trains at 20 km/h, and 5 times at 100 km/h. Remove dust_law, or give a measured dust_g_km_wagon.",
        )
    if law == "field" and not train.dust_factor_range:
        notices.add(
            "field-law-unconfirmed",
            "Dust emission follows the field law, which is our judgement from an unchecked measurement. Real trains may "
            "lose a tenth as much, or five times as much. Fit it to a trackside sensor with corridor calibrate.",
        )
    if law == "laboratory" and fastest_air_m_s > dust["law"]["measured_up_to_m_s"]:
        notices.add(
            "emission-extrapolated",
            f"The air over the load of {name} reaches {fastest_air_m_s:.1f} m/s. The emission law "
            f"was measured only up to {dust['law']['measured_up_to_m_s']} m/s.",
        )
    if train.empty_wagons:
        notices.add(
            "empty-wagons-assumed",
            f"An empty wagon was taken to lose {dust['empty']['share']:.0%} of a loaded one's dust. That is our judgement, as no factor has been measured.",
        )
    if isinstance(train.protection, str) and not dust["protections"][train.protection]["measured"]:
        notices.add(
            "protection-unconfirmed",
            f"That {train.protection!r} removes {train.share_removed:.0%} of the dust is an "
            "unconfirmed trade figure. Give a number if you have a measured one.",
        )
