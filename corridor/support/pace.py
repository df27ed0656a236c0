"""How quick this machine is, beside the one that the costs of a run were fitted on."""

import time
from collections.abc import Callable
from functools import cache

import numpy as np

# What arithmetic in the cache took there. Trials of memory and of the interpreter are left out: the
# first differs far more between machines than runs do, and the second from one second to the next.
_FITTED_S = 3.5e-3
_ROUNDS = 40


def best_s(
    work: Callable[[], object], repeats: int = 5, clock: Callable[[], float] = time.perf_counter
) -> float:
    """Return the shortest time, which other programs have disturbed least, after a run that warms up."""
    times_s = []
    for _ in range(repeats + 1):
        began_s = clock()
        work()
        times_s.append(clock() - began_s)
    return min(times_s[1:])


@cache
def slowness() -> float:
    """Return how many times longer work takes here. Finding out takes a fifth of a second."""
    small = np.ones(2**14, np.float32)
    trial_s = best_s(lambda: [np.sqrt(small * small + small).sum() for _ in range(200)], _ROUNDS)
    return trial_s / _FITTED_S
