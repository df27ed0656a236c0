"""What `check` expects of each kind of run, over what the run then takes."""

import os
import tempfile
from pathlib import Path
from unittest.mock import patch

from corridor import data
from corridor.inputs.reading import opened_inputs
from corridor.runs.forecast import forecast
from tests.benchmarks.measure import corridor_usage
from tests.benchmarks.runs import amur, saved
from tests.benchmarks.solvers import GENEVA
from tests.benchmarks.station import geneva_station
from tests.builders import data_folder, real_site, train
from tests.validation.aermod import houston_scenario, houston_town


def _kinds(folder):
    year = {"file": data_folder() / "weather" / "chicago_ohare_tmy3.epw"}
    small, diesel = (
        {"length_m": 400, "half_width_m": 100, "cell_m": 6},
        {"tier": 2, "power_kw": 3000},
    )
    yield "The demo", data.DEMO_SCENARIO
    for case in ("diesel", "spill", "stacks", "station"):
        yield f"The {case} demo", data.DEMO_SCENARIO.with_name(f"{case}.toml")
    yield "One condition on 2 km of Geneva", real_site("geneva", **GENEVA)
    tiled, narrow = (
        {"compute": {"tile_m": 500}},
        {"length_m": 2000, "half_width_m": 80, "cell_m": 8},
    )
    yield "One condition in tiles", real_site("geneva", tables=tiled, **narrow)
    open_ground = houston_town(folder, True)
    yield (
        "A year at Houston",
        houston_scenario(open_ground, length_m=204, half_width_m=400, cell_m=4),
    )
    town = real_site("geneva", year, {"trains": [train(locomotive=diesel)]}, **small)
    yield "A diesel year in a town", town
    yield "The same again, from the cache", town
    yield "A year at a station on two paths", geneva_station("electric", 2, 300, cell_m=6)
    yield (
        "A year in tiles, in a town",
        real_site("geneva", year, {"compute": {"tile_m": 1000}}, **narrow),
    )
    yield "A year in tiles, in the open", amur(around="Возжаевка", length_m=12_000)


def forecasts():
    with tempfile.TemporaryDirectory() as scratch, patch.dict(os.environ, CORRIDOR_CACHE=scratch):
        for kind, scenario in _kinds(scratch):
            path = (
                scenario if isinstance(scenario, Path) else saved(scenario, Path(scratch, "s.toml"))
            )
            with opened_inputs(path) as inputs:
                cost = forecast(inputs)[2]
            used = corridor_usage("run", path)
            yield (
                f"{kind}: {used.wall_s:.0f} s, {used.memory_mb:.0f} MB",
                f"time {cost.time_s / used.wall_s:.2f}, memory {cost.memory_bytes / 1e6 / used.memory_mb:.2f}",
                "0.67 to 1.5",
            )
