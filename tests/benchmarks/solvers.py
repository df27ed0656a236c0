"""The kernels, beside peers that get the same problem. Each part yields (what, figure, target)."""

import time
import tracemalloc

import numba
import numpy as np
from scipy import sparse

from corridor.support.parallel import all_cores
from solver import projection
from solver.grid import Grid, layer_edges_m, lower, upper
from solver.lanes import aligned_zeros
from solver.multigrid import Level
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


def _mpdata_step_s(start, threads):
    from PyMPDATA import Options, ScalarField, Solver, Stepper, VectorField
    from PyMPDATA.boundary_conditions import Periodic

    # Its second-order scheme that keeps the sign, as ours does. It is spared the diffusion.
    options, sides = Options(n_iters=2), (Periodic(),) * 3
    courant = tuple(
        np.full(np.add(start.shape, np.eye(3, dtype=int)[axis]), 0.2) for axis in range(3)
    )
    solver = Solver(
        Stepper(options=options, grid=start.shape, n_threads=threads),
        ScalarField(start, options.n_halo, sides),
        VectorField(courant, options.n_halo, sides),
    )
    return best_s(lambda: solver.advance(_STEPS), 3) / _STEPS


def transient():
    grid = Grid(4.0 * np.arange(501), 4.0 * np.arange(151), layer_edges_m(0.8, 15.0, 300.0)[:21])
    air, start = (
        uniform_air(grid, (3, 2, 0.01), (5, 5, 0.5)),
        np.random.default_rng(0).random(grid.shape),
    )
    cores, arrays, ours_s, streaming_s = all_cores(), aligned_zeros(8, grid.cells + 1040), {}, {}
    arrays[:] = 1
    # In turns, so that a machine whose speed drifts treats all alike.
    for threads in sorted({1, 2, cores}) * 6:
        with Team(threads) as team:
            cloud = Cloud(
                air, [Settling(0.01, 0.02)], stable_step_s(air, [Settling(0.01, 0.02)], 2.0), team
            )
            cloud.concentration[0] = start
            cuts = np.linspace(0, grid.cells, threads + 1).astype(int)
            ours_s[threads] = min(best_s(cloud.step, _STEPS), ours_s.get(threads, np.inf))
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
        "Its speed over PyMPDATA's",
        f"{_mpdata_step_s(start, cores) / ours_s[cores]:.1f} ×",
        "≥ 10",
    )
    yield (
        "Its time over that of streaming its eight arrays",
        f"{ours_s[cores] / streaming_s[cores]:.1f} ×",
        "≤ 2",
    )
    yield "Its speed on two threads over one", f"{ours_s[1] / ours_s[2]:.2f} ×", "≥ 1.6"


def _poisson_matrix(grid, floor):
    conductances = projection.potential_operator(grid, floor).exchange_m_s
    volumes_m3 = grid.column_areas_m2[:, :, None] * grid.widths_m[2]
    numbers, diagonal, matrix = np.arange(grid.cells).reshape(grid.shape), np.zeros(grid.shape), 0
    for axis, per_gap in enumerate(conductances):
        areas_m2 = volumes_m3 / np.expand_dims(
            grid.widths_m[axis], [a for a in range(3) if a != axis]
        )
        ahead = per_gap[upper(axis)] * areas_m2
        diagonal += ahead + per_gap[lower(axis)] * areas_m2
        pairs = numbers[lower(axis)].ravel(), numbers[upper(axis)].ravel()
        matrix = (
            matrix
            + sparse.coo_matrix((-ahead[lower(axis)].ravel(), pairs), (grid.cells,) * 2).tocsr()
        )
    air = np.flatnonzero(diagonal)
    return (matrix + matrix.T + sparse.diags(diagonal.ravel())).tocsr()[air][:, air], air


def _pyamg_s(grid, floor, velocity_m_s):
    """Time its set-up and solve, down to the same summed residual as ours."""
    import pyamg

    matrix, air = _poisson_matrix(grid, floor)
    gaps = projection.potential_operator(grid, floor).exchange_m_s
    closed = [velocity * (gap > 0) for velocity, gap in zip(velocity_m_s, gaps, strict=True)]
    source = projection.outflow_m3_s(grid, closed).ravel()[air].astype(float)
    began_s, reached_s, checking_s = time.process_time(), [], [0.0]

    def note(potential):
        now_s = time.process_time()
        if np.abs(source - matrix @ potential).sum() <= projection.TOLERANCE * np.abs(source).sum():
            reached_s.append(now_s - began_s - sum(checking_s))
        checking_s.append(time.process_time() - now_s)

    pyamg.ruge_stuben_solver(matrix).solve(source, tol=1e-5, accel="cg", callback=note)
    return reached_s[0]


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
    level = Level(blocks.grid)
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
    grid, floor = plan.domain.grid, plan.domain.blocks.floor
    profile_m_s = plan.hours.condition.atmosphere.wind_m_s(grid.centres_m[2]).astype(np.float32)

    def approach():
        return [
            np.broadcast_to(
                share * profile_m_s[0 if axis == 2 else ...], grid.face_shape(axis)
            ).copy()
            for axis, share in enumerate((0.6, 0.8, 0))
        ]

    ours_s = best_s(lambda: projection.project(grid, floor, approach()), 2, time.process_time)
    yield (
        f"Geneva, 2 km × 600 m at 4 m ({grid.cells / 1e6:.1f} million cells): a wind field",
        f"{wind_s:.2f} CPU s",
        "≤ 1.5",
    )
    yield "A steady solve there", f"{steady_s:.2f} CPU s", "≤ 0.5"
    yield (
        "The projection's speed over pyamg's, set-up included",
        f"{_pyamg_s(grid, floor, approach()) / ours_s:.0f} ×",
        "≥ 8",
    )
    coarse, *costs = _geneva_costs(cell_m=14.5)
    tenfold = 10 * coarse.domain.grid.cells / grid.cells
    yield (
        "Ten times the cells: time of a wind field and a solve",
        f"{tenfold * (wind_s + steady_s) / sum(costs[:2]):.1f} ×",
        "≤ 12",
    )
    yield "Ten times the cells: memory", f"{tenfold * memory_bytes / costs[2]:.1f} ×", "≤ 12"
