"""Read weather from any table with headings, given what its provider leaves unsaid."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from corridor.inputs.weather import records
from corridor.inputs.weather import table_columns as columns
from corridor.inputs.weather.records import (
    USERS_FORMATS,
    Content,
    Records,
    Request,
    reports,
    within,
)
from corridor.inputs.weather.stamps import (
    HOUR,
    Times,
    as_one_year,
    from_parts,
    is_typical_year,
    parse_offset_h,
    parse_stamps,
)
from corridor.support.messages import InputError, listed
from corridor.support.tables import Table, heading, parse_number, read_table
from solver.grid import Floats

_HAS_CLOCK = re.compile(r"(?i):|\d{9}|\d[ht]\d|[ap]\.?m|^\d{5}[.,]|\d{8} \d")


@dataclass(frozen=True)
class Dialect:
    """What a provider's format settles, and its table does not say."""

    name: str = "CSV"
    utc_offset_h: Floats | float | None = None
    zone: str | None = None
    standard_time: bool = False
    hour_ending: bool = False
    # Sunshine is a mean up to the stamp, though the wind is a spot reading.
    sunshine_ending: bool = False
    speed_unit: str | None = None
    direction_unit: str | None = None  # None: degrees, unless a table of the user's shows another.
    temperature_unit: str | None = None
    cloud_in_oktas: bool = False
    zero_is_variable: bool = False  # North is 360, so a wind that blows from 0 has no direction.
    anemometer_m: float | None = None
    roughness_m: float | None = None  # None: measured at the site.
    station: str | None = None
    lon_lat: tuple[float, float] | None = None
    # Patterns for headings that replace those of `table_columns.SPELLINGS`. Empty: no such column.
    spellings: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    header: str | None = None  # For a file that has none.
    date_order: str | None = None  # Overrules the user's.
    typical_year: bool = False  # Its months come from different years.
    utc_in_doubt: bool = False  # The provider also gives local time, in the same form.
    unit_in_doubt: bool = False  # And likewise other units.


def position(lon: str, lat: str) -> tuple[float, float] | None:
    return records.position(parse_number(lon), parse_number(lat))


def offset_h(text: str, per_hour: float = 1) -> float | None:
    return parse_number(text) / per_hour if abs(parse_number(text)) <= 14 * per_hour else None


def cells_of(line: str) -> list[str]:
    """Cut a line that stands above the table."""
    delimiter = r"[;\t|]" if re.search(r"[;\t|]", line) else ","
    return [cell.strip('" ') for cell in re.split(delimiter, line.rstrip(",;\t "))]


def _with_units_row(table: Table) -> Table:
    """Loggers put the units in a row of their own, under the headings."""
    unit = table.columns["wind_speed_m_s"][0]
    stamp = "".join(table.cells(name)[0] for name in ("time", "date", "year"))
    if re.search(r"\d", stamp) or not np.isnan(parse_number(unit)):
        return table
    headings = {
        name: f"{title} ({table.columns[name][0]})" if table.columns[name][0] else title
        for name, title in table.headings.items()
    }
    return replace(table.only(range(1, len(table.lines))), headings=headings)


def _no_such_column(table: Table, absent: dict[str, str], request: Request) -> InputError:
    if sum(bool(re.match(r"-?\d", cell)) for cell in table.header) > len(table.header) / 2:
        return request.error(
            "has no line of headings, and is in no format that we know. Put a line on top that names "
            "each column and its unit, such as time,wind speed (km/h),wind direction (degrees)."
        )
    what = (
        "wind: neither speed nor direction"
        if len(absent) == 2
        else next(iter(absent.values()), "time")
    )
    keys = ", ".join(f'{name} = "..."' for name in absent or ["time"])
    likely = sorted(table.header, key=lambda title: not re.search("(?i)wind|dir|spe?e?d", title))
    return request.error(
        f"has no {what} under a heading that we know. Its columns are {listed(map(repr, likely), 12)}. "
        f"Get a file that has it, or name the column with [weather] columns = {{ {keys} }}. Then look up "
        "the provider's units and clock, and give them as speed_unit, direction_unit and stamp_timezone."
    )


