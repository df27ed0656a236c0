import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

import corridor
from corridor.app.demo import demo_scenario
from solver.grid import Grid
from solver.particles import Settling
from solver.passage import MovingLine, Watch, run_passage
from solver.release import column_shares, interpolation_weights, layer_shares
from tests import weather_files
from tests.builders import at_receptors, command, make_plan, track_source, train, warning_codes
from tests.solver.airs import steady_plume, uniform_air

pytestmark = pytest.mark.slow

WIDE = {"length_m": 300, "half_width_m": 300, "cell_m": 10}


def spill(town, **keys):
    source = {
        "kind": "spill",
        "pollutant": "nh3",
        "at": town.lon_lat(0, -200),
        "mass_kg": 600,
        "duration_s": 1200,
    } | keys
    return {key: value for key, value in source.items() if value is not None}


def stack(town, **keys):
    source = {
        "kind": "point",
        "pollutant": "so2",
        "at": town.lon_lat(0, 0),
        "rate_g_s": 1,
        "height_m": 10,
    }
    return source | {"diameter_m": 0.4, "exit_speed_m_s": 4, "temperature_k": 320} | keys


def test_an_instant_release_in_uniform_wind_is_the_gaussian_puff():
    grid = Grid(np.arange(-30.0, 130, 1.5), np.arange(-45.0, 45.1, 1.5), np.arange(0.0, 45))
    air, spread_m, mixing_m2_s, seen = uniform_air(grid, (2, 0, 0), (2, 2, 2)), 4.0, 2.0, {}
    line = MovingLine.standing(
        10.0,
        0.1,
        column_shares(grid, air.floor, np.zeros((1, 2)), spread_m),
        layer_shares(grid, 0, spread_m),
    )
    points_m = np.array([(60, 0, 1.5), (72, 6, 1.5), (50, -8, 6)])
    watch = Watch(1.5, interpolation_weights(grid, air.floor, points_m), np.ones((1, 1)))

    def observe(time_s, cloud, unit_kg_m3):
        if time_s <= 30:
            seen.update(
                time_s=time_s,
                kg_m3=unit_kg_m3 * (watch.point_weights @ cloud.concentration[0].ravel()),
            )

    run_passage(air, line, [(Settling(), 1.0)], watch, 1, observe)
    variance_m2 = spread_m**2 + 2 * mixing_m2_s * seen["time_s"]
    offsets_m2 = ((points_m - (2 * seen["time_s"], 0, 0)) ** 2).sum(axis=1)
    assert seen["kg_m3"] == pytest.approx(
        2 / (2 * math.pi * variance_m2) ** 1.5 * np.exp(-offsets_m2 / 2 / variance_m2), rel=0.03
    )


def test_a_long_spill_is_a_steady_plume_for_as_long_as_it_lasts(town):
    town.receptors([(0, -100), (0, 200), (0, -290)])
    town.layer(
        "buildings",
        [shapely.box(-15, -175, 15, -160), shapely.box(100, -280, 130, -260)],
        name=["Near", "Upwind"],
    )
    result = corridor.run(town.scenario(WIDE, sources=[spill(town)]), town.folder / "out")
    point = {
        "kind": "point",
        "pollutant": "nh3",
        "at": town.lon_lat(0, -200),
        "height_m": 0.5,
        "rate_g_s": 500,
    }
    steady = at_receptors(corridor.run(town.scenario(WIDE, sources=[point])), "nh3", "max_1h")[:2]
    for statistic, share in {
        "peak": 1,
        "max_10min": 1,
        "max_30min": 2 / 3,
        "max_1h": 1 / 3,
        "max_24h": 1 / 72,
    }.items():
        assert at_receptors(result, "nh3", statistic)[:2] == pytest.approx(share * steady, rel=0.08)
    near_s, far_s, upwind_s = at_receptors(result, "nh3", "peak", "arrival_s")
    assert 100 / 6 < near_s < 100 / 1.5 and not far_s < near_s + 300 / 6 and np.isnan(upwind_s)
    levels = {
        f["source"][:6]: f
        for f in result.summary["limits"]
        if f["statistic"].startswith("max_10min")
    }
    assert [levels[f"AEGL-{n}"]["limit_ug_m3"] for n in (1, 2, 3)] == [21e3, 153e3, 1880e3]
    assert levels["AEGL-1"]["area_m2"] > levels["AEGL-2"]["area_m2"] > levels["AEGL-3"]["area_m2"]
    assert levels["AEGL-2"]["buildings"] == 1 and "dense-gas" in warning_codes(result)
    assert (
        result.summary["mass_balance"]["emitted_g"] == pytest.approx(600e3)
        and result.summary["mass_balance"]["relative_error"] < 1e-3
    )


