"""A train's resistance and its starting and braking rates, from the little that a user knows."""

import numpy as np

from corridor import data
from solver.driving import Vehicle


def _passenger(mass_t: float) -> tuple[float, float, float, float, float]:
    """Interpolate by mass between three known trains. Beyond them, resistance follows the mass."""
    table = data.table("vehicles")["passenger"]
    a, b, c, starting, braking = (
        float(np.interp(mass_t, table["mass_t"], table[key]))
        for key in ("a_n", "b_n_s_m", "c_n_s2_m2", "starting_m_s2", "braking_m_s2")
    )
    scale = mass_t / min(max(mass_t, table["mass_t"][0]), table["mass_t"][-1])
    # A lighter train has as large a front to push through the air.
    return a * scale, b * scale, c * max(scale, 1), starting, braking


def _freight(
    mass_t: float, length_m: float, empty_share: float
) -> tuple[float, float, float, float, float]:
    """Sum the resistance of as many wagons as fit in the train's length."""
    table = data.table("vehicles")["freight"]
    wagons = max(length_m / table["wagon_length_m"], 1)
    drag = (1 - empty_share) * table["c_n_s2_m4"] + empty_share * table["c_empty_n_s2_m4"]
    return (
        table["a_n_t"] * mass_t + table["a_n_axle"] * table["wagon_axles"] * wagons,
        table["b_n_s_m_t"] * mass_t,
        table["head_c_n_s2_m2"] + drag * table["section_m2"] * wagons,
        table["starting_m_s2"],
        table["braking_m_s2"],
    )


def vehicle_of(
    mass_t: float,
    power_kw: float,
    speed_kmh: float,
    length_m: float,
    *,
    is_freight: bool,
    empty_share: float = 0.0,
) -> Vehicle:
    """Return the whole train. `empty_share` of a freight train's wagons are open and empty."""
    figures = _freight(mass_t, length_m, empty_share) if is_freight else _passenger(mass_t)
    efficiency = data.table("vehicles")["efficiency"]
    return Vehicle(1e3 * mass_t, 1e3 * power_kw, speed_kmh / 3.6, length_m, *figures, efficiency)
