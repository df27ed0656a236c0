"""What the emission figures give beside a track, against what was measured there. Nothing is fitted."""

import tempfile
from itertools import product

import numpy as np

import corridor
from corridor.export.words.rounding import number
from tests.builders import Town, at_receptors, data_folder, train
from tests.doc_tables import put_table

BERLIN = (13.35, 52.6)
# The abstracts give neither the trains nor, for coal, the distance, so these are our stand-ins.
MIXED_TRAINS = [
    train(wagons=None, wear=kind, per_day=per_day, speed_kmh=90)
    for kind, per_day in (("freight", 100), ("commuter", 300), ("regional", 300))
]
_WAGONS, _WAGON_M, _COAL_SENSOR_M = 100, 16, 20
_STUDIES = {
    60: "Jaffe et al. (2015): 7.9 more than freight trains, and 16.7 in all",
    20: "Ostro et al. (2023): 2 to 3 more than freight trains, and 8.3 in all",
}


def means_ug_m3(trains, pollutant, distance_m, weather_file, turns_deg=(0, 90)):
    """Return the mean on both sides of open tracks that run in some directions."""
    means = []
    for turn_deg in turns_deg:
        with tempfile.TemporaryDirectory() as folder:
            town = Town(folder, BERLIN, turn_deg)
            town.receptors([(0, distance_m), (0, -distance_m)])
            site = {"length_m": 20, "half_width_m": 24, "cell_m": 2}
            result = corridor.run(town.scenario(site, {"file": str(weather_file)}, trains=trains))
        means += list(at_receptors(result, pollutant, "mean"))
    return np.array(means)


def _while_passing_ug_m3(law, speed_kmh, weather_file):
    """With a train in every hour, the mean is one train's dose spread over 3,600 s."""
    keys = {"wagons": _WAGONS, "wagon_length_m": _WAGON_M, "per_day": 24}
    trains = [train(dust_law=law, speed_kmh=speed_kmh, **keys)]
    passing_s = _WAGONS * _WAGON_M / (speed_kmh / 3.6)
    return means_ug_m3(trains, "pm2_5", _COAL_SENSOR_M, weather_file) * 3600 / passing_s


def _span(values):
    return f"{number(values.min())} to {number(values.max())}"


def write_table():
    weather_file = data_folder() / "weather" / "berlin_2017.nc"
    rows = [
        ("Beside the track, µg/m³", "Corridor", "Measured"),
        (
            "Wear of 700 trains a day: the year's PM10 at 10 m",
            _span(means_ug_m3(MIXED_TRAINS, "pm10", 10, weather_file)),
            "Gehrig et al. (2007): 1 to 1.5",
        ),
    ]
    rows += [
        (
            f"Coal at {speed_kmh} km/h, {law} law: PM2.5 while a train passes",
            _span(_while_passing_ug_m3(law, speed_kmh, weather_file)),
            _STUDIES[speed_kmh],
        )
        for speed_kmh, law in product(_STUDIES, ("field", "laboratory"))
    ]
    put_table("validation.md", "emission", rows)
