"""The scenario's hours at the sensors: its coal dust, and all else that it models."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from corridor.dispersion.responses import SolverStatistics
from corridor.emissions.dust import Dust
from corridor.inputs.reading import Inputs
from corridor.results.plan import Plan, plan_whole
from corridor.results.solving import solve
from corridor.runs.tiles.cutting import Tiling, tile_count
from corridor.runs.tiles.work import plan_tile
from corridor.support.messages import InputError, Progress, listed
from solver.grid import Floats


@dataclass(frozen=True)
class Modelled:
    """For every hour of the weather; NaN in those that are not modelled."""

    dust_ug_m3: Floats
    others_ug_m3: Floats


def _plans(inputs: Inputs, sensors: list[str]) -> Iterator[Plan]:
    """Of a long route, only the tiles that hold a sensor are planned."""
    if tile_count(inputs) == 1:
        yield plan_whole(inputs)
        return
    tiling = Tiling(inputs)
    rows = np.flatnonzero(inputs.railway.receptors["title"].isin(sensors))
    for tile in tiling.tiles_of_receptors(rows.tolist()):
        plan = plan_tile(tiling.task(tile))
        yield replace(
            plan, scenario=plan.scenario.model_copy(update={"compute": inputs.scenario.compute})
        )


def model_sensors(
    inputs: Inputs, sensors: list[str], pollutant: str, progress: Progress
) -> dict[str, Modelled]:
    found = {}
    hours = inputs.hours
    for plan in _plans(inputs, sensors):
        titles = plan.site.receptors["title"].to_numpy()
        first = plan.domain.column_node_count
        rows = np.flatnonzero(np.isin(titles, sensors))
        if far := list(titles[rows[~plan.domain.points_in_corridor[rows]]]):
            raise InputError(
                f"the sensor at {listed(map(repr, far))} is outside the modelled area. Move the segment "
                "to it, widen half_width_m, or take it out of the measured file."
            )
        if not any(isinstance(e.source, Dust) and e.event_kg.any() for e in plan.cases[0].emitters):
            raise InputError(
                "no train emits coal dust near the sensors, and only that is calibrated. Add a train "
                "with open wagons that runs, is not wholly covered, and has a dust_factor above 0."
            )
        whole = solve(plan, SolverStatistics(), progress).engine_of(plan.cases[0])
        dusty = replace(whole, emitters=[e for e in whole.emitters if isinstance(e.source, Dust)])
        for chunk in whole.chunks(first + rows):
            dust, total = np.full((2, len(chunk.nodes), len(hours.starts)), np.nan)
            dust[:, hours.modelled] = dusty.series(pollutant, chunk).even().T
            total[:, hours.modelled] = whole.series(pollutant, chunk).even().T
            for at, title in enumerate(titles[chunk.nodes - first]):
                found[title] = Modelled(dust[at], np.maximum(total[at] - dust[at], 0))
        for notice in list(plan.notices):
            inputs.notices.include(notice)
    return found
