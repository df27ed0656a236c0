"""One assessment, from scenario to output folder."""

import os
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from corridor.assessment import Assessment, assess
from corridor.assessment.storeys import as_written
from corridor.export.folder import replacing, writing
from corridor.export.summary import Outcome, Summary
from corridor.inputs.reading import opened_inputs
from corridor.results.concentrations import solve
from corridor.results.plan import Plan, plan_whole
from corridor.runs.recording import record_inputs, summarise
from corridor.runs.result import Result
from corridor.runs.tiles.route import assess_route, is_tiled
from corridor.scenario import Scenario
from corridor.support.json_form import to_json
from corridor.support.messages import Progress, no_progress


def run(
    scenario: Scenario | str | os.PathLike[str], out: str | os.PathLike[str] | None = None
) -> Result:
    """Assess a scenario, given as a file or an object, and write the results to `out` if given.

    Raises `InputError` for bad input. Warnings are in `result.summary["warnings"]`.
    """
    assessment, summary = run_with_progress(
        scenario, None if out is None else Path(out), no_progress
    )
    canvas, mosaic = assessment.canvas, assessment.mosaic
    return Result(
        to_json(summary),
        mosaic
        if mosaic and assessment.is_overview
        else {name: canvas.masked(own.values) for name, own in assessment.surfaces.items()},
        (mosaic or canvas).transform,
        canvas.crs,
        hourly=assessment.series,
        increments=assessment.increments,
        **as_written(assessment.layers),
    )


def _assess_whole(
    plan: Plan, progress: Progress, timings: dict[str, float], for_map: bool
) -> tuple[Assessment, Summary]:
    began_s = time.perf_counter()
    solved = solve(plan, progress, for_map)
    timings["solve_s"] = time.perf_counter() - began_s
    progress("Assessing and writing", 0.0)
    assessment = assess(plan, solved)
    return assessment, summarise(plan, solved, assessment)


def run_with_progress(
    scenario: Scenario | str | os.PathLike[str], out: Path | None, progress: Progress
) -> tuple[Assessment, Summary]:
    began_s = time.perf_counter()
    progress("Reading the inputs", 0.0)
    with opened_inputs(scenario) as inputs, ExitStack() as stack:
        if out is not None:
            stack.enter_context(replacing.sole_use(out))
        plan = None if is_tiled(inputs) else plan_whole(inputs)
        if out is not None:
            replacing.check_run_destination(out, inputs.scenario, is_tiled=plan is None)
            writing.check_extras(inputs.scenario.output)
            writing.load_in_background()
        progress("Reading the inputs", 1.0)
        timings = {"read_s": time.perf_counter() - began_s}
        assessment, summary = (
            _assess_whole(plan, progress, timings, out is not None)
            if plan
            else assess_route(inputs, out, progress, timings)
        )
        summary = replace(
            summary, inputs=record_inputs(inputs), timetables=inputs.timetables, timings=timings
        )
        timings["assess_s"] = time.perf_counter() - began_s - sum(timings.values())
        if out is not None:
            summary = writing.write_folder(Outcome(**vars(assessment), summary=summary), out)
    progress("Assessing and writing", 1.0)
    return assessment, summary
