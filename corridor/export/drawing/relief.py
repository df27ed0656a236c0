"""Relief, barriers and trees, as the map and the report draw and describe them."""

import contourpy
import numpy as np
import shapely

from corridor.export.outcome import Outcome
from corridor.export.released_names import GROUND, OBSTACLE_LAYERS
from corridor.export.words.rounding import round_step
from corridor.scenario import Scenario

CONTOUR = "#8c6d46"
BARRIER = "#c2188b"
TREES = "#2f7d32"
_FEWEST_CONTOURS = 6
_FINEST_STEP_M = 1.0


def contours(outcome: Outcome) -> tuple[list[shapely.Geometry], float]:
    """Return lines of equal elevation in the corridor, and the step between them."""
    canvas = outcome.canvas
    ground = outcome.surfaces.get(GROUND)
    if ground is None or outcome.is_overview:
        return [], 0.0
    values_m = np.ma.masked_invalid(ground.values)
    low_m = float(values_m.min())
    high_m = float(values_m.max())
    step_m = round_step(max((high_m - low_m) / _FEWEST_CONTOURS, _FINEST_STEP_M))
    corner = canvas.transform
    tracer = contourpy.contour_generator(z=values_m)
    lines = []
    # Just off the round number, so that land that is level at it has no ragged line.
    for level_m in step_m * (np.arange(low_m // step_m, high_m // step_m + 1) + 0.02):
        for path in tracer.lines(level_m):
            line = shapely.LineString(
                (np.asarray(path) + 0.5) * (corner.a, corner.e) + (corner.c, corner.f)
            )
            if line.length > 8 * canvas.cell_m:
                lines.append(line.simplify(canvas.cell_m / 5).intersection(canvas.corridor))
    return [line for line in lines if line.length], step_m


def ground_shapes(outcome: Outcome) -> dict[str, list[shapely.Geometry]]:
    drawn = {
        name: list(outcome.layers[name].geometry)
        for name in OBSTACLE_LAYERS
        if name in outcome.layers
    }
    return {"barriers": [], "trees": [], "contours": contours(outcome)[0]} | drawn


def key_in_words(outcome: Outcome) -> str:
    lines, step_m = contours(outcome)
    words = ""
    if lines:
        words += f" Brown lines are contours, {step_m:g} m apart."
    if "barriers" in outcome.layers:
        words += " Barriers are magenta."
    if "trees" in outcome.layers:
        words += " Trees have a dark green outline."
    return words


def ground_in_words(scenario: Scenario) -> str:
    site = scenario.site
    level_m = abs(site.track_level_m)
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
