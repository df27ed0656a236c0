"""A cloud of several substances, stepped through time in given air."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.air import Air, Budget
from solver.grid import Field, Floats, Indices
from solver.jit import lean_kernel
from solver.lanes import WIDTH, aligned_zeros, larger, load, splat, store
from solver.particles import Settling
from solver.threads import Team
from solver.transient_kernels import HALO, SCRATCH_SLABS, advance_rows, longest_step_s

# A thread recomputes the halo of its rows, so fewer rows than this are not worth one.
_FEWEST_ROWS_PER_THREAD = 8


@dataclass(frozen=True)
class Box:
    """A range of columns of the grid, with exclusive stops."""

    x_start: int
    x_stop: int
    y_start: int
    y_stop: int

    def union(self, other: "Box | None") -> "Box":
        if other is None:
            return self
        return Box(
            min(self.x_start, other.x_start),
            max(self.x_stop, other.x_stop),
            min(self.y_start, other.y_start),
            max(self.y_stop, other.y_stop),
        )


def stable_step_s(air: Air, settlings: Sequence[Settling], at_most_s: float) -> float:
    """Return the longest step that keeps every concentration positive."""
    u, v, w = air.velocity_m_s
    mix_x, mix_y, mix_z = air.exchange_m_s
    dx_m, dy_m, dz_m = air.grid.widths_m
    settling_m_s = max(settling.settling_m_s for settling in settlings)
    return longest_step_s(
        (u, v, w), (mix_x, mix_y, mix_z), (dx_m, dy_m, dz_m), settling_m_s, float(at_most_s)
    )


def _padded(values: Floats, before: int, length: int) -> Field:
    result = np.zeros(length, np.float32)
    result[before : before + len(values)] = values
    return result


@lean_kernel
def _column_maxima(fields: Field, box: tuple[int, int, int, int, int], out: Field) -> None:
    substances, rows, layers, stride = fields.shape
    for row in range(box[3], box[4]):
        for column in range(box[0], box[1], WIDTH):
            highest = splat(0)
            for substance in range(substances):
                for layer in range(layers):
                    at = ((substance * rows + row) * layers + layer) * stride + column
                    highest = larger(highest, load(fields, at))
            store(out, row * stride + column, highest)


@lean_kernel
def _catch_on_leaves(
    fields: Field,
    cells: Indices,
    leaf_m2_m3: Field,
    leaf_m2: Floats,
    settling_steps_m: Floats,
    caught: Floats,
) -> None:
    """Take a backward Euler step of the loss to leaves, and add it to each substance's tally."""
    for substance in range(len(fields)):
        for entry in range(len(cells) if settling_steps_m[substance, 1] > 0 else 0):
            value = fields[substance, cells[entry]]
            if value > 0:
                value /= 1 + settling_steps_m[substance, 1] * leaf_m2_m3[entry]
                fields[substance, cells[entry]] = value
                caught[substance] += settling_steps_m[substance, 1] * leaf_m2[entry] * value


