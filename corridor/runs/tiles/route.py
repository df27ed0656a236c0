"""Hand out the tiles of a route until all are done."""

import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from corridor.dispersion.layout import usable_memory_bytes
from corridor.inputs.reading import Inputs
from corridor.inputs.site.railway import require_in_corridor
from corridor.results.plan import Plan
from corridor.runs.cost import process_memory_bytes
from corridor.runs.tiles.cutting import Task, Tiling, tile_count
from corridor.runs.tiles.engines import cluster_engine, local_engine
from corridor.runs.tiles.store import Store, digest_of, tile_code_digest
from corridor.runs.tiles.tile import Tile
from corridor.runs.tiles.work import plan_tile, work_out, work_out_task
from corridor.support.messages import InputError, Progress, RunError, counted, duration, listed
from corridor.support.parallel import LONGEST_WAIT_S, all_cores

_ATTEMPTS = 3


@dataclass(frozen=True)
class SolvedTiles:
    tiles: list[Tile]
    workers: int | None  # None on a cluster.
    reused: int | None  # None for a route of one grid, which is not kept.


def is_tiled(inputs: Inputs) -> bool:
    return tile_count(inputs) > 1 or (
        bool(inputs.scenario.compute.scheduler)
        and all(s.kind != "spill" for s in inputs.scenario.sources)
    )


def checked_tiling(inputs: Inputs) -> tuple[Tiling, Plan]:
    """Return the tiles and the plan of a middle one, so that bad input shows before any work."""
    tiling = Tiling(inputs)
    require_in_corridor(inputs.railway, tiling.corridor)
    owners = list(filter(tiling.owns_ground, range(tiling.count)))
    return tiling, plan_tile(tiling.task(owners[len(owners) // 2]))


@dataclass
class _Run:
    """Hands out tiles, a few at a time so that memory does not grow with the route."""

    tiling: Tiling
    store: Store
    progress: Progress
    digests: dict[int, str] = field(default_factory=dict)  # Of the finished tiles.
    failures: dict[int, str] = field(default_factory=dict)
    reused: int = 0
    began_s: float = field(default_factory=time.perf_counter)

    def _report(self) -> None:
        done = len(self.digests)
        count = self.tiling.count
        solved = done - self.reused
        left = ""
        if solved and done < count:
            left = f", about {duration((time.perf_counter() - self.began_s) / solved * (count - done))} left"
        self.progress(f"Tiles: {done:,} of {count:,}{left}", done / count)

    def unfinished(self) -> Iterator[tuple[int, str, Task]]:
        for tile in filter(self.tiling.owns_ground, range(self.tiling.count)):
            if tile not in self.digests:
                task = self.tiling.task(tile)
                if self.store.has(digest := digest_of(task)):
                    self.digests[tile] = digest
                    self.reused = self.reused + 1
                else:
                    yield tile, digest, task

    def _collect(self, running: dict[Future[bytes], tuple[int, str]]) -> None:
        for future in wait(running, LONGEST_WAIT_S, FIRST_COMPLETED).done:
            tile, digest = running.pop(future)
            error = future.exception()
            if isinstance(error, InputError):
                raise error
            if error:
                self.failures[tile] = _reason(error)
            else:
                self.store.keep(digest, future.result())
                self.digests[tile] = digest
                self._report()

    def attempt(self, executor: Executor, workers: int) -> bool:
        """Run what is unfinished. Return whether all of it is now done."""
        running: dict[Future[bytes], tuple[int, str]] = {}
        self.failures.clear()
        self._report()
        try:
            for tile, digest, task in self.unfinished():
                running[executor.submit(work_out_task, task, tile_code_digest())] = tile, digest
                while len(running) > workers:
                    self._collect(running)
        except BrokenExecutor as error:
            self.failures[tile] = f"a worker died ({type(error).__name__})"
        while running:
            self._collect(running)
        return not self.failures

    def failure(self, is_kept: bool) -> RunError:
        kept = ""
        if is_kept:
            kept = " The finished tiles are kept, and the same command goes on from them."
        reasons = listed(
            (f"tile {tile + 1} ({reason})" for tile, reason in sorted(self.failures.items())), 3
        )
        return RunError(
            f"{counted(len(self.failures), 'tile')} of {self.tiling.count:,} failed: {reasons}.{kept}"
        )


def local_workers(inputs: Inputs, sample: Plan, tiles: int) -> int:
    fitting = int(usable_memory_bytes() // process_memory_bytes(sample))
    return max(min(inputs.scenario.compute.workers or all_cores(), fitting, tiles), 1)


def _reason(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".splitlines()[0]


def tiles_of_route(inputs: Inputs, out: Path | None, progress: Progress) -> SolvedTiles:
    tiling, sample = checked_tiling(inputs)
    keys = inputs.scenario.compute
    workers = local_workers(inputs, sample, tiling.count)
    store = Store(out and out / "tiles")
    del sample
    run = _Run(tiling, store, progress)
    crs = inputs.railway.frame.utm
    # A lost worker takes a local pool down with it, so what failed is tried again in a new one.
    for _ in range(_ATTEMPTS):
        with cluster_engine(keys.scheduler) if keys.scheduler else local_engine(workers) as engine:
            if run.attempt(*engine):
                break
    else:
        raise run.failure(bool(out))
    tiles = [store.load(digest, crs) for _, digest in sorted(run.digests.items())]
    store.drop_all_but(set(run.digests.values()))
    return SolvedTiles(tiles, None if keys.scheduler else workers, run.reused)


def tile_of_one_grid(plan: Plan, progress: Progress) -> SolvedTiles:
    workers = plan.workers
    section_km = np.array([0, plan.site.route.segment.length / 1000])
    return SolvedTiles([work_out(plan, section_km, progress)], workers, None)
