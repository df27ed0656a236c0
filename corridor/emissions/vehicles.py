"""A train's resistance and its starting and braking rates, from the little that a user knows."""

from dataclasses import replace

import numpy as np

from corridor import data
from corridor.scenario import Train
from solver.driving import Vehicle

_LIGHTEST_T = 5.0
# A typical train has at least this much more power than its speed needs, so that it does reach it.
_SPARE_POWER = 1.2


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


def length_of_m(train: Train) -> float:
    """Return that of its wagons, or with none the usual length of its class."""
    wagons = train.wagons + train.empty_wagons
    if wagons:
        return wagons * train.wagon_length_m
    classes = data.table("wear")["classes"]
    return float(classes.get(train.wear, classes["commuter"])["length_m"])


def cruising_power_w(vehicle: Vehicle) -> float:
    """Return the engine's power that holds the top speed on level track (Davis 1926)."""
    speed_m_s = vehicle.top_speed_m_s
    resistance_n = (
        vehicle.davis_a_n
        + vehicle.davis_b_n_s_m * speed_m_s
        + vehicle.davis_c_n_s2_m2 * speed_m_s**2
    )
    return resistance_n * speed_m_s / vehicle.efficiency


def _is_freight(train: Train) -> bool:
    return bool(train.wagons or train.empty_wagons) or train.wear == "freight"


def _typical_mass_t(train: Train, power_kw: float | None) -> float:
    """Return that of its open wagons, or else of the train that such engines usually haul."""
    table = data.table("vehicles")["typical"]
    if train.wagons or train.empty_wagons:
        engines = train.locomotive.count if train.locomotive else 1
        return float(
            train.wagons * table["loaded_wagon_t"]
            + train.empty_wagons * table["empty_wagon_t"]
            + engines * table["locomotive_t"]
        )
    kind = table["freight" if _is_freight(train) else "passenger"]
    if power_kw is None:
        return float(kind["electric_mass_t"])
    return max(float(power_kw / kind["diesel_kw_t"]), _LIGHTEST_T)


def vehicle_for(train: Train) -> Vehicle:
    """Return the train as its keys give it. With no mass_t it is a typical one of its kind."""
    power_kw = train.power_kw
    if power_kw is None and train.locomotive:
        power_kw = train.locomotive.count * train.locomotive.power_kw
    mass_t = train.mass_t or _typical_mass_t(train, power_kw)
    if power_kw is None:
        kind = data.table("vehicles")["typical"]["freight" if _is_freight(train) else "passenger"]
        power_kw = mass_t * kind["electric_kw_t"]
    vehicle = vehicle_of(
        mass_t=mass_t,
        power_kw=power_kw,
        speed_kmh=train.speed_kmh,
        length_m=length_of_m(train),
        is_freight=_is_freight(train),
        empty_share=train.empty_wagons / max(train.wagons + train.empty_wagons, 1),
    )
    if train.mass_t:
        return vehicle
    return replace(vehicle, power_w=max(vehicle.power_w, _SPARE_POWER * cruising_power_w(vehicle)))
