"""The General Motors sulfate trial: a tracer from cars, which stands in for a train's wake."""

import tempfile

import numpy as np

import corridor
from corridor.emissions.wake import wake_spread_m
from solver.atmosphere import Similarity
from tests.builders import Town, at_receptors, track_source
from tests.validation.trials import Pairs, read

ACROSS, NEARLY_CALM, ALONG = 274140958, 295093958, 297080458
_CAR_M, _CAR_M_S, _CARRIAGEWAYS_M, _ROUGHNESS_M = 1.5, 80 / 3.6, (-9.3, 9.3), 0.03
# Only with the wind across the road is there an upwind tower to read it from.
_BACKGROUND_PPTV = {ACROSS: 56}


def gm_sulfate(physics="similarity", stamp=ACROSS, spread_m=None):
    """Return pairs in pptv; across the road, only from the median downwind.

    Without a `spread_m` it is the wake's. The release is at 0.85 of a car's height, as in the US
    EPA's guidance.
    """
    period = next(read("gm_sulfate/periods").query("stamp == @stamp").itertuples())
    rows = read("gm_sulfate/three_periods").query("stamp == @stamp")
    rows = rows.merge(read("gm_sulfate/receptors"))
    rows = rows[rows.x_m >= 0] if stamp == ACROSS else rows
    wind_m_s = float(Similarity(period.wind_4p5m_m_s, 4.5, _ROUGHNESS_M).mean_wind_m_s(_CAR_M))
    source = track_source(
        height_m=0.85 * _CAR_M, spread_m=spread_m or wake_spread_m(_CAR_M, _CAR_M_S, wind_m_s)
    )
    with tempfile.TemporaryDirectory() as folder:
        town = Town(folder, turn_deg=90)
        town.receptors(
            [
                (0, road_m - row.x_m, row.z_m)
                for road_m in _CARRIAGEWAYS_M
                for row in rows.itertuples()
            ]
        )
        scenario = town.scenario(
            {"length_m": 40, "half_width_m": 125, "cell_m": 2, "roughness_m": _ROUGHNESS_M},
            {
                "wind_speed_m_s": period.wind_4p5m_m_s,
                "wind_from_deg": period.wind_from_deg,
                "wind_height_m": 4.5,
                "stability": "ABCDEF"[period.pasquill_1_to_6 - 1],
            },
            sources=[source],
            model={"physics": physics},
        )
        ug_m3 = at_receptors(corridor.run(scenario), "tracer", "max_1h")
    # 1 g/s/km is 1000 ug/s/m.
    per_rate_s_m2 = np.reshape(ug_m3, (2, -1)).mean(axis=0) / 1000
    pptv = per_rate_s_m2 * period.q_recovered_kg_m_s / period.kg_m3_per_pptv
    return Pairs(rows.c_pptv.to_numpy(float), pptv + _BACKGROUND_PPTV.get(stamp, 0))
