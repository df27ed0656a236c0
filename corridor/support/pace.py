"""How quick this machine is, beside the one that the costs of a run were fitted on."""

import math
import time
from collections.abc import Callable
from functools import cache
from statistics import geometric_mean

import numpy as np

# What streaming memory and arithmetic in the cache took there. A trial of the interpreter is left out:
# on a shared machine it halves and doubles from one second to the next.
_FITTED_S = 5.5e-3, 4.0e-3
_ROUNDS = 15


def slowness_over(trials: list[tuple[Callable[[], object], float]]) -> float:
    """Take work with its usual time. Each counts at its best, which other programs disturb least."""
    best_s = [math.inf] * len(trials)
    for _ in range(_ROUNDS):
        for at, (work, _usual_s) in enumerate(trials):
            began_s = time.perf_counter()
            work()
            best_s[at] = min(best_s[at], time.perf_counter() - began_s)
    return geometric_mean(own / usual_s for own, (_, usual_s) in zip(best_s, trials, strict=True))


@cache
def slowness() -> float:
    """Return how many times longer work takes here. Finding out takes a fifth of a second."""
    (one, other), small = np.ones((2, 2**23), np.float32), np.ones(2**14, np.float32)
    work = (
        lambda: np.add(one, other, out=other),
        lambda: [np.sqrt(small * small + small).sum() for _ in range(200)],
    )
    return slowness_over(list(zip(work, _FITTED_S, strict=True)))
