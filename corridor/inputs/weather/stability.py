"""Pasquill's class from sun, cloud and wind, by Turner's method without the height of the cloud."""

import numpy as np
import pandas as pd

from solver.grid import Floats, Mask

_KNOTS_PER_M_S = 3600 / 1852
_TOP_KNOTS = (1, 3, 5, 6, 7, 9, 10, 11)
# Rows by wind speed; columns by radiation index, from strong sun (4) to a clear night (-2).
_CLASSES = (
    "AABCDFF",
    "ABBCDFF",
    "ABCDDEF",
    "BBCDDEF",
    "BBCDDDE",
    "BCCDDDE",
    "CCDDDDE",
    "CCDDDDD",
    "CDDDDDD",
)
_LONGEST_CLOUD_GAP_H = 6
_LONGEST_NIGHT_H = 22
_HALF_CLOUD_OKTAS = 4.0


def _sun_deg(days: Floats, lon: float, lat: float) -> Floats:
    """Take days from noon UTC on 1 January 2000. Refraction is left out.

    The Astronomical Almanac's formulae, as in Michalsky (1988).
    """
    anomaly = np.radians(357.528 + 0.9856003 * days)
    tilt = np.radians(23.439 - 4e-7 * days)
    ecliptic = np.radians(
        280.46 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.02 * np.sin(2 * anomaly)
    )
    sidereal = np.radians(280.46062 + 360.98564737 * days + lon)
    # The sun's unit vector, along the earth's axis and towards the site's meridian.
    north = np.sin(tilt) * np.sin(ecliptic)
    out = np.cos(sidereal) * np.cos(ecliptic) + np.sin(sidereal) * np.cos(tilt) * np.sin(ecliptic)
    up = north * np.sin(np.radians(lat)) + out * np.cos(np.radians(lat))
    return np.asarray(np.degrees(np.arcsin(np.clip(up, -1, 1))))


def sun_elevations_deg(
    middles_utc: pd.DatetimeIndex, lon: float, lat: float
) -> tuple[Floats, Mask]:
    """Return the sun's height in consecutive hours, and which of them are day.

    Day runs from an hour after sunrise to an hour before sunset, as in Turner (1964).
    """
    first_days = (
        middles_utc[0].tz_localize(None) - pd.Timestamp("2000-01-01 12:00")
    ) / pd.Timedelta(days=1)
    elevation_deg = _sun_deg(first_days + np.arange(-1, len(middles_utc) + 1) / 24, lon, lat)
    return elevation_deg[1:-1], (elevation_deg[:-2] > 0) & (elevation_deg[2:] > 0)


def _bridged(values: Floats, longest_gap_h: int) -> Floats:
    known = np.flatnonzero(~np.isnan(values))
    hours = np.arange(len(values))
    if not len(known):
        return values
    edges = np.concatenate([[-1], known, [len(values)]])
    gap_h = np.diff(edges)[np.searchsorted(known, hours)] - 1
    return np.where(
        np.isnan(values) & (gap_h <= longest_gap_h), np.interp(hours, known, values[known]), values
    )


def estimate_cloud_oktas(oktas: Floats, sunshine_w_m2: Floats, sun_deg: Floats) -> Floats:
    """Fill short gaps in the cloud cover, and longer ones from the sunshine where that is known.

    The clear sky's sunshine is from Holtslag and van Ulden (1983), and its dimming by cloud from
    Kasten and Czeplak (1980). Solving that for the cover, and bridging gaps, are our own.
    Each array is (hours,), and NaN is unknown.
    """
    # Even the thickest cloud lets some light through, so 0 by day is a code for no value.
    sunshine_w_m2 = np.where(sunshine_w_m2 > 0, sunshine_w_m2, np.nan)
    clear_w_m2 = np.where(sun_deg > 10, 990 * np.sin(np.radians(sun_deg)) - 30, np.nan)
    dimming = np.clip((1 - sunshine_w_m2 / clear_w_m2) / 0.75, 0, 1)
    reported = _bridged(oktas, _LONGEST_CLOUD_GAP_H)
    return np.where(
        np.isnan(reported), _bridged(8 * dimming ** (1 / 3.4), _LONGEST_NIGHT_H), reported
    )


def usual_cloud_oktas(oktas: Floats) -> float:
    """Return the cover for hours of which nothing is known: the others' mean, but at most half.

    Cloudy places have clear nights too. Those give the highest values, and more cloud would hide them.
    """
    known = oktas[~np.isnan(oktas)]
    return min(float(known.mean()), _HALF_CLOUD_OKTAS) if len(known) else _HALF_CLOUD_OKTAS


def turner_classes(speed_m_s: Floats, oktas: Floats, sun_deg: Floats, is_day: Mask) -> Floats:
    """Return 0 for class A to 5 for F. Each array is (hours,).

    Turner (1964), with his class 7 counted as F. He also needs the cloud's height. Doing without
    is our own form: overcast is neutral, and by day over 4.4 oktas lowers the index by one.
    """
    by_day = np.maximum(1 + np.searchsorted([15, 35, 60], sun_deg) - (oktas > 4.4), 1)
    index = np.where(oktas > 7.6, 0, np.where(is_day, by_day, np.where(oktas < 3.6, -2, -1)))
    row = np.searchsorted(_TOP_KNOTS, np.round(speed_m_s * _KNOTS_PER_M_S))
    table = np.array([["ABCDEF".index(name) for name in names] for names in _CLASSES])
    return np.asarray(table[row, 4 - index], float)
