"""A train passes: release its dust step by step, and keep the highest concentrations."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from solver.air import Air, Budget
from solver.grid import Field, Floats, Indices
from solver.jit import inline, lean_kernel
from solver.lanes import WIDTH, aligned_zeros, larger, load, splat, store
from solver.particles import Settling
from solver.release import layer_at_height
from solver.threads import Team
from solver.transient import Box, Cloud, stable_step_s
from solver.transient_kernels import HALO

_STEPS_PER_REVIEW = 8
_BOX_MARGIN_CELLS = 6
# Columns with less than this share of the highest peak are not stepped.
_FAINT = 1e-5
_QUIET_S = 20.0
_REACTION_S = 0.5
LONGEST_CLEARING_S = 3 * 3600.0


@dataclass(frozen=True)
class MovingLine:
    """A source `length_m` long that runs over pieces of track, entering at the first."""

    piece_edges_m: Floats  # Distance from the start of the run.
    rates_kg_s_m: Floats  # Per metre of the source, while it is over each piece.
    columns: sparse.csr_array  # Pieces to flattened columns, in tiers if `layers` has rows.
    layers: Floats
    length_m: float
    speed_m_s: float
    # Times, and how far its head has then run. Each piece gets the same mass as at an even speed.
    schedule: tuple[Floats, Floats] | None = None

    @classmethod
    def standing(
        cls, rate_kg_s: float, lasts_s: float, columns: sparse.csr_array, layers: Floats
    ) -> "MovingLine":
        """Return a source that stays in one place: a long line that creeps over one tiny piece."""
        piece_m = 0.01
        return cls(
            piece_edges_m=np.array([0, piece_m]),
            rates_kg_s_m=np.array([rate_kg_s / piece_m]),
            columns=columns,
            layers=layers,
            length_m=lasts_s,
            speed_m_s=1.0,
        )

    @property
    def duration_s(self) -> float:
        return self.time_s(float(self.piece_edges_m[-1] + self.length_m))

    @property
    def top_speed_m_s(self) -> float:
        if self.schedule is None:
            return self.speed_m_s
        return float((np.diff(self.schedule[1]) / np.diff(self.schedule[0])).max())

    def time_s(self, head_m: float) -> float:
        if self.schedule is None:
            return head_m / self.speed_m_s
        return float(np.interp(head_m, self.schedule[1], self.schedule[0]))

    def head_m(self, time_s: float) -> float:
        if self.schedule is None:
            return time_s * self.speed_m_s
        beyond_m = max(time_s - self.schedule[0][-1], 0) * self.speed_m_s
        return float(np.interp(time_s, *self.schedule) + beyond_m)

    @property
    def mass_kg(self) -> float:
        dwell_s = self.length_m / self.speed_m_s
        return float((self.rates_kg_s_m * np.diff(self.piece_edges_m)).sum()) * dwell_s


@dataclass(frozen=True)
class Watch:
    """Where peaks are kept, and of which weighted sums of the substances."""

    height_m: float
    point_weights: sparse.csr_array  # Points to flattened cells.
    sums: Floats  # (sum, substance)


@dataclass(frozen=True)
class PassageValues:
    column_peak_kg_m3: Floats  # (sum, x, y)
    point_peak_kg_m3: Floats  # (sum, point)
    point_dose_kg_s_m3: Floats
    budget_kg: Budget
    cleared: bool  # False if the cloud was still building up somewhere when we stopped.


# Called after every step with the time [s], the cloud, and the cloud's unit [kg/m3].
Observer = Callable[[float, Cloud, float], None]
# Makes the last field out of the others, given the cloud, its unit [kg/m3] and a time [s].
Reaction = Callable[[Cloud, float, float], None]


@inline
def _swept(head_m: float, start_m: float, stop_m: float) -> float:
    """Integrate, over the head's travel so far, the length of a piece that lies behind the head."""
    inside_m = min(max(head_m, start_m), stop_m) - start_m
    return inside_m * (inside_m / 2 + max(head_m - stop_m, 0.0))


@lean_kernel
def _gather_release(
    pieces: tuple[Floats, Floats, Indices, Indices, Floats],
    span: tuple[int, int],
    heads_m: tuple[float, float],
    length_m: float,
    column_mass: Floats,
    touched: Indices,
) -> int:
    """Add up by column what the source gives off while its head moves between two positions."""
    edges_m, strengths, starts, columns, shares = pieces
    count = 0
    for piece in range(span[0], span[1]):
        start_m = edges_m[piece]
        stop_m = edges_m[piece + 1]
        covered = _swept(heads_m[1], start_m, stop_m) - _swept(heads_m[0], start_m, stop_m)
        covered -= _swept(heads_m[1] - length_m, start_m, stop_m)
        covered += _swept(heads_m[0] - length_m, start_m, stop_m)
        mass = strengths[piece] * covered
        if mass > 1e-30:
            for entry in range(starts[piece], starts[piece + 1]):
                if column_mass[columns[entry]] == 0:
                    touched[count] = columns[entry]
                    count += 1
                column_mass[columns[entry]] += mass * shares[entry]
    return count


