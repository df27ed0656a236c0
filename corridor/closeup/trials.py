"""Try protections on a wagon, in three dimensions or in a section, against the bare wagon."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from corridor import data
from corridor.closeup import dust
from corridor.closeup.keys import PROTECTIONS, SectionKeys, WagonRun, part
from corridor.closeup.layout import (
    SectionLayout,
    check_slot,
    in_view,
    lay_out,
    note_cut_wake,
    view_axis,
)
from corridor.closeup.wagon_shape import COUPLING_GAP_M, Polyline, WagonShape
from corridor.support.messages import InputError, Notices, Progress, listed, no_progress
from solver.closeup.fences import lost_wind_m_s
from solver.closeup.flow import Flow
from solver.closeup.mesh import cell_count, fitted_edges_m
from solver.closeup.obstacles import Obstacles, column_samples, place_obstacles
from solver.closeup.potential import potential_flow
from solver.grid import Floats, Grid
from solver.steady import Plume

MOST_WAGON_CELLS = 6_000_000
USER_BOARDS = "own_boards"
# The cloud takes some hundreds of metres to spread to the furthest distance that is reported.
_X_SPAN_M = (-120.0, 800.0)
_Y_SPAN_M = (-100.0, 100.0)
_Z_SPAN_M = (0.0, 80.0)


@dataclass(frozen=True)
class Setup:
    """One wagon with one protection, checked and on its grid, ready to be solved."""

    protection: str
    wagon: WagonShape
    axis: int | None  # The wagon's axis that a section runs along. None in three dimensions.
    layout: SectionLayout | None  # A section's.
    coal_m2: Floats
    solve: Callable[[str], Flow]
    wind_m_s: tuple[float, float]  # Along the wagon and across it.
    diffusivity_m2_s: float
    cell_m: float
    middles_m: tuple[float, ...] = (0.0,)  # Of this wagon and its neighbours.

    @property
    def boards(self) -> list[Polyline]:
        return self.layout.boards if self.layout else self.wagon.cut(0) + self.wagon.cut(1)

    @property
    def depth_m(self) -> float:
        """What a section's one metre stands for."""
        return 1.0 if self.axis is None else 2 * self.wagon.half_m[1 - self.axis]


@dataclass(frozen=True)
class WagonTrial:
    setup: Setup
    flow_kind: str
    flow: Flow
    lift: dust.Lift
    plume: Plume
    breathed_mg_m3: Floats  # At `dust.DISTANCES_M`.

    @property
    def emission_mg_s(self) -> float:
        return float(self.lift.mg_s.sum()) * self.setup.depth_m


def _wanted(protection: str) -> list[str]:
    if protection == "all":
        return list(PROTECTIONS)
    if protection == "none":
        return ["none"]
    return ["none", protection]


def _diffusivity_m2_s(given_m2_s: float | None, air_m_s: float) -> float:
    """Default to the horizontal mixing of Oladipo (2020). Using it upwards too is our own choice."""
    return given_m2_s or dust.MIXING_LENGTH_M * air_m_s


def _middles_m(wagon: WagonShape, in_train: bool) -> tuple[float, ...]:
    pitch_m = wagon.keys.length_m + COUPLING_GAP_M
    return (0.0, -pitch_m, pitch_m) if in_train else (0.0,)


