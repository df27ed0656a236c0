"""Small set-ups that the close-up tests, the validation and the benchmarks share."""

import numpy as np

from corridor.closeup.commands import EXAMPLES, read_section
from corridor.closeup.keys import SectionKeys, WagonRun
from corridor.closeup.street import run_street
from corridor.closeup.trials import reduction, run_trials, section_setups, wagon_setups
from corridor.support.messages import Notices
from solver.closeup.mesh import SECTION_Y_EDGES_M, fitted_edges_m
from solver.closeup.obstacles import place_obstacles
from solver.closeup.potential import potential_flow
from solver.closeup.stream import StreamSolver
from solver.grid import Grid


def section_trials(flow="potential", cell_m=None, air=None, boards=(), **wagon):
    keys = SectionKeys(
        name="",
        cell_m=cell_m,
        air={"speed_m_s": 14} | (air or {}),
        wagon=wagon,
        boards=list(boards),
    )
    return run_trials(section_setups(keys, Notices()), [flow], Notices())


def wagon_trials(wagon=None, **run):
    keys = WagonRun(wagon=wagon or {}, **{"speed_kmh": 14 * 3.6} | run)
    return run_trials(wagon_setups(keys, Notices()), ["potential"], Notices())


def reductions(trials):
    return {trial.setup.protection: reduction(trial, trials) for trial in trials[1:]}


def street(example, flow="separated", **changes):
    keys = read_section(EXAMPLES / f"{example}.toml")[0].model_dump() | changes
    return run_street(SectionKeys(**keys), [flow], Notices())[0]


def flat(x_m, y_m):
    return 0 * x_m * y_m


def section_grid(cell_m=0.1, reach_m=40, fine_m=2, x_marks_m=(0,), z_marks_m=(1,)):
    return Grid(
        fitted_edges_m((-reach_m, reach_m), (-fine_m, fine_m), cell_m, x_marks_m),
        SECTION_Y_EDGES_M,
        fitted_edges_m((0, reach_m), (0, fine_m), cell_m, z_marks_m),
    )


def stream_solver(obstacles, jet_m_s=None):
    return StreamSolver(obstacles, np.ones(obstacles.grid.shape[2]), jet_m_s)


def round_body_error(body, cell_m=1 / 12):
    """Return the largest relative error in speed, a cell or more from a half-buried unit body."""
    grid, is_sphere = section_grid(cell_m, fine_m=1.5), body == "sphere"
    if is_sphere:
        grid = Grid(grid.x_edges_m, grid.x_edges_m, grid.z_edges_m)
    obstacles = place_obstacles(
        grid, lambda x, y: np.sqrt(np.maximum(1 - x**2 - is_sphere * y**2, 0))
    )
    flow = potential_flow(obstacles, (1, 0)) if is_sphere else stream_solver(obstacles).potential()
    x, y, z = np.meshgrid(*grid.centres_m, indexing="ij")
    radius = np.sqrt(x**2 + y**2 + z**2)
    doublet, cosine = radius ** -(2 + is_sphere), x / radius
    exact = np.hypot(
        (1 - doublet) * cosine, (1 + doublet / (1 + is_sphere)) * np.sqrt(1 - cosine**2)
    )
    speed = np.linalg.norm([flow.velocity_m_s(axis) for axis in range(3)], axis=0)
    return np.abs(speed / exact - 1)[radius >= 1 + cell_m].max()
