"""Threads that share one short job many times a second.

Kernels are serial and release the GIL. Unlike OpenMP this survives a fork, and bare locks hand
work over several times faster than an executor's futures.
"""

import threading
from collections.abc import Callable
from typing import Self


class Team:
    """The calling thread and `size - 1` others. Use as a context manager."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._job: Callable[[int], None] | None = None
        self._failure: BaseException | None = None
        self._closing = False
        self._gates = [(threading.Lock(), threading.Lock()) for _ in range(size - 1)]

    def __enter__(self) -> Self:
        for member, (start, done) in enumerate(self._gates, 1):
            start.acquire()
            done.acquire()
            threading.Thread(target=self._serve, args=(member,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        # The last job refers to its owner, whose memory would wait for the garbage collector.
        self._closing = True
        self._job = None
        for start, _done in self._gates:
            if start.locked():
                start.release()

    def run(self, job: Callable[[int], None], members: int) -> None:
        """Call `job(0)` to `job(members - 1)` at the same time, and wait for them all."""
        self._job = job
        gates = self._gates[: members - 1]
        for start, _ in gates:
            start.release()
        job(0)
        for _, done in gates:
            done.acquire()
        if self._failure is not None:
            raise self._failure

    def _serve(self, member: int) -> None:
        start, done = self._gates[member - 1]
        while not self._closing:
            start.acquire()
            if self._closing or self._job is None:
                return
            try:
                self._job(member)
            except BaseException as failure:
                self._failure = failure
            done.release()
