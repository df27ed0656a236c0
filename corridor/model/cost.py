"""How long a plan will take and how much memory it needs, roughly. Only `check` asks."""

from corridor.model.clouds.follow import directions
from corridor.model.clouds.passages import moving_line
from corridor.model.clouds.spill import followed_s
from corridor.model.plan import Plan
from corridor.model.responses.exact import Winds
from corridor.model.sources.spill import Spill
from corridor.pollution.substances import GAS, kind_of

# On one core of the machine in docs/performance.md.
_WIND_S_PER_CELL, _STEADY_S_PER_CELL, _STEP_S_PER_CELL = 3.5e-7, 3.5e-7, 4e-9
_CLASS_S_PER_CELL, _HOUR_S_PER_READING = 2e-7, 4e-9
_OVERHEAD_S = 3.0
IMPORTS_BYTES = 400e6


def _cloud_s_per_cell(plan: Plan, winds: Winds) -> float:
    air, cell_m, z_m = winds.atmosphere, plan.domain.layout.cell_m, plan.domain.grid.centres_m[2]
    rate_per_s = 2 * air.horizontal_mixing_m2_s(z_m) / cell_m**2 + air.wind_m_s(z_m) / cell_m
    clearing_s = 2 * plan.scenario.site.half_width_m / float(air.wind_m_s(3.0))
    lasting_s = [line.duration_s for e in plan.emitters if (line := moving_line(e, plan.domain))]
    lasting_s += [followed_s(e.source) for e in plan.emitters if isinstance(e.source, Spill)]
    steps = sum(time_s + clearing_s for time_s in lasting_s) * max(float(rate_per_s.max()), 0.5)
    has_dust = any(kind_of(s) != GAS for emitter in plan.emitters for s in emitter.source.shares)
    fields = 1 + (has_dust and plan.scenario.model.physics != "published")
    # About two thirds of the grid holds dust at a time.
    cpu_s = 0.66 * steps * len(directions(plan.emitters, winds)) * fields * _STEP_S_PER_CELL
    return float(cpu_s / min(plan.workers, 8) ** 0.6)


def expected_time_s(plan: Plan) -> float:
    domain, (winds, solves) = plan.domain, plan.solver.work_left()
    winds_s = winds * _WIND_S_PER_CELL * (0.1 if domain.is_open_ground else 1.0)
    if plan.winds:
        per_cell_s = winds_s + solves * _STEADY_S_PER_CELL + _cloud_s_per_cell(plan, plan.winds)
        return _OVERHEAD_S + domain.grid.cells * per_cell_s
    values = len(plan.calendar.hour_numbers) * domain.reading_count * len(plan.pollutants)
    cpu_s = (
        domain.grid.cells * (winds_s + solves * _CLASS_S_PER_CELL) + values * _HOUR_S_PER_READING
    )
    return _OVERHEAD_S + cpu_s / float(plan.workers**0.85)


def expected_memory_bytes(plan: Plan) -> int:
    grids = 1 if plan.hours.condition else plan.workers
    return grids * plan.domain.layout.memory_bytes + plan.solver.table_bytes
