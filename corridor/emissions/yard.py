"""Shunting engines, spread over the tracks of a yard."""

from collections.abc import Iterator

import numpy as np
import shapely

from corridor import data, scenario
from corridor.emissions.days import working_days
from corridor.emissions.engine_plumes import standing_releases
from corridor.emissions.engines import engines_of, notch_share
from corridor.emissions.geometry import OverShapes
from corridor.emissions.source import Setting, Source, Steady, UncertaintyFactors, widened
from corridor.scenario.calendar_keys import hours_since_midnight
from corridor.scenario.source_keys import Shunter
from solver.grid import Floats


def _power_share(shunter: Shunter) -> float:
    """Return the mean share of its rated power: that of its notch, or of the duty cycle."""
    if shunter.notch is not None:
        return notch_share(shunter.notch)
    time_shares = data.table("locomotives")["shunting"]["time_shares"]
    return float(sum(share * notch_share(notch) for notch, share in enumerate(time_shares)))


def _worked(keys: scenario.SourceKeys, name: str, setting: Setting) -> Floats:
    """Return the share of each modelled hour that is worked. A night shift belongs to the day it began on."""
    hours = setting.hours
    first_h, last_h = map(hours_since_midnight, keys.hours or ("00:00", "00:00"))
    if last_h <= first_h:
        last_h += 24
    clock_h = hours.starts.hour.to_numpy()[hours.modelled]
    day = hours.day[hours.modelled]
    works = working_days(name, keys.days, (None, None), setting)
    worked = np.zeros(len(day))
    for days_late in (0, 1):
        start_h = clock_h + 24 * days_late
        in_shift = np.clip(np.minimum(start_h + 1, last_h) - np.maximum(start_h, first_h), 0, 1)
        worked += in_shift if works is None else in_shift * works[day + 1 - days_late]
    return worked


def _of_unknown_hours(share_of_time: float) -> UncertaintyFactors:
    """Work at unknown times may all fall in the best hours or the worst, but cannot pass a full day's."""
    most = min(data.table("locomotives")["shunting"]["untimed_factor"], 1 / share_of_time)
    return UncertaintyFactors("the hours at which the yard works", 1 / most, most)


def sources(keys: scenario.SourceKeys, index: int, setting: Setting) -> Iterator[Source]:
    name = keys.label(index)
    assert keys.locomotive
    engines = engines_of(keys.locomotive, name, setting)
    if keys.locomotive.notch is None:
        setting.notices.add(
            "yard-duty-assumed",
            f"The engines of {name} follow the US duty cycle for shunters, idling for 60% of the time. "
            "Give notch to hold them at one power.",
        )
    is_closed = keys.hours_per_day == 0
    share_of_time = (keys.hours_per_day or 24) / 24
    uncertainties = engines.uncertainties
    # One condition has the same weather in every hour.
    if share_of_time < 1 and not setting.hours.condition:
        uncertainties = widened(uncertainties, engines.shares, _of_unknown_hours(share_of_time))
    # The plumes all rise as does that of an engine in the middle of the yard's longest track.
    tracks = setting.site.source_shapes[index]
    longest = max(tracks.geometry, key=lambda track: track.length, default=None)
    middle = longest.interpolate(0.5, normalized=True) if longest else shapely.Point(0, 0)
    worked = _worked(keys, name, setting)
    for part in standing_releases(keys.locomotive, middle, setting):
        yield Steady(
            name=name,
            shares=engines.shares,
            uncertainties=uncertainties,
            geometry=OverShapes(index),
            height_m=part.height_m,
            spread_m=part.spread_m,
            rate_kg_s=0.0 if is_closed else engines.rate_kg_s(_power_share(keys.locomotive)),
            share_by_hour=worked * part.share_by_hour,
            share_of_time=share_of_time,
        )
