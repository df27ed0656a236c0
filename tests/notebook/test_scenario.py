"""`Scenario(...)` refuses what a file would be refused for, in the same words."""

import pytest
import tomli_w

import corridor
from tests.builders import train

KEYS = {
    "site": {"rail": "rail.shp"},
    "weather": {"wind_speed_m_s": 4, "wind_from_deg": 180},
    "trains": [train(name="Coal")],
}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"trains": [train(speed=3)]}, "Did you mean 'speed_kmh'?"),
        ({"trains": []}, "nothing to assess"),
        ({"site": {"rail": "rail.shp", "cell_m": -1}}, "[site] cell_m is -1"),
        ({"self": 1, "cls": 2}, "unknown key 'self'"),
        ({"assessment": {"railway_land": -1}}, "railway_land is -1"),
        ({"assessment": {"railway_land": {"layer": "x"}}}, "railway_land path is missing"),
        ({"cases": [{"name": "A", "without": ["Cole"]}]}, "Did you mean 'Coal'?"),
        ({"cases": [{"name": "A", "change": {"Coal": {"wagons": -1}}}]}, "wagons is -1"),
        ({"cases": [{"name": "A", "versus": "B"}]}, "is no other case"),
    ],
)
def test_keys_are_refused_as_in_a_file(tmp_path, change, expected):
    path = tmp_path / "scenario.toml"
    path.write_text(tomli_w.dumps(KEYS | change))
    with pytest.raises(corridor.InputError) as of_file:
        corridor.Scenario.load(path)
    with pytest.raises(corridor.InputError) as of_keys:
        corridor.Scenario(**KEYS | change)
    assert expected in str(of_keys.value)
    assert str(of_file.value) == f"{path}: {of_keys.value}"


def test_paths_are_beside_the_file_and_stay_there(tmp_path):
    (tmp_path / "scenario.toml").write_text(tomli_w.dumps(KEYS))
    keys = corridor.Scenario.load(tmp_path / "scenario.toml").model_dump()
    assert corridor.Scenario(**keys).site.rail.path == tmp_path / "rail.shp"
