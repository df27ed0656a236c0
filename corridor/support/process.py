"""How a process keeps its memory. Only the command and its workers change that, never a library call."""

import ctypes
import gc
import platform
from collections.abc import Iterator
from contextlib import contextmanager

# Options of mallopt(3), from glibc's malloc.h.
_TRIM_THRESHOLD, _MMAP_MAX, _ARENA_MAX = -1, -4, -8
_NEVER = 2**31 - 1
_HAS_GLIBC = platform.libc_ver()[0] == "glibc"


def tune_process() -> None:
    # Most of our objects last, so searching them for garbage seldom pays.
    gc.set_threshold(200_000)
    if _HAS_GLIBC:
        # Each solve frees large arrays that the next one asks for again. The system would clear
        # their pages every time, which takes a seventh of a town's year. So keep them, in one heap.
        for option, value in ((_ARENA_MAX, 1), (_MMAP_MAX, 0), (_TRIM_THRESHOLD, _NEVER)):
            ctypes.CDLL(None).mallopt(option, value)


def give_back_memory() -> None:
    """Return what the solves freed to the system, or the writers' libraries would come on top of it."""
    if _HAS_GLIBC:
        ctypes.CDLL(None).malloc_trim(0)


@contextmanager
def loading_libraries() -> Iterator[None]:
    """They make a million lasting objects, which need never be searched for garbage."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
