"""The size of large maps, and how soon they answer."""

import shutil
import statistics
import tempfile
import time

import numpy as np
import shapely
from playwright.sync_api import sync_playwright

import corridor
from tests import weather_files
from tests.browsing import choose
from tests.builders import Town, diesel, train
from tests.what_if import copied_lines, set_controls, with_lines

# From the control's event until the frame after the new colours.
_CHANGE_THE_NUMBER = """async (stop) => {
    const began = performance.now(), control = document.getElementById("number-0");
    control.selectedIndex = stop % control.length;
    control.dispatchEvent(new Event("input", {bubbles: true}));
    do await new Promise(requestAnimationFrame); while (document.body.dataset.busy === "true");
    await new Promise((done) => setTimeout(done));
    return performance.now() - began;
}"""


def _houses(town, x_m, y_m):
    town.layer("buildings", shapely.box(x_m, y_m, x_m + 8, y_m + 8), use=["house"] * len(x_m))


def _scenario(town, site):
    """Coal trains and a diesel, with eight limits. The houses do not turn the wind, which the map never sees."""
    (town.folder / "w.csv").write_text(weather_files.own_csv(weather_files.made_up_hours(7)))
    return town.scenario(
        site,
        {"file": "w.csv"},
        trains=[
            train(name="Coal", wagons=20, per_day=12, dust_factor=0.2),
            diesel(name="Diesel", per_day=10),
        ],
        model={"buildings": False},
        assessment={"background_ug_m3": {"pm10": 12, "pm2_5": 4, "no2": 6}},
        compute={"workers": 1},
    )


def estate(folder):
    town = Town(folder)
    _houses(town, *(12.0 * np.mgrid[-100:100, -50:50].reshape(2, -1) + 2))
    return _scenario(town, {"length_m": 2400, "half_width_m": 600, "cell_m": 6})


def long_route(folder):
    town, random = Town(folder, turn_deg=30), np.random.default_rng(0)
    town.layer("rail", [shapely.LineString([(-26_000, 0), (26_000, 0)])])
    x_m = random.uniform(-25_000, 24_990, 50_000)
    # Houses come near the track in a few towns only.
    nearest_m = np.where(np.sin(x_m / 1900) > 0.95, 8, 70)
    _houses(town, x_m, random.choice([-1, 1], len(x_m)) * random.uniform(nearest_m, 140) - 4)
    return _scenario(town, {"length_m": 50_000, "half_width_m": 150, "cell_m": 15})


def _measure(what, path, targets):
    file = path.parent / "out" / "map.html"
    corridor.run(path, file.parent)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        began_s = time.perf_counter()
        page.goto(file.as_uri())
        page.wait_for_selector("body[data-shown]", state="attached")
        opening_s, times_ms = time.perf_counter() - began_s, []
        for name in ("hq_pm10_mean", "hq_pm10_max_24h", "hq_no2_max_24h"):
            choose(page, name)
            times_ms.append(
                statistics.median(page.evaluate(_CHANGE_THE_NUMBER, n) for n in range(7))
            )
        set_controls(page, {"protection": "Cover"})
        lines = copied_lines(page)
    began_s = time.perf_counter()
    corridor.run(with_lines(path, lines))
    rerun_ms = 1000 * (time.perf_counter() - began_s)
    yield what, f"{file.stat().st_size / 1e6:.1f} MB, open in {opening_s:.1f} s", targets[0]
    yield (
        "A control's answer, for the slowest of three limits",
        f"{max(times_ms):.0f} ms",
        targets[1],
    )
    yield "Its speed over a rerun that writes nothing", f"{rerun_ms / max(times_ms):.0f} ×", ""


def large_maps():
    for what, build, targets in (
        ("The map of 20,000 buildings", estate, ("< 15 MB, < 3 s", "< 200")),
        ("The map of 50,000 houses along 50 km", long_route, ("< 25 MB", "")),
    ):
        with tempfile.TemporaryDirectory() as scratch:
            yield from _measure(what, build(scratch), targets)
