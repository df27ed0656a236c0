"""Whole commands, as a user starts them. Each part yields (what, figure, target)."""

import json
import statistics
import sys
import tempfile
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
import tomli_w

import corridor
from tests.benchmarks.measure import corridor_usage, over_baseline, usage
from tests.benchmarks.solvers import GENEVA
from tests.builders import Town, amur_layers, data_folder, make_plan, real_site, track_source, train


def saved(scenario, path):
    """Only the keys that were given are written, so that a baseline can read the file too."""
    keys = scenario.model_dump(mode="json", exclude_none=True, exclude_unset=True)
    path.write_text(tomli_w.dumps(keys), encoding="utf-8")
    return path


def memory():
    imports = usage(
        sys.executable, "-c", "import corridor.runs.pipeline, corridor.export.webmap.page"
    )
    # The steady solver needs more than a passage does, so a line of dust shows the highest use.
    scenario = real_site(
        "geneva", **GENEVA, tables={"trains": [], "sources": [track_source(pollutant="tsp")]}
    )
    with tempfile.TemporaryDirectory() as scratch:
        used = corridor_usage("run", saved(scenario, Path(scratch, "s.toml")))
    per_cell = 1e6 * (used.memory_mb - imports.memory_mb) / make_plan(scenario).domain.grid.cells
    yield (
        "Memory over the imports, dust along 2 km of Geneva",
        f"{per_cell:.0f} bytes a cell",
        "< 200",
    )


def _in_turns(measure, before, repeats=1):
    """Return what this version and the baseline take, run turn and turn about."""
    now, earlier = [], []
    for _ in range(repeats):
        now.append(measure(None))
        if before:
            earlier.append(measure(before))
    return now, earlier


def _usual_s(usages):
    return statistics.median(used.wall_s for used in usages) if usages else None


def demo(before=None):
    def first_run(installed_in):
        with tempfile.TemporaryDirectory() as empty:
            return corridor_usage("demo", installed_in=installed_in, NUMBA_CACHE_DIR=empty)

    first = _in_turns(first_run, before, 3)
    later = _in_turns(lambda folder: corridor_usage("demo", installed_in=folder), before, 6)
    imports = usage(
        sys.executable, "-c", "import corridor.runs.pipeline, corridor.export.webmap.page"
    )
    yield over_baseline("The demo, first run", *map(_usual_s, first), "1.5 ×")
    yield "Its first line of progress", f"{first[0][-1].first_word_s:.1f} s", "< 1"
    yield over_baseline("The demo, once compiled", *(_usual_s(runs[1:]) for runs in later), "1.5 ×")
    yield "Of that, loading the libraries", f"{imports.wall_s:.1f} s", ""


def other_sources():
    for case, what, target in (
        ("stacks", "Two stacks in calm air", "< 4 s"),
        ("spill", "A 20-minute spill over 2 km", "< 60 s"),
    ):
        with tempfile.TemporaryDirectory() as out:
            used = usage(sys.executable, "-m", "corridor", "demo", "--case", case, "--out", out)
            solve_s = json.loads(Path(out, "summary.json").read_text())["timings"]["solve_s"]
        yield what, f"{solve_s:.1f} s to solve; {used.wall_s:.0f} s in all", target
    weather, times_s = {"file": data_folder() / "weather" / "chicago_ohare_tmy3.epw"}, []
    with tempfile.TemporaryDirectory() as scratch:
        for locomotive in (None, {"tier": 2, "power_kw": 3000}):
            tables = {"trains": [train(locomotive=locomotive)], "compute": {"cache_mb": 0}}
            scenario = real_site(
                "geneva", weather, tables, length_m=400, half_width_m=100, cell_m=6
            )
            times_s.append(corridor_usage("run", saved(scenario, Path(scratch, "s.toml"))).cpu_s)
    yield (
        "A year with diesel over one without, 400 m of Geneva at 6 m",
        f"{times_s[1] / times_s[0]:.2f} ×",
        "< 1.5",
    )


def geneva_scenario(trains=None):
    weather = {"file": data_folder() / "weather" / "chicago_ohare_tmy3.epw"}
    return real_site("geneva", weather, trains and {"trains": trains}, **GENEVA)


def geneva_year(before=None):
    other = [train(wagons=30, speed_kmh=50, per_day=None, departures=["06:30", "22:10"])]
    with tempfile.TemporaryDirectory() as scratch:

        def year(trains, installed_in):
            path = saved(geneva_scenario(trains), Path(scratch, "s.toml"))
            return corridor_usage("run", path, installed_in=installed_in, CORRIDOR_CACHE=scratch)

        first = _in_turns(partial(year, None), before)
        again = _in_turns(partial(year, other), before, 3)
    what = "A year of coal trains through 2 km × 600 m of Geneva at 4 m"
    yield over_baseline(what, *map(_usual_s, first), "2 ×")
    sizes = (f"{used.memory_mb / 1000:.2f} GB" for used in [*first[0], *first[1]])
    yield "Its memory", " against ".join(sizes), "No more than the baseline"
    yield over_baseline("Again, with another timetable", *map(_usual_s, again), "2 ×")


