"""The first run after installing compiles the solvers. A second process takes half of that work."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import solver
from corridor.support.parallel import all_cores
from solver.kernel_folder import kernel_folder


def _start_helper() -> subprocess.Popen[bytes] | None:
    try:
        kernel_folder().mkdir(parents=True)
        if all_cores() < 2:
            return None
        return subprocess.Popen(
            [sys.executable, "-m", "solver.warm_up"],
            # From the user's folder, their solver.py would be run in place of ours.
            cwd=Path(solver.__file__).parents[1],
            env=os.environ | {"NUMBA_CACHE_DIR": str(kernel_folder().parent.absolute())},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        return None


@contextmanager
def sharing_the_compiling() -> Iterator[bool]:
    """Yield whether this is a first run. Whatever the helper has not done in time, the run does itself."""
    is_first = not kernel_folder().exists()
    helper = _start_helper()
    try:
        yield is_first
    finally:
        if helper:
            helper.kill()
            helper.wait()
