"""The bundled example."""

from importlib.util import find_spec
from pathlib import Path

from corridor.data import DEMO_SCENARIO
from corridor.messages import Notice
from corridor.scenario import Scenario, Weather


def demo_scenario(year: bool) -> Scenario:
    scenario = Scenario.load(DEMO_SCENARIO)
    if not year:
        return scenario
    pvlib = find_spec("pvlib")
    assert pvlib and pvlib.origin
    weather = Weather(file=Path(pvlib.origin).parent / "data" / "723170TYA.CSV")
    name = "Enugu station (schematic track and buildings, stand-in weather)"
    scenario = scenario.model_copy(update={"name": name, "weather": weather})
    scenario._notices = (
        Notice(
            "weather-stand-in",
            "The weather is a typical year at Greensboro, North Carolina. It is a stand-in for "
            "Enugu's own, so these results say nothing about the real place.",
        ),
    )
    return scenario