def ten_years():
    header, *rows = (data_folder() / "weather" / "HOUSTON_ADJU.SFC").read_text().splitlines()
    rows = [row.split()[1:] for row in rows if row.split()[1:3] != ["2", "29"]]
    with tempfile.TemporaryDirectory() as scratch:
        file, times_s = Path(scratch, "years.sfc"), []
        for years in (1, 10):
            file.write_text(
                "\n".join(
                    [
                        header,
                        *(
                            " ".join([str(10 + year), *row])
                            for year in range(years)
                            for row in rows
                        ),
                    ]
                )
            )
            scenario = real_site(
                "geneva",
                {"file": file},
                {"compute": {"cache_mb": 0}},
                length_m=400,
                half_width_m=100,
                cell_m=5,
            )
            times_s.append(corridor_usage("run", saved(scenario, Path(scratch, "s.toml"))).wall_s)
    yield (
        "Ten years of weather over one, 400 m of Geneva at 5 m",
        f"{times_s[1] / times_s[0]:.2f} ×",
        "< 2",
    )


def _estate(town, columns, rows, pitch_m):
    x_m, y_m = (
        pitch_m * (part.ravel() - count / 2)
        for part, count in zip(np.mgrid[:columns, :rows], (columns, rows), strict=True)
    )
    houses = gpd.GeoDataFrame(
        {"height": np.full(len(x_m), 6)},
        geometry=shapely.box(x_m + 2, y_m + 2, x_m + pitch_m - 2, y_m + pitch_m - 2),
        crs=town.crs,
    )
    houses.to_file(town.folder / "buildings.shp")
    town.site["buildings"] = "buildings.shp"


def large_layers():
    with tempfile.TemporaryDirectory() as scratch:
        town = Town(scratch)
        _estate(town, 1000, 1000, 20)
        read = usage(
            sys.executable,
            "-m",
            "corridor",
            "check",
            town.scenario({"length_m": 600, "half_width_m": 150}),
        )
        yield (
            "`check` on 600 m cut from a million buildings",
            f"{read.wall_s:.1f} s, {read.memory_mb:.0f} MB",
            "< 10 s, < 1 GB",
        )


def amur(workers=None, **site):
    return corridor.Scenario(
        name="Belogorsk to Zavitaya",
        site=amur_layers() | {"cell_m": 8} | site,
        weather={"file": data_folder() / "weather" / "chicago_ohare_tmy3.epw"},
        trains=[train(wagons=60, speed_kmh=60, per_day=12)],
        compute={"workers": workers, "cache_mb": 0},
    )


def town_tile():
    weather, tables = (
        {"file": data_folder() / "weather" / "chicago_ohare_tmy3.epw"},
        {"compute": {"cache_mb": 0, "workers": 1}},
    )
    scenario = real_site("geneva", weather, tables, length_m=2000, half_width_m=150, cell_m=8)
    with tempfile.TemporaryDirectory() as scratch:
        used = corridor_usage("run", saved(scenario, Path(scratch, "s.toml")))
    yield "2 km of Geneva, on one core", f"{used.wall_s:.0f} s, {used.memory_mb / 1000:.1f} GB", ""


# Runs a command, and then tells how much of the processor its own process took.
_STARTER = """
import atexit, sys, time
from corridor.app.cli import main
atexit.register(lambda: open(sys.argv[-1] + "/starter_s", "w").write(str(time.process_time())))
main()
"""


def whole_route(before=None):
    def run(scenario, out):
        path = saved(scenario, out.with_suffix(".toml"))
        used = usage(sys.executable, "-c", _STARTER, "run", path, "--out", out)
        summary = json.loads((out / "summary.json").read_text())
        after_s = summary["timings"]["assess_s"] + summary["timings"]["write_s"]
        return used, summary["route"]["tiles"], float((out / "starter_s").read_text()), after_s

    with tempfile.TemporaryDirectory() as scratch:
        long, short = Path(scratch, "long"), Path(scratch, "short")
        used, tiles, starter_s, after_s = run(amur(2, start="Белогорск", end="Завитая"), long)
        before_s = (
            before and corridor_usage("run", long.with_suffix(".toml"), installed_in=before).wall_s
        )
        # Both routes are too long to be drawn pixel by pixel, so what one has more of is tiles.
        _, fewer, less_s, sooner_s = run(amur(2, around="Возжаевка", length_m=30_000), short)
        compared = corridor_usage("compare", long, long)
        map_mb = (long / "map.html").stat().st_size / 1e6
    yield over_baseline(f"120 km, in {tiles} tiles", used.wall_s, before_s, "1 ×")
    yield "Its memory and its map", f"{used.memory_mb / 1000:.1f} GB, {map_mb:.1f} MB", "≤ 2, < 25"
    per_tile_s = (starter_s - less_s) / (tiles - fewer)
    yield "The starting machine's share of each further tile", f"{per_tile_s:.2f} CPU s", "≤ 0.05"
    yield "Of that, merging and writing", f"{(after_s - sooner_s) / (tiles - fewer):.3f} s", ""
    yield (
        "`compare` of two such runs",
        f"{compared.wall_s:.0f} s, {compared.memory_mb / 1000:.1f} GB",
        "",
    )
