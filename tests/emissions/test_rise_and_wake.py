"""Where a rising plume is released, and how wide a train's wake makes a cloud."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

import corridor
from corridor.emissions.kinds import sources_of
from corridor.emissions.rise import Ambient, Stack, free_rise_m, lofted
from corridor.emissions.source import Setting
from corridor.emissions.wake import wake_spread_m
from corridor.inputs.reading import opened_inputs
from corridor.inputs.site.site import whole_site
from corridor.scenario.study import Entry
from tests import weather_files
from tests.builders import Town, train

HOT = Stack(10, 1.5, 0.6, 11, 640)
SHED = shapely.box(-15, 23, 15, 37)


def setting_of(town, weather=None, **tables):
    with opened_inputs(town.scenario({"roughness_m": 0.03}, weather, **tables)) as inputs:
        site = whole_site(inputs.railway, inputs.scenario.site, inputs.notices)
        return Setting(inputs.scenario, site, inputs.hours, inputs.notices)


def by_shed(town, stack=HOT, y_m=20, weather=None):
    """Return the releases of a stack south of a shed 11 m high, and the warnings."""
    town.layer("buildings", [SHED], height=[11])
    setting = setting_of(town, weather)
    parts = lofted(stack, setting, setting.site.frame.point(*town.lon_lat(0, y_m)))
    return parts, {notice.code for notice in setting.notices}


def caught(parts):
    return sum(np.mean(part.share_by_hour) for part in parts if part.height_m <= 11)


def test_a_wake_catches_more_of_a_lower_plume_in_a_stronger_wind(town):
    parts, codes = by_shed(town)
    windy = by_shed(town, weather={"wind_speed_m_s": 9})[0]
    higher = by_shed(town, Stack(15, 1.5, 0.6, 11, 640))[0]
    assert 0 < caught(higher) < caught(parts) < caught(windy) < 1 and "stack-in-wake" in codes


@pytest.mark.parametrize(("height_m", "y_m"), [(2.5 * 11, 20), (10, -15)])
def test_a_stack_well_above_or_before_a_building_is_free_of_it(town, height_m, y_m):
    parts, codes = by_shed(town, Stack(height_m, 1.5, 0.6, 11, 640), y_m, {"wind_speed_m_s": 9})
    assert len(parts) == 1 and "stack-in-wake" not in codes


def test_a_site_turned_with_its_wind_has_the_same_releases(town, tmp_path):
    plain, turned = by_shed(town)[0], by_shed(Town(tmp_path / "turned", turn_deg=37))[0]
    assert caught(turned) == pytest.approx(caught(plain), rel=0.01)


def test_every_hours_shares_add_up_to_one(town):
    (town.folder / "w.csv").write_text(weather_files.own_csv(weather_files.made_up_hours(5)))
    parts, _ = by_shed(town, weather={"file": "w.csv"})
    assert len(parts) > 2 and sum(part.share_by_hour for part in parts) == pytest.approx(1)


def test_downwash_lowers_a_still_outlet_by_three_diameters_but_not_into_its_roof(town):
    assert lofted(Stack(10, 1.5, 1, 0), setting_of(town))[0].height_m == pytest.approx(7)
    assert min(part.height_m for part in by_shed(town, Stack(12, 1.5, 1, 0), 30)[0]) >= 11


def test_a_low_plume_is_released_below_its_final_rise_and_a_tall_one_at_it(town):
    setting, buoyancy_m4_s3 = setting_of(town), 9.80616 * 20 / 4 * (1 - 288.15 / 640)
    air = replace(Ambient.at(10, setting), wind_m_s=np.full(24, 12.0))
    low, tall = (
        free_rise_m(Stack(height_m, 1.5, 1, 20, 640), air, height_m)[0] for height_m in (2, 80)
    )
    assert tall == pytest.approx(21.425 * buoyancy_m4_s3**0.75 / 12, rel=0.01) and low < 0.9 * tall


def test_a_lorrys_wake_is_as_deep_as_the_epas_guidance_gives():
    assert wake_spread_m(4, 80 / 3.6, 3) == pytest.approx(math.hypot(1.7 * 4 / 2.15, 0.9), rel=0.01)


def test_a_wake_grows_with_speed_and_in_light_wind_but_is_finite_in_a_calm():
    spreads_m = [
        wake_spread_m(4, *speeds) for speeds in ((0, 4), (10, 4), (20, 4), (20, 1), (20, 0))
    ]
    assert (np.diff(spreads_m) > 0).all() and spreads_m[-1] < 6


def test_wake_is_a_key_of_the_load_its_wear_and_the_locomotive(town):
    engine = {"tier": "2", "power_kw": 2000, "height_m": 4, "spread_m": "Wake"}
    lorry = train(speed_kmh=80, height_m=4, spread_m="wake", wear="freight", locomotive=engine)
    setting = setting_of(
        town, {"wind_speed_m_s": 3 * math.log(10 / 0.03) / math.log(4 / 0.03)}, trains=[lorry]
    )
    spreads_m = [source.spread_m for source in sources_of(Entry("trains", 0), setting)]
    assert spreads_m == pytest.approx([math.hypot(1.7 * 4 / 2.15, 0.9)] * 3, rel=0.01)
    with pytest.raises(corridor.InputError, match='"wake", or metres'):
        setting_of(town, trains=[train(spread_m="wide")])


@pytest.mark.parametrize("weather", [None, {"file": "w.csv"}])
def test_an_idling_engine_gives_off_as_much_at_whatever_heights(town, weather):
    (town.folder / "w.csv").write_text(weather_files.own_csv(weather_files.made_up_hours(2)))
    engine = {"power_kw": 1800, "nox_g_kwh": 10, "pm_g_kwh": 0, "so2_g_kwh": 0}
    stopping = train(locomotive=engine, stop_at=town.lon_lat(0, 0), stop_min=10)
    idling = [
        s
        for s in sources_of(Entry("trains", 0), setting_of(town, weather, trains=[stopping]))
        if "idling" in s.name
    ]
    engine_m = 22
    stop_kg = engine_m * sum(s.event_kg(0j, 0.0) for s in idling)
    assert stop_kg == pytest.approx(0.010 * 0.02 * 1800 / 6)
    assert idling[0].height_m == pytest.approx(4.6) and idling[-1].height_m > 6
    assert len({s.likeness for s in idling}) == len(idling)
