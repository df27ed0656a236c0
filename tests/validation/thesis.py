"""The Enugu case of Oladipo (2020), section 4.7, beside the table printed there."""

import math
import tempfile

import numpy as np
import shapely

from corridor.dispersion.clouds.passages import moving_line
from corridor.pollution import substances
from solver.passage import Watch, run_passage
from solver.wind import build_air
from tests.builders import Town, make_plan, train

DISTANCES_M = (2, 4, 6, 11)
PRINTED_MG_M3 = {"none": (10.63, 3.73, 0.87, 0.46), "inner_wing": (5.12, 1.64, 0.31, 0.07)}
_TIME_S, _HEIGHT_M = 9.0, 3.5


def enugu_mg_m3(physics):
    """Return total dust at each distance downwind: 9 s after a start in clean air, and at its peak.

    The thesis gives no geometry. This is a straight track with a northbound train on open ground.
    """
    with tempfile.TemporaryDirectory() as folder:
        town = Town(folder, turn_deg=90)
        town.layer("rail", [shapely.LineString([(-250, 0), (250, 0)])])
        town.receptors([(0, -distance_m, _HEIGHT_M) for distance_m in DISTANCES_M])
        plan = make_plan(
            town.scenario(
                {"length_m": 160, "half_width_m": 15, "cell_m": 1, "track_beyond": "ends"},
                {"wind_from_deg": 315},
                trains=[train(wagons=10, speed_kmh=18, load_area_m2=50)],
                model={"physics": physics},
            )
        )
    atmosphere, domain, emitter = plan.hours.condition.atmosphere, plan.domain, plan.emitters[0]
    toward_rad = plan.hours.condition.toward_rad(domain.layout.axis_rad)
    air, _ = build_air(domain.blocks, atmosphere, toward_rad)
    line = moving_line(emitter, domain)
    settlings = [
        (substances.settling_of(s, atmosphere, domain.grid.centres_m[2][0]), share)
        for s, share in emitter.source.shares.items()
    ]
    at_receptors = domain.point_weights[: len(DISTANCES_M)]
    watch = Watch(_HEIGHT_M, at_receptors, np.ones((1, len(settlings))))
    # The receptors are abreast of the train's middle when its first 9 s of dust have been released.
    abreast_m = 250 - domain.layout.emitting_m[0] + line.length_m / 2
    last_s, early = abreast_m / line.speed_m_s, {}

    def observe(time_s, cloud, unit_kg_m3):
        if time_s < last_s - _TIME_S:
            cloud.concentration[:] = 0
        elif time_s <= last_s + cloud.step_s / 2:
            early["kg_m3"] = unit_kg_m3 * (
                watch.point_weights @ cloud.concentration.sum(axis=0).ravel()
            )

    run_passage(air, line, settlings, watch, 1, observe, may_remain=math.inf)
    peaks = run_passage(air, line, settlings, watch, 1).point_peak_kg_m3[0]
    return 1e6 * early["kg_m3"], 1e6 * peaks