def find_table(text: str, request: Request, dialect: Dialect) -> Table:
    """Return the wanted station's rows."""
    spellings = {**columns.SPELLINGS, **dialect.spellings}
    spellings = {name: patterns for name, patterns in spellings.items() if patterns}
    named = {str(name): title for name, title in request.keys.columns.items()}
    spellings |= {name: (re.escape(heading(title)),) for name, title in named.items()}
    if dialect.header:
        table = read_table(f"{dialect.header}\n{text}", request.path, spellings, [])
        table = replace(table, lines=[line - 1 for line in table.lines])
    else:
        table = read_table(text, request.path, spellings, [])
    found = f"Its columns are {listed(map(repr, table.header), 12)}."
    for name, title in named.items():
        if name not in table.columns:
            raise request.error(f"has no column {title!r}, which [weather] columns names. {found}")
    absent = {"wind_speed_m_s": "wind speed", "wind_from_deg": "wind direction"}
    absent = {name: words for name, words in absent.items() if name not in table.columns}
    has_time = {"time", "date"} & set(table.columns) or {"year", "month", "day", "hour"} <= set(
        table.columns
    )
    if absent or not has_time:
        raise _no_such_column(table, absent, request)
    if table.lines:
        table = _with_units_row(table)
    if not table.lines:
        raise request.error("has no usable hour: no rows follow its header.")
    return table.only(np.flatnonzero(request.one_station(table.cells("station"))[0]))


def _with_clock(dates: list[str], clock: list[str]) -> list[str]:
    """Join a column of dates to one of times such as 6, 0600 or 06:00."""
    # A spreadsheet may give every date a midnight.
    days = [re.sub(r"(?i)[ t](0?0:00(:00)?|12:00(:00)? ?am)$", "", date) for date in dates]
    if any(":" in day for day in days):
        return dates
    per_hour = 100 if any(re.fullmatch("[0-9]{3,4}", cell) for cell in clock) else 1
    clock = [
        "{:02d}:{:02d}".format(*divmod(int(c), per_hour)) if re.fullmatch("[0-9]{1,4}", c) else c
        for c in clock
    ]
    return [f"{day} {time}" for day, time in zip(days, clock, strict=True)]


def _usual_offset_h(table: Table, request: Request, dialect: Dialect) -> Floats | float | None:
    """Return the offset from UTC that the headings or the format give to bare stamps."""
    titles = " ".join(table.headings.get(name, "") for name in ("time", "date", "hour"))
    if named := re.search(r"(?i)(?<![a-z])(utc|gmt)(?![a-z])( ?[+−-] ?\d[\d:]*)?", titles):
        return parse_offset_h(named[0])
    if dialect.utc_in_doubt and request.keys.stamp_timezone:
        return None
    if dialect.utc_in_doubt:
        request.notices.add(
            "stamps-utc",
            f"The stamps of {request.path.name} were read as UTC, as is usual for {dialect.name}. "
            "Set [weather] stamp_timezone if they are local.",
        )
    return dialect.utc_offset_h


def _anemometer_m(table: Table, request: Request) -> float:
    title = table.headings["wind_speed_m_s"]
    found = re.search(
        r"(?<!\d)(\d{1,3})_?(m(etres?|eters?)?|ft|feet)(?![a-z]|_s(ec)?(_|1|$)|_per)",
        heading(title),
    )
    unit_m = 0.3048 if found and found[2].startswith("f") else 1
    height_m = float(within(int(found[1]) * unit_m, 1, 200)) if found else np.nan
    if abs(height_m - 10) > 0 and not request.keys.wind_height_m:
        request.notices.add(
            "anemometer-from-heading",
            f"The heading {title!r} was taken to put the anemometer {height_m:g} m up. "
            "Set [weather] wind_height_m if that is wrong.",
        )
    return height_m


