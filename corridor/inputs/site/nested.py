"""Spread values that hold other values, as OpenStreetMap's tags and Overture's do, into plain columns."""

import ast
import json
import re
from collections.abc import Collection
from itertools import pairwise
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely
from shapely.ops import substring

from corridor.inputs.site.attributes import column

TAG_COLUMNS = ("other_tags", "all_tags", "tags")
_PAIR = re.compile(r'"((?:[^"\\]|\\.)*+)"\s*=>\s*"((?:[^"\\]|\\.)*+)"')
_LONGEST_CELL = 20_000
_UNREADABLE = "unreadable"


def _structure(cell: Any) -> Any:
    """Return the lists and mappings in a cell, whether it holds them, their JSON or Python's text of them."""
    if isinstance(cell, np.ndarray):
        return cell.tolist()
    if not isinstance(cell, str) or cell.lstrip()[:1] not in ("[", "{"):
        return cell
    # NumPy prints its arrays as array([...], dtype=object), and without commas between rows.
    printed = re.sub(r"array\(|(?<=\]),\s*dtype=\w+\)|(?<=\])\)", "", cell[:_LONGEST_CELL])
    for parse, text in ((json.loads, cell), (ast.literal_eval, re.sub(r"}\s+{", "},{", printed))):
        try:
            return parse(text)
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            continue
    return cell


def _mapping(cell: Any) -> dict[Any, Any]:
    cell = _structure(cell)
    if isinstance(cell, str):
        return {
            key: re.sub(r"\\(.)", r"\1", value)
            for key, value in _PAIR.findall(cell[:_LONGEST_CELL])
        }
    if isinstance(cell, list):
        return {str(pair[0]): pair[1] for pair in cell if isinstance(pair, list) and len(pair) == 2}
    return cell if isinstance(cell, dict) else {}


def _fill(table: pd.DataFrame, name: str, cells: list[Any]) -> None:
    if any(cell is not None for cell in cells):
        given = column(table, [name])
        title = next((t for t in table.columns if str(t).casefold() == name.casefold()), name)
        table[title] = given.where(given != "", pd.Series(cells, table.index, object))


def with_tags_spread(table: gpd.GeoDataFrame, tags: Collection[str]) -> gpd.GeoDataFrame:
    """Return a copy with a column for each of these tags that any row has, and Overture's `name`."""
    table = table.copy()
    for title in list(table.columns):
        if str(title).casefold() in TAG_COLUMNS:
            rows = [_mapping(cell) for cell in table[title]]
            for tag in sorted(set().union(*rows).intersection(tags)):
                _fill(table, tag, [row.get(tag) for row in rows])
        elif str(title).casefold() == "names":
            _fill(table, "name", [_mapping(cell).get("primary") for cell in table.pop(title)])
            table[title] = ""
        elif str(title).casefold() in ("names.primary", "names_primary", "names_prim"):
            _fill(table, "name", list(table[title]))
    return table


def _spans(cell: Any) -> list[tuple[float, float, list[str]]]:
    """Return Overture's rules as (from, to, flags), in fractions of the line's length."""
    rules = _structure(cell)
    if isinstance(rules, str):
        is_plain = re.fullmatch(r"[\w,; ]*", rules)
        return [(0.0, 1.0, re.findall(r"\w+", rules) if is_plain else [_UNREADABLE])]
    if isinstance(rules, dict):
        rules = [rules]
    if not isinstance(rules, list):
        return []
    spans = []
    for rule in rules:
        rule = {"values": [rule]} if isinstance(rule, str) else rule
        try:
            start, stop = sorted(map(float, rule.get("between") or (0, 1)))
            flags = [str(flag) for flag in rule["values"]]
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
            start = 0.0
            stop = 1.0
            flags = [_UNREADABLE]
        spans.append((start, stop, flags) if 0 <= start <= stop <= 1 else (0.0, 1.0, [_UNREADABLE]))
    return spans


def _piece(
    line: shapely.LineString, start: float, stop: float, in_degrees: bool
) -> shapely.Geometry:
    """Return a part of a line. Overture measures its fractions along the ground."""
    xy = shapely.get_coordinates(line)
    drawn = np.hypot(*np.diff(xy, axis=0).T)
    true = pyproj.Geod(ellps="WGS84").line_lengths(*xy.T) if in_degrees else drawn
    true_at, drawn_at = (np.concatenate([[0], np.cumsum(steps)]) for steps in (true, drawn))
    return substring(line, *np.interp(np.array([start, stop]) * true_at[-1], true_at, drawn_at))


def cut_at_flags(table: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Cut lines where their `rail_flags` change, and leave each piece's own flags in that column."""
    title = next((t for t in table.columns if str(t).casefold() == "rail_flags"), None)
    if title is None or table.empty:
        return table
    rows = []
    shapes = []
    flags = []
    for row, (shape, cell) in enumerate(zip(table.geometry, table[title], strict=True)):
        spans = _spans(cell)
        cuts = sorted({0.0, 1.0, *(at for span in spans for at in span[:2])})
        if len(cuts) > 2 and shape.geom_type != "LineString":
            shape = shapely.line_merge(shape, directed=True)
            if shape.geom_type != "LineString":
                spans = [(0.0, 1.0, [_UNREADABLE])]
                cuts = [0.0, 1.0]
        for start, stop in pairwise(cuts):
            rows.append(row)
            shapes.append(
                shape if len(cuts) == 2 else _piece(shape, start, stop, table.crs.is_geographic)
            )
            flags.append(
                ";".join(f for a, b, names in spans if a <= start and stop <= b for f in names)
            )
    pieces = table.iloc[rows].reset_index(drop=True).set_geometry(shapes, crs=table.crs)
    pieces[title] = flags
    return pieces
