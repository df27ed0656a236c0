import pytest

from tests.validation.emission import MIXED_TRAINS, means_ug_m3

pytestmark = pytest.mark.slow


def test_the_wear_of_a_busy_line_is_of_the_size_that_gehrig_measured(data):
    weather_file = data / "weather" / "berlin_2017.nc"
    means = means_ug_m3(MIXED_TRAINS, "pm10", 10, weather_file, turns_deg=[90])
    assert 0.3 < means.min() < means.max() < 4
