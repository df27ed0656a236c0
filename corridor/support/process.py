"""Settings for a process that is all our own: the command's, or a worker's. A library call makes none."""

import ctypes
import gc
import platform
from collections.abc import Iterator
from contextlib import contextmanager

# Options of mallopt(3), from glibc's malloc.h.
_TRIM_THRESHOLD, _MMAP_MAX, _ARENA_MAX = -1, -4, -8
_NEVER = 2**31 - 1


def tune_process() -> None:
    # Most of our objects last, so searching them for garbage seldom pays.
    gc.set_threshold(200_000)
    if platform.libc_ver()[0] == "glibc":
        # Each solve frees large arrays that the next one asks for again. The system would clear
        # their pages every time, which takes a seventh of a town's year. So keep them, in one heap.
        for option, value in ((_ARENA_MAX, 1), (_MMAP_MAX, 0), (_TRIM_THRESHOLD, _NEVER)):
            ctypes.CDLL(None).mallopt(option, value)


@contextmanager
def loading_libraries() -> Iterator[None]:
    """They make a million lasting objects, which need never be searched for garbage."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
