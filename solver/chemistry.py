"""NO + O3 -> NO2 and NO2 + light -> NO + O3, at the rates of Biliaiev et al. (2016).

The reactions keep NOx = NO + NO2 and Ox = NO2 + O3. That leaves one Riccati equation for NO2,
which is solved exactly, so a step may be of any length.
"""

import math

import numpy as np

from solver.grid import Field, Floats, Indices
from solver.jit import fast_kernel, inline, kernel, lean_kernel

PHOTOLYSIS_PER_S = 0.0045
OXIDATION_PER_PPB_S = 0.00039
PRIMARY_NO2_SHARE = 0.05
# At 25 °C. NOx is counted as NO2.
NO2_UG_M3_PER_PPB, O3_UG_M3_PER_PPB = 1.88, 1.96
# Half of a passage's exhaust reacts as if it took each of these many spreads of its arrival to pass.
# They were fitted to our transient solver, which integrates the reactions in every cell.
_CORE, _FRINGE = np.float32(0.9), np.float32(7.0)
_TINY = np.float32(1e-30)


@inline
def _no2_after(no2: float, nox: float, ox: float, photolysis_per_s: float, time_s: float) -> float:
    """Solve the rate equation of the Leighton (1961) cycle, in ppb."""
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


@inline
def _no2_share(
    nox_ug_m3: float, primary_share: np.float32, o3_ppb: float, light: float, age_s: float
) -> np.float32:
    """Return the share of some exhaust's NOx that is NO2 at an age.

    This is `_no2_after` in single precision and with a series for its exponential, so that many
    places go through the processor at once. The two agree to 0.0003.
    """
    one, two, k = np.float32(1), np.float32(2), np.float32(OXIDATION_PER_PPB_S)
    nox = max(nox_ug_m3 * np.float32(1 / NO2_UG_M3_PER_PPB), np.float32(1e-6))
    ox = o3_ppb + primary_share * nox
    rate = np.sqrt(k * (nox - ox) * k * (nox - ox) + light * (light + two * k * (nox + ox)))
    # The steady share is the first over the second. Divisions are slow, so they are left to the end.
    steady, scale = two * k * ox, k * (nox + ox) + light + rate
    x = min(rate * age_s, np.float32(50))
    series = one + x * np.float32(1 / 7) * (
        one + x * np.float32(1 / 8) * (one + x * np.float32(1 / 9))
    )
    series = one + x * np.float32(1 / 5) * (one + x * np.float32(1 / 6) * series)
    series = one + x * np.float32(1 / 3) * (one + x * np.float32(1 / 4) * series)
    series = one + x * np.float32(1 / 2) * series  # (exp(x) - 1) / x
    excess = primary_share * scale - steady
    share = steady / scale + excess / (scale + series * (x * scale - k * nox * excess * age_s))
    return np.float32(min(max(share, np.float32(0)), one))


@fast_kernel
def add_steady_no2(
    nox_ug_m3: Field, primary_ug_m3: Field, aged: Field, air: Field, out: Field
) -> None:
    """Add, by (hour, place), the NO2 of steady plumes that have reacted for their mean age.

    `primary_ug_m3` left as NO2, and `aged` is NOx times that age.
    Each row of `air` holds the hour's seconds in a unit of age, its
    ozone [ppb] and its photolysis [1/s].
    """
    for hour in range(len(out)):
        unit_s, o3_ppb, light = air[hour, 0], air[hour, 1], air[hour, 2]
        nox, primary, own_aged, row = nox_ug_m3[hour], primary_ug_m3[hour], aged[hour], out[hour]
        for at in range(len(row)):
            age_s = unit_s * own_aged[at] / (nox[at] + _TINY)
            primary_share = primary[at] / (nox[at] + _TINY)
            row[at] += nox[at] * _no2_share(nox[at], primary_share, o3_ppb, light, age_s)


def densities(lasts_s: float, spread_s: Field) -> tuple[Field, Field]:
    """Return how many times denser than its hour's mean a passage is, in its core and in its fringe."""
    core, fringe = (
        np.float32(3600) / np.sqrt(np.float32(lasts_s**2) + np.square(own * spread_s))
        for own in (_CORE, _FRINGE)
    )
    return core, fringe


@fast_kernel
def add_passages(
    plumes: tuple[Field, Field, Field, Field],
    state_of_hour: Indices,
    passages: Field,
    all_nox_ug_m3: Field,
    air: Field,
    out: Field,
) -> None:
    """Add, by (hour, place), the NO2 of passages that each meet fresh ozone and may run out of it.

    `plumes` are by (state, place): a unit dose, its mean age, and its two `densities`.
    Each row of `passages` holds how many there are in the hour, and the NOx of one. A passage reacts
    at its dose over its duration, or at the hour's mean of all NOx where plumes overlap.
    """
    half, primary = np.float32(0.5), np.float32(PRIMARY_NO2_SHARE)
    for hour in range(len(out)):
        count, amount, state = passages[hour, 0], passages[hour, 1], state_of_hour[hour]
        if count == 0:
            continue
        unit_s, o3_ppb, light = air[hour, 0], air[hour, 1], air[hour, 2]
        unit, age = plumes[0][state], plumes[1][state]
        of_core, of_fringe = plumes[2][state], plumes[3][state]
        least, row = all_nox_ug_m3[hour], out[hour]
        for at in range(len(row)):
            mean, age_s = amount * unit[at], unit_s * age[at]
            core, fringe = max(mean * of_core[at], least[at]), max(mean * of_fringe[at], least[at])
            shares = _no2_share(core, primary, o3_ppb, light, age_s) + _no2_share(
                fringe, primary, o3_ppb, light, age_s
            )
            row[at] += count * mean * half * shares
