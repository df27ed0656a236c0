"""Put a section's parts on a grid, and refuse what cannot be built or cannot be resolved."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from corridor.closeup.keys import SectionKeys, part
from corridor.closeup.wagon_shape import Polyline, WagonShape
from corridor.support.messages import InputError, Notices
from solver.closeup.flow import Flow
from solver.closeup.mesh import SECTION_Y_EDGES_M, cell_count, fitted_edges_m
from solver.closeup.obstacles import Board, Obstacles, OfPlan, column_samples, place_obstacles
from solver.closeup.stream import StreamSolver
from solver.grid import Floats, Grid

MOST_SECTION_CELLS = 150_000
WAGON_CELL_M = 0.1
# An open domain, in heights of the tallest part.
_UPWIND_HEIGHTS = 15
_DOWNWIND_HEIGHTS = 40
_OVERHEAD_HEIGHTS = 25
_CELLS_IN_HEIGHT = 25
_MOST_CELLS_IN_STREET = 250
# A board's end that is this near a surface stands on it.
_TOUCH_M = 0.05
_SHARP_BEND_RAD = np.radians(20)
# Eddy viscosity over wind speed times height. Much less, and a wake finds no steady state.
_VISCOSITY_SHARE = 0.02
_WIND_HEIGHT_M = 10.0
_STREET_EXPONENT = 0.16


@dataclass(frozen=True)
class SectionLayout:
    section: SectionKeys
    wagon: WagonShape | None
    obstacles: Obstacles
    boards: list[Polyline]
    sharp_edges_m: list[tuple[float, float]]
    cell_m: float
    viscosity_m2_s: float

    def flow(self, kind: str) -> Flow:
        grid = self.obstacles.grid
        jet_m_s = None
        if self.wagon:
            slot = column_samples(grid, in_view(self.section, self.wagon.is_slot)).mean(axis=2)
            jet_m_s = slot * self.wagon.jet_speed_m_s(self.section.air.speed_m_s)
        solver = StreamSolver(self.obstacles, wind_m_s(self.section, grid.centres_m[2]), jet_m_s)
        if kind == "potential":
            return solver.potential()
        flow = solver.separated(self.sharp_edges_m, self.viscosity_m2_s)
        if not flow.convergence.converged:
            raise InputError(
                f"[air] viscosity_m2_s is {self.viscosity_m2_s:.3g}, and the separated flow finds "
                "no steady state. Double it until it does."
            )
        return flow


def note_cut_wake(flow: Flow, notices: Notices) -> None:
    if flow.stream_m2_s is not None and flow.flux_m_s[0][-1].min() < 0:
        notices.add(
            "wake-cut-off",
            "The domain ends inside a wake, so clean air is drawn in there and values behind the "
            "last obstacle are too low. Give [domain] an x_m that reaches further downwind.",
        )


def view_axis(section: SectionKeys) -> int:
    """Return the wagon's axis that the section's x runs along."""
    return 1 if section.wagon and section.wagon.view == "across" else 0


def in_view(section: SectionKeys, function: Callable[[Floats, Floats], Any]) -> OfPlan:
    """Turn a function of the wagon's plan into one of the section's, through the wagon's middle."""
    if view_axis(section):
        return lambda x_m, y_m: function(np.zeros_like(y_m), x_m)
    return lambda x_m, y_m: function(x_m, np.zeros_like(y_m))


def profile_exponent(section: SectionKeys) -> float:
    if section.air.profile_exponent is not None:
        return section.air.profile_exponent
    return 0.0 if section.wagon else _STREET_EXPONENT


def wind_m_s(section: SectionKeys, height_m: Floats) -> Floats:
    """Return the wind by the power law: Oladipo (2020), equation 2.2."""
    return section.air.speed_m_s * (height_m / _WIND_HEIGHT_M) ** profile_exponent(section)


