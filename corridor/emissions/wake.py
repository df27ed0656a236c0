"""How wide a cloud starts when the train's own wake has stirred it."""

import math

import numpy as np

from corridor.inputs.weather.hours import Hours
from corridor.scenario import Locomotive, Train

# Set so that a wake at 80 km/h in a wind of 3 m/s has the 1.7 / 2.15 heights of the US EPA's
# guidance for particulate hot spots (appendix J).
_SPREAD_OVER_HEIGHT = 0.465
# That of an even release across a vehicle or a lane 3.1 m wide.
_BODY_SPREAD_M = 0.9
# In lighter winds the wake dies away before it is blown off the track.
_LEAST_WIND_M_S = 0.5
# Containers stacked two high. A higher release has risen above its train.
_TALLEST_TRAIN_M = 6.2


def wake_spread_m(height_m: float, speed_m_s: float, wind_m_s: float) -> float:
    """Return the standard deviation of a cloud as it leaves the wake of a vehicle of some height.

    A wake deepens with the fourth root of the distance behind its vehicle (Eskridge and Hunt 1979).
    We take that distance to be one height, plus what the vehicle covers while the wind covers one.
    """
    heights_behind = 1 + speed_m_s / max(wind_m_s, _LEAST_WIND_M_S)
    return math.hypot(_BODY_SPREAD_M, _SPREAD_OVER_HEIGHT * height_m * heights_behind**0.25)


def starting_spread_m(keys: Train | Locomotive, speed_m_s: float, hours: Hours) -> float:
    """Return the user's spread, or the wake's in the median wind, so that a period needs one release."""
    if keys.spread_m != "wake":
        return keys.spread_m
    height_m = min(keys.height_m, _TALLEST_TRAIN_M)
    wind_m_s = float(np.median(hours.speed_at_m_s(max(height_m, 1.0))))
    return wake_spread_m(height_m, speed_m_s, wind_m_s)
