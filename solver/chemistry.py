"""NO + O3 -> NO2 and NO2 + light -> NO + O3, at the rates of Biliaiev et al. (2016).

The reactions keep NOx = NO + NO2 and Ox = NO2 + O3. That leaves one Riccati equation for NO2,
which is solved exactly, so a step may be of any length.
"""

import math

from solver.grid import Field, Floats, Indices
from solver.jit import fast_kernel, inline, kernel, lean_kernel
from solver.lanes import (
    WIDTH,
    Lanes,
    flush_subnormals,
    larger,
    load_first,
    prefetch,
    smaller,
    splat,
    square_root,
    store_first,
)

PHOTOLYSIS_PER_S = 0.0045
OXIDATION_PER_PPB_S = 0.00039
PRIMARY_NO2_SHARE = 0.05
# At 25 °C. NOx is counted as NO2.
NO2_UG_M3_PER_PPB = 1.88
O3_UG_M3_PER_PPB = 1.96
# Half of a passage's exhaust reacts as if it took each of these many spreads of its arrival to pass.
# They were fitted to our transient solver, which integrates the reactions in every cell.
_CORE = 0.9
_FRINGE = 7.0
# Where there is no plume, its age and its spread are ratios of round-offs.
_TINY = 1e-30
_OLDEST_S = 1e7
_LONGEST_SPREAD_S = 1e12


@inline
def _no2_after(no2: float, nox: float, ox: float, photolysis_per_s: float, time_s: float) -> float:
    """Solve the rate equation of the Leighton (1961) cycle, in ppb."""
    k = OXIDATION_PER_PPB_S
    light = photolysis_per_s
    rate = math.sqrt((k * (nox - ox)) ** 2 + light * (light + 2 * k * (nox + ox))) + 1e-30
    steady = 2 * k * nox * ox / (k * (nox + ox) + light + rate)
    gone = -math.expm1(-rate * time_s)
    excess = no2 - steady
    return min(max(steady + excess * (1 - gone) / (1 - k * excess * gone / rate), 0.0), nox, ox)


@kernel
def react(no: Floats, no2: Floats, o3: Floats, photolysis_per_s: float, time_s: float) -> None:
    """Let flat arrays of ppb react for a time, in place."""
    for at in range(len(no)):
        nox = no[at] + no2[at]
        ox = no2[at] + o3[at]
        no2[at] = _no2_after(no2[at], nox, ox, photolysis_per_s, time_s)
        no[at] = nox - no2[at]
        o3[at] = ox - no2[at]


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
    nox_ug_m3: Lanes, primary_share: Lanes, o3_ppb: Lanes, light: Lanes, age_s: Lanes
) -> Lanes:
    """Return the share of some exhaust's NOx that is NO2 at an age.

    This is `_no2_after` in single precision and with a series for its exponential, so that many
    places go through the processor at once. The two agree to 0.0003.
    """
    one = splat(1)
    two = splat(2)
    k = splat(OXIDATION_PER_PPB_S)
    k_nox = k * larger(nox_ug_m3 * splat(1 / NO2_UG_M3_PER_PPB), splat(1e-6))
    k_ox = k * o3_ppb + primary_share * k_nox
    age_s = smaller(age_s, splat(_OLDEST_S))
    rate = square_root((k_nox - k_ox) * (k_nox - k_ox) + light * (light + two * (k_nox + k_ox)))
    # The steady share is the first over the second. Division is slow, so it is left to the end.
    steady = two * k_ox
    scale = k_nox + k_ox + light + rate
    x = smaller(rate * age_s, splat(50))
    series = splat(1 / 5040) + x * (splat(1 / 40320) + x * splat(1 / 362880))
    series = splat(1 / 24) + x * (splat(1 / 120) + x * (splat(1 / 720) + x * series))
    series = one + x * (splat(1 / 2) + x * (splat(1 / 6) + x * series))  # (exp(x) - 1) / x
    excess = primary_share * scale - steady
    growth = scale + series * (x * scale - k_nox * excess * age_s)
    return smaller(larger((steady * growth + excess * scale) / (scale * growth), splat(0)), one)


