"""An open wagon, its load and its protection. x runs from front to rear; the middle is at 0."""

from dataclasses import dataclass

import numpy as np

from corridor.closeup.keys import Wagon
from corridor.support.messages import InputError
from solver.closeup.fences import Fence
from solver.closeup.obstacles import Board
from solver.grid import Floats, Mask
from solver.plume_rise import jet_rise_m

Polyline = list[tuple[float, float]]

COUPLING_GAP_M = 1.1
# From the thesis, sections 4.3 to 4.6.
_WALL_ABOVE_HEAP_M = 0.6
_WING_M = 0.5
_INNER_WING_ABOVE_HEAP_M = 0.4
_PLATE_DRAG_COEFFICIENT = 1.1
_AIR_KG_M3 = 1.2
_JET_OVER_AIR_SPEED = 12.7 / 7.9
# Ours, as the thesis only sketches them.
_SHELF_M = 0.5
_LEAST_UPRIGHT_M = 0.4


@dataclass(frozen=True)
class WagonShape:
    """A method of `x_m` and `y_m` takes arrays that broadcast together, and returns their shape."""

    keys: Wagon
    protection: str
    sides_only: bool = False  # Whether boards and curtain leave the two ends bare.

    def __post_init__(self) -> None:
        keys = self.keys
        for key, word, heap_m, wagon_m in (
            ("heap_width_m", "wider", keys.heap_width_m, keys.width_m),
            ("heap_length_m", "longer", keys.heap_length_m, keys.length_m),
        ):
            if heap_m and heap_m > wagon_m:
                raise InputError(
                    f"[wagon] {key} is {heap_m:g}: the heap is {word} than the wagon. "
                    f"Make it at most {wagon_m:g}."
                )
        if keys.below_rim_m >= keys.height_m:
            raise InputError(
                f"[wagon] below_rim_m is {keys.below_rim_m:g}: the load is under the ground. "
                f"Make it less than {keys.height_m:g}."
            )
        if self.protection != "screen":
            return
        if keys.screen_from_end_m >= keys.length_m:
            raise InputError(
                f"[wagon] screen_from_end_m is {keys.screen_from_end_m:g}: the screen is off the "
                f"wagon. Make it less than {keys.length_m:g}."
            )
        coal_m = float(self.coal_m(np.array(self.screen_x_m), np.array(0.0))) - keys.height_m
        if coal_m >= keys.screen_height_m:
            raise InputError(
                f"[wagon] screen_height_m is {keys.screen_height_m:g}: the screen is inside the "
                f"load, which stands {coal_m:.2f} m above the rim there. Make it higher."
            )

    @property
    def half_m(self) -> tuple[float, float]:
        return self.keys.length_m / 2, self.keys.width_m / 2

    @property
    def level_m(self) -> float:
        """Height of the load at the foot of the heap."""
        return self.keys.height_m - self.keys.below_rim_m

    @property
    def crest_m(self) -> float:
        return max(self.level_m + self.keys.heap_m, self.keys.height_m)

    @property
    def screen_x_m(self) -> float:
        return self.keys.screen_from_end_m - self.half_m[0]

    @property
    def screen_top_m(self) -> float:
        return self.keys.height_m + self.keys.screen_height_m

    @property
    def duct_m(self) -> tuple[float, float]:
        """Width of the air curtain's duct, which hangs outside the ends and the sides."""
        if self.protection != "air_curtain":
            return 0.0, 0.0
        at_ends_m = 0.0 if self.sides_only else self.keys.slot_m
        return at_ends_m, self.keys.slot_m

    def inset_m(self, x_m: Floats, y_m: Floats) -> Floats:
        """Return the distance inside the rim, negative outside it."""
        return np.minimum(self.half_m[0] - np.abs(x_m), self.half_m[1] - np.abs(y_m))

    def coal_m(self, x_m: Floats, y_m: Floats) -> Floats:
        """Return the load's height: a ridge, parabolic across and at its ends. Our own form."""
        keys = self.keys
        half_x_m = (keys.heap_length_m or keys.length_m) / 2
        half_y_m = (keys.heap_width_m or keys.width_m) / 2
        end_m = min(half_x_m, half_y_m)
        along = np.clip((np.abs(x_m) - half_x_m) / end_m + 1, 0, 1)
        across = np.minimum(np.abs(y_m) / half_y_m, 1)
        return np.asarray(self.level_m + keys.heap_m * (1 - along**2) * (1 - across**2))

    def coal_per_plan_area(self, x_m: Floats, y_m: Floats) -> Floats:
        """Return the square metres of sloping coal over each square metre of ground."""
        step_m = 1e-6
        here_m = self.coal_m(x_m, y_m)
        rise_m = np.hypot(
            self.coal_m(x_m + step_m, y_m) - here_m, self.coal_m(x_m, y_m + step_m) - here_m
        )
        return np.where(self.inset_m(x_m, y_m) > 0, np.hypot(1, rise_m / step_m), 0.0)

    def is_slot(self, x_m: Floats, y_m: Floats) -> Mask:
        half_x_m, half_y_m = self.half_m
        end_m, side_m = self.duct_m
        within = (np.abs(x_m) <= half_x_m + end_m) & (np.abs(y_m) <= half_y_m + side_m)
        return np.asarray(within & (self.inset_m(x_m, y_m) < 0))

    def height_m(self, x_m: Floats, y_m: Floats) -> Floats:
        outside_m = np.where(self.is_slot(x_m, y_m), self.keys.height_m, 0.0)
        return np.where(self.inset_m(x_m, y_m) >= 0, self.coal_m(x_m, y_m), outside_m)

    @property
    def rim_profiles(self) -> list[tuple[Polyline, bool]]:
        """Each sheet along the rim as (inset, height), and whether it also runs across the ends.

        Our reading of the sketches in Oladipo (2020), sections 4.3 to 4.5.
        """
        flap_m = _WING_M * np.sqrt(0.5)
        knee_m = max(self.crest_m, self.level_m + _LEAST_UPRIGHT_M)
        shelf_m = self.crest_m + _INNER_WING_ABOVE_HEAP_M
        board = {
            "wall": [(0.0, self.crest_m + _WALL_ABOVE_HEAP_M)],
            "wing": [(0.0, knee_m), (flap_m, knee_m + flap_m)],
            "inner_wing": [(0.0, shelf_m), (_SHELF_M, shelf_m)],
        }.get(self.protection)
        # Sheets start at the ground, so that no cut cell can open a way beneath them.
        profiles = [([(0.0, 0.0), *board], not self.sides_only)] if board else []
        if self.keys.below_rim_m:
            profiles.append(([(0.0, 0.0), (0.0, self.keys.height_m)], True))
        return profiles

    def boards(self, middle_m: float = 0.0) -> list[Board]:
        """Return the sheets of a wagon whose middle is at x = `middle_m`."""
        half_x_m, half_y_m = self.half_m

        def inside_rim_m(x_m: Floats, y_m: Floats) -> Floats:
            return self.inset_m(x_m - middle_m, y_m)

        def inside_sides_m(x_m: Floats, y_m: Floats) -> Floats:
            return half_y_m - np.abs(np.broadcast_arrays(x_m, y_m)[1])

        def is_between_ends(x_m: Floats, y_m: Floats) -> Mask:
            return np.abs(np.broadcast_arrays(x_m, y_m)[0] - middle_m) < half_x_m

        def is_between_sides(x_m: Floats, y_m: Floats) -> Mask:
            return inside_sides_m(x_m, y_m) > 0

        boards = []
        for profile, round_ends in self.rim_profiles:
            if round_ends:
                boards.append(Board(profile, inside_rim_m))
            else:
                boards.append(Board(profile, inside_sides_m, stands_at=is_between_ends))
        if self.protection == "screen":
            x_m = self.screen_x_m + middle_m
            points_m = [(x_m, 0.0), (x_m, self.screen_top_m)]
            boards.append(Board(points_m, stands_at=is_between_sides))
        return boards

    def fences(self, air_speed_m_s: float, middle_m: float = 0.0) -> list[Fence]:
        """Return what has a wake: the screen, or the curtain as a fence as high as its jet rises."""
        half_x_m, half_y_m = self.half_m
        if self.protection == "screen":
            x_m = self.screen_x_m + middle_m
            return [Fence((x_m, -half_y_m), (x_m, half_y_m), self.screen_top_m)]
        if self.protection != "air_curtain":
            return []
        rise_m = jet_rise_m(self.keys.slot_m, self.jet_speed_m_s(air_speed_m_s), air_speed_m_s)
        top_m = self.keys.height_m + float(rise_m)
        ends_m = (middle_m - half_x_m, middle_m + half_x_m)
        sides = [Fence((ends_m[0], y_m), (ends_m[1], y_m), top_m) for y_m in (-half_y_m, half_y_m)]
        ends = [Fence((x_m, -half_y_m), (x_m, half_y_m), top_m) for x_m in ends_m]
        return sides if self.sides_only else sides + ends

    def cut(self, axis: int) -> list[Polyline]:
        """Return the sheets as a vertical plane through the middle, along this axis, cuts them."""
        lines = [
            [(side * (self.half_m[axis] - inset_m), z_m) for inset_m, z_m in profile]
            for profile, round_ends in self.rim_profiles
            for side in (-1, 1)
            if round_ends or axis == 1
        ]
        if self.protection == "screen" and axis == 0:
            lines.append([(self.screen_x_m, 0.0), (self.screen_x_m, self.screen_top_m)])
        return lines

    def walls_m(self, axis: int) -> list[float]:
        """Return where the body's walls, and then the duct's, stand along an axis."""
        half_m = self.half_m[axis]
        return [-half_m, half_m, -half_m - self.duct_m[axis], half_m + self.duct_m[axis]]

    def jet_speed_m_s(self, air_speed_m_s: float) -> float:
        """Return the air curtain's speed. Scaling it with the air speed is our own rule.

        The ratio is of the mid-range speeds in the experiment of Oladipo (2020), section 4.6.
        """
        given_m_s = self.keys.jet_speed_m_s
        return _JET_OVER_AIR_SPEED * air_speed_m_s if given_m_s is None else given_m_s

    def screen_drag_n(self, head_wind_m_s: float) -> float | None:
        """Return the drag of a flat plate of the screen's size: Oladipo (2020), section 4.6."""
        if self.protection != "screen":
            return None
        area_m2 = self.keys.screen_height_m * self.keys.width_m
        return _PLATE_DRAG_COEFFICIENT * _AIR_KG_M3 * area_m2 * head_wind_m_s**2 / 2
