"""One weather condition, as a day whose every hour is that."""

from dataclasses import replace

import numpy as np
import pandas as pd

from corridor.inputs.weather.hours import Condition, Hours
from corridor.scenario import Scenario
from corridor.support.messages import InputError, Notices
from solver.atmosphere import (
    STANDARD_HEIGHT_M,
    Atmosphere,
    Published,
    Similarity,
    inverse_obukhov_per_m,
)
from solver.grid import Floats

_LIGHT_WIND_M_S = 0.5
_FRICTION_MISMATCH = 1.4


def _condition(scenario: Scenario, notices: Notices) -> Condition:
    keys = scenario.weather
    roughness_m = scenario.site.roughness_m
    assert keys.wind_speed_m_s is not None and keys.wind_height_m
    atmosphere: Atmosphere
    if scenario.model.physics == "published":
        atmosphere = Published(keys.wind_speed_m_s, keys.wind_height_m)
    else:
        if keys.wind_height_m <= roughness_m:
            raise InputError(
                f"[weather] wind_height_m = {keys.wind_height_m:g} is not above [site] roughness_m = "
                f"{roughness_m:g}. Give the anemometer's height, or a smaller roughness length."
            )
        inverse_per_m = (
            1 / keys.obukhov_m
            if keys.obukhov_m
            else float(inverse_obukhov_per_m(keys.stability or "D", roughness_m))
        )
        atmosphere = Similarity(
            keys.wind_speed_m_s,
            keys.wind_height_m,
            roughness_m,
            inverse_per_m,
            keys.friction_velocity_m_s,
        )
        implied_m_s = replace(atmosphere, measured_friction_m_s=None).friction_m_s
        if not 1 / _FRICTION_MISMATCH < atmosphere.friction_m_s / implied_m_s < _FRICTION_MISMATCH:
            notices.add(
                "friction-mismatch",
                f"The wind, stability and roughness imply a friction velocity of {implied_m_s:.2f} m/s, "
                f"not {atmosphere.friction_m_s:.2f}. The given one sets both the mixing and the speed "
                "of plumes. Check it, and roughness_m.",
            )
    if keys.wind_speed_m_s < _LIGHT_WIND_M_S:
        course = (
            "wanders" if atmosphere.meander_rad else "is fixed, as published physics has no meander"
        )
        notices.add(
            "calm",
            f"The air is calm or nearly so, and is modelled as a slow drift whose direction {course}. "
            "No field trial tests this.",
        )
    # Any direction does for a calm; a fixed one keeps the result from depending on it.
    return Condition(atmosphere, (keys.wind_from_deg or 0.0) if keys.wind_speed_m_s else 0.0)


def steady_day(scenario: Scenario, notices: Notices) -> Hours:
    keys = scenario.weather
    condition = _condition(scenario, notices)
    air = condition.atmosphere
    inverse_per_m = air.inverse_obukhov_per_m if isinstance(air, Similarity) else 0.0

    def all_day(value: float | None) -> Floats:
        return np.full(24, value, float)

    return Hours(
        starts=pd.date_range("2001-01-01", periods=24, freq="h"),
        utc_offset_h=all_day(0),
        reported_m_s=all_day(keys.wind_speed_m_s),
        speed_m_s=all_day(float(air.mean_wind_m_s(STANDARD_HEIGHT_M))),
        from_deg=all_day(condition.from_deg),
        inverse_obukhov_per_m=all_day(inverse_per_m),
        friction_m_s=all_day(keys.friction_velocity_m_s),
        temperature_c=all_day(keys.temperature_c),
        is_light=np.full(24, inverse_per_m < 0 if keys.daylight is None else keys.daylight),
        omitted=np.zeros(24, bool),
        roughness_m=air.roughness_m if isinstance(air, Similarity) else None,
        condition=condition,
    )
