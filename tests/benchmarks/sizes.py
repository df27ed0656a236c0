"""What a site of each size costs, as a whole command. Rows are (site, time, memory, target)."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import corridor
from corridor import data
from tests.benchmarks.measure import corridor_usage
from tests.benchmarks.runs import amur, saved
from tests.benchmarks.solvers import GENEVA
from tests.builders import data_folder, real_site

COAL = {"name": "Coal", "wagons": 50, "speed_kmh": 60, "per_day": 16}
DIESEL = COAL | {"locomotive": {"tier": 2, "power_kw": 3000}}
ASSESSMENT = {
    "standard": "eu-2030",
    "background_ug_m3": {"pm10": 15, "pm2_5": 7, "no2": 14, "so2": 1},
}
NEIGHBOURHOOD = {"length_m": 600, "half_width_m": 150, "cell_m": 4}


def town_year(train, site, **tables) -> corridor.Scenario:
    """Return a year at Geneva, with Corridor's own defaults for the train."""
    weather = {"file": data_folder() / "weather" / "chicago_ohare_tmy3.epw"}
    return real_site(
        "geneva", weather, {"trains": [train], "assessment": ASSESSMENT} | tables, **site
    )


def _sites() -> Iterator[tuple[str, corridor.Scenario | Path, str]]:
    yield "The demo: one weather condition in a town", data.DEMO_SCENARIO, ""
    yield "A year of coal trains on 600 m × 300 m of a town", town_year(COAL, NEIGHBOURHOOD), ""
    yield "The same with a diesel locomotive", town_year(DIESEL, NEIGHBOURHOOD), ""
    yield "A year of coal trains on 2 km × 600 m of a town", town_year(COAL, GENEVA), ""
    yield "The same again, with more trains", town_year(COAL | {"per_day": 24}, GENEVA), ""
    route = amur(2, start="Белогорск", end="Завитая")
    yield "A year of coal trains on 120 km of open country, at 8 m", route, "≤ 2 GB"


def sizes():
    corridor_usage("demo")  # Compiles the kernels.
    with tempfile.TemporaryDirectory() as scratch:
        for site, scenario, target in _sites():
            is_file = isinstance(scenario, Path)
            path = scenario if is_file else saved(scenario, Path(scratch, "s.toml"))
            cache = Path(scratch, "diesel" if "diesel" in site else "coal")
            used = corridor_usage("run", path, CORRIDOR_CACHE=str(cache))
            yield site, f"{used.wall_s:.0f} s", f"{used.memory_mb / 1000:.1f} GB", target


def cases():
    """Ten cases that differ only in what the trains emit, each compared with the first."""
    protections = ("none", "wall", "veneer")
    options = [
        {
            "name": f"Option {number}",
            "versus": "main",
            "change": {"Coal": {"per_day": 4 + 3 * number, "protection": protections[number % 3]}},
        }
        for number in range(9)
    ]
    with tempfile.TemporaryDirectory() as scratch:
        for kind, train in (("coal", COAL), ("diesel coal", DIESEL)):
            one, ten = (
                corridor_usage("run", saved(scenario, Path(scratch, "s.toml"))).wall_s
                for scenario in (
                    town_year(train, NEIGHBOURHOOD, cases=listed, compute={"cache_mb": 0})
                    for listed in ([], options)
                )
            )
            what = f"Ten cases over one: a year of {kind} trains on 600 m of a town"
            yield what, f"{ten / one:.1f} times as long", "< 2"
