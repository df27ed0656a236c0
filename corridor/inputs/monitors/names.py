"""Pollutants and units as monitors name them."""

import re

from corridor.scenario.background_keys import Unit
from corridor.support.tables import heading
from solver.chemistry import NO2_UG_M3_PER_PPB, O3_UG_M3_PER_PPB

# Patterns of `heading`.
POLLUTANTS = {
    "tsp": r"tsp|total_suspended_partic[a-z]+",
    "pm10": r"pm_?10",
    "pm2_5": r"pm_?2_?5",
    "diesel_pm": r"diesel_pm",
    "nox": r"nox(_as_no2)?|nitrogen_oxides(_as_nitrogen_dioxide)?|oxides_of_nitrogen",
    "no2": r"no2|nitrogen_dioxide",
    "so2": r"so2|sul(f|ph)ur_dioxide",
    "nh3": r"nh3|ammonia",
    "o3": r"o3|ozone",
    "tracer": r"tracer",
}
# At 25 °C and one atmosphere, as in the chemistry. NOx is weighed as NO2.
GAS_UG_M3_PER_PPB = {
    "nox": NO2_UG_M3_PER_PPB,
    "no2": NO2_UG_M3_PER_PPB,
    "o3": O3_UG_M3_PER_PPB,
    "so2": 2.62,
    "nh3": 0.696,
}


def pollutant_named(text: str) -> str | None:
    name = heading(text[:80])
    return next((ours for ours, known in POLLUTANTS.items() if re.fullmatch(known, name)), None)


def ug_m3_per(unit: Unit, pollutant: str) -> float | None:
    """None where the unit cannot measure the pollutant: particles have no share by volume."""
    per_ppb = GAS_UG_M3_PER_PPB.get(pollutant)
    return {"ug/m3": 1.0, "mg/m3": 1e3, "ppb": per_ppb, "ppm": per_ppb and 1e3 * per_ppb}[unit]
