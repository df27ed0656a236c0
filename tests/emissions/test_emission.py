import numpy as np
import pytest

import corridor
from tests.builders import at_receptors, diesel, make_plan, track_source, train, warning_codes
from tests.weather_files import steady_hours

pytestmark = pytest.mark.slow

CALM = {"wind_speed_m_s": 0}


def record(field, weather=CALM, **keys):
    plan = make_plan(field.scenario(None, weather, trains=[train(**keys)]))
    return plan.trains[0], {notice.code for notice in plan.notices}


@pytest.mark.parametrize(("speed_kmh", "g_km"), [(60, 10), (120, 40)])
def test_the_field_law_goes_with_the_square_of_the_air_speed(field, speed_kmh, g_km):
    found, codes = record(field, dust_law="field", speed_kmh=speed_kmh, load_area_m2=40)
    assert found.dust_g_km_wagon == pytest.approx(g_km)
    assert found.laboratory_g_km_wagon == pytest.approx(4.2 * 40 * (1 - 1.58 * 3.6 / speed_kmh))
    assert codes & {"field-law-unconfirmed", "emission-upper-bound"} == {"field-law-unconfirmed"}


def test_a_head_wind_counts_in_the_field_law_as_speed_does(field):
    weather = {"wind_speed_m_s": 5, "wind_from_deg": 90, "wind_height_m": 3.8}
    found, _ = record(field, weather, dust_law="field", speed_kmh=42, load_area_m2=80)
    assert found.dust_g_km_wagon == pytest.approx(20, rel=1e-4)


def test_a_factor_multiplies_the_dust_and_a_range_marks_it_as_calibrated(field):
    plain, _ = record(field, dust_law="field")
    fitted, codes = record(field, dust_law="field", dust_factor=3, dust_factor_range=[2, 4])
    assert fitted.dust_g_km_wagon == pytest.approx(3 * plain.dust_g_km_wagon)
    assert "field-law-unconfirmed" not in codes
    with pytest.raises(corridor.InputError, match="between them"):
        record(field, dust_factor=3, dust_factor_range=[0.5, 2])


def test_four_empty_wagons_are_one_loaded_and_have_no_veneer(field):
    loaded, empty = (
        at_receptors(field.run(steady_hours(1), trains=[train(**keys)]), "tsp", "mean")
        for keys in ({"wagons": 1}, {"wagons": None, "empty_wagons": 4, "protection": "veneer"})
    )
    assert empty == pytest.approx(loaded, rel=1e-5)


@pytest.mark.parametrize(("wear", "g_km"), [("freight", 2.9), ("commuter", 0.48), (1.5, 1.5)])
def test_an_electric_train_needs_only_its_wear(field, wear, g_km):
    electric = field.run(None, trains=[train(wagons=None, wear=wear, per_day=24)])
    line = track_source(pollutant="pm2_5", rate_g_s_km=g_km / 2 / 3600, height_m=0.5)
    assert at_receptors(electric, "pm2_5", "max_24h") == pytest.approx(
        at_receptors(field.run(None, sources=[line]), "pm2_5", "max_24h"), rel=1e-3
    )
    emitted_g = g_km * electric.summary["route"]["emitting_length_m"] / 1000
    assert electric.summary["mass_balance"]["emitted_g"] == pytest.approx(emitted_g, rel=1e-3)
    assert np.array_equal(
        electric.rasters["tsp_peak"], electric.rasters["pm10_peak"], equal_nan=True
    )
    assert not {"zero-emission", "emission-upper-bound"} & warning_codes(electric)


@pytest.mark.parametrize(
    ("keys", "nox_g_kwh", "pm_g_kwh"),
    [
        ({"tier": "UIC II", "power_kw": 1800}, 9.5, 0.25),
        ({"tier": "stage3a", "power_kw": 1800}, 6.0, 0.2),
        ({"tier": "stage3a", "power_kw": 500}, 4.0, 0.2),
        ({"tier": "Stage IIIB", "power_kw": 1800}, 4.0, 0.025),
        ({"tier": "stage5", "power_kw": 720, "railcar": True}, 2.0, 0.015),
    ],
)
def test_european_stages(field, keys, nox_g_kwh, pm_g_kwh):
    found, _ = record(field, **diesel(locomotive=keys))
    per_s = keys["power_kw"] / 3600
    assert (found.nox_g_s, found.diesel_pm_g_s) == pytest.approx(
        (nox_g_kwh * per_s, pm_g_kwh * per_s)
    )
