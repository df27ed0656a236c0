"""The sun's height, which decides stability and daylight."""

import pandas as pd
import pytest
from pvlib.solarposition import spa_python

from corridor.inputs.weather.stability import sun_elevations_deg


@pytest.mark.parametrize(("year", "lon", "lat"), [(1960, 7, 6), (1996, -87, 42), (2040, 150, -70)])
def test_the_sun_stands_where_nrels_algorithm_puts_it(year, lon, lat):
    middles = pd.date_range(f"{year}-01-01 00:30", periods=8760, freq="h")
    expected_deg = spa_python(middles.tz_localize("UTC"), lat, lon)["elevation"].to_numpy()
    assert sun_elevations_deg(middles, lon, lat)[0] == pytest.approx(expected_deg, abs=0.02)
