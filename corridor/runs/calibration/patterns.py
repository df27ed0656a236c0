"""The ways in which a background may follow the clock and the weather, with no train at all."""

import numpy as np

from corridor.inputs.weather import Hours
from solver.grid import Floats

_WIND_HARMONICS = 12
_LIGHT_WIND_M_S = 1.0


def _waves(angle_rad: Floats, orders: range) -> Floats:
    """Return harmonics that fall off as those of a step do, since streets and rush hours make steps."""
    order = np.array(orders)
    turned = angle_rad[:, None] * order
    return np.nan_to_num(np.hstack([np.cos(turned) / order, np.sin(turned) / order]))


def _crossed(first: Floats, second: Floats) -> Floats:
    return (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)


def _scaled(values: Floats) -> Floats:
    return np.asarray((values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-9))


def background_patterns(hours: Hours, used: np.ndarray) -> list[Floats]:
    """Return families of columns, by used hour. The fit finds how strong each family is."""
    starts = hours.starts[used]
    clock_rad = starts.hour.to_numpy() * np.pi / 12
    wind_rad = np.radians(hours.from_deg[used])
    speed_m_s = hours.speed_m_s[used] + _LIGHT_WIND_M_S
    stability = np.tanh(50 * hours.inverse_obukhov_per_m[used])
    dilution = _scaled(np.stack([np.log(speed_m_s), 1 / speed_m_s], axis=1))
    day = _waves(clock_rad, range(1, 13))
    wind = _waves(wind_rad, range(1, _WIND_HARMONICS + 1))
    broad_day = _waves(clock_rad, range(1, 4))
    broad_wind = _waves(wind_rad, range(1, 4))
    weekend = np.stack([starts.day_of_week == 5, starts.day_of_week == 6], axis=1).astype(float)
    return [
        day,
        np.hstack([weekend, _crossed(weekend, broad_day)]),
        np.c_[dilution, stability, np.abs(stability), np.isnan(wind_rad)],
        wind,
        _crossed(wind, dilution[:, :1]),
        _crossed(broad_wind, broad_day),
        _crossed(dilution[:, :1], broad_day),
    ]
