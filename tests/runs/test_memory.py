"""A worker assesses tile after tile and seldom searches for garbage, so a run must leave none."""

import gc

import pytest

from tests.builders import diesel
from tests.weather_files import steady_hours


@pytest.mark.parametrize("hours", [None, steady_hours(2)], ids=["one condition", "a period"])
def test_a_run_leaves_nothing_of_ours_for_the_garbage_collector(field, hours, tmp_path):
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        field.run(hours, out=tmp_path / "out", trains=[diesel(wagons=5)])
        gc.collect()
        kinds = {f"{kind.__module__}.{kind.__name__}" for kind in map(type, gc.garbage)}
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
    assert not {kind for kind in kinds if kind.startswith(("corridor.", "solver."))}
