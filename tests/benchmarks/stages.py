"""Where the time of the town's year goes, and how near its solves come to the speed of memory."""

import tempfile
import threading
import time
from collections import defaultdict
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np

import corridor
from corridor.dispersion.responses import class_field, fields, tables
from corridor.results.case_values import CaseValues
from corridor.scenario import Compute
from corridor.support.parallel import all_cores, in_parallel
from solver import multigrid, wind
from tests.benchmarks.measure import best_s
from tests.benchmarks.runs import geneva_scenario
from tests.builders import make_plan

# Bytes that must pass to or from memory for each cell, were nothing ever read twice.
# A cycle reads a matrix of 8 rows, 3 of limiters, the source, 3 trials and 3 residuals. It writes a
# trial and a residual, and reads and writes the correction. Coarser grids add 0.4 of 16 more.
_CYCLE_BYTES = 4 * (8 + 3 + 1 + 6 + 2 + 2 + 0.4 * 16)
# Loading reads 7 fields and then reads and writes 11 rows; the coarser ones read the 7 again.
_LOAD_BYTES = 4 * (7 + 2 * 11 + 7 + 0.4 * (3 * 7 + 2 * 8))


def _start_bytes(level, source, guess):
    """With no guess the source is only copied. With one, a residual is worked out as in a cycle."""
    return 4 * (4 if guess is None else 8 + 3 + 1 + 1 + 3 + 1 + 6)


_STAGES = {
    "Multigrid cycles, for the wind and the plumes": (
        multigrid.MultigridLevel,
        "cycle",
        _CYCLE_BYTES,
    ),
    "Their first residuals": (multigrid.MultigridLevel, "start", _start_bytes),
    "Their matrices": (multigrid.MultigridLevel, "load", _LOAD_BYTES),
    "Wakes and streets": (wind, "zoned_wind", None),
    "The rest of the wind": (fields, "build_air", None),
    "Tables of classes": (tables.InterpolationPlan, "_fill", None),
    "Hours and statistics": (CaseValues, "fill", None),
    "Dust fall": (class_field.ClassField, "deposition", None),
}


def _bytes_a_second():
    """Return what one core streams while all do."""

    def stream(_):
        one, other = np.ones((2, 2**26), np.float32)
        return 3 * one.nbytes / best_s(lambda: np.add(one, other, out=other), 8)

    return np.mean(list(in_parallel(stream, range(all_cores()), all_cores())))


def stages():
    stage_s, moved, nested = defaultdict(float), defaultdict(float), threading.local()

    def timed(stage, work, size):
        def wrapped(*arguments, **keys):
            above = vars(nested).setdefault("stack", [])
            above.append([stage, 0.0])
            began_s = time.thread_time()
            result = work(*arguments, **keys)
            took_s, (_, inside_s) = time.thread_time() - began_s, above.pop()
            stage_s[stage] += took_s - inside_s
            if size and not (above and above[-1][0] == stage):
                moved[stage] += size(*arguments) if callable(size) else size
            if above:
                above[-1][1] += took_s
            return result

        return wrapped

    scenario = geneva_scenario().model_copy(update={"compute": Compute(cache_mb=0)})
    with ExitStack() as stack:
        for stage, (home, name, size) in _STAGES.items():
            stack.enter_context(patch.object(home, name, timed(stage, getattr(home, name), size)))
        speeds, began_s = [_bytes_a_second()], time.process_time()
        corridor.run(scenario, stack.enter_context(tempfile.TemporaryDirectory()))
        total_s = time.process_time() - began_s
    speed, cells = np.mean([*speeds, _bytes_a_second()]), make_plan(scenario).domain.grid.cells
    for stage, (_, _, size) in _STAGES.items():
        limit = f"{moved[stage] * cells / speed / total_s:.0%}" if size else ""
        yield stage, f"{stage_s[stage] / total_s:.0%}", limit
    yield "All else", f"{1 - sum(stage_s.values()) / total_s:.0%}", ""
    yield "The whole", f"{total_s:.0f} CPU s", f"{speed / 1e9:.0f} GB/s a core"
