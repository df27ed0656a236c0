"""The fields of a tile on level, bare ground, added up from the plume of one piece of track."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from corridor.model.responses.by_classes import ClassSolver
from corridor.model.responses.effort import Effort
from corridor.model.responses.fields import Job
from corridor.support.messages import Progress
from solver.atmosphere import Atmosphere
from solver.blocks import Blocks
from solver.grid import Field, Grid, Indices
from solver.particles import Fall
from solver.release import column_shares, level_weights, source_cells
from solver.steady import Convergence, Plume, SteadySolver
from solver.superposition import on_rings, plume_grid, superpose
from solver.wind import build_air

_SHORTEST_REACH_M = 8000.0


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
def _plume(piece: _Piece, atmosphere: Atmosphere, fall: Fall, ageings: int) -> Plume:
    """The tiles of a route share these, so a worker solves each once."""
    grid = piece.grid
    air, _ = build_air(Blocks.from_roofs(grid, np.zeros(grid.shape[:2])), atmosphere, 0.0)
    columns = column_shares(grid, air.floor, np.zeros((1, 2)), piece.spread_m).toarray()[0]
    solver = SteadySolver(air, fall)
    if ageings:
        return solver.aged(_plume(piece, atmosphere, fall, ageings - 1))
    return solver.solve(*source_cells(grid, columns, np.array(piece.layers)))


class OpenGroundSolver(ClassSolver):
    def work_left(self) -> tuple[int, int]:
        """Adding up a tile's fields takes about as long as this many solves on its grid."""
        return 0, 20 * len(self._jobs)

    def _added_up(self, jobs: list[Job], effort: Effort) -> dict[Job, Field]:
        """Return the rows of one pattern's jobs."""
        domain, pattern = self._domain, jobs[0].pattern
        kinds = list(dict.fromkeys(replace(job, toward_rad=0.0) for job in jobs))
        directions_rad = sorted({job.toward_rad for job in jobs})
        # A plume is smoothed twice, on release and when read between cells, and a grid's field once.
        cell_m = domain.layout.cell_m / math.sqrt(2)
        held_m = np.vstack([pattern.places_m, domain.places_m[domain.in_corridor]])
        span_m = float(np.hypot(*np.ptp(held_m, axis=0)))
        reach_m = _SHORTEST_REACH_M * 2 ** max(math.ceil(math.log2(span_m / _SHORTEST_REACH_M)), 0)
        piece = _Piece(
            cell_m, reach_m, tuple(domain.grid.z_edges_m), pattern.spread_m, tuple(pattern.layers)
        )
        plumes = [_plume(piece, kind.atmosphere, kind.fall, kind.ageings) for kind in kinds]
        effort.steady_solves += len(plumes)
        grid, watched = piece.grid, domain.watched_count

        def at_heights(heights_m: list[float], readings: slice | Indices) -> Field:
            rings = []
            for layer, weight in (level_weights(grid, height_m) for height_m in heights_m):
                for plume, kind in zip(plumes, kinds, strict=True):
                    below, above = (plume.concentration[..., own] for own in (layer, layer + 1))
                    level = kind.scale * ((1 - weight) * below + weight * above)
                    rings.append(on_rings(grid, level.astype(np.float32), cell_m, reach_m))
            toward_deg, places_m = np.degrees(directions_rad) % 360, domain.places_m[readings]
            return superpose(rings, cell_m, pattern.places_m, pattern.shares, places_m, toward_deg)

        heights_m = [domain.breathing_height_m, *[0.0] * pattern.lands]
        width = domain.reading_count + watched * pattern.lands
        values = np.empty((len(directions_rad), len(kinds), width), np.float32)
        breathed, *ground = np.split(at_heights(heights_m, slice(watched)), len(heights_m), axis=1)
        values[..., :watched] = breathed
        if pattern.lands:
            values[..., domain.reading_count :] = ground[0]
        for height_m in np.unique(domain.probe_heights_m):
            readings = watched + np.flatnonzero(domain.probe_heights_m == height_m)
            values[..., readings] = at_heights([height_m], readings)
        rows, no_wind = {}, Convergence(0, 0.0, True)
        for job in jobs:
            kind = kinds.index(replace(job, toward_rad=0.0))
            own = values[directions_rad.index(job.toward_rad), kind]
            rows[job] = np.append(own, job.tail(plumes[kind], no_wind))
        return rows

    def _rows(self, workers: int, effort: Effort, progress: Progress) -> dict[Job, Field]:
        rows: dict[Job, Field] = {}
        for jobs in self._jobs.values():
            rows |= self._added_up(list(jobs.values()), effort)
        return rows
