"""One assessment, from scenario to output folder."""

import os
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from corridor.assessment.assess import assess
from corridor.export.folder import replacing, writing
from corridor.export.released_names import as_written
from corridor.export.summary import Outcome, Summary
from corridor.inputs.reading import Inputs, opened_inputs
from corridor.results.plan import plan_whole
from corridor.runs.presenting import outcome_of
from corridor.runs.recording import summarise
from corridor.runs.result import Result
from corridor.runs.tiles.merging import results_of
from corridor.runs.tiles.route import SolvedTiles, is_tiled, tile_of_one_grid, tiles_of_route
from corridor.scenario import Scenario
from corridor.support.json_form import to_json
from corridor.support.messages import Progress, no_progress


def run(
    scenario: Scenario | str | os.PathLike[str], out: str | os.PathLike[str] | None = None
) -> Result:
    """Assess a scenario, given as a file or an object, and write the results to `out` if given.

    Raises `InputError` for bad input. Warnings are in `result.summary["warnings"]`.
    """
    outcome, summary = run_with_progress(scenario, None if out is None else Path(out), no_progress)
    canvas, mosaic = outcome.canvas, outcome.mosaic
    assert mosaic is not None and outcome.study
    return Result(
        to_json(summary),
        mosaic
        if outcome.is_overview
        else {name: canvas.masked(surface.values) for name, surface in outcome.surfaces.items()},
        mosaic.transform,
        canvas.crs,
        hourly=outcome.series,
        increments=outcome.study.tables.increments,
        **as_written(outcome.layers),
    )


def _judged(inputs: Inputs, solved: SolvedTiles) -> Outcome:
    records = [tile.record for tile in solved.tiles]
    results = results_of(inputs, solved.tiles)
    judgement = assess(results, [record.trials for record in records], inputs.scenario.assessment)
    summary = summarise(inputs, results, records, judgement)
    solver = replace(summary.solver, workers=solved.workers, tiles_reused=solved.reused)
    summary = replace(summary, solver=solver, warnings=inputs.frames.reworded(summary.warnings))
    return outcome_of(inputs, solved.tiles, results, judgement, summary, is_tiled(inputs))


def run_with_progress(
    scenario: Scenario | str | os.PathLike[str], out: Path | None, progress: Progress
) -> tuple[Outcome, Summary]:
    began_s = time.perf_counter()
    progress("Reading the inputs", 0.0)
    with opened_inputs(scenario) as inputs, ExitStack() as stack:
        if out is not None:
            stack.enter_context(replacing.sole_use(out))
        plan = None if is_tiled(inputs) else plan_whole(inputs)
        if out is not None:
            replacing.check_run_destination(out, inputs.study.scenario, is_tiled=plan is None)
            writing.check_extras(inputs.scenario.output)
            writing.load_in_background()
        progress("Reading the inputs", 1.0)
        timings = {"read_s": time.perf_counter() - began_s}
        solved = tile_of_one_grid(plan, progress) if plan else tiles_of_route(inputs, out, progress)
        del plan
        timings["solve_s"] = time.perf_counter() - began_s - sum(timings.values())
        progress("Assessing and writing", 0.0)
        outcome = _judged(inputs, solved)
        timings["assess_s"] = time.perf_counter() - began_s - sum(timings.values())
        assert isinstance(outcome.summary, Summary)
        summary = replace(outcome.summary, timings=timings)
        outcome = replace(outcome, summary=summary)
        if out is not None:
            summary = writing.write_folder(outcome, out)
    progress("Assessing and writing", 1.0)
    return outcome, summary