class Cloud:
    """Concentrations that start at zero. Values should be of order one: scale the sources.

    `fields` and `box` are in the kernels' padded layout, (substance, y + HALO, z, x + WIDTH).

    They follow Oladipo (2020, eq. 2.1), but by the schemes of `transient_kernels`, not the
    thesis's.
    """

    def __init__(self, air: Air, settlings: Sequence[Settling], step_s: float, team: Team) -> None:
        self.grid = air.grid
        self.step_s = step_s
        self._team = team
        nx, ny, nz = air.grid.shape
        rows = ny + 2 * HALO
        stride = WIDTH * (-(-nx // WIDTH) + 3)
        self._faces = aligned_zeros(6, rows, nz + 1, stride)
        for packed, values in zip(self._faces, [*air.velocity_m_s, *air.exchange_m_s], strict=True):
            x_count, y_count, z_count = values.shape
            window = packed[HALO : HALO + y_count, :z_count, WIDTH : WIDTH + x_count]
            np.multiply(values.transpose(1, 2, 0), np.float32(step_s), out=window)
        dx_m, dy_m, dz_m = air.grid.widths_m
        self._spacing = (
            _padded(dx_m, WIDTH, stride),
            _padded(1 / dx_m, WIDTH, stride),
            _padded(1 / dy_m, HALO, rows),
            _padded(1 / dz_m, 0, nz + 1),
            dz_m,
        )
        self._settling_steps_m = step_s * np.array(
            [[each.settling_m_s, each.deposition_m_s] for each in settlings]
        )
        self.fields = aligned_zeros(len(settlings), rows, nz, stride)
        self._next = aligned_zeros(*self.fields.shape)
        self._scratch = [aligned_zeros(SCRATCH_SLABS, nz + 1, stride) for _ in range(team.size)]
        self._tallies = np.zeros((len(settlings), rows, 3))
        self._trimmed = 0.0
        self._decayed = 0.0
        self._surviving = math.exp(-air.decay_per_s * step_s)
        self._leaves = None
        if air.foliage:
            i, j, k = air.foliage.cells
            cells = ((j + HALO) * nz + k) * stride + i + WIDTH
            order = np.argsort(cells)
            leaf_m2 = air.foliage.leaf_areas_m2(air.grid)
            self._leaves = cells[order], air.foliage.leaf_m2_m3[order], leaf_m2[order]
        # Later fields are parts of these, and stay out of the budget.
        self.tallied = len(settlings)
        self.box = self._padded_box(Box(0, nx, 0, ny))

    @property
    def concentration(self) -> Field:
        """A writable view of the present state, indexed (substance, x, y, z)."""
        nx, ny, _ = self.grid.shape
        return self.fields[:, HALO : HALO + ny, :, WIDTH : WIDTH + nx].transpose(0, 3, 1, 2)

    def step(self) -> None:
        first, stop = self.box[3:]
        members = max(1, min(self._team.size, (stop - first) // _FEWEST_ROWS_PER_THREAD))

        def advance(member: int) -> None:
            share = (stop - first) * member // members, (stop - first) * (member + 1) // members
            advance_rows(
                self.fields,
                self._next,
                self._faces,
                self._spacing,
                self._settling_steps_m,
                self.box,
                (first + share[0], first + share[1]),
                self._scratch[member],
                self._tallies,
            )

        self._team.run(advance, members)
        self.fields, self._next = self._next, self.fields
        if self._leaves:
            flat = self.fields.reshape(len(self.fields), -1)
            _catch_on_leaves(flat, *self._leaves, self._settling_steps_m, self._tallies[:, 0, 0])
        if self._surviving < 1:
            rows, columns = self._window(self.box)
            self._decayed += (1 - self._surviving) * self._mass(rows, columns)
            self.fields[:, rows, :, columns] *= self._surviving

    def budget(self, emitted: float) -> Budget:
        deposited, left_along_x, left_otherwise = self._tallies[: self.tallied].sum(axis=(0, 1))
        left = float(left_along_x + left_otherwise) + self._trimmed
        return Budget(
            emitted=emitted,
            airborne=self._mass(*self._window(self.box)),
            deposited=float(deposited),
            left=left,
            decayed=self._decayed,
        )

    def occupied(self, threshold: float) -> Box | None:
        """Return the box round every column that holds more than `threshold`."""
        highest = np.zeros(self.fields.shape[1::2], np.float32)
        _column_maxima(self.fields, self.box, highest)
        held = highest > threshold
        x = np.flatnonzero(held.any(axis=0)) - WIDTH
        y = np.flatnonzero(held.any(axis=1)) - HALO
        return Box(int(x[0]), int(x[-1]) + 1, int(y[0]), int(y[-1]) + 1) if len(x) else None

    def confine(self, box: Box, margin: int) -> None:
        """Step only this box and `margin` cells round it. What lies outside counts as having left."""
        nx, ny, _ = self.grid.shape
        old_rows, old_columns = self._window(self.box)
        self.box = self._padded_box(
            Box(
                max(box.x_start - margin, 0),
                min(box.x_stop + margin, nx),
                max(box.y_start - margin, 0),
                min(box.y_stop + margin, ny),
            )
        )
        rows, columns = self._window(self.box)
        for strip in (
            (slice(old_rows.start, rows.start), old_columns),
            (slice(rows.stop, old_rows.stop), old_columns),
            (old_rows, slice(old_columns.start, columns.start)),
            (old_rows, slice(columns.stop, old_columns.stop)),
        ):
            if all(part.start < part.stop for part in strip):
                self._trimmed += self._mass(*strip)
                self.fields[:, strip[0], :, strip[1]] = 0
                self._next[:, strip[0], :, strip[1]] = 0

    def _padded_box(self, box: Box) -> tuple[int, int, int, int, int]:
        """Return first column, stop column, last face, first row and stop row, in whole lanes."""
        first = WIDTH * (box.x_start // WIDTH + 1)
        stop = WIDTH * (-(-box.x_stop // WIDTH) + 1)
        last_face = min(stop, WIDTH + self.grid.shape[0])
        return first, stop, last_face, box.y_start + HALO, box.y_stop + HALO

    @staticmethod
    def _window(box: tuple[int, int, int, int, int]) -> tuple[slice, slice]:
        return slice(box[3], box[4]), slice(box[0], box[1])

    def _mass(self, rows: slice, columns: slice) -> float:
        dx_m, _, per_dy, _, dz_m = self._spacing
        lines = np.einsum(
            "sjki,i->jk", self.fields[: self.tallied, rows, :, columns], dx_m[columns]
        )
        return float((lines * dz_m / per_dy[rows, None]).sum())
