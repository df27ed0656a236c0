"""Timing of functions and of whole commands."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path


def best_s(work, repeats=5, clock=time.perf_counter):
    """Return the shortest time, which other programs have disturbed least, after a run that warms up."""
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
    first_word_s: float


# A child's peak memory starts at its parent's, so a small process stands between us and it. It also
# adds up the memory of a route's workers, and notes when the command first says anything.
_GO_BETWEEN = """
import contextlib, psutil, resource, subprocess, sys, threading, time
began, together, said = time.perf_counter(), 0, []
child = psutil.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)

def listen():
    said.extend((time.perf_counter(), line) for line in child.stderr)
    said.append((time.perf_counter(), b""))

listener = threading.Thread(target=listen)
listener.start()
while listener.is_alive():
    with contextlib.suppress(psutil.Error):
        together = max(together, sum(p.memory_info().rss for p in [child, *child.children(True)]))
    listener.join(0.5)
assert child.wait() == 0, b"".join(line for _, line in said).decode()
wall_s, used = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
print(wall_s, used.ru_utime + used.ru_stime, max(used.ru_maxrss / 976.6, together / 1e6), said[0][0] - began)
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


def corridor_usage(*arguments, installed_in=None, **environment):
    """Run a command of this version, or of one that `baseline` has laid out."""
    with tempfile.TemporaryDirectory() as out:
        command = sys.executable, "-m", "corridor", *arguments, "--out", out
        return usage(*command, folder=installed_in, **environment)


def as_if_installed(folder):
    """Compile the Python files as pip does. Where bytecode may not be written, every start would."""
    for package in ("corridor", "solver"):
        compileall.compile_dir(Path(folder, package), quiet=1)


@contextmanager
def baseline(commit):
    """Yield a folder from which `python -m corridor` runs an earlier commit, on today's libraries."""
    with tempfile.TemporaryDirectory() as folder:
        tree = subprocess.run(["git", "archive", commit], check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=tree, check=True)
        Path(folder, "data").rename(Path(folder, "corridor", "data"))
        as_if_installed(folder)
        yield folder


def over_baseline(what, now_s, before_s, target):
    """Return a row that sets a time beside the baseline's, if there is one."""
    if before_s is None:
        return what, f"{now_s:.3g} s", f"{target} the baseline's speed"
    figure = f"{now_s:.3g} s against {before_s:.3g} s, so {before_s / now_s:.2f} ×"
    return what, figure, f"{target} the baseline's speed"
