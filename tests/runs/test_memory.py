"""A worker works out tile after tile, so arrays must be freed at once and not wait for the collector."""

import gc

import pytest

from corridor.runs.tiles.route import tile_of_one_grid
from corridor.support.messages import no_progress
from tests.builders import diesel, make_plan
from tests.weather_files import own_csv, steady_hours

pytestmark = pytest.mark.slow


def _work_out(scenario):
    plan = make_plan(scenario)
    tile_of_one_grid(plan, no_progress)


@pytest.mark.parametrize("weather", [None, {"file": "w.csv"}], ids=["one condition", "a period"])
def test_a_tile_leaves_nothing_of_ours_for_the_garbage_collector(field, weather):
    (field.folder / "w.csv").write_text(own_csv(steady_hours(2)))
    scenario = field.scenario(None, weather, trains=[diesel(wagons=5)])
    # Compiling a kernel leaves garbage that holds its callers' frames, but only once.
    _work_out(scenario)
    gc.collect()
    gc.disable()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        _work_out(scenario)
        gc.collect()
        kinds = {f"{kind.__module__}.{kind.__name__}" for kind in map(type, gc.garbage)}
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
        gc.enable()
    assert not {kind for kind in kinds if kind.startswith(("corridor.", "solver."))}
