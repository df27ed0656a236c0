"""Peers that get the same problem in the same run. Rows are (work, peer, ratio, target)."""

import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import sparse

from corridor.support.parallel import all_cores
from solver import projection
from solver.grid import lower, upper
from solver.threads import Team
from tests.benchmarks.measure import best_s, corridor_usage, usage
from tests.benchmarks.solvers import GENEVA, passage_grid, passage_step_s
from tests.builders import data_folder, make_plan, real_site
from tests.validation.aermod import houston_scenario, houston_town

_STEPS = 10


def _aermod_s(binary, folder):
    """Time 10,000 receptors from a sample of 200: AERMOD's work is in proportion to their number."""
    for ending in ("SFC", "PFL"):
        shutil.copy(data_folder() / "weather" / f"HOUSTON_ADJU.{ending}", folder / f"met.{ending}")
    header = (folder / "met.SFC").read_text().split()
    surface, upper_air = (header[header.index(key) + 1] for key in ("SF_ID:", "UA_ID:"))

    def cpu_s(offsets_m):
        pathways = {
            "CO": [
                "TITLEONE Line",
                "MODELOPT CONC FLAT FASTALL",
                "AVERTIME 1 24 PERIOD",
                "POLLUTID OTHER",
                "FLAGPOLE 1.5",
                "RUNORNOT RUN",
            ],
            "SO": [
                "LOCATION L LINE 0 -1000 0 1000",
                "SRCPARAM L 3.33E-4 3.5 3 1.5",
                "SRCGROUP ALL",
            ],
            "RE": [f"DISCCART {x_m:.1f} {y_m:.1f}" for x_m, y_m in offsets_m],
            "ME": [
                "SURFFILE met.SFC",
                "PROFFILE met.PFL",
                f"SURFDATA {surface} 1996",
                f"UAIRDATA {upper_air} 1996",
                "PROFBASE 0",
            ],
            "OU": ["RECTABLE ALLAVE FIRST"],
        }
        lines = [
            f"{name} {card}\n"
            for name, cards in pathways.items()
            for card in ("STARTING", *cards, "FINISHED")
        ]
        (folder / "aermod.inp").write_text("".join(lines))
        used = usage(binary, folder=folder)
        assert "AERMOD Finishes Successfully" in (folder / "aermod.out").read_text(errors="replace")
        return used.cpu_s

    sample_m = np.random.default_rng(0).uniform((-400, -100), (400, 100), (201, 2))
    overhead_s = cpu_s(sample_m[:1])
    return overhead_s + 50 * (cpu_s(sample_m) - overhead_s)


def _over_aermod(binary):
    with tempfile.TemporaryDirectory() as scratch:
        town = houston_town(scratch, True)
        scenario = houston_scenario(town, length_m=204, half_width_m=400, cell_m=4)
        cells = make_plan(scenario).domain.in_corridor.sum()
        # A shared machine changes pace from minute to minute, so the two take turns.
        ours_s, theirs_s = [], []
        for _ in range(5):
            ours_s.append(corridor_usage("run", scenario).cpu_s)
            theirs_s.append(_aermod_s(binary, Path(scratch)))
    least, usual, most = np.quantile(np.divide(theirs_s, ours_s), [0, 0.5, 1])
    return (
        f"A year at Houston on {cells:,} ground cells, in {np.median(ours_s):.0f} CPU s",
        f"AERMOD, in {np.median(theirs_s) / 60:.0f} CPU min",
        f"{usual:.0f} ({least:.0f} to {most:.0f} in five turns)",
        "≥ 200",
    )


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


def _over_pympdata():
    grid, cores = passage_grid(), all_cores()
    start = np.random.default_rng(0).random(grid.shape)
    with Team(cores) as team:
        ours_s = min(passage_step_s(start, team) for _ in range(3))
    work = f"One step of a moving cloud on {grid.cells / 1e6:.1f} million cells"
    return work, "PyMPDATA", f"{_mpdata_step_s(start, cores) / ours_s:.0f}", "≥ 10"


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


def _over_pyamg():
    plan = make_plan(real_site("geneva", **GENEVA))
    grid, floor = plan.domain.grid, plan.domain.blocks.floor
    profile_m_s = plan.hours.condition.atmosphere.wind_m_s(grid.centres_m[2]).astype(np.float32)

    def approach():
        level = [
            np.broadcast_to(share * profile_m_s, grid.face_shape(axis)).copy()
            for axis, share in enumerate((0.6, 0.8))
        ]
        return [*level, np.zeros(grid.face_shape(2), np.float32)]

    ours_s = best_s(lambda: projection.project(grid, floor, approach()), 2, time.process_time)
    work = f"Making the wind conserve mass round a town's buildings, on {grid.cells / 1e6:.1f} million cells"
    return work, "pyamg", f"{_pyamg_s(grid, floor, approach()) / ours_s:.0f}", "≥ 8"


def peers(aermod):
    return _over_aermod(aermod), _over_pympdata(), _over_pyamg()
