"""Whole commands, as a user starts them. Each part yields (what, figure, target)."""

import json
import shutil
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
from tests.validation.aermod import houston_scenario, houston_town

_AERMOD_BASELINE_S = 25 * 60  # Version 24142, LINE with FASTALL, for 10,000 receptors.


def saved(scenario, path):
    """Defaults are left out, so that a baseline which lacks their keys can read it too."""
    keys = scenario.model_dump(mode="json", exclude_none=True, exclude_defaults=True)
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
    events = [
        [measure(own) for own in ([None, before] if before else [None])] for _ in range(repeats)
    ]
    return [now for now, *_ in events], [own for _, *earlier in events for own in earlier]


def _usual_s(usages):
    return statistics.median(own.wall_s for own in usages) if usages else None


def demo(before=None):
    def first_run(installed_in):
        with tempfile.TemporaryDirectory() as empty:
            return corridor_usage("demo", installed_in=installed_in, NUMBA_CACHE_DIR=empty)

    first = _in_turns(first_run, before, 3)
    later = _in_turns(lambda own: corridor_usage("demo", installed_in=own), before, 6)
    imports = usage(
        sys.executable, "-c", "import corridor.runs.pipeline, corridor.export.webmap.page"
    )
    yield over_baseline("The demo, first run", *map(_usual_s, first), "1.5 ×")
    yield "Its first line of progress", f"{first[0][-1].first_word_s:.1f} s", "< 1"
    yield over_baseline("The demo, once compiled", *(_usual_s(own[1:]) for own in later), "1.5 ×")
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


def _aermod_s(binary, folder):
    """Time 10,000 receptors from a sample of 200: AERMOD's work is in proportion to their number."""
    for ending in ("SFC", "PFL"):
        shutil.copy(data_folder() / "weather" / f"HOUSTON_ADJU.{ending}", folder / f"met.{ending}")
    header = (folder / "met.SFC").read_text().split()
    surface, upper_air = (header[header.index(key) + 1] for key in ("SF_ID:", "UA_ID:"))

    def cpu_s(offsets_m):
        pathways = {
            "CO": [
                "TITLEONE Line",
                "MODELOPT CONC FLAT FASTALL",
                "AVERTIME 1 24 PERIOD",
                "POLLUTID OTHER",
                "FLAGPOLE 1.5",
                "RUNORNOT RUN",
            ],
            "SO": [
                "LOCATION L LINE 0 -1000 0 1000",
                "SRCPARAM L 3.33E-4 3.5 3 1.5",
                "SRCGROUP ALL",
            ],
            "RE": [f"DISCCART {x_m:.1f} {y_m:.1f}" for x_m, y_m in offsets_m],
            "ME": [
                "SURFFILE met.SFC",
                "PROFFILE met.PFL",
                f"SURFDATA {surface} 1996",
                f"UAIRDATA {upper_air} 1996",
                "PROFBASE 0",
            ],
            "OU": ["RECTABLE ALLAVE FIRST"],
        }
        lines = [
            f"{name} {card}\n"
            for name, cards in pathways.items()
            for card in ("STARTING", *cards, "FINISHED")
        ]
        (folder / "aermod.inp").write_text("".join(lines))
        used = usage(binary, folder=folder)
        assert "AERMOD Finishes Successfully" in (folder / "aermod.out").read_text(errors="replace")
        return used.cpu_s

    sample_m = np.random.default_rng(0).uniform((-400, -100), (400, 100), (201, 2))
    overhead_s = cpu_s(sample_m[:1])
    return overhead_s + 50 * (cpu_s(sample_m) - overhead_s)


def houston(aermod=None):
    with tempfile.TemporaryDirectory() as scratch:
        scenario = houston_scenario(
            houston_town(scratch, True), length_m=204, half_width_m=400, cell_m=4
        )
        cells = make_plan(scenario).domain.in_corridor.sum()
        # A shared machine changes pace from minute to minute, so the two take turns.
        ours_s, theirs_s = np.transpose(
            [
                (
                    corridor_usage("run", scenario).cpu_s,
                    _aermod_s(aermod, Path(scratch)) if aermod else _AERMOD_BASELINE_S,
                )
                for _ in range(5)
            ]
        )
    yield f"A year at Houston on {cells:,} ground cells", f"{np.median(ours_s):.1f} CPU s", ""
    peer = "AERMOD's in the same run" if aermod else "a quoted baseline for AERMOD, not timed here"
    least, usual, most = np.quantile(theirs_s / ours_s, [0, 0.5, 1])
    yield (
        f"Its speed over {peer} ({np.median(theirs_s) / 60:.0f} CPU min)",
        f"{usual:.0f} ×, and {least:.0f} to {most:.0f} in five turns",
        "≥ 100",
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
    yield over_baseline(what, *map(_usual_s, first), "3 ×")
    sizes = (f"{own.memory_mb / 1000:.2f} GB" for own in [*first[0], *first[1]])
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
    yield over_baseline(f"120 km, in {tiles} tiles", used.wall_s, before_s, "2 ×")
    yield "Its memory and its map", f"{used.memory_mb / 1000:.1f} GB, {map_mb:.1f} MB", "< 4, < 25"
    per_tile_s = (starter_s - less_s) / (tiles - fewer)
    yield "The starting machine's share of each further tile", f"{per_tile_s:.2f} CPU s", "≤ 0.05"
    yield "Of that, merging and writing", f"{(after_s - sooner_s) / (tiles - fewer):.3f} s", ""
    yield (
        "`compare` of two such runs",
        f"{compared.wall_s:.0f} s, {compared.memory_mb / 1000:.1f} GB",
        "",
    )