@lean_kernel
def _add_release(
    fields: Field, column_mass: Floats, touched: Indices, per_area: Floats, profiles: Floats
) -> None:
    for column in touched:
        tier, place = divmod(column, per_area.size)
        i, j = divmod(place, per_area.shape[1])
        density = column_mass[column] * per_area[i, j]
        for substance in range(profiles.shape[0]):
            for layer in range(profiles.shape[2]):
                fields[substance, j + HALO, layer, i + WIDTH] += (
                    density * profiles[substance, tier, layer]
                )


@lean_kernel
def _keep_column_peaks(
    fields: Field,
    box: tuple[int, ...],
    layer_and_weight: tuple[int, float],
    sums: Floats,
    peaks: Field,
) -> None:
    substances, rows, layers, stride = fields.shape
    for which in range(len(sums)):
        for row in range(box[3], box[4]):
            for column in range(box[0], box[1], WIDTH):
                value = splat(0)
                for substance in range(substances):
                    at = ((substance * rows + row) * layers + layer_and_weight[0]) * stride + column
                    below = load(fields, at)
                    above = load(fields, at + stride)
                    between = below + (above - below) * splat(layer_and_weight[1])
                    value = value + between * splat(sums[which, substance])
                at = (which * rows + row) * stride + column
                store(peaks, at, larger(load(peaks, at), value))


class _Release:
    """Feeds a moving line into a cloud, scaled so that concentrations are of order one."""

    def __init__(self, line: MovingLine, air: Air, shares: Floats, step_s: float) -> None:
        grid = air.grid
        self._line = line
        self._step_s = step_s
        self.unit_kg_m3 = float(line.rates_kg_s_m.max())
        self._pieces = (
            line.piece_edges_m,
            line.rates_kg_s_m / (self.unit_kg_m3 * line.speed_m_s),
            line.columns.indptr.astype(np.int64),
            line.columns.indices.astype(np.int64),
            line.columns.data,
        )
        self._per_area = 1 / grid.column_areas_m2
        self._column_mass = np.zeros(line.columns.shape[1])
        self._touched = np.zeros(line.columns.shape[1], np.int64)
        self._count = 0
        per_m = np.atleast_2d(line.layers) / grid.widths_m[2]
        used = np.flatnonzero(per_m.any(axis=0))[-1] + 1
        self._half_profiles = np.multiply.outer(shares, per_m[:, :used]) / 2

    def _head_m(self, step: float) -> float:
        return self._line.head_m(step * self._step_s)

    def _span(self, first_step: float, last_step: float) -> tuple[int, int]:
        edges_m = self._line.piece_edges_m
        tail_m = self._head_m(first_step) - self._line.length_m
        first, stop = np.searchsorted(edges_m, [tail_m, self._head_m(last_step)])
        return max(int(first) - 1, 0), min(int(stop), len(edges_m) - 1)

    def box(self, step: int, steps: int) -> Box | None:
        """Return the columns that will receive dust in the coming steps."""
        first, stop = self._span(step - 1, step + steps + 1)
        _, _, starts, columns, _ = self._pieces
        places = columns[starts[first] : starts[stop]] % self._per_area.size
        i, j = np.divmod(places, self._per_area.shape[1])
        return (
            Box(int(i.min()), int(i.max()) + 1, int(j.min()), int(j.max()) + 1) if len(i) else None
        )

    def prepare(self, step: int) -> None:
        """Work out the dust given off within half a step of this one."""
        self._column_mass[self._touched[: self._count]] = 0
        self._count = _gather_release(
            self._pieces,
            self._span(step - 0.5, step + 0.5),
            (self._head_m(step - 0.5), self._head_m(step + 0.5)),
            self._line.length_m,
            self._column_mass,
            self._touched,
        )

    def add_half(self, cloud: Cloud) -> None:
        touched = self._touched[: self._count]
        _add_release(cloud.fields, self._column_mass, touched, self._per_area, self._half_profiles)


