"""How long a run will take and how much memory it needs. `make bench` sets both beside real runs.

The constants were fitted to those runs, on the machine in docs/performance.md.
On another, the time is only a rough guide.
"""

import math
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from corridor.dispersion.clouds.follow import directions
from corridor.dispersion.clouds.passages import moving_line
from corridor.dispersion.clouds.spill import followed_s
from corridor.dispersion.responses.exact import Winds
from corridor.dispersion.responses.open_ground import OpenGroundSolver
from corridor.emissions.spill import Spill
from corridor.pollution.substances import GAS, kind_of, kind_weights
from corridor.results.plan import Plan

# Seconds on one core.
_WIND_S_PER_CELL = 1.3e-7
_STEADY_S_PER_CELL = 1.8e-7
_STEP_S_PER_CELL = 4e-9
_CLASS_S_PER_CELL = 8e-8
_CLASS_S = 0.016
_ADDING_UP_S_PER_NODE = 5e-5
_TABLE_S_PER_BYTE = 1.4e-8
_HOUR_S = 4e-10
_REACTING_HOUR_S = 9e-9
_ASSESSING_S_PER_NODE = 6e-6
_REMEDY_S_PER_EMITTER = 0.15
_START_S = 3.9
_TILE_S = 0.65
_STARTER_S_PER_TILE = 0.1
_PLUMES_S = 9.0
_PERIOD_S = 1.8  # To read a weather file and sort its hours into classes.

_RECEPTORS_PER_NODE = 2  # In a town, with its façades.
IMPORTS_BYTES = 410e6
_CHUNK_BYTES = 40e6
_PLUMES_BYTES = 200e6


@dataclass(frozen=True)
class Cost:
    time_s: float
    memory_bytes: float  # Of all processes together.
    workers: int


def _cloud_s_per_cell(plan: Plan, winds: Winds) -> float:
    air = winds.atmosphere
    cell_m = plan.domain.layout.cell_m
    z_m = plan.domain.grid.centres_m[2]
    rate_per_s = 2 * air.horizontal_mixing_m2_s(z_m) / cell_m**2 + air.wind_m_s(z_m) / cell_m
    clearing_s = 2 * plan.scenario.site.half_width_m / float(air.wind_m_s(3.0))
    field_s = 0.0
    for emitter in plan.emitters:
        source = emitter.source
        if isinstance(source, Spill):
            lasts_s = followed_s(source)
        elif line := moving_line(emitter, plan.domain):
            lasts_s = line.duration_s
        else:
            continue
        fields = 1
        has_dust = any(kind_of(substance) != GAS for substance in source.shares)
        if has_dust and plan.scenario.model.physics != "published":
            fields += 1
        if "nox" in source.shares:
            fields += 7  # NO2 is one more field, and its reactions cost as much as six.
        field_s += (lasts_s + clearing_s) * fields
    steps = field_s * max(float(rate_per_s.max()), 0.5) * len(directions(plan.emitters, winds))
    # About two thirds of the grid holds dust at a time.
    return float(0.66 * steps * _STEP_S_PER_CELL / min(plan.workers, 8) ** 0.6)


def _hours_s_per_node(plan: Plan) -> float:
    """Trains that share a release and have times are added up before any hour is built."""
    hours = len(plan.calendar.hour_numbers)
    emitters = plan.cases[0].emitters
    total_s = 0.0
    for source in {emitter.release: emitter.source for emitter in emitters}.values():
        active = hours * float(np.mean(np.asarray(source.share_by_hour) > 0))
        emitted = sum(bool(kind_weights(source.shares, name)) for name in plan.pollutants)
        is_alone = len(emitters) == 1
        total_s += active * emitted * _HOUR_S * (1 if is_alone else 3)
        if "nox" in source.shares:
            total_s += active * _REACTING_HOUR_S
    return total_s


def _work_s(plan: Plan) -> float:
    return sum(map(_work_on_one_grid_s, (plan, *plan.companions)))


def _work_on_one_grid_s(plan: Plan) -> float:
    domain = plan.domain
    winds, solves = plan.solver.work_left()
    winds_s = winds * _WIND_S_PER_CELL * (0.1 if domain.is_open_ground else 1.0)
    alone_s = domain.node_count * len(plan.pollutants) * len(plan.cases) * _ASSESSING_S_PER_NODE
    if plan.winds:
        per_cell_s = winds_s + solves * _STEADY_S_PER_CELL + _cloud_s_per_cell(plan, plan.winds)
        return alone_s + domain.grid.cells * per_cell_s
    shared_s = domain.grid.cells * (winds_s + solves * _CLASS_S_PER_CELL) + solves * _CLASS_S
    if isinstance(plan.solver, OpenGroundSolver):
        releases = len({emitter.release for emitter in plan.emitters})
        shared_s = releases * domain.node_count * _ADDING_UP_S_PER_NODE
    shared_s += plan.solver.table_bytes * _TABLE_S_PER_BYTE / 2
    shared_s += domain.node_count * len(plan.cases) * _hours_s_per_node(plan)
    return (
        alone_s
        + len(plan.cases[0].emitters) * _REMEDY_S_PER_EMITTER
        + shared_s / float(plan.workers**0.9)
    )


def _results_bytes(plan: Plan) -> float:
    """Every statistic of every case is held for the sources, and as a total at three estimates."""
    statistics = len({name for _, name in plan.statistics})
    values = len(plan.case_names) * len(plan.pollutants) * statistics * 4
    return 4.0 * values * _RECEPTORS_PER_NODE * plan.domain.node_count


def process_memory_bytes(plan: Plan) -> float:
    return _results_bytes(plan) + max(map(_solving_bytes, (plan, *plan.companions)))


def _solving_bytes(plan: Plan) -> float:
    grid_bytes = plan.domain.layout.memory_bytes
    table_bytes = plan.solver.table_bytes
    if plan.winds:
        return IMPORTS_BYTES + grid_bytes
    building = table_bytes + plan.workers * _CHUNK_BYTES * (1 + len(plan.emitters) / 4)
    if isinstance(plan.solver, OpenGroundSolver):
        return IMPORTS_BYTES + _PLUMES_BYTES + building
    _, solves = plan.solver.work_left()
    solving = table_bytes / 3
    if solves:
        solving += plan.workers * grid_bytes
    return IMPORTS_BYTES + max(solving, building)


def cost_of_whole(plan: Plan) -> Cost:
    start_s = _START_S + (0 if plan.winds else _PERIOD_S)
    return Cost(start_s + _work_s(plan), process_memory_bytes(plan), plan.workers)


def cost_of_tiles(samples: list[Plan], tiles: int, workers: int) -> Cost:
    """`samples` are the plans of some tiles, spread evenly along the route."""
    tile_s = _TILE_S + fmean(map(_work_s, samples))
    rounds = math.ceil(tiles / workers)
    busy_s = max(rounds * tile_s, tiles * _STARTER_S_PER_TILE)
    if any(isinstance(plan.solver, OpenGroundSolver) for plan in samples):
        busy_s += _PLUMES_S
    memory_bytes = IMPORTS_BYTES + workers * max(map(process_memory_bytes, samples))
    return Cost(2 * _START_S + busy_s, memory_bytes, workers)
