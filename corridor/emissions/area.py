"""A stockpile or a loading point, which emits steadily and evenly over its polygons."""

from collections.abc import Iterator

from corridor import scenario
from corridor.emissions.geometry import OverShapes
from corridor.emissions.source import Setting, Source, Steady
from corridor.pollution import substances


def sources(keys: scenario.SourceKeys, index: int, setting: Setting) -> Iterator[Source]:
    yield Steady(
        name=keys.label(index),
        shares=substances.split(str(keys.pollutant)),
        geometry=OverShapes(index),
        height_m=keys.height_m,
        spread_m=keys.spread_m,
        rate_kg_s=1e-3 * (keys.rate_g_s or 0),
        of_railway=False,
    )