def _wagon_grid(wagon: WagonShape, middles_m: tuple[float, ...], cell_m: float) -> Grid:
    """Return a grid with edges on the walls and boards, and its finest cells over the loads."""
    along_m = [point for line in wagon.cut(0) for point in line]
    across_m = [point for line in wagon.cut(1) for point in line]
    of_one_wagon_m = wagon.walls_m(0) + [x_m for x_m, _ in along_m]
    x_marks_m = [middle_m + x_m for middle_m in middles_m for x_m in of_one_wagon_m]
    y_marks_m = wagon.walls_m(1) + [y_m for y_m, _ in across_m]
    z_marks_m = [wagon.keys.height_m, wagon.level_m, *(z_m for _, z_m in along_m + across_m)]
    # Each axis as its span, its fine part, and the size of the cells there.
    x_axis = (_X_SPAN_M, (min(x_marks_m) - cell_m, max(x_marks_m) + cell_m), cell_m)
    y_axis = (_Y_SPAN_M, (min(y_marks_m) - cell_m, max(y_marks_m) + cell_m), cell_m)
    z_axis = (_Z_SPAN_M, (wagon.level_m - 0.1, max(wagon.crest_m + 0.7, *z_marks_m)), cell_m / 2)
    cells = cell_count(*x_axis) * cell_count(*y_axis) * cell_count(*z_axis)
    if cells > MOST_WAGON_CELLS:
        raise InputError(
            f"cell_m of {cell_m:g} makes {cells:,} cells, and the limit is {MOST_WAGON_CELLS:,}. Raise it."
        )
    return Grid(
        fitted_edges_m(*x_axis, x_marks_m),
        fitted_edges_m(*y_axis, y_marks_m),
        fitted_edges_m(*z_axis, z_marks_m),
    )


def _train_height_m(
    wagon: WagonShape, middles_m: tuple[float, ...], x_m: Floats, y_m: Floats
) -> Floats:
    return np.max([wagon.height_m(x_m - middle_m, y_m) for middle_m in middles_m], axis=0)


def wagon_obstacles(wagon: WagonShape, cell_m: float, in_train: bool = False) -> Obstacles:
    middles_m = _middles_m(wagon, in_train)
    return place_obstacles(
        _wagon_grid(wagon, middles_m, cell_m),
        partial(_train_height_m, wagon, middles_m),
        [board for middle_m in middles_m for board in wagon.boards(middle_m)],
    )


def _flow_round_wagon(
    wagon: WagonShape,
    middles_m: tuple[float, ...],
    obstacles: Obstacles,
    wind_m_s: tuple[float, float],
    kind: str,
) -> Flow:
    assert kind == "potential", "Only a section has separated flow."
    air_m_s = math.hypot(*wind_m_s)

    def jet_m_s(x_m: Floats, y_m: Floats) -> Floats:
        slots = [wagon.is_slot(x_m - middle_m, y_m) for middle_m in middles_m]
        return np.where(np.any(slots, axis=0), wagon.jet_speed_m_s(air_m_s), 0.0)

    def deck_m(x_m: Floats, y_m: Floats) -> Floats:
        return np.maximum(_train_height_m(wagon, middles_m, x_m, y_m), wagon.keys.height_m)

    grid = obstacles.grid
    jets_m_s = column_samples(grid, jet_m_s).mean(axis=2)
    fences = [fence for middle_m in middles_m for fence in wagon.fences(air_m_s, middle_m)]
    wakes_m_s = lost_wind_m_s(grid, deck_m, fences, wind_m_s) if fences else None
    return potential_flow(obstacles, wind_m_s, jets_m_s, wakes_m_s)


def wagon_setups(run: WagonRun, notices: Notices) -> list[Setup]:
    wind_m_s = (run.speed_kmh / 3.6, run.cross_wind_m_s)
    air_m_s = math.hypot(*wind_m_s)
    if air_m_s < 0.1:
        raise InputError("speed_kmh and cross_wind_m_s leave the air still. Raise one of them.")
    wagons = [WagonShape(run.wagon, name, run.sides_only) for name in _wanted(run.wagon.protection)]
    for wagon in wagons:
        check_slot(wagon, run.cell_m)
    setups = []
    for wagon in wagons:
        obstacles = wagon_obstacles(wagon, run.cell_m, run.in_train)
        middles_m = _middles_m(wagon, run.in_train)
        cover = f"[wagon] protection {wagon.protection}"
        setups.append(
            Setup(
                protection=wagon.protection,
                wagon=wagon,
                axis=None,
                layout=None,
                coal_m2=dust.coal_m2(obstacles, wagon.coal_per_plan_area, cover, notices),
                solve=partial(_flow_round_wagon, wagon, middles_m, obstacles, wind_m_s),
                wind_m_s=wind_m_s,
                diffusivity_m2_s=_diffusivity_m2_s(run.diffusivity_m2_s, air_m_s),
                cell_m=run.cell_m,
                middles_m=middles_m,
            )
        )
    return setups


