"""The US EPA's files: hours from AQS, and days from AirData."""

from corridor.inputs.monitors.sheet import POSITION, Sheet, SheetContent

# AQS parameter codes. Daily files of gases hold each day's highest hours, and not its mean.
_CODES = {
    "81102": "pm10",
    "88101": "pm2_5",
    "88502": "pm2_5",
    "42401": "so2",
    "42602": "no2",
    "42603": "nox",
    "44201": "o3",
}


def _ours(code: str) -> str | None:
    return _CODES.get(code.removesuffix(".0"))


def read_hourly(content: SheetContent) -> Sheet | None:
    if not content.has_headings("date_gmt", "time_gmt", "sample_measurement"):
        return None
    needed = {
        "date": ["date_gmt"],
        "time": ["time_gmt"],
        "pollutant": ["parameter_code"],
        "value": ["sample_measurement"],
        "unit": ["units_of_measure"],
        "state": ["state_code"],
        "county": ["county_code"],
        "site": ["site_num(ber)?"],
    }
    table = content.table(needed | POSITION | {"period": ["sample_duration"]}, list(needed))
    for row, period in enumerate(table.columns.get("period", [])):
        if period.upper() != "1 HOUR":
            raise table.error(row, "period", "Keep only the rows of 1 HOUR.")
    rows = content.long_rows(table, content.times(table, ending=False), _ours)
    codes = zip(*(table.columns[name] for name in ("state", "county", "site")), strict=True)
    stations = [f"{state:0>2}-{county:0>3}-{site:0>4}" for state, county, site in codes]
    return Sheet("AQS", rows.assign(offset_h=0.0, daily=False, station=stations))


def read_daily(content: SheetContent) -> Sheet | None:
    if not content.has_headings("date", "poc", "aqs_parameter_code"):
        return None
    if content.has_headings("poc", "daily_max_.*"):
        raise content.error(
            "holds each day's highest value, and not its mean. Get AQS's hourly file."
        )
    needed = {
        "date": ["date"],
        "pollutant": ["aqs_parameter_code"],
        "value": ["daily_mean_.*"],
        "unit": ["units"],
    }
    station = {"station": ["site_id"], "name": ["(local_)?site_name"]}
    table = content.table(needed | station | POSITION, list(needed))
    times = content.times(table, "mdy", ending=False)
    return Sheet("AirData", content.long_rows(table, times, _ours).assign(daily=True))
