"""Gases from steady sources in a section, followed through time as they spread and react."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from solver import chemistry
from solver.air import Air, Budget
from solver.grid import Field, Floats
from solver.particles import Settling
from solver.threads import Team
from solver.transient import Cloud, stable_step_s

# Air takes half a minute or more to react, so it need not do so after every short step.
_REACTION_STEP_S = 0.5


@dataclass(frozen=True)
class Sunlit:
    """What NOx reacts with. The first gas is then NOx, and its NO2 is added as a last one."""

    o3_ug_m3: float
    photolysis_per_s: float


@dataclass(frozen=True)
class Fumes:
    ug_m3: Field  # Indexed (time, gas, x, y, z).
    budget_ug: Budget  # Of the gases as emitted, NOx counted as NO2.


def ozone_ug_m3(nox_ug_m3: Field, no2_ug_m3: Field, background_ug_m3: float) -> Field:
    """Ozone need not be carried: each NO2 that was not emitted as such has used up one O3.

    The cycle of Leighton (1961) conserves NO2 + O3.
    """
    formed_ppb = (no2_ug_m3 - chemistry.PRIMARY_NO2_SHARE * nox_ug_m3) / chemistry.NO2_UG_M3_PER_PPB
    return np.maximum(background_ug_m3 - chemistry.O3_UG_M3_PER_PPB * formed_ppb, 0)


def _reacted_no2_ug_m3(nox_ug_m3: Field, no2_ug_m3: Field, sunlit: Sunlit, time_s: float) -> Floats:
    no2_ug_m3 = np.minimum(no2_ug_m3, nox_ug_m3)
    no, no2, o3 = (
        (values / per_ppb).astype(np.float64).ravel()
        for values, per_ppb in (
            (nox_ug_m3 - no2_ug_m3, chemistry.NO2_UG_M3_PER_PPB),
            (no2_ug_m3, chemistry.NO2_UG_M3_PER_PPB),
            (ozone_ug_m3(nox_ug_m3, no2_ug_m3, sunlit.o3_ug_m3), chemistry.O3_UG_M3_PER_PPB),
        )
    )
    chemistry.react(no, no2, o3, sunlit.photolysis_per_s, time_s)
    return no2.reshape(nox_ug_m3.shape) * chemistry.NO2_UG_M3_PER_PPB


def follow_fumes(
    air: Air,
    rates_ug_s: Floats,
    times_s: Sequence[float],
    sunlit: Sunlit | None,
    report: Callable[[float], None] = lambda share_done: None,
) -> Fumes:
    """Start from clean air. `rates_ug_s` is indexed (gas, x, y, z), and `times_s` rise.

    Transport and reaction take turns, for the equations of Biliaiev et al. (2016).
    """
    grid = air.grid
    emitted_gases = len(rates_ug_s)
    volumes_m3 = grid.column_areas_m2[:, :, None] * grid.widths_m[2]
    gain_ug_m3_s = rates_ug_s / volumes_m3
    if sunlit:
        gain_ug_m3_s = np.concatenate(
            [gain_ug_m3_s, chemistry.PRIMARY_NO2_SHARE * gain_ug_m3_s[:1]]
        )
    unit_ug_m3 = float(gain_ug_m3_s.max()) or 1.0
    longest_s = stable_step_s(air, [Settling()], _REACTION_STEP_S)
    frames = []
    budget = Budget()
    state = np.zeros(gain_ug_m3_s.shape, np.float32)
    with Team(1) as team:
        for start_s, stop_s in zip([0.0, *times_s], times_s, strict=False):
            steps = math.ceil((stop_s - start_s) / longest_s)
            each_s = (stop_s - start_s) / steps
            gain = (gain_ug_m3_s * each_s / unit_ug_m3).astype(np.float32)
            # NO2 is a cloud apart, so that the budget holds only what is conserved.
            parts = [slice(0, emitted_gases)]
            if sunlit:
                parts.append(slice(emitted_gases, None))
            clouds = [Cloud(air, [Settling()] * len(state[part]), each_s, team) for part in parts]
            sources = [np.nonzero(gain[part]) for part in parts]
            doses = [gain[part][cells] for part, cells in zip(parts, sources, strict=True)]
            for cloud, part in zip(clouds, parts, strict=True):
                cloud.concentration[:] = state[part]
            stride = max(int(_REACTION_STEP_S / each_s), 1)
            for done in range(0, steps, stride):
                count = min(stride, steps - done)
                for cloud, cells, dose in zip(clouds, sources, doses, strict=True):
                    for _ in range(count):
                        cloud.concentration[cells] += dose
                        cloud.step()
                if sunlit:
                    nox, no2 = (cloud.concentration[0] * unit_ug_m3 for cloud in clouds)
                    reacted = _reacted_no2_ug_m3(nox, no2, sunlit, count * each_s)
                    clouds[1].concentration[0] = reacted / unit_ug_m3
                report((start_s + (done + count) * each_s) / times_s[-1])
            state = np.concatenate([cloud.concentration for cloud in clouds])
            frames.append(state * np.float32(unit_ug_m3))
            tally = clouds[0].budget(0.0)
            budget = Budget(
                float(rates_ug_s.sum()) * stop_s,
                tally.airborne * unit_ug_m3,
                0.0,
                budget.left + tally.left * unit_ug_m3,
            )
    return Fumes(np.array(frames), budget)
