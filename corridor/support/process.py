"""Settings for a process that is all our own: the command's, or a worker's. A library call makes none."""

import ctypes
import gc
import platform

# Options of mallopt(3), from glibc's malloc.h.
_TRIM_THRESHOLD, _MMAP_MAX, _ARENA_MAX = -1, -4, -8
_NEVER = 2**31 - 1


def tune_process() -> None:
    # The libraries make a million lasting objects as they load. Searching those for garbage, then
    # and again at exit, would take a tenth of a short run.
    gc.set_threshold(200_000)
    if platform.libc_ver()[0] == "glibc":
        # Each solve frees large arrays that the next one asks for again. The system would clear
        # their pages every time, which takes a seventh of a town's year. So keep them, in one heap.
        for option, value in ((_ARENA_MAX, 1), (_MMAP_MAX, 0), (_TRIM_THRESHOLD, _NEVER)):
            ctypes.CDLL(None).mallopt(option, value)