@fast_kernel
def add_steady_no2(
    nox_ug_m3: Field, primary_ug_m3: Field, aged: Field, air: Field, out: Field
) -> None:
    """Add, by (hour, place), the NO2 of steady plumes that have reacted for their mean age.

    `primary_ug_m3` left as NO2, and `aged` is NOx times that age. Each row of `air`, (hour, 3),
    holds the hour's seconds in a unit of age, its ozone [ppb] and its photolysis [1/s].
    """
    width = out.shape[1]
    flushed = flush_subnormals(True)
    for hour in range(len(out)):
        unit_s = splat(air[hour, 0])
        o3_ppb = splat(air[hour, 1])
        light = splat(air[hour, 2])
        for place in range(0, width, WIDTH):
            at = hour * width + place
            count = width - place
            nox = load_first(nox_ug_m3, at, count)
            per_nox = splat(1) / (nox + splat(_TINY))
            primary_share = load_first(primary_ug_m3, at, count) * per_nox
            age_s = unit_s * load_first(aged, at, count) * per_nox
            no2 = nox * _no2_share(nox, primary_share, o3_ppb, light, age_s)
            store_first(out, at, load_first(out, at, count) + no2, count)
    flush_subnormals(flushed)


@lean_kernel
def describe_passage(
    gas: Field, aged: Field, passage_moment: Field, lasts_s: float, out: Field
) -> None:
    """Write the mean age of a unit dose, and how many times denser than its hour's mean it passes.

    The three rows of `out` are that age and the densities of its core and its fringe. `passage_moment` is
    the dose squared over the spread of its arrival. The inputs are (state, place), and `out` is
    (3, state, place).
    """
    size = gas.size
    tiny = splat(_TINY)
    flushed = flush_subnormals(True)
    for at in range(0, size, WIDTH):
        count = min(size - at, WIDTH)
        dose = load_first(gas, at, count)
        store_first(out, at, load_first(aged, at, count) / (dose + tiny), count)
        spread_s = (dose * dose + tiny) / (load_first(passage_moment, at, count) + tiny)
        for row, spreads in ((1, _CORE), (2, _FRINGE)):
            reacting_s = splat(spreads) * smaller(spread_s, splat(_LONGEST_SPREAD_S))
            density = splat(3600) / square_root(splat(lasts_s**2) + reacting_s * reacting_s)
            store_first(out, row * size + at, density, count)
    flush_subnormals(flushed)


@fast_kernel
def add_passages(
    gas: Field,
    described: Field,
    state_of_hour: Indices,
    passages: Field,
    all_nox_ug_m3: Field,
    air: Field,
    out: Field,
) -> None:
    """Add, by (hour, place), the NO2 of passages that each meet fresh ozone and may run out of it.

    `gas` is a unit dose by (state, place), and `described` what `describe_passage` makes of it.
    Each row of `passages` holds how many there are in the hour, and the NOx of one. A passage reacts
    at its dose over its duration, or at the hour's mean of all NOx where plumes overlap.
    """
    width = out.shape[1]
    primary = splat(PRIMARY_NO2_SHARE)
    flushed = flush_subnormals(True)
    for hour in range(len(out)):
        if passages[hour, 0] == 0:
            continue
        halves = splat(passages[hour, 0] / 2)
        amount = splat(passages[hour, 1])
        unit_s = splat(air[hour, 0])
        o3_ppb = splat(air[hour, 1])
        light = splat(air[hour, 2])
        state = state_of_hour[hour]
        soon = state_of_hour[min(hour + 1, len(out) - 1)]
        for place in range(0, width, WIDTH):
            at = hour * width + place
            in_state = state * width + place
            count = width - place
            prefetch(gas, soon * width + place)
            for row in range(3):
                prefetch(described, row * gas.size + soon * width + place)
            prefetch(all_nox_ug_m3, at + 2 * width)
            prefetch(out, at + 2 * width)
            mean = amount * load_first(gas, in_state, count)
            least = load_first(all_nox_ug_m3, at, count)
            age_s = unit_s * load_first(described, in_state, count)
            core = larger(mean * load_first(described, gas.size + in_state, count), least)
            fringe = larger(mean * load_first(described, 2 * gas.size + in_state, count), least)
            shares = _no2_share(core, primary, o3_ppb, light, age_s)
            shares = shares + _no2_share(fringe, primary, o3_ppb, light, age_s)
            store_first(out, at, load_first(out, at, count) + halves * mean * shares, count)
    flush_subnormals(flushed)
