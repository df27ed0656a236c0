"""Run independent jobs on threads. Our kernels release the GIL."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from typing import TypeVar

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")
# On Windows, Ctrl-C cannot break into a wait that has no end.
LONGEST_WAIT_S = 0.5
_MOST_WRITERS = 4  # More would only wait for the GIL.


def all_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def writer_count() -> int:
    return min(all_cores(), _MOST_WRITERS)


def in_order(
    executor: Executor, work: Callable[[Job], Outcome], jobs: Iterable[Job], ahead: float = math.inf
) -> Iterator[Outcome]:
    """Yield the outcomes in order, with no more than `ahead` jobs handed out beyond the one awaited."""
    futures: deque[Future[Outcome]] = deque()

    def oldest() -> Outcome:
        while not wait([futures[0]], LONGEST_WAIT_S).done:
            pass
        return futures.popleft().result()

    for job in jobs:
        futures.append(executor.submit(work, job))
        if len(futures) > ahead:
            yield oldest()
    while futures:
        yield oldest()


def in_parallel(
    work: Callable[[Job], Outcome], jobs: Iterable[Job], workers: int, ahead: float = math.inf
) -> Iterator[Outcome]:
    """Do the same on threads. A failure or Ctrl-C drops the jobs that have not begun."""
    if workers == 1:
        # Another thread would have a heap of its own, and could not reuse what this one has freed.
        yield from map(work, jobs)
        return
    pool = ThreadPoolExecutor(workers)
    try:
        yield from in_order(pool, work, jobs, ahead)
    finally:
        pool.shutdown(cancel_futures=True)


def each_on_a_core(work: Callable[[Job], Outcome], jobs: Iterable[Job]) -> list[Outcome]:
    """For short jobs that spend most of their time in libraries, such as drawing and compressing."""
    return list(in_parallel(work, jobs, writer_count()))
