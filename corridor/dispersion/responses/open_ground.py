"""The fields of a tile on level, bare ground, added up from the plume of one piece of track."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from corridor.dispersion.aloft import STOREYS
from corridor.dispersion.responses.by_classes import ClassSolver
from corridor.dispersion.responses.fields import Job
from corridor.dispersion.responses.solver_statistics import SolverStatistics
from corridor.support.messages import Progress
from solver.atmosphere import Atmosphere
from solver.blocks import Blocks
from solver.grid import Field, Grid, Indices
from solver.particles import Settling
from solver.release import column_shares, level_weights, source_cells
from solver.steady import Convergence, Plume, SteadySolver
from solver.superposition import Rings, on_rings, plume_grid
from solver.wind import build_air

# A plume's cells grow as it goes, so a long reach costs little, and one then serves nearly every tile.
_SHORTEST_REACH_M = 32_000.0
_PLACES_AT_ONCE = 128
_Kind = tuple[Atmosphere, Settling, int, float]  # With its ageings and its scale.


@dataclass(frozen=True)
class _Piece:
    cell_m: float
    reach_m: float
    z_edges_m: tuple[float, ...]
    spread_m: float
    layers: tuple[float, ...]

    @property
    def grid(self) -> Grid:
        return plume_grid(self.cell_m, self.reach_m, np.array(self.z_edges_m))


@lru_cache(maxsize=128)
def _plume(piece: _Piece, atmosphere: Atmosphere, settling: Settling, age_moment: int) -> Plume:
    """The tiles of a route share these, so a worker solves each once."""
    grid = piece.grid
    air, _ = build_air(Blocks.from_roofs(grid, np.zeros(grid.shape[:2])), atmosphere, 0.0)
    columns = column_shares(grid, air.floor, np.zeros((1, 2)), piece.spread_m).toarray()[0]
    solver = SteadySolver(air, settling)
    if age_moment:
        return solver.aged(_plume(piece, atmosphere, settling, age_moment - 1))
    return solver.solve(*source_cells(grid, columns, np.array(piece.layers)))


@lru_cache(maxsize=4 + len(STOREYS))
def _rings(piece: _Piece, kinds: tuple[_Kind, ...], heights_m: tuple[float, ...]) -> Rings:
    grid, rings = piece.grid, []
    for atmosphere, settling, age_moment, scale in kinds:
        for layer, weight in (level_weights(grid, height_m) for height_m in heights_m):
            field = _plume(piece, atmosphere, settling, age_moment).concentration
            level = scale * ((1 - weight) * field[..., layer] + weight * field[..., layer + 1])
            rings.append(on_rings(grid, level.astype(np.float32), piece.cell_m, piece.reach_m))
    return Rings(rings, piece.cell_m)


class OpenGroundSolver(ClassSolver):
    def work_left(self) -> tuple[int, int]:
        return 0, 0

    def _added_up(self, jobs: list[Job], solver_statistics: SolverStatistics) -> dict[Job, Field]:
        """Return the rows of one pattern's jobs."""
        domain, pattern = self._domain, jobs[0].pattern
        # Those that are wanted in the most directions come first, and the rest can often be left out.
        kind_of_job = [replace(job, toward_rad=0.0) for job in jobs]
        kinds = [kind for kind, _ in Counter(kind_of_job).most_common()]
        directions_rad = sorted({job.toward_rad for job in jobs})
        # A plume is smoothed twice, on release and when read between cells, and a grid's field once.
        cell_m = domain.layout.cell_m / math.sqrt(2)
        held_m = np.vstack([pattern.places_m, domain.places_m[domain.in_corridor]])
        span_m = float(np.hypot(*np.ptp(held_m, axis=0)))
        reach_m = _SHORTEST_REACH_M * 2 ** max(math.ceil(math.log2(span_m / _SHORTEST_REACH_M)), 0)
        piece = _Piece(
            cell_m, reach_m, tuple(domain.grid.z_edges_m), pattern.spread_m, tuple(pattern.layers)
        )
        plumes = [_plume(piece, kind.atmosphere, kind.settling, kind.age_moment) for kind in kinds]
        solver_statistics.steady_solves += len(plumes)
        node_columns, toward_deg = domain.column_node_count, np.degrees(directions_rad)
        described = tuple(
            (own.atmosphere, own.settling, own.age_moment, own.scale) for own in kinds
        )
        of_kind = np.array([*map({kind: at for at, kind in enumerate(kinds)}.get, kind_of_job)])
        of_direction = [directions_rad.index(job.toward_rad) for job in jobs]
        counts = np.zeros(len(directions_rad), np.int64)
        np.maximum.at(counts, of_direction, of_kind + 1)
        no_wind = Convergence(0, 0.0, True)
        tails = np.array(
            [job.tail(plumes[k], no_wind) for job, k in zip(jobs, of_kind, strict=True)]
        )
        width = domain.node_count + node_columns * pattern.lands
        values = np.empty((len(jobs), width + tails.shape[1]), np.float32)
        values[:, width:] = tails

        def fill(nodes: Indices, *heights_m: float) -> None:
            """A second height is that of the ground, whose values follow the nodes."""
            rings = _rings(piece, described, heights_m)
            for start in range(0, len(nodes), _PLACES_AT_ONCE):
                own = nodes[start : start + _PLACES_AT_ONCE]
                sums = rings.superposed(
                    pattern.places_m,
                    pattern.shares,
                    domain.places_m[own],
                    toward_deg,
                    len(heights_m) * counts,
                )
                for level in range(len(heights_m)):
                    at_level = sums[of_direction, of_kind * len(heights_m) + level]
                    values[:, own + level * domain.node_count] = at_level

        fill(np.arange(node_columns), domain.breathing_height_m, *[0.0] * pattern.lands)
        for height_m in np.unique(domain.probe_heights_m):
            fill(node_columns + np.flatnonzero(domain.probe_heights_m == height_m), height_m)
        return dict(zip(jobs, values, strict=True))

    def _rows(
        self, workers: int, solver_statistics: SolverStatistics, progress: Progress
    ) -> dict[Job, Field]:
        rows: dict[Job, Field] = {}
        for jobs in self._jobs.values():
            rows |= self._added_up(list(jobs.values()), solver_statistics)
        return rows