def surface_m(section: SectionKeys, wagon: WagonShape | None, x_m: Floats) -> Floats:
    """Return the height of whatever is solid at each x, in the shape of `x_m`."""
    height_m = np.zeros(np.shape(x_m))
    if wagon:
        height_m = in_view(section, wagon.height_m)(x_m, np.zeros_like(x_m))
    for building in section.buildings:
        inside = (building.x_m[0] <= x_m) & (x_m <= building.x_m[1])
        height_m = np.maximum(height_m, np.where(inside, building.height_m, 0))
    return height_m


def _check_buildings(section: SectionKeys, wagon: WagonShape | None) -> None:
    half_m = max(wagon.walls_m(view_axis(section))) if wagon else 0.0
    for number, building in enumerate(section.buildings):
        name = part("buildings", number, building.name)
        left_m, right_m = building.x_m
        if left_m >= right_m:
            raise InputError(f"{name} x_m has no width. Give the upwind wall, then the other.")
        if wagon and left_m < half_m and right_m > -half_m:
            raise InputError(f"{name} stands on the wagon. Move it beyond x = ±{half_m:g}.")


def _rooted(
    section: SectionKeys, wagon: WagonShape | None, number: int, cell_m: float, notices: Notices
) -> Polyline:
    """Return a user's board, carried on to the ground from each end that stands on something."""
    board = section.boards[number]
    name = part("boards", number, board.name)
    points_m = list(board.points_m)
    x_m, z_m = np.concatenate([np.linspace(a, b, 200) for a, b in pairwise(points_m)]).T
    # A board may lie against a wall, so the lower of the two sides counts.
    solid_m = np.minimum(
        surface_m(section, wagon, x_m - _TOUCH_M), surface_m(section, wagon, x_m + _TOUCH_M)
    )
    depth_m = solid_m - z_m
    if depth_m.max() > _TOUCH_M:
        at = depth_m.argmax()
        if wagon and abs(x_m[at]) <= wagon.half_m[view_axis(section)]:
            what = "the wagon or its load"
        elif solid_m[at]:
            what = "a building"
        else:
            what = "the ground"
        raise InputError(
            f"{name} is inside {what} at [{x_m[at]:.2f}, {z_m[at]:.2f}], where the surface is "
            f"{surface_m(section, wagon, x_m)[at]:.2f} m above the ground. Raise it or move it."
        )
    if max(np.ptp(x_m), np.ptp(z_m)) < cell_m:
        raise InputError(
            f"{name} is smaller than a cell of {cell_m:g} m. Enlarge it, or lower cell_m."
        )
    for _ in ("last end", "first end"):
        points_m.reverse()
        end_x_m, end_z_m = points_m[0]
        gaps_m = end_z_m - surface_m(section, wagon, end_x_m + np.array([-1, 0, 1]) * _TOUCH_M)
        if np.abs(gaps_m).min() <= _TOUCH_M:
            points_m.insert(0, (end_x_m, 0.0))
        elif 0 < gaps_m[1] < cell_m:
            notices.add(
                "gap-unresolved",
                f"{name} ends {gaps_m[1]:.2f} m above a surface. That is less than a cell, so "
                "the gap is either closed or a whole cell wide. Lower cell_m to resolve it.",
            )
    return points_m


def _sharp_points(line: Polyline) -> Polyline:
    points_m = [line[0], *(b for a, b in pairwise(line) if a != b)]
    headings = np.unwrap([np.arctan2(b[1] - a[1], b[0] - a[0]) for a, b in pairwise(points_m)])
    is_sharp = [True, *(np.abs(np.diff(headings)) > _SHARP_BEND_RAD), True]
    return [point for point, sharp in zip(points_m, is_sharp, strict=True) if sharp]