class _Record:
    """Peaks and doses so far."""

    def __init__(self, watch: Watch, cloud: Cloud) -> None:
        self._sums = watch.sums
        self._cloud = cloud
        self._layer_and_weight = layer_at_height(cloud.grid, watch.height_m)
        _, rows, layers, stride = cloud.fields.shape
        self._peaks = aligned_zeros(len(watch.sums), rows, stride)
        i, j, k = np.unravel_index(watch.point_weights.indices, cloud.grid.shape)
        cells = ((j + HALO) * layers + k) * stride + i + WIDTH
        self._cells, entries = np.unique(cells, return_inverse=True)
        self._point_weights = sparse.csr_array(
            (watch.point_weights.data, entries, watch.point_weights.indptr),
            (watch.point_weights.shape[0], len(self._cells)),
        )
        self.point_peaks = np.zeros((len(watch.sums), watch.point_weights.shape[0]))
        self.point_doses = np.zeros_like(self.point_peaks)
        self._reviewed = np.zeros(self._peaks.size + self.point_peaks.size)

    @property
    def column_peaks(self) -> Field:
        nx, ny, _ = self._cloud.grid.shape
        return self._peaks[:, HALO : HALO + ny, WIDTH : WIDTH + nx].transpose(0, 2, 1)

    def update(self) -> None:
        fields = self._cloud.fields
        _keep_column_peaks(fields, self._cloud.box, self._layer_and_weight, self._sums, self._peaks)
        if len(self._cells):
            near = fields.reshape(len(fields), -1)[:, self._cells]
            values = np.einsum("ws,ps->wp", self._sums, self._point_weights @ near.T)
            np.maximum(self.point_peaks, values, out=self.point_peaks)
            self.point_doses += values * self._cloud.step_s

    def has_risen(self) -> bool:
        """Tell whether any peak has grown noticeably since this last said so."""
        now = np.concatenate([self._peaks.ravel(), self.point_peaks.ravel()])
        risen = bool((now > 1.005 * self._reviewed + 1e-5 * now.max()).any())
        if risen:
            self._reviewed = now
        return risen


def run_passage(
    air: Air,
    line: MovingLine,
    substances: Sequence[tuple[Settling, float]],
    watch: Watch,
    workers: int,
    observer: Observer | None = None,
    may_remain: float = 0.1,
    reaction: Reaction | None = None,
) -> PassageValues:
    """Follow a source, split into substances by their shares, until no peak grows any more.

    The run ends only once less than `may_remain` of the mass is still airborne.

    The moving source is that of Oladipo (2020, eq. 2.1). Each step's release is added in two
    halves, one on each side of the transport (Strang 1968). The rule for stopping is our own.
    """
    settlings = [settling for settling, _ in substances]
    shares = np.array([share for _, share in substances])
    resolved_m = max(line.length_m / 4, 2 * float(air.grid.widths_m[0].min()))
    step_s = stable_step_s(air, settlings, min(resolved_m / line.top_speed_m_s, 2.0))
    release = _Release(line, air, shares, step_s)
    # A reaction's product is part of another field, and stays out of the budget.
    tallied = len(shares) - 1 if reaction else len(shares)
    steps_per_reaction = max(int(_REACTION_S / step_s), 1)
    emitted = line.mass_kg * float(shares[:tallied].sum()) / release.unit_kg_m3
    last_step = math.ceil((line.duration_s + LONGEST_CLEARING_S) / step_s)
    with Team(workers) as team:
        cloud = Cloud(air, settlings, step_s, team)
        cloud.tallied = tallied
        record = _Record(watch, cloud)
        cleared = False
        last_rise_s = line.duration_s
        for step in range(last_step):
            time_s = step * step_s
            if step % _STEPS_PER_REVIEW == 0:
                held = cloud.occupied(_FAINT * float(record.column_peaks.max()))
                coming = release.box(step, _STEPS_PER_REVIEW)
                cloud.confine(
                    (held.union(coming) if held else coming) or Box(0, 1, 0, 1), _BOX_MARGIN_CELLS
                )
                if time_s > line.duration_s + step_s:
                    last_rise_s = time_s if record.has_risen() else last_rise_s
                    quiet = time_s - last_rise_s > _QUIET_S
                    if quiet and cloud.budget(emitted).airborne < may_remain * emitted:
                        cleared = True
                        break
            # Reading the cloud between the two halves of a release keeps it second order in time.
            release.prepare(step)
            release.add_half(cloud)
            record.update()
            if observer:
                observer(time_s, cloud, release.unit_kg_m3)
            release.add_half(cloud)
            cloud.step()
            if reaction and step % steps_per_reaction == 0:
                reaction(cloud, release.unit_kg_m3, steps_per_reaction * step_s)
    unit = release.unit_kg_m3
    return PassageValues(
        column_peak_kg_m3=record.column_peaks.astype(np.float64) * unit,
        point_peak_kg_m3=record.point_peaks * unit,
        point_dose_kg_s_m3=record.point_doses * unit,
        budget_kg=Budget().plus(cloud.budget(emitted), unit),
        cleared=cleared,
    )
