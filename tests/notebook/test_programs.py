"""The manual's example runs, and so do programs that follow the manual of 6e449e6."""

import re
import shutil
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from affine import Affine

import corridor
from tests.doc_tables import ROOT

pytestmark = pytest.mark.slow

TUTORIAL_OF_6E449E6 = """
import corridor

keys = corridor.Scenario.load("scenario.toml").model_dump()
keys["trains"][0]["protection"] = "veneer"
result = corridor.run(corridor.Scenario(**keys), out="veneer")

print(result.summary["verdict"])
print(result.buildings.nlargest(5, "hq_pm10_max_24h"))
"""


def test_the_example_runs_as_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    (program,) = re.findall(r"(?s)```python\n(.*?)```", page)
    names = {}
    exec(program, names)
    totals = names["totals"]
    assert totals.loc["Near", "main"] > totals.loc["Far", "main"] > 12
    assert (totals["Covers"] < totals["main"]).all()
    assert names["removed"].max() > 0
    assert (tmp_path / "my_map.html").is_file() and (tmp_path / "two_houses/report.html").is_file()
    for name in [*corridor.__all__, *dir(names["result"])]:
        assert name.startswith("_") or re.search(rf"`(corridor\.)?{name}\b", page), name


def test_programs_of_6e449e6_run(tmp_path, monkeypatch):
    released = Path(__file__).parents[1] / "released/6e449e6"
    for path in filter(Path.is_file, released.iterdir()):
        shutil.copy(path, tmp_path)
    monkeypatch.chdir(tmp_path)
    train = "[[trains]]\nwagons = 50\nspeed_kmh = 60\nper_day = 48\n"
    Path("scenario.toml").write_text(f"{Path('condition.toml').read_text()}\n{train}")
    names = {}
    exec(TUTORIAL_OF_6E449E6, names)
    result = names["result"]
    assert isinstance(result, corridor.Result) and isinstance(result.summary, dict)
    assert isinstance(result.rasters["pm10_max_24h"], np.ndarray)
    assert isinstance(result.transform, Affine) and result.crs.utm_zone
    assert result.hourly is None and isinstance(result.increments, pd.DataFrame | None)
    for layer in ("route", "corridor", "zones", "zones_range", "buildings", "receptors"):
        written = gpd.read_file(released / "condition/results.gpkg", layer=layer)
        assert set(written) <= set(getattr(result, layer))
    for refusing in (corridor.run, corridor.Scenario.load):
        with pytest.raises(corridor.InputError, match=r"missing\.toml"):
            refusing("missing.toml")