def _check_inside_domain(section: SectionKeys, wagon: WagonShape | None, cell_m: float) -> None:
    if not section.domain:
        return
    parts: dict[str, Polyline] = {}
    if wagon:
        axis = view_axis(section)
        parts["[wagon]"] = [(x_m, wagon.crest_m) for x_m in wagon.walls_m(axis)]
        parts["[wagon]"] += [point for line in wagon.cut(axis) for point in line]
    for number, building in enumerate(section.buildings):
        corners_m = [(x_m, building.height_m) for x_m in building.x_m]
        parts[part("buildings", number, building.name)] = corners_m
    for number, board in enumerate(section.boards):
        parts[part("boards", number, board.name)] = board.points_m
    for number, source in enumerate(section.sources):
        parts[part("sources", number, source.name)] = [(source.x_m, source.height_m)]
    left_m, right_m = section.domain.x_m
    top_m = section.domain.height_m
    for name, points_m in parts.items():
        x_m, z_m = np.array(points_m).T
        if z_m.max() > top_m - 2 * cell_m:
            outcome = "is outside" if name.startswith("[[sources") else "closes"
            raise InputError(
                f"{name} reaches {z_m.max():g} m, and {outcome} the domain. "
                f"Raise [domain] height_m above {z_m.max() + 2 * cell_m:g}."
            )
        if x_m.min() < left_m + 2 * cell_m or x_m.max() > right_m - 2 * cell_m:
            raise InputError(
                f"{name} is outside the domain, or within two cells of its end. Make [domain] x_m "
                f"reach from below {x_m.min() - 2 * cell_m:g} to above {x_m.max() + 2 * cell_m:g}."
            )


def _grid(section: SectionKeys, marks_m: Polyline, fine_m: Polyline, cell_m: float) -> Grid:
    """Return a grid with edges at the marks, and its finest cells in the box round `fine_m`."""
    marks_x_m, marks_z_m = np.array(marks_m).T
    fine_x_m, fine_z_m = zip(*fine_m, strict=True)
    x_fine_m = (min(fine_x_m), max(fine_x_m))
    z_fine_m = (min(fine_z_m), max(fine_z_m))
    if section.domain:
        x_span_m = section.domain.x_m
        z_span_m = (0, section.domain.height_m)
    else:
        tall_m = max(marks_z_m.max(), z_fine_m[1], 4.0)
        x_span_m = (
            marks_x_m.min() - _UPWIND_HEIGHTS * tall_m,
            marks_x_m.max() + _DOWNWIND_HEIGHTS * tall_m,
        )
        z_span_m = (0, _OVERHEAD_HEIGHTS * tall_m)
    cells = cell_count(x_span_m, x_fine_m, cell_m) * cell_count(z_span_m, z_fine_m, cell_m)
    if cells > MOST_SECTION_CELLS:
        raise InputError(
            f"cell_m of {cell_m:g} makes {cells:,.0f} cells, and the limit is "
            f"{MOST_SECTION_CELLS:,}. Raise it, or bring the parts closer together."
        )
    x_edges_m = fitted_edges_m(x_span_m, x_fine_m, cell_m, list(marks_x_m))
    z_edges_m = fitted_edges_m(z_span_m, z_fine_m, cell_m, list(marks_z_m))
    return Grid(x_edges_m, SECTION_Y_EDGES_M, z_edges_m)


def _cell_m(section: SectionKeys, points_m: Polyline) -> float:
    if section.cell_m:
        return section.cell_m
    if section.wagon:
        return WAGON_CELL_M
    x_m, z_m = np.array(points_m).T
    suited_m = max(max(z_m.max(), 6) / _CELLS_IN_HEIGHT, np.ptp(x_m) / _MOST_CELLS_IN_STREET)
    return float(f"{suited_m:.2g}")


def _check_parts_are_resolved(section: SectionKeys, cell_m: float) -> None:
    sizes_m = {
        part("buildings", number, building.name): min(np.ptp(building.x_m), building.height_m)
        for number, building in enumerate(section.buildings)
    }
    walls_m = sorted((*building.x_m, number) for number, building in enumerate(section.buildings))
    for (_, right_m, number), (left_m, _, _) in pairwise(walls_m):
        if left_m > right_m:
            sizes_m[f"the street behind {part('buildings', number)}"] = (left_m - right_m) / 2
    if section.wagon:
        sizes_m["the wagon"] = 0.5
    for name, size_m in sizes_m.items():
        if cell_m > size_m:
            raise InputError(
                f"cell_m of {cell_m:g} is too coarse for {name}. Set it to {size_m:g} or less."
            )


