"""The bundled example."""

from corridor.data import DEMO_SCENARIO
from corridor.scenario import Scenario, Weather
from corridor.support.messages import InputError, Notice


def demo_scenario(year: bool, case: str = "dust") -> Scenario:
    scenario = Scenario.load(
        DEMO_SCENARIO if case == "dust" else DEMO_SCENARIO.with_name(f"{case}.toml")
    )
    if not year:
        return scenario
    if case == "spill":
        raise InputError("a spill needs one weather condition. Leave out --year.")
    weather = Weather(file=DEMO_SCENARIO.with_name("weather.csv.gz"))
    name = scenario.name.removesuffix(")") + ", stand-in weather)"
    scenario = scenario.model_copy(update={"name": name, "weather": weather})
    scenario._notices = (
        Notice(
            "weather-stand-in",
            "The weather is a made-up tropical year. It is a stand-in for Enugu's, so these "
            "results say nothing about the real place.",
        ),
    )
    return scenario