@dataclass(frozen=True)
class _Design:
    protection: str
    with_boards: bool = False  # Those that the user has drawn.

    @property
    def name(self) -> str:
        if not self.with_boards:
            return self.protection
        if self.protection == "none":
            return USER_BOARDS
        return f"{self.protection}_and_{USER_BOARDS}"


def _designs(section: SectionKeys, notices: Notices) -> list[_Design]:
    """Return the bare wagon, then each protection. A user's boards are added to the one named."""
    assert section.wagon
    chosen = section.wagon.protection
    designs = [_Design(protection) for protection in _wanted(chosen)]
    if section.boards and chosen in ("none", "all"):
        designs.append(_Design("none", with_boards=True))
    elif section.boards:
        designs[-1] = _Design(chosen, with_boards=True)
    if section.wagon.view == "across" and chosen == "screen":
        raise InputError(
            '[wagon] protection "screen" stands across the wagon, so only a section along the wagon '
            'cuts it. Set view = "along".'
        )
    if section.wagon.view == "across" and chosen == "all":
        designs.remove(_Design("screen"))
        notices.add(
            "screen-left-out", "The screen is left out: only a section along the wagon cuts it."
        )
    return designs


def section_setups(section: SectionKeys, notices: Notices) -> list[Setup]:
    assert section.wagon
    axis = view_axis(section)
    air = section.air
    setups = []
    for design in _designs(section, notices):
        wagon = WagonShape(section.wagon, design.protection)
        layout = lay_out(section, wagon, notices, design.with_boards)
        boards = layout.section.boards
        drawn = [part("boards", number, board.name) for number, board in enumerate(boards)]
        cover = listed(drawn) or f"[wagon] protection {design.protection}"
        coal_per_plan_area = in_view(section, wagon.coal_per_plan_area)
        setups.append(
            Setup(
                protection=design.name,
                wagon=wagon,
                axis=axis,
                layout=layout,
                coal_m2=dust.coal_m2(layout.obstacles, coal_per_plan_area, cover, notices),
                solve=layout.flow,
                wind_m_s=(0.0, air.speed_m_s) if axis else (air.speed_m_s, 0.0),
                diffusivity_m2_s=_diffusivity_m2_s(air.diffusivity_m2_s, air.speed_m_s),
                cell_m=layout.cell_m,
            )
        )
    return setups


def _beside_mg_m3(setup: Setup, flow: Flow, plume: Plume, notices: Notices) -> Floats:
    """Return what a worker breathes downwind: in three dimensions, the most as the wagon passes."""
    grid = flow.obstacles.grid
    columns_mg_m3 = dust.breathed_mg_m3(flow, plume)  # (x, y)
    if setup.axis is None:
        away_m = math.copysign(1, setup.wind_m_s[1]) * grid.centres_m[1] - setup.wagon.half_m[1]
        near = (away_m > 0) & (away_m <= dust.DISTANCES_M[-1])
        if (columns_mg_m3[:, near].argmax(axis=0) == len(columns_mg_m3) - 1).any():
            notices.add(
                "cloud-cut-off",
                f"At the furthest distances the dust is still rising {_X_SPAN_M[1]:.0f} m behind "
                "the wagon, where the domain ends. Those values are too low.",
            )
        line_mg_m3 = np.nanmax(columns_mg_m3, axis=0)
    else:
        away_m = grid.centres_m[0] - setup.wagon.half_m[setup.axis]
        line_mg_m3 = columns_mg_m3[:, 0]
    order = [at for at in np.argsort(away_m) if away_m[at] > 0]
    return np.asarray(np.interp(dust.DISTANCES_M, away_m[order], line_mg_m3[order], right=np.nan))


