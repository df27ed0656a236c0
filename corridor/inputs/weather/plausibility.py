"""Question what cannot be weather, whatever the format that it came in."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from corridor.inputs.site.frame import ground_distance_m
from corridor.inputs.weather.records import USERS_FORMATS, Records, Request
from corridor.support.messages import counted
from solver.grid import Floats

# These thresholds are our own judgement, and are fitted to nothing.
_USUAL_MEAN_M_S = (1.0, 11.0)
_MOSTLY_CALM = 0.5
_STUCK_H = 72
_MONTH_H = 720
_FAR_STATION_M = 100_000.0
_SUNSHINE_IN_THE_DARK = 0.03
_DARK_DEG = -6.0


def _longest_run(values: Floats) -> tuple[int, int]:
    """Return the start and length of the longest run of one value. NaN makes none."""
    edges = np.flatnonzero(np.r_[True, values[1:] != values[:-1], True])
    longest = int(np.diff(edges).argmax())
    return int(edges[longest]), int(edges[longest + 1] - edges[longest])


def _of_speeds(records: Records, hourly: pd.DataFrame, request: Request) -> Iterator[str]:
    name = request.path.name
    speed_m_s = hourly["speed_m_s"].dropna()
    unit_is_open = (
        records.format == "CSV"
        or request.keys.speed_unit
        or any(notice.code == "speed-unit-assumed" for notice in request.notices)
    )
    mean_m_s = speed_m_s.mean()
    calm = (speed_m_s == 0).mean()
    if calm > _MOSTLY_CALM:
        yield (
            f"{calm:.0%} of the reported hours in {name} are calm. The anemometer may be broken or "
            "sheltered, or 0 may stand for a missing value: empty such cells, or give another file."
        )
    elif not _USUAL_MEAN_M_S[0] <= mean_m_s <= _USUAL_MEAN_M_S[1]:
        if not unit_is_open:
            cure = f"{records.format} settles the unit, so check that the station and the period are typical."
        elif mean_m_s > _USUAL_MEAN_M_S[1]:
            cure = "It may be in km/h, knots, mph or 0.1 m/s: check [weather] speed_unit."
        else:
            cure = "Check the station, and [weather] speed_unit."
        yield f"The mean wind in {name} is {mean_m_s:.1f} m/s, which is unusual. {cure}"
    for column, instrument in (("speed_m_s", "anemometer"), ("from_deg", "vane")):
        start, length_h = _longest_run(hourly[column].to_numpy())
        # A file of a few made-up conditions is no broken instrument.
        if length_h >= _STUCK_H and hourly[column].nunique() > 12:
            yield (
                f"The {instrument} in {name} reads {hourly[column].iloc[start]:.3g} for {length_h:,} hours "
                f"from {hourly.index[start]:%Y-%m-%d}. If it was stuck, remove those rows."
            )


def _of_directions(records: Records, request: Request) -> Iterator[str]:
    name = request.path.name
    table = records.table
    keys = request.keys
    blowing_deg = table["from_deg"][table["speed_m_s"] > 0].dropna()
    valid_deg = blowing_deg[blowing_deg.between(0, 360)]
    # A code for "missing" is one or two values. Many are another way to count.
    odd = blowing_deg[blowing_deg.between(-360, 720) & ~blowing_deg.between(0, 360)]
    if odd.nunique() > 3:
        yield (
            f"{counted(len(odd), 'direction')} in {name}, such as {odd.iloc[0]:g}, are outside 0 to 360 and "
            "count as missing, which drops the winds of one side. Give degrees clockwise from north."
        )
    if valid_deg.empty or keys.direction_unit:
        return
    is_doubtful = valid_deg.nunique() > 4 or "wind_from_deg" in keys.columns
    if 0 < valid_deg.max() <= 36.5 and is_doubtful:
        in_radians = valid_deg.max() <= 6.3 and (valid_deg % 1).any()
        words, unit = ("radians", "radians") if in_radians else ("tens of degrees", "tens")
        cure = f'If it is in {words}, set [weather] direction_unit = "{unit}"; numbered compass points must be converted.'
        yield (
            f"No direction in {name} is over {valid_deg.max():.3g}, and all were read as degrees. "
            + (cure if records.format in USERS_FORMATS else "Check the station's vane.")
        )
    elif len(valid_deg) > _MONTH_H and valid_deg.nunique() > 12 and valid_deg.max() <= 180:
        yield (
            f"No direction in {name} is over {valid_deg.max():.3g}, so the wind never comes from the west. "
            "Check that the column is the direction, in degrees from 0 to 360."
        )


def question(records: Records, hourly: pd.DataFrame, sun_deg: Floats, request: Request) -> None:
    """Warn of each doubt. `hourly` is as reported, with no gap filled."""
    notices = request.notices
    for doubt in (*_of_speeds(records, hourly, request), *_of_directions(records, request)):
        notices.add("wind-implausible", doubt)
    sunshine = hourly["sunshine_w_m2"].fillna(0).to_numpy()
    if sunshine[sun_deg < _DARK_DEG].sum() > _SUNSHINE_IN_THE_DARK * sunshine.sum() > 100:
        notices.add(
            "clock-implausible",
            f"{request.path.name} has sunshine in hours that are dark, so its clock or its place is not the "
            "one that was used. Check the zone of its stamps, and [weather] stamp_timezone.",
        )
    far_m = ground_distance_m(*records.lon_lat, *request.site_lon_lat) if records.lon_lat else 0
    if far_m > _FAR_STATION_M:
        station = f" ({records.station})" if records.station else ""
        notices.add(
            "weather-far",
            f"The weather is from {far_m / 1000:,.0f} km away{station}, and is only a stand-in for the site's own.",
        )
