"""Where an engine's hot exhaust is released: it rises from a slow one, and stays in a fast one's wake."""

from dataclasses import replace

import numpy as np
import shapely
from scipy import ndimage

from corridor import data
from corridor.emissions.journey import NEAR_M, Way
from corridor.emissions.rise import Ambient, Lofted, Stack, free_rise_m, lofted
from corridor.emissions.source import Setting
from corridor.emissions.wake import starting_spread_m
from corridor.inputs.site.route import within_spans
from corridor.scenario import Locomotive
from solver.grid import Floats

_HALF_LENGTH_M = 11.0
_HALF_WIDTH_M = 1.5
# Each height of a standing engine, and each kind of weather for a moving one, is solved by itself.
_STANDING_HEIGHTS = 3
_WEATHERS = 3
# Our judgement: the rise fades out as the train speeds up, and no more than this is relied on.
_CAUGHT_AT_M_S = 12.0
_HIGHEST_RISE_M = 40.0
_POWERS = np.array([0, 0.05, 0.2, 0.5, 1.0])
_SPEEDS_M_S = np.linspace(0, _CAUGHT_AT_M_S, 9)
_ALIKE_WITHIN_M = 1.0


def standing_releases(
    locomotive: Locomotive, place: shapely.Point, setting: Setting
) -> list[Lofted]:
    """It rises as a stack's does, and the engine's body is a building that may catch it."""
    outlet = data.table("locomotives")["idling_outlet"]
    rail = setting.site.rail
    stack = Stack(locomotive.height_m, starting_spread_m(locomotive, 0.0, setting.hours), **outlet)
    under = rail.geometry[rail.distance(place) < _HALF_WIDTH_M].intersection(
        place.buffer(_HALF_LENGTH_M)
    )
    body = shapely.union_all([place, *under]).buffer(_HALF_WIDTH_M)
    return lofted(
        stack,
        setting,
        place,
        body=body if locomotive.height_m else None,
        most_heights=_STANDING_HEIGHTS,
    )


def _outlet(locomotive: Locomotive, power: float) -> Stack:
    """Return the outlet at a share of the rated power."""
    table = data.table("locomotives")
    idle = table["idling_outlet"]
    full = table["working_outlet"]

    def at_power(key: str) -> float:
        return float(idle[key] + power * (full[key] - idle[key]))

    return Stack(
        height_m=locomotive.height_m,
        spread_m=0.0,
        diameter_m=full["diameter_m"] * (locomotive.power_kw / full["power_kw"]) ** 0.5,
        exit_speed_m_s=at_power("exit_speed_m_s"),
        temperature_k=at_power("temperature_k"),
    )


def _rises_m(locomotive: Locomotive, air: Ambient, way: Way, powers: Floats) -> Floats:
    """Return the rise over each piece in one weather. The air past the outlet includes the train's speed."""
    passed = replace(air, wind_m_s=np.hypot(air.wind_m_s, _SPEEDS_M_S))
    free_m = [
        free_rise_m(_outlet(locomotive, power), passed, locomotive.height_m) for power in _POWERS
    ]
    table_m = np.minimum(free_m, _HIGHEST_RISE_M) * (1 - _SPEEDS_M_S / _CAUGHT_AT_M_S)
    places = [
        np.interp(wanted, knots, np.arange(len(knots)))
        for wanted, knots in ((powers, _POWERS), (way.speeds_m_s, _SPEEDS_M_S))
    ]
    rises_m = ndimage.map_coordinates(table_m, places, order=1, mode="nearest")
    return np.where(within_spans(way.line.tunnels_m, way.along_m), 0.0, rises_m)


def moving_rises_m(
    locomotive: Locomotive, way: Way, powers: Floats, setting: Setting
) -> list[tuple[Floats, Floats | float]]:
    """Return the rise over each piece in a few kinds of weather, each with a 1 for its hours."""
    air = Ambient.at(locomotive.height_m, setting)
    by_hour_m = np.round(free_rise_m(_outlet(locomotive, 0.5), air, locomotive.height_m), 3)
    edges_m = np.quantile(by_hour_m, np.arange(1, _WEATHERS) / _WEATHERS)
    kinds = np.searchsorted(edges_m, by_hour_m)

    def in_the_middle_of(hours: Floats) -> Floats:
        middle = np.flatnonzero(hours)[np.argsort(by_hour_m[hours > 0])[int(hours.sum()) // 2]]
        return _rises_m(
            locomotive, Ambient(*(by_hour[[middle]] for by_hour in vars(air).values())), way, powers
        )

    hours_by_kind = [(kinds == kind).astype(float) for kind in np.unique(kinds)]
    rises_m = [in_the_middle_of(hours) for hours in hours_by_kind]
    if np.ptp(rises_m, axis=0)[way.within(NEAR_M)].max() < _ALIKE_WITHIN_M:
        return [(rises_m[len(rises_m) // 2], 1.0)]
    return list(zip(rises_m, hours_by_kind, strict=True))
