"""One made-up run of hours, written as each provider would write it."""

import io

import numpy as np
import pandas as pd
import xarray

from tests.builders import ENUGU

LON, LAT = ENUGU
KNOT_M_S = 1852 / 3600


def made_up_hours(days=7, seed=1):
    """Return hours by their start in UTC. Enugu's clock is one hour ahead of that."""
    random, count = np.random.default_rng(seed), 24 * days
    hours = pd.DataFrame(
        {"speed": random.integers(15, 90, count) / 10, "deg": 10 * random.integers(1, 37, count)},
        pd.date_range("2021-03-09 23:00", periods=count, freq="h"),
    )
    hours.iloc[5] = 0
    return hours


def steady_hours(days):
    """Return whole local days of one wind, across the track of a `Town`."""
    return made_up_hours(days).assign(speed=4.0, deg=180)


def _rows(hours, shift_h, form):
    return (
        "\n".join(
            form(time + pd.Timedelta(hours=shift_h), speed, int(deg))
            for time, speed, deg in hours.itertuples()
        )
        + "\n"
    )


def own_csv(hours):
    """Neutral air, as one condition has by default."""
    return "time,wind_speed_m_s,wind_from_deg,stability\n" + _rows(
        hours, 1, lambda t, s, d: f"{t:%Y-%m-%dT%H:%M}+01:00,{s},{d},D"
    )


def typed_in_a_spreadsheet(hours):
    rows = _rows(
        hours,
        1,
        lambda t, s, d: f"{t:%d.%m.%Y};{t:%H:%M};{3.6 * s:.2f};{d}".replace(
            f"{3.6 * s:.2f};{d}", f"{3.6 * s:.2f};{d}".replace(".", ",")
        ),
    )
    return (
        (
            "Mast by the station;;;\n;;;\nDate;Time;Wind speed (km/h);Wind direction (°)\n"
            + rows
            + ";;;\n"
        )
        .replace("\n", "\r\n")
        .encode("utf-16")
    )


def in_mph(hours):
    return "Timestamp\tWind Speed [mph]\tWind Dir\n" + _rows(
        hours, 1, lambda t, s, d: f"{t:%m/%d/%Y %I:%M %p}\t{s / 0.44704:.4f}\t{d}"
    )


def epw(hours):
    head = (
        f"LOCATION,Enugu,-,NGA,Made up,000000,{LAT},{LON},1.0,200\nDESIGN CONDITIONS,0\n"
        + "COMMENTS 1,\n" * 5
        + "DATA PERIODS,1,1,Data,Sunday,3/10,3/16\n"
    )
    return head + _rows(
        hours,
        1,
        lambda t, s, d: (
            f"{t.year},{t.month},{t.day},{t.hour + 1},0,?,25.0,"
            + "0," * 13
            + f"{d},{s},5,5"
            + ",0" * 11
        ),
    )


def tmy3(hours):
    head = f'000000,"ENUGU",NG,1.0,{LAT},{LON},200\nDate (MM/DD/YYYY),Time (HH:MM),TotCld (tenths),Dry-bulb (C),Wdir (degrees),Wspd (m/s)\n'
    return head + _rows(
        hours, 1, lambda t, s, d: f"{t:%m/%d/%Y},{t.hour + 1:02d}:00,5,25.0,{d},{s}"
    )


def aermet(hours):
    head = f"   {LAT:.3f}N    {LON:.3f}E   UA_ID: 0  SF_ID: 1  OS_ID:   VERSION: 24142\n"
    middle = "-10.0 0.3 -9.0 -9.0 -999. 400. 8888.0 0.03 1.0 0.2"
    return head + _rows(
        hours,
        1,
        lambda t, s, d: (
            f"{t:%y} {t.month} {t.day} {t.day_of_year} {t.hour + 1} {middle} {s} {d}. 10.0 298.0 2.0 0 0.0 50. 1000. 5"
        ),
    )


def isd(hours):
    def line(t, s, d):
        wind = f"{d:03d}1N{round(10 * s):04d}1" if s else "9999C00001"
        return f"000065257099999{t:%Y%m%d%H}204+06442+007494FM-15+020099999V020{wind}220001CN016093199+02501+02001101001"

    return _rows(hours, 0, line)


def isd_lite(hours):
    return _rows(
        hours,
        0,
        lambda t, s, d: (
            f"{t:%Y %m %d %H}   250   200 10100 {d:5d} {round(10 * s):5d}     4 -9999 -9999"
        ),
    )


def asos(hours):
    return "station,valid,tmpf,drct,sknt,skyc1\n" + _rows(
        hours, 0, lambda t, s, d: f"DNEN,{t:%Y-%m-%d %H}:51,77.0,{d},{s / KNOT_M_S:.4f},SCT"
    )


def open_meteo(hours):
    head = f"latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n{LAT},{LON},200,3600,Africa/Lagos,WAT\n\n"
    return (
        head
        + "time,wind_speed_10m (km/h),wind_direction_10m (°)\n"
        + _rows(hours, 1, lambda t, s, d: f"{t:%Y-%m-%dT%H:%M},{3.6 * s:.2f},{d}")
    )


def nasa_power(hours):
    head = f"-BEGIN HEADER-\nNASA/POWER Hourly Data\nDates (month/day/year): 03/09/2021 through 03/16/2021 in UTC\nLocation: latitude  {LAT}   longitude {LON}\n-END HEADER-\n"
    return (
        head
        + "YEAR,MO,DY,HR,WS10M,WD10M\n"
        + _rows(hours, 0, lambda t, s, d: f"{t.year},{t.month},{t.day},{t.hour},{s},{d}")
    )


def dwd(hours):
    return "STATIONS_ID;MESS_DATUM;QN_3;   F;   D;eor\n" + _rows(
        hours, 1, lambda t, s, d: f"       2812;{t:%Y%m%d%H};   10; {s}; {d};eor"
    )


def openair(hours):
    return '"date","ws","wd","nox"\n' + _rows(
        hours, 0, lambda t, s, d: f"{t:%Y-%m-%d %H:%M:%S},{s},{d},NA"
    )


def era5(hours):
    toward_rad, axes = np.radians(hours.deg + 180), ("time", "latitude", "longitude")
    only_the_nearest = np.array([[0.0, 1.0], [0.0, 0.0]])
    parts = {"u10": hours.speed * np.sin(toward_rad), "v10": hours.speed * np.cos(toward_rad)}
    dataset = xarray.Dataset(
        {
            name: (axes, values.to_numpy()[:, None, None] * only_the_nearest)
            for name, values in parts.items()
        },
        {"time": hours.index.to_numpy(), "latitude": [6.5, 6.25], "longitude": [7.25, 7.5]},
    )
    return io.BytesIO(dataset.to_netcdf(engine="scipy")).getvalue()


WRITERS = [
    own_csv,
    typed_in_a_spreadsheet,
    in_mph,
    epw,
    tmy3,
    aermet,
    isd,
    isd_lite,
    asos,
    open_meteo,
    nasa_power,
    dwd,
    openair,
    era5,
]


def as_bytes(content):
    return content if isinstance(content, bytes) else content.encode()