@pytest.mark.parametrize(("mass_kg", "is_cut_off"), [(3, False), (3000, True)])
def test_a_zone_that_leaves_by_the_end_of_the_corridor_is_said_to(town, mass_kg, is_cut_off):
    source = spill(town, at=town.lon_lat(0, 0), mass_kg=mass_kg, duration_s=60)
    result = corridor.run(town.scenario(WIDE, {"wind_from_deg": 270}, sources=[source]))
    assert (
        result.summary["limits"][0]["area_m2"] > 0
        and ("zone-cut-off" in warning_codes(result)) == is_cut_off
    )


def test_a_pool_evaporates_about_as_the_us_guidance_for_accidents_has_it(town):
    plan = make_plan(town.scenario(WIDE, sources=[spill(town, duration_s=None, pool_area_m2=100)]))
    # EPA 550-B-99-009, equation D-1, in lb/min from m/s, ft2, mmHg and K.
    lb_min = 0.284 * 4**0.78 * 17.03 ** (2 / 3) * 1076 * 760 / (82.05 * 239.8)
    assert 600 / plan.emitters[0].source.duration_s == pytest.approx(lb_min * 0.4536 / 60, rel=0.5)


def test_in_a_calm_a_stack_has_a_round_zone_that_a_breeze_changes_smoothly(town):
    town.receptors(
        [(120 * math.sin(turn), 120 * math.cos(turn)) for turn in np.radians(np.arange(0, 360, 25))]
    )
    site, rings = {"length_m": 280, "half_width_m": 140, "cell_m": 14}, []
    for speed_m_s in (0, 0.01, 0.1, 0.3, 0.6, 1):
        rings.append(
            at_receptors(
                corridor.run(
                    town.scenario(site, {"wind_speed_m_s": speed_m_s}, sources=[stack(town)])
                ),
                "so2",
                "max_1h",
            )
        )
    assert rings[0] == pytest.approx(rings[0].mean(), rel=0.1) and rings[1] == pytest.approx(
        rings[0], rel=0.1
    )
    downwind = np.array(rings)[:, 0]
    assert (np.abs(np.diff(np.log(downwind))) < math.log(2)).all()
    assert (np.diff(np.array(rings)[:, 7] / downwind) < 1e-3).all()


def test_over_a_period_each_hour_of_a_stack_has_its_own_rise(town):
    town.receptors([(0, 250)])
    hours = weather_files.made_up_hours(1).assign(deg=180, speed=np.repeat([2.0, 4.0, 8.0], 8))
    (town.folder / "w.csv").write_text(weather_files.own_csv(hours))
    site, sources = WIDE | {"length_m": 100}, [stack(town, diameter_m=1, temperature_k=400)]
    hourly = corridor.run(town.scenario(site, {"file": "w.csv"}, sources=sources)).hourly[
        "r0 so2_ug_m3"
    ]
    for hour in (0, 8, 16):
        one = corridor.run(
            town.scenario(site, {"wind_speed_m_s": float(hours.speed.iloc[hour])}, sources=sources)
        )
        assert hourly[hour] == pytest.approx(at_receptors(one, "so2", "max_1h")[0], rel=0.15)


def test_decay_takes_its_toll_of_the_travel_time():
    grid = Grid(np.arange(-20.0, 200, 2), np.arange(-40.0, 41, 4), np.arange(0.0, 41, 2))
    air = uniform_air(grid, (4, 0, 0), (0, 0.2, 0.2))
    kept, lost = (steady_plume(replace(air, decay_per_s=rate), [(0, 0)]) for rate in (0.0, 0.02))
    assert lost.concentration[90].sum() / kept.concentration[90].sum() == pytest.approx(
        math.exp(-0.02 * 161 / 4), rel=0.01
    )
    assert lost.budget.decayed == pytest.approx(1 - math.exp(-0.02 * 198 / 4), rel=0.01)


