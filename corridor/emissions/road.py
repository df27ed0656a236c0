"""Roads, with the user's own traffic and emission factors."""

from collections.abc import Iterator

import numpy as np

from corridor import data, scenario
from corridor.emissions.geometry import OverShapes
from corridor.emissions.source import Setting, Source, Steady
from corridor.pollution import substances
from corridor.scenario.source_keys import NESTED_PARTICLES
from corridor.support.units import DAY_S


def _by_substance_g_km(factors_g_km: dict[str, float]) -> dict[str, float]:
    """Each size of particle holds the smaller ones, so only what it adds to them is shared out."""
    found_g_km: dict[str, float] = {}
    size_shares = data.table("wear")["road_sizes"]
    for pollutant in NESTED_PARTICLES:
        if pollutant not in factors_g_km:
            continue
        added_g_km = max(factors_g_km[pollutant] - sum(found_g_km.values()), 0.0)
        new = [part for part in substances.split(pollutant) if part not in found_g_km]
        weights = [size_shares.get(part, 1.0) for part in new]
        for part, weight in zip(new, weights, strict=True):
            found_g_km[part] = added_g_km * weight / sum(weights)
    for pollutant, g_km in factors_g_km.items():
        if pollutant not in NESTED_PARTICLES:
            (gas,) = substances.split(pollutant)
            found_g_km[gas] = g_km
    return found_g_km


def sources(keys: scenario.SourceKeys, index: int, setting: Setting) -> Iterator[Source]:
    hours = setting.hours
    factors_g_km = {str(name): g_km for name, g_km in (keys.g_km_vehicle or {}).items()}
    parts_g_km = _by_substance_g_km(factors_g_km)
    total_g_km = sum(parts_g_km.values())
    if total_g_km:
        shares = {part: g_km / total_g_km for part, g_km in parts_g_km.items() if g_km}
    else:
        shares = dict.fromkeys(parts_g_km, 1.0)
    weights = np.array(keys.hourly_share or [1.0] * 24)
    yield Steady(
        name=keys.label(index),
        shares=shares,
        geometry=OverShapes(index, is_trimmed=True),
        height_m=keys.height_m,
        spread_m=keys.spread_m,
        of_railway=False,
        primary_no2=keys.primary_no2 or 0.0,
        rate_kg_s=1e-6 * total_g_km / DAY_S,  # Of one vehicle a day.
        share_by_hour=(weights / weights.mean())[hours.starts.hour[hours.modelled]],
    )
