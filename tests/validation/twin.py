"""Add modelled dust to a real background, and see whether calibration finds it again.

`python -m tests.validation.twin` rewrites the table in docs/calibration.md.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from corridor.inputs.reading import opened_inputs
from corridor.runs.calibration.fit import Record, fit_factor
from corridor.runs.calibration.modelled import model_sensors
from corridor.support.messages import no_progress
from tests.builders import Town, data_folder, train
from tests.doc_tables import put_table

SIGNAL_SHARE = 0.2
MONTHS, YEAR = range(1, 13), [None]


class Twin:
    """Sensors 15 m to each side of tracks that run in some directions, in London's weather of 2003."""

    def __init__(self, folder, turns_deg):
        path = data_folder() / "weather/mydata_2003.csv"
        self.table, self.hourly_trains = pd.read_csv(path), []
        for turn_deg in turns_deg:
            town = Town(Path(folder, str(turn_deg)), (-0.15, 51.52), turn_deg)
            town.receptors([(0, 15), (0, -15)])
            scenario = town.scenario(
                {"length_m": 40, "half_width_m": 24, "cell_m": 8},
                {"file": str(path)},
                trains=[train(wagons=30, speed_kmh=60, per_day=24)],
                compute={"workers": 1},
            )
            with opened_inputs(scenario) as inputs:
                self.hours = inputs.hours
                modelled = model_sensors(inputs, ["r0", "r1"], "pm10", no_progress)
            self.hourly_trains += [sensor.dust_ug_m3 for sensor in modelled.values()]

    def scores(self, departures, months, seed, scatter=0.0, column="pm10"):
        """Return the number of cases, and the shares: within 25%, in the interval, rightly not detected."""
        chance, starts, cases = np.random.default_rng(seed), self.hours.starts, []
        for month in months:
            background = (
                self.table[column].where((starts.month == month) | (month is None)).to_numpy()
            )
            for dust in self.hourly_trains:
                if departures:
                    dust = (
                        dust
                        * np.bincount(chance.integers(0, 24, departures), minlength=24)[starts.hour]
                    )
                truth = SIGNAL_SHARE * np.nanmean(background) / np.nanmean(dust + 0 * background)
                added = truth * dust * chance.lognormal(-(scatter**2) / 2, scatter, len(dust))
                fit, blank = (
                    fit_factor(self.hours, [Record(background + excess, dust)])
                    for excess in (added, 0)
                )
                close = fit.detected and abs(fit.factor / truth - 1) <= 0.25
                cases.append((close, fit.low <= truth <= fit.high, not blank.detected))
        return len(cases), *np.mean(cases, axis=0)


def main():
    rows = [
        [
            "Trains",
            "Record",
            "Cases",
            "Detected, and within 25%",
            "Interval holds the truth",
            "Not detected with nothing added",
        ]
    ]
    with tempfile.TemporaryDirectory() as folder:
        twin = Twin(folder, (15, 75, 100, 150))
    for seed, (record, months, options) in enumerate(
        [
            ("A month", MONTHS, {}),
            ("A year", YEAR, {}),
            ("A month; each hour's dust scattered", MONTHS, {"scatter": 0.7}),
            ("A month; PM2.5 as the background", MONTHS, {"column": "pm25"}),
        ],
        100,
    ):
        for name, departures in (("8 departures", 8), ("Spread evenly", 0)):
            count, *shares = twin.scores(departures, months, seed, **options)
            rows.append([name, record, count, *(f"{share:.0%}" for share in shares)])
    put_table("calibration.md", "twin", rows)


if __name__ == "__main__":
    main()
