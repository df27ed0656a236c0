"""A pandas or geopandas frame in place of a file. It is copied at once, as the bytes of such a file."""

import hashlib
import io
import json
import re
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

Frame: TypeAlias = pd.DataFrame | pd.Series
RECORDED = re.compile(r"<(Geo)?DataFrame of [\d,]+ rows?, [0-9a-f]{12}>")
_TIME = re.compile(r"(?i)(date|time|date_?time|time_?stamp)(_(utc|gmt|local))?")
_PART_OF_A_TIME = re.compile(r"(?i)year|month|day|hour|minute")


class FrameCopy(str):
    """Its text is what a summary records in place of a path, and differs whenever the data does.

    Readers never see one: `inputs/frames.py` gives them a file with its `content`.
    """

    kind: str  # "GeoDataFrame" or "DataFrame".
    content: bytes  # GeoParquet of the first, and CSV of the second.

    @classmethod
    def of(cls, kind: str, rows: int, content: bytes) -> Self:
        size = "1 row" if rows == 1 else f"{rows:,} rows"
        copy = cls(f"<{kind} of {size}, {hashlib.sha256(content).hexdigest()[:12]}>")
        copy.kind = kind
        copy.content = content
        return copy

    @property
    def suffix(self) -> str:
        return ".parquet" if self.kind == "GeoDataFrame" else ".csv"


def _with_plain_headings(frame: Frame) -> pd.DataFrame:
    table = frame.to_frame() if isinstance(frame, pd.Series) else frame
    headings = [
        " ".join(map(str, heading)).strip() if isinstance(heading, tuple) else str(heading)
        for heading in table.columns
    ]
    for heading in headings:
        if headings.count(heading) > 1:
            raise ValueError(f"has two columns called {heading!r}. Rename or drop one")
    return pd.DataFrame(table).set_axis(headings, axis="columns")


def _with_index_as_columns(table: pd.DataFrame) -> pd.DataFrame:
    """An index with a name holds data, as after `set_index("name")`. One with none only counts."""
    names = [name for name in table.index.names if name is not None]
    levels = {str(name): table.index.get_level_values(name) for name in names}
    missing = {name: level for name, level in levels.items() if name not in table.columns}
    return table.reset_index(drop=True).assign(**missing)


def _with_times_of_index(table: pd.DataFrame) -> pd.DataFrame:
    """An index of times is the table's time. Columns such as `hour` would be read before it."""
    levels = [table.index.get_level_values(level) for level in range(table.index.nlevels)]
    times = next((each for each in levels if isinstance(each, pd.DatetimeIndex)), None)
    if times is None:
        return _with_index_as_columns(table)
    name = "time" if times.name is None else str(times.name)
    rivals = [
        heading
        for heading in table.columns
        if heading == name or _TIME.fullmatch(heading) or _PART_OF_A_TIME.fullmatch(heading)
    ]
    columns = {name: times}
    if not _TIME.fullmatch(name):
        columns["time_utc" if re.search("(?i)utc|gmt", name) else "time"] = times
    return _with_index_as_columns(table.drop(columns=rivals)).assign(**columns)


def _as_csv(table: pd.DataFrame) -> FrameCopy:
    text = table.to_csv(index=False, lineterminator="\n")
    return FrameCopy.of("DataFrame", len(table), text.encode(errors="replace"))


def copy_of_hours(frame: Frame) -> FrameCopy:
    """Copy weather or a monitor's values."""
    table = _with_plain_headings(frame)
    if isinstance(table.index, pd.PeriodIndex):
        table = table.to_timestamp()
    return _as_csv(_with_times_of_index(table))


def _as_text(cell: Any) -> str | None:
    if isinstance(cell, np.ndarray):
        cell = cell.tolist()
    if isinstance(cell, list | tuple | dict):
        return json.dumps(cell, default=str, ensure_ascii=False)
    return None if pd.isna(cell) else str(cell)


def _storable(column: pd.Series) -> pd.Series:
    """A frame's column may mix numbers, text and lists, as those of OSMnx do. A file's cannot."""
    column = column.infer_objects()
    if column.dtype.kind in "biuf":
        return column
    return pd.Series([_as_text(cell) for cell in column], dtype="string")


def copy_of_layer(frame: Frame) -> FrameCopy:
    """Copy a layer. One with no shapes is read as a CSV would be, by its columns of coordinates."""
    import geopandas as gpd

    table = _with_index_as_columns(_with_plain_headings(frame))
    shaped = [heading for heading in table.columns if table[heading].dtype.name == "geometry"]
    if not shaped:
        return _as_csv(table)
    active = getattr(frame, "active_geometry_name", None)
    if active not in shaped and len(shaped) > 1:
        raise ValueError("has several columns of shapes. Choose one with set_geometry")
    shapes = table[active if active in shaped else shaped[0]].array
    attributes = table.drop(columns=[*shaped, "geometry"], errors="ignore")
    columns = {heading: _storable(column) for heading, column in attributes.items()}
    content = io.BytesIO()
    gpd.GeoDataFrame(columns, geometry=shapes, index=table.index).to_parquet(content, index=False)
    return FrameCopy.of("GeoDataFrame", len(table), content.getvalue())