def test_what_decays_is_in_the_mass_balance(town):
    balance = corridor.run(town.scenario(model={"decay_per_s": 0.01})).summary["mass_balance"]
    assert balance["decayed_g"] > 0.1 * balance["emitted_g"] and balance["relative_error"] < 1e-3


def test_bad_sources_exit_2_and_say_why(town, capsys):
    town.layer("buildings", [shapely.box(-10, 10, 10, 30)], height=[9])
    for tables, cause in (
        ({"trains": [train(locomotive={"tier": 7, "power_kw": 100})]}, "tier is '7'"),
        ({"trains": [train(stop_min=5)]}, "stop_min needs a stop_at"),
        ({"sources": [track_source(pollutant="radon")]}, "pollutant is 'radon'"),
        ({"sources": [spill(town, mass_kg=None)]}, "Add mass_kg"),
        ({"sources": [spill(town)]}, "150 m outside the corridor"),
        ({"sources": [spill(town, at=town.lon_lat(0, 20))]}, "inside a building"),
    ):
        status, _, error = command(capsys, "check", town.scenario(**tables))
        assert status == 2 and cause in error, error


@pytest.mark.parametrize(
    ("case", "pollutant"), [("diesel", "no2"), ("spill", "nh3"), ("stacks", "so2")]
)
def test_the_bundled_cases_are_sound(case, pollutant):
    assert pollutant in {limit.pollutant for limit in make_plan(demo_scenario(False, case)).limits}


@pytest.mark.parametrize(("height_m", "rising"), [(60, True), (2, False)])
def test_a_plume_that_comes_down_past_the_edge_is_no_all_clear(town, height_m, rising):
    source = {"kind": "point", "pollutant": "so2", "at": town.lon_lat(0, 0), "rate_g_s": 1e-4}
    result = corridor.run(town.scenario({"cell_m": 5}, sources=[source | {"height_m": height_m}]))
    assert ("plume-beyond" in warning_codes(result)) == rising
    assert ("may be worse beyond" in result.summary["verdict"]) == rising


def test_the_verdict_leads_with_a_spill_and_hides_nothing_behind_the_background(town):
    town.layer("buildings", [shapely.box(-10, 10, 10, 20), shapely.box(30, 10, 50, 20)])
    result = corridor.run(
        town.scenario(
            {"cell_m": 5},
            trains=[train(wagons=60, per_day=100)],
            sources=[spill(town, at=town.lon_lat(0, 0), mass_kg=100, duration_s=60)],
            assessment={"background_ug_m3": {"pm2_5": 20}},
        ),
        town.folder / "out",
    )
    verdict = result.summary["verdict"]
    assert verdict.startswith("The ammonia limit") and "PM10 limit is also exceeded" in verdict
    assert "The background alone exceeds the daily PM2.5 limit." in verdict
    assert "Cloud arrives" in (town.folder / "out/report.html").read_text(encoding="utf-8")


def test_a_spill_in_a_light_wind_leaves_no_safe_gaps_between_directions(town):
    angles = np.radians(np.arange(0, 35, 5))
    town.receptors(list(zip(120 * np.sin(angles), 120 * np.cos(angles) - 60, strict=True)))
    site = {"length_m": 160, "half_width_m": 80, "cell_m": 5, "roughness_m": 0.03}
    source = spill(town, at=town.lon_lat(0, -60), mass_kg=100, duration_s=10)
    result = corridor.run(
        town.scenario(site, {"wind_speed_m_s": 0.5, "stability": "F"}, sources=[source])
    )
    for statistic in ("peak", "max_10min"):
        assert (np.diff(at_receptors(result, "nh3", statistic)) < 0).all()
    # All of it passes within the hour.
    assert at_receptors(result, "nh3", "max_1h") == pytest.approx(
        24 * at_receptors(result, "nh3", "max_24h"), rel=0.03
    )
    assert np.isfinite(at_receptors(result, "nh3", "peak", "arrival_s")).all()
    assert np.isfinite(result.rasters["nh3_arrival"][result.rasters["hq_nh3_max_10min"] > 1]).all()
    assert "plume-narrow" in warning_codes(result)
