"""Shunting engines, spread over the tracks of a yard."""

from collections.abc import Iterator

import numpy as np
import shapely

from corridor import data, scenario
from corridor.emissions import exhaust
from corridor.emissions.days import working_days
from corridor.emissions.engine_plumes import FEW_HEIGHTS, standing_releases
from corridor.emissions.geometry import OverShapes
from corridor.emissions.source import Setting, Source, Steady
from corridor.scenario.calendar_keys import hours_since_midnight
from corridor.scenario.source_keys import Shunter
from solver.grid import Floats


def _rate_kg_s(engine: Shunter) -> float:
    cycle = data.table("locomotives")["shunting_shares"]
    times = dict(enumerate(cycle)) if engine.notch is None else {engine.notch: 1.0}
    return float(
        sum(share * sum(exhaust.rates_kg_s(engine, n).values()) for n, share in times.items())
    )


def _worked(keys: scenario.Source, name: str, setting: Setting) -> Floats:
    """Return the share of each modelled hour that is worked. A night shift belongs to the day it began on."""
    hours, (first_h, last_h) = (
        setting.hours,
        map(hours_since_midnight, keys.hours or ("00:00",) * 2),
    )
    last_h += 24 * (last_h <= first_h)
    clock, day = hours.starts.hour.to_numpy()[hours.modelled], hours.day[hours.modelled]
    works = working_days(name, keys.days, (None, None), setting)
    shifts = (
        np.clip(
            np.minimum(clock + 24 * late + 1, last_h) - np.maximum(clock + 24 * late, first_h), 0, 1
        )
        * (1 if works is None else works[day + 1 - late])
        for late in (0, 1)
    )
    return np.asarray(sum(shifts), float)


def sources(keys: scenario.Source, index: int, setting: Setting) -> Iterator[Source]:
    name, engine, tracks = keys.label(index), keys.locomotive, setting.site.source_shapes[index]
    assert engine
    if keys.hours_per_day and keys.hours_per_day < 24:
        setting.notices.add(
            "yard-untimed",
            f"The work of {name} is spread evenly over the day, but the highest hours assume that it is "
            "at work. Give hours for its real shift.",
        )
    if engine.notch is None:
        setting.notices.add(
            "yard-duty-assumed",
            f"The engines of {name} follow the US duty cycle for shunters, idling for 60% of the time. "
            "Give notch to hold them at one power.",
        )
    # The plumes all rise as does that of an engine in the middle of the yard's longest track.
    longest = max(tracks.geometry, key=lambda track: track.length, default=None)
    middle = longest.interpolate(0.5, normalized=True) if longest else shapely.Point(0, 0)
    worked = _worked(keys, name, setting)
    for part in standing_releases(engine, middle, setting, FEW_HEIGHTS):
        yield Steady(
            name=name,
            shares=exhaust.shares_of(engine, name, setting.notices),
            uncertainties=exhaust.uncertainties_of(engine),
            geometry=OverShapes(index),
            height_m=part.height_m,
            spread_m=part.spread_m,
            rate_kg_s=_rate_kg_s(engine) * (keys.hours_per_day != 0),
            share_by_hour=worked * part.share_by_hour,
            share_of_time=(keys.hours_per_day or 24) / 24,
        )
