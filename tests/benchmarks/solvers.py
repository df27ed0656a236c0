"""The kernels alone. Each part yields (what, figure, target)."""

import time
import tracemalloc

import numba
import numpy as np

from corridor.support.parallel import all_cores
from solver.grid import Grid, layer_edges_m
from solver.lanes import aligned_zeros
from solver.multigrid import MultigridLevel
from solver.particles import Settling
from solver.release import source_cells
from solver.steady import SteadySolver
from solver.threads import Team
from solver.transient import Cloud, stable_step_s
from solver.wind import build_air
from tests.benchmarks.measure import best_s
from tests.builders import make_plan, real_site
from tests.solver.airs import uniform_air

_STEPS = 10
GENEVA = {"length_m": 2000, "half_width_m": 300, "cell_m": 4}


@numba.njit(nogil=True, fastmath=True)
def _stream(a, start, stop):
    for at in range(numba.uint64(start), numba.uint64(stop)):
        a[7, at] = a[0, at] + a[1, at] + a[2, at] + a[3, at] + a[4, at] + a[5, at] + a[6, at]


def passage_grid():
    return Grid(4.0 * np.arange(501), 4.0 * np.arange(151), layer_edges_m(0.8, 15.0, 300.0)[:21])


def passage_step_s(start, team):
    air = uniform_air(passage_grid(), (3, 2, 0.01), (5, 5, 0.5))
    kinds = [Settling(0.01, 0.02)]
    cloud = Cloud(air, kinds, stable_step_s(air, kinds, 2.0), team)
    cloud.concentration[0] = start
    return best_s(cloud.step, _STEPS)


def transient():
    grid = passage_grid()
    start = np.random.default_rng(0).random(grid.shape)
    cores, arrays, ours_s, streaming_s = all_cores(), aligned_zeros(8, grid.cells + 1040), {}, {}
    arrays[:] = 1
    # In turns, so that a machine whose speed drifts treats all alike.
    for threads in sorted({1, 2, cores}) * 6:
        with Team(threads) as team:
            cuts = np.linspace(0, grid.cells, threads + 1).astype(int)
            ours_s[threads] = min(passage_step_s(start, team), ours_s.get(threads, np.inf))
            stream_s = best_s(
                lambda c=cuts, n=threads: team.run(lambda m: _stream(arrays, c[m], c[m + 1]), n),
                _STEPS,
            )
            streaming_s[threads] = min(stream_s, streaming_s.get(threads, np.inf))
    yield (
        f"Passage kernel, {grid.cells / 1e6:.1f} million cells, {cores} threads",
        f"{1e9 * ours_s[cores] / grid.cells:.2f} ns a cell and step",
        "",
    )
    yield (
        "Its time over that of streaming its eight arrays",
        f"{ours_s[cores] / streaming_s[cores]:.1f} ×",
        "≤ 2",
    )
    yield "Its speed on two threads over one", f"{ours_s[1] / ours_s[2]:.2f} ×", "≥ 1.6"


def _geneva_costs(**site):
    plan = make_plan(real_site("geneva", **GENEVA | site))
    blocks, atmosphere, train = (
        plan.domain.blocks,
        plan.hours.condition.atmosphere,
        plan.emitters[0].release,
    )
    toward_rad = plan.hours.condition.toward_rad(plan.domain.layout.axis_rad)
    source = source_cells(blocks.grid, train.columns.sum(axis=0), train.layers)
    tracemalloc.start()
    level = MultigridLevel(blocks.grid)
    air, _ = build_air(blocks, atmosphere, toward_rad, level=level)
    SteadySolver(air, Settling(), level).solve(*source)
    memory_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    wind_s = best_s(
        lambda: build_air(blocks, atmosphere, toward_rad, level=level), 2, time.process_time
    )
    steady_s = best_s(
        lambda: SteadySolver(air, Settling(), level).solve(*source), 2, time.process_time
    )
    return plan, wind_s, steady_s, memory_bytes


def steady():
    _geneva_costs(length_m=200, half_width_m=50, cell_m=10)
    plan, wind_s, steady_s, memory_bytes = _geneva_costs()
    grid = plan.domain.grid
    yield (
        f"Geneva, 2 km × 600 m at 4 m ({grid.cells / 1e6:.1f} million cells): a wind field",
        f"{wind_s:.2f} CPU s",
        "≤ 1.5",
    )
    yield "A steady solve there", f"{steady_s:.2f} CPU s", "≤ 0.5"
    coarse, *costs = _geneva_costs(cell_m=14.5)
    tenfold = 10 * coarse.domain.grid.cells / grid.cells
    yield (
        "Ten times the cells: time of a wind field and a solve",
        f"{tenfold * (wind_s + steady_s) / sum(costs[:2]):.1f} ×",
        "≤ 12",
    )
    yield "Ten times the cells: memory", f"{tenfold * memory_bytes / costs[2]:.1f} ×", "≤ 12"
