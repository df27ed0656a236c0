"""A unit that nothing gives is asked for, and one that the values prove is used."""

import numpy as np
import pandas as pd
import pytest

import corridor
from tests.builders import command
from tests.inputs.test_weather import WEEK, csv, read


def table(**columns):
    return pd.DataFrame({"time": WEEK.index, **columns}).to_csv(index=False)


@pytest.mark.parametrize("title", ["speed", "Wind speed", "ws", "wspd", "Speed at 30 m", "FF"])
def test_a_speed_with_no_unit_is_refused_until_one_is_given(tmp_path, title):
    content = csv("2021-01-01 00:00,18,90", header=f"time,{title},wd")
    with pytest.raises(corridor.InputError, match=f"no unit for '{title}'.*speed_unit"):
        read(tmp_path / "w", content)
    assert read(tmp_path / "w", speed_unit="km/h")[0].reported_m_s == pytest.approx([5])


@pytest.mark.parametrize(
    ("cell", "m_s"), [("5 m/s", 5), ("18 km/h", 5), ("10mph", 4.4704), ("10 kt", 5.14444)]
)
def test_a_unit_in_the_cells_counts(tmp_path, cell, m_s):
    content = csv(f"2021-01-01 00:00,{cell},90", "2021-01-01 01:00,Calm,", header="time,speed,wd")
    assert read(tmp_path / "w", content)[0].reported_m_s == pytest.approx([m_s, 0], rel=1e-5)


def test_cells_in_two_units_are_refused(tmp_path):
    content = csv("2021-01-01 00:00,5 m/s,90", "2021-01-01 01:00,5 mph,90", header="time,speed,wd")
    with pytest.raises(corridor.InputError, match="line 3"):
        read(tmp_path / "w", content)


def test_init_asks_for_the_unit_and_writes_it(town, capsys):
    (town.folder / "w.csv").write_text(table(speed=3.6 * WEEK.speed, wd=WEEK.deg))
    out = town.folder / "new.toml"
    init = "init", "--rail", town.folder / "rail.shp", "--out", out
    weather = "--weather", town.folder / "w.csv"
    for arguments in (weather, (*weather, "--speed-unit", "furlongs"), ("--speed-unit", "km/h")):
        status, _, error = command(capsys, *init, *arguments)
        assert status == 2 and "--speed-unit" in error and not out.exists()
    assert command(capsys, *init, *weather, "--speed-unit", "km/h")[0] == 0
    assert corridor.Scenario.load(out).weather.speed_unit == "km/h"
    assert command(capsys, "check", out)[0] == 0


@pytest.mark.parametrize("written", [WEEK.deg // 10, np.radians(WEEK.deg)], ids=["tens", "radians"])
def test_days_of_directions_in_an_unnamed_unit_are_not_all_from_the_north(tmp_path, written):
    hours, codes = read(tmp_path / "w", table(wind_speed_m_s=3, wd=written))
    assert hours.from_deg == pytest.approx(WEEK.deg.to_numpy() % 360)
    assert "wind-implausible" in codes


def test_directions_that_are_said_to_be_degrees_stay_degrees(tmp_path):
    hours, _ = read(tmp_path / "w", table(wind_speed_m_s=3, wind_from_deg=WEEK.deg // 10))
    assert hours.from_deg.max() == 36


def test_a_vane_that_counts_to_540_loses_no_wind(tmp_path):
    written = np.where((WEEK.deg <= 180) & (WEEK.index.hour < 12), WEEK.deg + 360, WEEK.deg)
    hours, _ = read(tmp_path / "w", table(wind_speed_m_s=3, wd=written))
    assert hours.counts.missing == 0
    assert hours.from_deg == pytest.approx(WEEK.deg.to_numpy() % 360)


def test_temperatures_that_no_air_has_in_celsius_are_fahrenheit(tmp_path):
    content = table(wind_speed_m_s=3, wd=90, temp=np.resize([50, 68], len(WEEK)))
    hours, codes = read(tmp_path / "w", content)
    assert hours.temperature_c[:2] == pytest.approx([10, 20])
    assert "temperature-unit-assumed" in codes


def test_one_spike_does_not_make_a_thermometer_fahrenheit(tmp_path):
    content = table(wind_speed_m_s=3, wd=90, temp=[20] * (len(WEEK) - 1) + [85])
    assert read(tmp_path / "w", content)[0].temperature_c[0] == 20
