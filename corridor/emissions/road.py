"""Roads, with the user's own traffic and emission factors."""

from collections.abc import Iterator

import numpy as np

from corridor import scenario
from corridor.emissions.geometry import OverShapes
from corridor.emissions.source import Setting, Source, Steady
from corridor.pollution import substances
from corridor.scenario.source_keys import NESTED_PARTICLES
from corridor.support.messages import Notices
from corridor.support.units import DAY_S


def _by_substance_g_km(factors: dict[str, float], name: str, notices: Notices) -> dict[str, float]:
    """Each size of particle holds the smaller ones, so only what it adds to them is its own."""
    found, counted_g_km, known = dict[str, float](), 0.0, set[str]()
    for pollutant in sorted(
        factors, key=lambda p: NESTED_PARTICLES.count(p) and NESTED_PARTICLES.index(p)
    ):
        own_g_km, shares = factors[pollutant], substances.split(pollutant)
        if pollutant in NESTED_PARTICLES:
            own_g_km, counted_g_km = own_g_km - counted_g_km, own_g_km
            shares = {size: share for size, share in shares.items() if size not in known}
            known.update(shares)
        if len(shares) > 1:
            notices.add(
                "road-sizes-assumed",
                f"The {substances.LABELS[pollutant]} of {name} was parted into sizes as coal dust is, which "
                "gives too few fine particles for a road. Give pm2_5 and pm10 in g_km_vehicle.",
            )
        found |= {s: own_g_km * share / sum(shares.values()) for s, share in shares.items()}
    return found


def sources(keys: scenario.Source, index: int, setting: Setting) -> Iterator[Source]:
    name, hours = keys.label(index), setting.hours
    factors = {str(p): own for p, own in (keys.g_km_vehicle or {}).items()}
    parts_g_km = _by_substance_g_km(factors, name, setting.notices)
    total_g_km, weights = sum(parts_g_km.values()), np.array(keys.hourly_share or [1.0] * 24)
    yield Steady(
        name=name,
        shares={s: own / total_g_km for s, own in parts_g_km.items() if own}
        or dict.fromkeys(parts_g_km, 1.0),
        geometry=OverShapes(index, is_trimmed=True),
        height_m=keys.height_m,
        spread_m=keys.spread_m,
        of_railway=False,
        primary_no2=keys.primary_no2 or 0.0,
        rate_kg_s=1e-6 * total_g_km / DAY_S,  # Of one vehicle a day.
        share_by_hour=(weights / weights.mean())[hours.starts.hour[hours.modelled]],
    )
