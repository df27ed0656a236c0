"""A steady line along the route."""

from collections.abc import Iterator

from corridor import scenario
from corridor.emissions.geometry import AlongTrack
from corridor.emissions.source import Setting, Source, Steady
from corridor.pollution import substances


def sources(keys: scenario.Source, index: int, setting: Setting) -> Iterator[Source]:
    yield Steady(
        name=keys.label(index),
        shares=substances.split(str(keys.pollutant)),
        geometry=AlongTrack(),
        height_m=keys.height_m,
        spread_m=keys.spread_m,
        rate_kg_s=1e-6 * (keys.rate_g_s_km or 0),
    )
