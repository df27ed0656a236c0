"""Assess one tile. This is all that a worker runs."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from corridor.assessment import Assessment, assess
from corridor.assessment.sections import Sections, cut_at
from corridor.results.concentrations import solve
from corridor.results.plan import Plan, plan_site
from corridor.runs.recording import summarise
from corridor.runs.tiles.breakdowns import on_own_ground
from corridor.runs.tiles.cutting import Task
from corridor.runs.tiles.store import pack_tile, tile_code_digest
from corridor.scenario import Compute
from corridor.support.messages import Notices, RunError, no_progress
from solver.grid import Floats


def plan_tile(task: Task) -> Plan:
    alone = Compute(workers=1, cache_mb=task.cache_mb)
    return plan_site(
        task.scenario.model_copy(update={"compute": alone}),
        task.site,
        task.hours,
        task.baseline,
        Notices(task.notices),
        task.on_long_route,
    )


def _with_sections(task: Task, assessment: Assessment) -> Assessment:
    """Add short pieces of the track, each with the highest values and the setbacks beside it."""
    assert task.site.own_m
    canvas, edges_m = assessment.canvas, np.linspace(*task.site.own_m, len(task.section_km))
    lines = cut_at(task.site.route.track, edges_m, task.site.frame.crs).to_crs(canvas.crs)
    sections = Sections(lines, canvas)

    def setbacks_m(zone: shapely.Geometry) -> Floats:
        outline_m = shapely.get_coordinates(shapely.segmentize(zone, canvas.cell_m))
        result, segment = np.zeros(len(lines)), assessment.layers["route"].geometry[0]
        distances_m = shapely.distance(shapely.points(outline_m), segment)
        np.maximum.at(result, sections.nearest(outline_m), distances_m)
        return result

    settled = canvas.covered(
        shapely.union_all(assessment.layers["settlements"].make_valid()).intersection(
            canvas.corridor
        )
    )[canvas.judged]
    columns: dict[str, object] = {"from_km": task.section_km[:-1], "to_km": task.section_km[1:]}
    for name, surface in assessment.surfaces.items():
        columns[surface.column or name] = sections.highest(surface.values)
        if surface.finding:
            over = surface.values[canvas.judged] > 1
            columns[f"setback_{name[3:]}_m"] = setbacks_m(surface.zone)
            columns[f"settlement_{name[3:]}_m2"] = (
                np.bincount(sections.of_judged_pixels, over & settled, len(lines))
                * canvas.cell_m**2
            )
    table = gpd.GeoDataFrame(pd.DataFrame(columns), geometry=lines)
    return replace(
        assessment,
        layers=assessment.layers | {"sections": table},
        breakdowns={
            name: on_own_ground(sections.added_to(own), canvas)
            for name, own in assessment.breakdowns.items()
        },
    )


def assess_tile(task: Task, expected_code: str) -> bytes:
    if tile_code_digest() != expected_code:
        raise RunError(
            "this worker has another version of Corridor. Install the same one everywhere"
        )
    plan = plan_tile(task)
    solved = solve(plan, no_progress, for_map=True)
    assessment = assess(plan, solved)
    return pack_tile(
        task,
        _with_sections(task, assessment),
        summarise(plan, solved, assessment),
        solved.compared,
    )
