"""Make up a year of tropical weather for `corridor demo --year`. None of it was measured.

A moist south-westerly blows for most of the year, and a dry north-easterly round January. Winds are
light at night. Run `python data/draw_enugu_weather.py` to write data/enugu/weather.csv.gz again.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

FILE = Path(__file__).with_name("enugu") / "weather.csv.gz"
HOURS = pd.date_range("2023-01-01", "2023-12-31 23:00", freq="h", tz="Africa/Lagos")


def spells(random: np.random.Generator, lasting_h: float) -> np.ndarray:
    """Return noise for each hour, with a standard deviation of 1, that changes over `lasting_h`."""
    kept = np.exp(-1 / lasting_h)
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(len(HOURS)))


def main() -> None:
    random = np.random.default_rng(2023)
    # These run from -1 to 1, and are highest on 10 January and at 14:00.
    dry_season = np.cos(2 * np.pi * (HOURS.day_of_year.to_numpy() - 10) / 365)
    afternoon = np.cos(2 * np.pi * (HOURS.hour.to_numpy() - 14) / 24)
    is_dry = dry_season + 0.3 * spells(random, 72) > 0.6
    speed_m_s = (2.6 + afternoon) * np.exp(0.4 * spells(random, 8)) - 0.3
    from_deg = np.where(is_dry, 45, 225) + 35 * spells(random, 6)
    cloud_oktas = np.where(is_dry, 2.5, 6) + 2 * spells(random, 12)
    temperature_c = 27 + 1.5 * dry_season + 4.5 * afternoon + spells(random, 24)
    table = {
        "time": HOURS.strftime("%Y-%m-%dT%H:%M+01:00"),
        "wind_speed_m_s": np.where(speed_m_s < 0.5, 0, speed_m_s).round(1),
        "wind_from_deg": from_deg.round(-1).astype(int) % 360,
        "cloud_oktas": cloud_oktas.clip(0, 8).round().astype(int),
        "temperature_c": temperature_c.round().astype(int),
    }
    pd.DataFrame(table).to_csv(FILE, index=False, compression={"method": "gzip", "mtime": 0})


if __name__ == "__main__":
    main()
