"""One assessment, from scenario to output folder."""

import os
import time
from dataclasses import replace
from pathlib import Path

from corridor import export
from corridor.assessment import assess
from corridor.messages import Progress, no_progress
from corridor.plan import make_plan
from corridor.result import Result
from corridor.scenario import Scenario
from corridor.summary import summarise


def run(
    scenario: Scenario | str | os.PathLike[str], out: str | os.PathLike[str] | None = None
) -> Result:
    """Assess a scenario, given as a file or an object, and write the results to `out` if given.

    Raises `InputError` for bad input. Warnings are in `result.summary["warnings"]`.
    """
    return run_with_progress(scenario, None if out is None else Path(out), no_progress)


def run_with_progress(
    scenario: Scenario | str | os.PathLike[str], out: Path | None, progress: Progress
) -> Result:
    began_s = time.perf_counter()
    progress("Reading the inputs", 0.0)
    plan = make_plan(scenario)
    if out is not None:
        export.check_destination(out)
        export.check_extras(plan.scenario.output)
        export.load_in_background()
    progress("Reading the inputs", 1.0)
    read_s = time.perf_counter()
    simulation = plan.simulate(progress)
    solved_s = time.perf_counter()
    progress("Assessing and writing", 0.0)
    assessment = assess(plan, simulation)
    summary = summarise(plan, simulation, assessment)
    summary["timings"] = {
        "read_s": read_s - began_s,
        "solve_s": solved_s - read_s,
        "assess_s": time.perf_counter() - solved_s,
    }
    assessment = replace(assessment, summary=summary)
    if out is not None:
        export.write_folder(assessment, plan.scenario.output, out)
    progress("Assessing and writing", 1.0)
    canvas = assessment.canvas
    rasters = {name: canvas.masked(surface.values) for name, surface in assessment.surfaces.items()}
    return Result(
        summary,
        rasters,
        canvas.transform,
        canvas.crs,
        **assessment.layers,
        hourly=assessment.series,
    )
