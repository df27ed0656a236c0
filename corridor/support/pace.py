"""How quick this machine is, beside the one that the costs of a run were fitted on."""

import time
from collections.abc import Callable
from functools import cache

import numpy as np

# What arithmetic in the cache took there. Trials of memory and of the interpreter are left out: the
# first differs far more between machines than runs do, and the second from one second to the next.
_FITTED_S = 3.5e-3
_ROUNDS = 40


def best_s(work: Callable[[], object]) -> float:
    """Return the shortest of many timings, which other programs have disturbed least."""
    times_s = []
    for _ in range(_ROUNDS):
        began_s = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - began_s)
    return min(times_s)


@cache
def slowness() -> float:
    """Return how many times longer work takes here. Finding out takes a fifth of a second."""
    small = np.ones(2**14, np.float32)
    return best_s(lambda: [np.sqrt(small * small + small).sum() for _ in range(200)]) / _FITTED_S
