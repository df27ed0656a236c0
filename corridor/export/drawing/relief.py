"""Relief, barriers and trees, as the map and the report draw and describe them."""

import contourpy
import numpy as np
import shapely

from corridor.export.released_names import GROUND, OBSTACLE_LAYERS
from corridor.export.summary import Outcome
from corridor.export.words.rounding import round_step
from corridor.scenario import Scenario

CONTOUR, BARRIER, TREES = "#8c6d46", "#c2188b", "#2f7d32"
_FEWEST_CONTOURS, _FINEST_STEP_M = 6, 1.0


def contours(assessment: Outcome) -> tuple[list[shapely.Geometry], float]:
    """Return lines of equal elevation in the corridor, and the step between them."""
    canvas, ground = assessment.canvas, assessment.surfaces.get(GROUND)
    if ground is None or assessment.is_overview:
        return [], 0.0
    values_m = np.ma.masked_invalid(ground.values)
    low_m, high_m = float(values_m.min()), float(values_m.max())
    step_m = round_step(max((high_m - low_m) / _FEWEST_CONTOURS, _FINEST_STEP_M))
    corner = canvas.transform
    tracer, lines = contourpy.contour_generator(z=values_m), []
    # Just off the round number, so that land that is level at it has no ragged line.
    for level_m in step_m * (np.arange(low_m // step_m, high_m // step_m + 1) + 0.02):
        for path in tracer.lines(level_m):
            line = shapely.LineString(
                (np.asarray(path) + 0.5) * (corner.a, corner.e) + (corner.c, corner.f)
            )
            if line.length > 8 * canvas.cell_m:
                lines.append(line.simplify(canvas.cell_m / 5).intersection(canvas.corridor))
    return [line for line in lines if line.length], step_m


def ground_shapes(assessment: Outcome) -> dict[str, list[shapely.Geometry]]:
    drawn = {
        name: list(assessment.layers[name].geometry)
        for name in OBSTACLE_LAYERS
        if name in assessment.layers
    }
    return {"barriers": [], "trees": [], "contours": contours(assessment)[0]} | drawn


def key_in_words(assessment: Outcome) -> str:
    lines, step_m = contours(assessment)
    return (
        f" Brown lines are contours, {step_m:g} m apart." * bool(lines)
        + " Barriers are magenta." * ("barriers" in assessment.layers)
        + " Trees have a dark green outline." * ("trees" in assessment.layers)
    )


def ground_in_words(scenario: Scenario) -> str:
    site, level_m = scenario.site, abs(scenario.site.track_level_m)
    shape = "The ground is taken as flat"
    if site.terrain:
        shape = "The cells follow the terrain, which bends the wind"
    elif site.viaduct:
        shape = f"The track runs on a viaduct {level_m:g} m above flat land"
    elif site.track_level_m > 0:
        shape = f"The track runs on a bank {level_m:g} m above flat land"
    elif level_m:
        shape = f"The track runs in a cutting {level_m:g} m below flat land"
    kinds = {"barriers": site.barriers or scenario.barriers, "trees": site.trees}
    present = " and ".join(name for name, given in kinds.items() if given)
    return f"{shape}, with {present or 'no barriers or trees'}."