def _note_limits(trials: list[WagonTrial], notices: Notices) -> None:
    law = data.table("coal_dust")["law"]
    notices.add(
        "emission-upper-bound",
        "Dust emission follows a laboratory law for dried coal, which gives 5 to 120 times our best "
        "estimate for real trains. Emission, concentration and HQ scale with it; reductions do not.",
    )
    fastest_m_s = max(trial.lift.speed_m_s.max() for trial in trials)
    if fastest_m_s > law["measured_up_to_m_s"]:
        notices.add(
            "emission-extrapolated",
            f"The air over the load reaches {fastest_m_s:.1f} m/s. The emission law was measured "
            f"only up to {law['measured_up_to_m_s']} m/s.",
        )
    if trials[0].setup.cell_m > dust.SPEED_HEIGHT_M:
        notices.add(
            "cell-coarse",
            f"Cells are larger than the {dust.SPEED_HEIGHT_M} m at which the speed is taken, so reductions depend on the cell.",
        )
    for trial in trials:
        name = f"{trial.setup.protection} in {trial.flow_kind} flow"
        if trial.setup.protection == "none" and not trial.emission_mg_s:
            notices.add(
                "no-emission",
                f"In {trial.flow_kind} flow the air over the bare load stays under "
                f"{law['threshold_m_s']} m/s and lifts no dust, so there is no reduction to give.",
            )
        if trial.setup.wagon.protection == "screen" and trial.setup.axis is None:
            notices.add(
                "screen-overstated",
                "The screen's benefit is probably overstated: on the default wagon it comes out at "
                "twice the 11 to 12% that the thesis measured. Design with the measured figure.",
            )
        if trial.setup.wagon.protection == "air_curtain":
            if trial.setup.axis is None:
                reason = "Its jet is taken as a fence as high as a stack's jet would rise."
            else:
                reason = (
                    "In potential flow a jet adds air but has no momentum, and in separated "
                    "flow the eddy viscosity spreads it too soon."
                )
            notices.add(
                "curtain-rough",
                "The air curtain's figures are rough, and no measurement checks them, so do not "
                f"design with them. {reason}",
            )
        for what, result in (("flow", trial.flow), ("dust", trial.plume)):
            if not result.convergence.converged:
                notices.add(
                    "not-converged",
                    f"The {what} for {name} did not settle: {result.convergence.imbalance:.1%} of "
                    "it is out of balance. Try another cell size or a higher diffusivity.",
                )


def run_trials(
    setups: list[Setup], flow_kinds: list[str], notices: Notices, progress: Progress = no_progress
) -> list[WagonTrial]:
    """Return the trials flow by flow, each flow's bare wagon first."""
    trials: list[WagonTrial] = []
    for kind in flow_kinds:
        for setup in setups:
            progress("Solving flow and dust", len(trials) / (len(setups) * len(flow_kinds)))
            flow = setup.solve(kind)
            note_cut_wake(flow, notices)
            lifted = dust.lift(flow, setup.coal_m2)
            plume = dust.carry(flow, lifted, setup.diffusivity_m2_s)
            trial = WagonTrial(
                setup=setup,
                flow_kind=kind,
                flow=flow,
                lift=lifted,
                plume=plume,
                breathed_mg_m3=_beside_mg_m3(setup, flow, plume, notices),
            )
            trials.append(trial)
    progress("Solving flow and dust", 1.0)
    _note_limits(trials, notices)
    return trials


def reduction(trial: WagonTrial, trials: list[WagonTrial]) -> float | None:
    """Return the share of the bare wagon's dust that is removed. It is negative if dust is added."""
    bare = next(other for other in trials if other.flow_kind == trial.flow_kind)
    return 1 - trial.emission_mg_s / bare.emission_mg_s if bare.emission_mg_s else None
