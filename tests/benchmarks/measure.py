"""Timing in this process, and of whole commands."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass


def best_s(work, repeats=5, clock=time.perf_counter):
    """Return the shortest time, after a run that warms up."""
    times_s = []
    for _ in range(repeats + 1):
        began_s = clock()
        work()
        times_s.append(clock() - began_s)
    return min(times_s[1:])


@dataclass(frozen=True)
class Usage:
    wall_s: float
    cpu_s: float
    memory_mb: float


# A child's peak memory starts at its parent's, so a small process stands between us and it.
_GO_BETWEEN = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - began, used.ru_utime + used.ru_stime, used.ru_maxrss / 976.6)
"""


def usage(*command, folder=None, **environment):
    done = subprocess.run(
        [sys.executable, "-c", _GO_BETWEEN, *map(str, command)],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return Usage(*map(float, done.stdout.split()))


def corridor_usage(*arguments, **environment):
    with tempfile.TemporaryDirectory() as out:
        return usage(sys.executable, "-m", "corridor", *arguments, "--out", out, **environment)