def times_of(table: Table, request: Request, dialect: Dialect) -> tuple[Times, Floats]:
    cells = table.columns
    order = dialect.date_order or request.keys.date_order
    dated = next((n for n in ("date", "time") if n in cells), "day")
    if {"year", "month", "day", "hour"} <= set(cells):
        year, month, day, hour = (
            columns.numbers(table, name) for name in ("year", "month", "day", "hour")
        )
        times = from_parts(year, month, day, hour, lambda row, cure: table.error(row, "day", cure))
        minutes = np.nan_to_num(within(columns.numbers(table, "minute"), 0, 59))
        times = times + minutes.astype(int).astype("timedelta64[m]")
        offsets_h = np.full(len(times), np.nan)
        one_to_24 = hour.min() == 1 and hour.max() == 24
    else:
        stamps = cells[dated]
        clock = cells.get("time" if dated == "date" and "time" in cells else "hour")
        if clock and len(clock[0]) > 13:
            dated = "time"
            stamps = clock
        elif clock:
            stamps = _with_clock(stamps, clock)
        times, offsets_h, one_to_24 = parse_stamps(
            stamps, order, lambda row, cure: table.error(row, dated, cure)
        )
        if len(set(times)) > 2 and not clock and not any(map(_HAS_CLOCK.search, stamps)):
            raise table.error(
                0,
                dated,
                "That is a day with no hour. Get hourly weather: daily means cannot serve.",
            )
    if one_to_24 and not dialect.hour_ending:
        request.notices.add(
            "hours-ending",
            f"The hours of {request.path.name} run from 1 to 24, so each was taken to end at its stamp.",
        )
    if dialect.hour_ending or one_to_24:
        # A mean over ten minutes that ends at 00:10 is still of the first hour.
        times = times - (HOUR if (times.astype(int) % 3600 == 0).all() else np.timedelta64(1, "s"))
    if not dialect.typical_year and is_typical_year(times):
        request.notices.add(
            "typical-year",
            f"The months of {request.path.name} come from different years, and were joined into one.",
        )
        return as_one_year(times), offsets_h
    return as_one_year(times) if dialect.typical_year else times, offsets_h


def _is_providers(name: str, table: Table, dialect: Dialect) -> bool:
    """What is usual for a format says nothing sure of another column that the user names."""
    patterns = {**columns.SPELLINGS, **dialect.spellings}[name]
    return any(re.fullmatch(p, heading(table.headings.get(name, ""))) for p in patterns)


def records_of(table: Table, request: Request, dialect: Dialect) -> Records:
    """Return one report for each row."""
    times, offsets_h = times_of(table, request, dialect)
    direction_unit = dialect.direction_unit
    if dialect.name not in USERS_FORMATS:
        direction_unit = direction_unit or "degrees"
    from_deg, variable = columns.directions(table, request, direction_unit)
    if dialect.zero_is_variable:
        variable = np.fmax(variable, from_deg == 0)
        from_deg = np.where(from_deg == 0, np.nan, from_deg)
    sunshine = within(columns.numbers(table, "sunshine"), 0, 1500)
    speed_unit = dialect.speed_unit if _is_providers("wind_speed_m_s", table, dialect) else None
    in_oktas = dialect.cloud_in_oktas and _is_providers("cloud_oktas", table, dialect)
    found = reports(
        times,
        speed_m_s=columns.speeds_m_s(table, request, speed_unit, not dialect.unit_in_doubt),
        from_deg=from_deg,
        variable=variable,
        utc_offset_h=offsets_h,
        pasquill=columns.pasquill_classes(table, request),
        cloud_oktas=columns.cloud_oktas(table, request, in_oktas),
        sunshine_w_m2=records.from_the_next_stamp(times, sunshine)
        if dialect.sunshine_ending
        else sunshine,
        temperature_c=columns.temperatures_c(table, request, dialect.temperature_unit),
        anemometer_m=dialect.anemometer_m or _anemometer_m(table, request),
        roughness_m=dialect.roughness_m or np.nan,
    )
    places = map(position, table.cells("lon"), table.cells("lat"))
    return Records(
        dialect.name,
        found,
        dialect.station or next(filter(None, table.cells("station")), None),
        dialect.lon_lat or next(filter(None, places), None),
        _usual_offset_h(table, request, dialect) if np.isnan(offsets_h).any() else None,
        dialect.zone,
        dialect.standard_time,
    )


def read_weather_table(content: Content, dialect: Dialect, text: str | None = None) -> Records:
    """Read the whole text, or the part of it that holds the hours."""
    table = find_table(text or content.text, content.request, dialect)
    return records_of(table, content.request, dialect)
