"""The European Environment Agency's downloads: Parquet, and the older CSV."""

import io

import numpy as np
import pandas as pd

from corridor.inputs.monitors.sheet import Sheet, SheetContent
from corridor.support import limits
from corridor.support.tables import parse_number

# From the vocabulary at dd.eionet.europa.eu/vocabulary/aq/pollutant.
_CODES = {"1": "so2", "5": "pm10", "7": "o3", "8": "no2", "9": "nox", "35": "nh3", "6001": "pm2_5"}
_COLUMNS = ["Samplingpoint", "Pollutant", "Start", "Value", "Unit", "AggType", "Validity"]
_HOURLY_OFFSET_H = 1.0


def _ours(code: str) -> str | None:
    return _CODES.get(code.rsplit("/")[-1].removesuffix(".0"))


def _sheet(
    content: SheetContent, rows: pd.DataFrame, periods: list[str], validity: list[str]
) -> Sheet:
    period = pd.Series(periods).str.lower()
    rows = rows.assign(daily=period == "day", flagged=[not parse_number(v) > 0 for v in validity])
    if other := int((~period.isin(["hour", "day"])).sum()):
        content.notices.add(
            "monitor-values-dropped",
            f"{content.keys.file.name} has values for neither an hour nor a day. {other:,} were left out.",
        )
    return Sheet("EEA", rows[period.isin(["hour", "day"])], _HOURLY_OFFSET_H)


def read_csv(content: SheetContent) -> Sheet | None:
    if not content.has_headings("datetime_?begin|start", "validity", "averaging_?time|agg_?type"):
        return None
    needed = {
        "time": ["datetime_?begin", "start"],
        "pollutant": ["air_?pollutant_?code", "pollutant"],
        "value": ["concentration", "value"],
        "unit": ["unit_?of_?measurement", "unit"],
        "period": ["averaging_?time", "agg_?type"],
        "validity": ["validity"],
    }
    station = {"station": ["air_?quality_?station_?eo_?i_?code", "air_?quality_?station"]}
    table = content.table(needed | station, list(needed))
    rows = content.long_rows(table, content.times(table, ending=False), _ours)
    return _sheet(content, rows, table.columns["period"], table.columns["validity"])


def read_parquet(content: SheetContent) -> Sheet | None:
    if not content.raw.startswith(b"PAR1"):
        return None
    import pyarrow as pa
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(
            io.BytesIO(content.raw), read_dictionary=["Samplingpoint", "Unit", "AggType"]
        )
        known = set(_COLUMNS) <= set(file.schema_arrow.names)
        groups = [file.metadata.row_group(n) for n in range(file.num_row_groups)]
        size = (
            sum(group.total_byte_size for group in groups),
            sum(group.num_rows for group in groups),
        )
        fits = size[0] <= limits.MONITOR_BYTES and size[1] <= limits.MONITOR_ROWS
        if known and fits:
            table = file.read(_COLUMNS, use_threads=False).to_pandas(ignore_metadata=True)
            starts = pd.DatetimeIndex(table["Start"])
            values = table["Value"].astype(float)
    except (pa.ArrowException, OSError, ValueError, TypeError, KeyError):
        raise content.error(
            "is not a sound Parquet file of the EEA. Download it again, or save it as CSV."
        ) from None
    if not known:
        raise content.error(f"lacks the EEA's columns ({', '.join(_COLUMNS)}). Save it as CSV.")
    content.check_size(size[1])
    if not fits:
        raise content.error(f"unpacks to over {limits.MONITOR_BYTES // 10**6} MB. Cut it down.")
    if not ((starts.year >= 1900) & (starts.year < 2200)).all():
        raise content.error("has a row with no valid Start. Download it again.")
    rows = pd.DataFrame(
        {
            "start": starts.tz_convert(None) if starts.tz else starts,
            "offset_h": 0.0 if starts.tz else np.nan,
            "pollutant": [_ours(str(code)) for code in table["Pollutant"]],
            "value": values,
            "unit": list(map(str, table["Unit"])),
            "station": list(map(str, table["Samplingpoint"])),
        }
    )
    return _sheet(
        content, rows, list(map(str, table["AggType"])), list(map(str, table["Validity"]))
    )
