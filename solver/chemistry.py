"""NO + O3 -> NO2 and NO2 + light -> NO + O3, at the rates of Biliaiev et al. (2016).

The reactions keep NOx = NO + NO2 and Ox = NO2 + O3. That leaves one Riccati equation for NO2,
which is solved exactly, so a step may be of any length.
"""

import math

import numpy as np

from solver.grid import Field, Floats
from solver.jit import fast_kernel, inline, kernel, lean_kernel

PHOTOLYSIS_PER_S = 0.0045
OXIDATION_PER_PPB_S = 0.00039
PRIMARY_NO2_SHARE = 0.05
# At 25 °C. NOx is counted as NO2.
NO2_UG_M3_PER_PPB, O3_UG_M3_PER_PPB = 1.88, 1.96


@inline
def _no2_after(no2: float, nox: float, ox: float, photolysis_per_s: float, time_s: float) -> float:
    k, light = OXIDATION_PER_PPB_S, photolysis_per_s
    rate = math.sqrt((k * (nox - ox)) ** 2 + light * (light + 2 * k * (nox + ox))) + 1e-30
    steady = 2 * k * nox * ox / (k * (nox + ox) + light + rate)
    gone = -math.expm1(-rate * time_s)
    excess = no2 - steady
    return min(max(steady + excess * (1 - gone) / (1 - k * excess * gone / rate), 0.0), nox, ox)


@kernel
def react(no: Floats, no2: Floats, o3: Floats, photolysis_per_s: float, time_s: float) -> None:
    """Let flat arrays of ppb react for a time, in place."""
    for at in range(len(no)):
        nox, ox = no[at] + no2[at], no2[at] + o3[at]
        no2[at] = _no2_after(no2[at], nox, ox, photolysis_per_s, time_s)
        no[at], o3[at] = nox - no2[at], ox - no2[at]


@lean_kernel
def react_cloud(
    fields: Field,
    box: tuple[int, ...],
    ppb_per_unit: float,
    o3_ppb: float,
    photolysis_per_s: float,
    time_s: float,
) -> None:
    """Let a cloud's first two substances, NOx and NO2, react with a uniform background of ozone.

    Ozone need not be carried: Ox is that background plus the NO2 that was emitted as such.
    """
    for row in range(box[3], box[4]):
        for layer in range(fields.shape[2]):
            for column in range(box[0], box[1]):
                nox = ppb_per_unit * fields[0, row, layer, column]
                if nox > 1e-9:
                    ox = o3_ppb + PRIMARY_NO2_SHARE * nox
                    no2 = min(ppb_per_unit * fields[1, row, layer, column], nox, ox)
                    fields[1, row, layer, column] = (
                        _no2_after(no2, nox, ox, photolysis_per_s, time_s) / ppb_per_unit
                    )


@fast_kernel
def _convert(
    nox_ug_m3: Field,
    aged: Field,
    s_per_age: Floats,
    photolysis_per_s: Floats,
    o3_ppb: float,
    out: Field,
) -> None:
    for hour in range(len(out)):
        for at in range(out.shape[1]):
            nox, out[hour, at] = nox_ug_m3[hour, at] / NO2_UG_M3_PER_PPB, 0
            if nox > 1e-12:
                primary, age_s = (
                    PRIMARY_NO2_SHARE * nox,
                    s_per_age[hour] * aged[hour, at] / nox_ug_m3[hour, at],
                )
                no2 = _no2_after(primary, nox, o3_ppb + primary, photolysis_per_s[hour], age_s)
                out[hour, at] = min(NO2_UG_M3_PER_PPB * no2, nox_ug_m3[hour, at])


def no2_by_age_ug_m3(
    nox_ug_m3: Field, aged: Field, s_per_age: Floats, photolysis_per_s: Floats, o3_ug_m3: float
) -> Field:
    """Return NO2 by (hour, place), where `aged` is NOx times its mean age in the hour's own unit."""
    out = np.empty_like(nox_ug_m3)
    _convert(nox_ug_m3, aged, s_per_age, photolysis_per_s, o3_ug_m3 / O3_UG_M3_PER_PPB, out)
    return out
