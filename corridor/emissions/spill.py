"""A mass of gas that enters the air in a given time, or boils off a pool."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from corridor import scenario
from corridor.emissions.point import place_of
from corridor.emissions.source import Setting, Source, SourceRecord, Timing
from corridor.inputs.weather.hours import Winds
from corridor.pollution import substances
from corridor.scenario.source_keys import BOILING_POOLS
from corridor.support.messages import Notices
from corridor.support.units import DAY_S
from solver.grid import Floats

_ATMOSPHERE_PA = 101_325.0
_GAS_CONSTANT_J_MOL_K = 8.314
_LEAST_WIND_M_S = 1.0
_SHORTEST_S = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class Spill(Source):
    """Its day follows from its steady response. Shorter times come from following its cloud."""

    mass_kg: float
    duration_s: float

    def event_kg(self, wind_m_s: Winds, heading_rad: Floats | float) -> float:
        return self.mass_kg * min(DAY_S / self.duration_s, 1)

    @property
    def timing(self) -> Timing:
        return Timing(by_hour=1 / 24)


def _duration_s(source: scenario.SourceKeys, wind_10m_m_s: float) -> float:
    """Return the given time, or that in which the wind carries a boiling pool away.

    The pool's mass transfer is that of Mackay and Matsugu (1973). Heat from the ground, which
    adds to it in the first minutes, and the part that flashes off at once, are left out.
    """
    if source.pool_area_m2 is None:
        return max(source.duration_s or 0.0, _SHORTEST_S)
    molar_kg, boiling_k, schmidt = BOILING_POOLS[str(source.pollutant)]
    wind_m_s = max(wind_10m_m_s, _LEAST_WIND_M_S)
    diameter_m = math.sqrt(4 * source.pool_area_m2 / math.pi)
    transfer_m_s = 0.004786 * wind_m_s**0.78 * diameter_m**-0.11 * schmidt**-0.67
    vapour_kg_m3 = _ATMOSPHERE_PA * molar_kg / (_GAS_CONSTANT_J_MOL_K * boiling_k)
    return float(
        max(
            (source.mass_kg or 0) / (transfer_m_s * vapour_kg_m3 * source.pool_area_m2), _SHORTEST_S
        )
    )


def _note(source: scenario.SourceKeys, name: str, lasts_s: float, notices: Notices) -> None:
    notices.add(
        "dense-gas",
        "A spill is modelled as a passive gas. A cold, dense cloud, as from liquefied ammonia, hugs "
        "the ground and spreads sideways and upwind: that is beyond this model. Do not use it to direct an emergency.",
    )
    if source.pool_area_m2:
        notices.add(
            "pool-evaporation",
            f"The pool of {name} evaporates evenly in {lasts_s / 60:,.3g} minutes. Gas that flashes off at "
            "once is not included: add it as a second spill with duration_s.",
        )


def sources(keys: scenario.SourceKeys, index: int, setting: Setting) -> Iterator[Source]:
    name = keys.label(index)
    lasts_s = _duration_s(keys, float(setting.hours.speed_m_s[0]))
    _note(keys, name, lasts_s, setting.notices)
    yield Spill(
        name=name,
        shares=substances.split(str(keys.pollutant)),
        geometry=place_of(keys, index, setting),
        height_m=keys.height_m,
        spread_m=keys.spread_m,
        record=SourceRecord(name, mass_kg=keys.mass_kg, duration_s=lasts_s),
        mass_kg=keys.mass_kg or 0,
        duration_s=lasts_s,
    )
