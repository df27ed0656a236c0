"""From a file's stamps to UTC, and from UTC to the local clock that timetables and days follow."""

import datetime
import zoneinfo

import numpy as np
import pandas as pd

from corridor.inputs.weather.records import Records, Request
from corridor.inputs.weather.stamps import parse_offset_h
from corridor.support.messages import nearest
from solver.grid import Floats


def _named_zone(name: str | None, key: str, request: Request) -> datetime.tzinfo | None:
    if name is None:
        return None
    if (offset_h := parse_offset_h(name)) is not None:
        return datetime.timezone(datetime.timedelta(hours=offset_h))
    known = {zone.casefold(): zone for zone in zoneinfo.available_timezones()}
    if name.casefold() not in known:
        meant = nearest(name, (zone for zone in known.values() if "/" in zone)) or "Africa/Lagos"
        raise request.error(
            f'{key} {name!r} is unknown. Write a name such as "{meant}", or "UTC+01:00".'
        )
    return zoneinfo.ZoneInfo(known[name.casefold()])


def _standard_offset_h(lon: float, lat: float, year: int) -> float:
    import tzfpy

    try:
        zone = zoneinfo.ZoneInfo(tzfpy.get_tz(lon, lat))
    except (zoneinfo.ZoneInfoNotFoundError, ValueError):
        return round(lon / 15)
    return _winter_offset_h(zone, year)


def _winter_offset_h(zone: datetime.tzinfo, year: int) -> float:
    offsets = [zone.utcoffset(datetime.datetime(year, month, 15)) for month in (1, 7)]
    return min(offset.total_seconds() for offset in offsets if offset is not None) / 3600


def offset_text(offset_h: float) -> str:
    return f"{'-' if offset_h < 0 else '+'}{int(abs(offset_h)):02d}:{round(abs(offset_h) % 1 * 60):02d}"


def _hours_between(clock: pd.DatetimeIndex, utc: pd.DatetimeIndex) -> Floats:
    return np.asarray((clock.tz_localize(None) - utc.tz_localize(None)) / pd.Timedelta(hours=1))


def _offsets_in_h(zone: datetime.tzinfo, stamps: pd.DatetimeIndex) -> Floats:
    """When the clocks go back, an hour comes twice: in summer time until the stamps step back."""
    twice = np.flatnonzero(stamps.tz_localize(zone, "NaT", "shift_forward").isna())
    if stamps[0] > stamps[-1]:
        twice = twice[::-1]
    repeated = pd.Series(stamps[twice])
    days = repeated.dt.normalize()
    stepped_back = (repeated.groupby(days).diff() <= pd.Timedelta(0)).groupby(days).cummax()
    is_summer = np.ones(len(stamps), bool)
    is_summer[twice] = ~stepped_back.to_numpy(bool)
    placed = stamps.tz_localize(zone, is_summer, "shift_forward")
    return _hours_between(stamps, placed.tz_convert("UTC"))


def _by_format_h(
    records: Records, request: Request, stamps: pd.DatetimeIndex, standard_h: float
) -> Floats | None:
    if records.usual_offset_h is not None:
        return np.zeros(len(stamps)) + records.usual_offset_h
    if zone := _named_zone(records.zone, "names a time zone, but", request):
        return _offsets_in_h(zone, stamps)
    return np.full(len(stamps), standard_h) if records.standard_time else None


def offsets_h(records: Records, request: Request) -> tuple[Floats, Floats]:
    """Return, for each report, the offset from UTC of its stamp and of the local clock."""
    stamps = pd.DatetimeIndex(records.table.index)
    keys = request.keys
    name = request.path.name
    zone = _named_zone(keys.timezone, "[weather] timezone =", request)
    stamp_zone = _named_zone(keys.stamp_timezone, "[weather] stamp_timezone =", request)
    stated_h = records.table["utc_offset_h"].to_numpy()
    standard_h = _standard_offset_h(*(records.lon_lat or request.site_lon_lat), stamps.year[0])
    unstated = np.isnan(stated_h)
    if not unstated.any():
        if stamp_zone:
            raise request.error("gives its own time zone. Remove [weather] stamp_timezone.")
    elif stamp_zone and unstated.all():
        stated_h = _offsets_in_h(stamp_zone, stamps)
        usual_h = _by_format_h(records, request, stamps, standard_h) if not records.zone else None
        if usual_h is not None and (usual_h != stated_h).any():
            request.notices.add(
                "stamp-timezone-overridden",
                f"The stamps of {name} were read in {keys.stamp_timezone}, as stamp_timezone says. "
                f"Without that key they would be read in UTC{offset_text(usual_h[0])}.",
            )
    else:
        # A station that gives its place has its own standard time. AERMET's may be its user's choice.
        is_placed = records.lon_lat and records.format != "AERMET"
        winter_h = _winter_offset_h(zone, stamps.year[0]) if zone and not is_placed else standard_h
        usual_h = _by_format_h(records, request, stamps, winter_h)
        if not unstated.all() and (usual_h is None or stamp_zone):
            raise request.error(
                f"gives a time zone for some rows and none for others, such as {stamps[unstated][0]}. Write all alike."
            )
        if usual_h is not None:
            stated_h = np.where(unstated, usual_h, stated_h)
        elif zone:
            stated_h = _offsets_in_h(zone, stamps)
        else:
            stated_h = np.full(len(stamps), standard_h)
            request.notices.add(
                "timezone-assumed",
                f"{name} names no time zone, so local standard time (UTC{offset_text(standard_h)}) was assumed. "
                "If its stamps are in UTC, or follow summer time, name their zone with [weather] stamp_timezone.",
            )
    if zone:
        utc = stamps - pd.to_timedelta(stated_h, "h")
        return stated_h, _hours_between(utc.tz_localize("UTC").tz_convert(zone), utc)
    return stated_h, stated_h if stated_h.any() else np.full(len(stamps), standard_h)