def check_slot(wagon: WagonShape, cell_m: float) -> None:
    if wagon.protection == "air_curtain" and cell_m > 2 * wagon.keys.slot_m:
        raise InputError(
            f"cell_m of {cell_m:g} is too coarse for the air curtain's slot. "
            f"Set it to {2 * wagon.keys.slot_m:g} or less, or widen [wagon] slot_m."
        )


def _viscosity_m2_s(section: SectionKeys, wagon: WagonShape | None) -> float:
    """Return the eddy viscosity: a share of the tallest part's height times the wind there.

    Our own form. The flow of Biliaiev et al. (2016) is inviscid.
    """
    if section.air.viscosity_m2_s:
        return section.air.viscosity_m2_s
    heights_m = [wagon.crest_m if wagon else 1.0]
    heights_m += [building.height_m for building in section.buildings]
    heights_m += [z_m for board in section.boards for _, z_m in board.points_m]
    tall_m = np.max(heights_m)
    return float(_VISCOSITY_SHARE * tall_m * wind_m_s(section, tall_m))


def roof_corners_m(section: SectionKeys) -> Polyline:
    return [(x_m, building.height_m) for building in section.buildings for x_m in building.x_m]


def _at_ground(points_m: Polyline) -> Polyline:
    return [(x_m, 0.0) for x_m, _ in points_m]


def _round_the_load_m(wagon: WagonShape, axis: int) -> Polyline:
    """Return two opposite corners of the box in which a wagon needs the finest cells."""
    walls_m = wagon.walls_m(axis)
    return [(min(walls_m) - 0.3, wagon.level_m - 0.2), (max(walls_m) + 0.3, wagon.crest_m + 0.9)]


def lay_out(
    section: SectionKeys, wagon: WagonShape | None, notices: Notices, with_boards: bool = True
) -> SectionLayout:
    # The bare wagon and the protected one must share a viscosity, so this comes first.
    viscosity_m2_s = _viscosity_m2_s(section, wagon)
    if not with_boards:
        section = section.model_copy(update={"boards": []})
    _check_buildings(section, wagon)
    axis = view_axis(section)
    corners_m = roof_corners_m(section)
    if wagon:
        corners_m = [(x_m, wagon.keys.height_m) for x_m in wagon.walls_m(axis)] + corners_m
    drawn_m = [point for board in section.boards for point in board.points_m]
    sources_m = [(source.x_m, source.height_m) for source in section.sources]

    cell_m = _cell_m(section, corners_m + drawn_m + sources_m)
    _check_parts_are_resolved(section, cell_m)
    if wagon:
        check_slot(wagon, cell_m)
    _check_inside_domain(section, wagon, cell_m)

    boards = wagon.cut(axis) if wagon else []
    for number in range(len(section.boards)):
        boards.append(_rooted(section, wagon, number, cell_m, notices))
    tips_m = [point for line in boards for point in _sharp_points(line) if point[1] > 0]
    marks_m = corners_m + tips_m
    fine_m = tips_m + drawn_m + sources_m + _at_ground(sources_m)
    if wagon:
        marks_m.append((0.0, wagon.level_m))
        fine_m += _round_the_load_m(wagon, axis)
    else:
        fine_m += corners_m + _at_ground(corners_m)
    marks_m += drawn_m + _at_ground(sources_m)

    obstacles = place_obstacles(
        _grid(section, marks_m, fine_m, cell_m),
        lambda x_m, y_m: surface_m(section, wagon, np.broadcast_arrays(x_m, y_m)[0]),
        [Board(line) for line in boards],
    )
    if not obstacles.is_passable:
        raise InputError("the [[boards]] close the domain. Leave the wind a way past them.")
    return SectionLayout(
        section=section,
        wagon=wagon,
        obstacles=obstacles,
        boards=boards,
        sharp_edges_m=corners_m + tips_m,
        cell_m=cell_m,
        viscosity_m2_s=viscosity_m2_s,
    )
