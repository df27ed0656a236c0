"""A steady line along the route, as far as it is drawn."""

from collections.abc import Iterator

import numpy as np

from corridor import scenario
from corridor.emissions.geometry import AlongTrack, Profile
from corridor.emissions.source import Setting, Source, Steady
from corridor.pollution import substances


def sources(keys: scenario.SourceKeys, index: int, setting: Setting) -> Iterator[Source]:
    route = setting.site.route
    as_drawn = None
    if not route.assumed_track.is_empty:
        as_drawn = Profile.of(np.array(route.mapped_m), np.ones(1))
    yield Steady(
        name=keys.label(index),
        shares=substances.split(str(keys.pollutant)),
        geometry=AlongTrack(profile=as_drawn),
        height_m=keys.height_m,
        spread_m=keys.spread_m,
        rate_kg_s=1e-6 * (keys.rate_g_s_km or 0),
    )
