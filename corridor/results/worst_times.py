"""The worst hour and day of a period."""

from dataclasses import dataclass

import numpy as np

from corridor.inputs.weather import Hours
from corridor.results.case_values import CaseValues
from corridor.results.plan import Plan
from corridor.results.statistics import Series
from corridor.support.json_form import only_if_set


@dataclass(frozen=True)
class HourWeather:
    """The keys of `[weather]` that give an hour as one condition."""

    wind_speed_m_s: float
    # None in a calm; NaN, written as null, if it is variable.
    wind_from_deg: float | None = only_if_set()
    obukhov_m: float | None = only_if_set()
    stability: str | None = only_if_set()
    friction_velocity_m_s: float | None = only_if_set()
    temperature_c: float | None = only_if_set()
    daylight: bool | None = only_if_set()


@dataclass(frozen=True)
class WorstHour:
    time: str
    pollutant: str
    ug_m3: float
    weather: HourWeather


@dataclass(frozen=True)
class WorstDay:
    date: str
    pollutant: str
    ug_m3: float


def _weather(hours: Hours, hour: int) -> HourWeather:
    per_m = float(hours.inverse_obukhov_per_m[hour])
    speed_m_s = float(hours.speed_m_s[hour])
    return HourWeather(
        wind_speed_m_s=round(speed_m_s, 3),
        wind_from_deg=round(float(hours.from_deg[hour]), 1) if speed_m_s else None,
        obukhov_m=round(1 / per_m, 2) if per_m else None,
        stability=None if per_m else "D",
        friction_velocity_m_s=_known(hours.friction_m_s[hour], 3),
        temperature_c=_known(hours.temperature_c[hour], 1),
        daylight=bool(hours.is_light[hour]),
    )


def _known(value: float, decimals: int) -> float | None:
    return None if np.isnan(value) else round(float(value), decimals)


def worst_times(plan: Plan, case: CaseValues, pollutant: str) -> tuple[WorstHour, WorstDay]:
    """Return each at the node of the corridor where its statistic is highest."""
    engine = case.engine
    hours = plan.hours
    domain = plan.domain
    is_judged = domain.in_corridor.copy()
    is_judged[domain.node_count - len(domain.aloft.rays) :] = False

    def series_at_the_highest(statistic: str) -> Series:
        node = np.argmax(case.at_nodes["sources", pollutant, statistic] * is_judged)
        return engine.series(pollutant, engine.chunk(np.array([node])))

    at_hour = series_at_the_highest("max_1h")
    at_day = series_at_the_highest("max_24h")
    hourly = at_hour.hours(busiest=True)
    daily = at_day.days(busiest=True)
    hour = int(engine.calendar.hour_numbers[hourly.argmax()])
    day = hours.starts[hours.day == engine.calendar.days[daily.argmax()]][0]
    return (
        WorstHour(hours.stamps([hour])[0], pollutant, float(hourly.max()), _weather(hours, hour)),
        WorstDay(f"{day:%Y-%m-%d}", pollutant, float(daily.max())),
    )
