"""Barriers and trees: read from layers, or drawn along the route."""

from collections.abc import Callable, Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from corridor.inputs.site.attributes import (
    METRES_PER_FOOT,
    attribute,
    column,
    parse_height_m,
    parse_storeys,
)
from corridor.inputs.site.frame import LON_LAT, Frame
from corridor.inputs.site.layers import VectorFile
from corridor.inputs.site.route import Route
from corridor.scenario.ground_keys import Barrier
from corridor.support import limits
from corridor.support.messages import InputError, Notices, counted, listed

_WALL_M = 2.0
_TREE_M = 10.0
_TALLEST_TREE_M = 120.0
_ROW_WIDTH_M = 4.0
_LEAVES_M2_M3 = 1.0
_DENSEST_M2_M3 = 20.0
# By OpenStreetMap's word for a barrier. These are our judgement.
_USUAL_POROSITY = {"hedge": 0.5, "tree_row": 0.5, "fence": 0.8}
_NO_SHELTER = ("retaining_wall", "kerb", "ditch", "guard_rail", "handrail", "chain", "bollard")


def _numbers(
    typed: pd.Series,
    parse: Callable[[str], float],
    bounds: tuple[float, float],
    what: str,
    notices: Notices,
) -> pd.Series:
    """Return typed values as numbers; NaN where there is none, or it cannot be used."""
    values = typed.map(parse).astype(float)
    values = values.where(values.between(*bounds))
    if len(unusable := typed[(typed != "") & values.isna()]):
        notices.add(
            "obstacle-value-unreadable",
            f"The {what} of {counted(len(unusable), 'feature')} could not be used "
            f"({listed(map(repr, unusable.unique()), 3)}). It must lie between {bounds[0]:g} and {bounds[1]:g}.",
        )
    return values


def _heights_m(
    table: gpd.GeoDataFrame, key: str, usual_m: pd.Series, most_m: float, notices: Notices
) -> pd.Series:
    what = f"{key} layer's height"
    most_ft = most_m / METRES_PER_FOOT
    feet = _numbers(
        typed=attribute(table, "height_ft"),
        parse=parse_storeys,
        bounds=(0.3, most_ft),
        what=what,
        notices=notices,
    )
    metres = _numbers(
        typed=attribute(table, "height"),
        parse=parse_height_m,
        bounds=(0.1, most_m),
        what=what,
        notices=notices,
    )
    height_m = (feet * METRES_PER_FOOT).fillna(metres)
    if (unknown := height_m.isna()).any():
        given = " or ".join(f"{usual:g}" for usual in sorted(set(usual_m[unknown])))
        notices.add(
            f"{key}-height-assumed",
            f"{unknown.sum():,} of {counted(len(table), 'feature')} in the {key} layer have no "
            f"height, and were given {given} m. Fill in its height column.",
        )
    return height_m.fillna(usual_m)


def _kinds(table: gpd.GeoDataFrame) -> pd.Series:
    return column(table, ["barrier", "natural"]).map(str.casefold)


class ObstacleFile:
    """A layer of barriers or trees. A feature that several tiles read is counted once."""

    def __init__(self, file: VectorFile) -> None:
        self._file = file
        self._is_low: dict[tuple[float, ...], bool] = {}

    def read(self, area: shapely.Polygon, frame: Frame, notices: Notices) -> gpd.GeoDataFrame:
        key = self._file.key
        read_report = self._file.read_report
        table = self._file.read_near(area, frame)
        is_low = _kinds(table).isin(_NO_SHELTER)
        places = table.to_crs(LON_LAT).bounds.round(7).itertuples(index=False, name=None)
        self._is_low.update(zip(places, is_low, strict=True))
        read_report.kept = len(self._is_low) - sum(self._is_low.values())
        if is_low.any():
            read_report.dropped["retaining wall or kerb"] = len(self._is_low) - read_report.kept
            notices.add(
                "barriers-left-out",
                f"Retaining walls, kerbs and the like were left out of the {key} layer: they do not stand in the wind.",
            )
        if is_low.all():
            notices.add(
                f"no-{key}", f"None of the {key} in {read_report.file.name} lies near the corridor."
            )
        return table[~is_low]


def describe_barriers(table: gpd.GeoDataFrame, notices: Notices) -> gpd.GeoDataFrame:
    """Return lines with `height_m`, `porosity` and `on_deck`. A polygon stands for its outline."""
    kinds = _kinds(table)
    usual_m = kinds.map({"tree_row": _TREE_M}).astype(float).fillna(_WALL_M)
    porosity = _numbers(
        typed=column(table, ["porosity"]),
        parse=parse_storeys,
        bounds=(0, 1),
        what="porosity",
        notices=notices,
    )
    columns = {
        "height_m": _heights_m(
            table, key="barriers", usual_m=usual_m, most_m=limits.BARRIER_HEIGHT_M, notices=notices
        ),
        "porosity": porosity.fillna(kinds.map(_USUAL_POROSITY).astype(float)).fillna(0.0),
        "on_deck": pd.Series(False, table.index),
    }
    lines = table.geometry.where(table.area == 0, table.boundary)
    return gpd.GeoDataFrame(columns, geometry=lines).explode(ignore_index=True)


def describe_trees(table: gpd.GeoDataFrame, notices: Notices) -> gpd.GeoDataFrame:
    """Return polygons with `height_m` and `leaf_m2_m3`. A line is a row of trees."""
    usual_m = _kinds(table).map({"hedge": _WALL_M, "scrub": _WALL_M}).astype(float).fillna(_TREE_M)
    typed = column(table, ["leaf_area_density", "leaf_area_", "lad"])
    leaves = _numbers(
        typed,
        parse=parse_storeys,
        bounds=(0, _DENSEST_M2_M3),
        what="leaf area density",
        notices=notices,
    )
    if assumed := int(leaves.isna().sum()):
        notices.add(
            "leaves-assumed",
            f"{assumed:,} of {counted(len(table), 'feature')} in the trees layer have no leaf_area_density, "
            f"and were given {_LEAVES_M2_M3:g} m²/m³ all year. Bare trees shelter less.",
        )
    columns = {
        "height_m": _heights_m(
            table, key="trees", usual_m=usual_m, most_m=_TALLEST_TREE_M, notices=notices
        ),
        "leaf_m2_m3": leaves.fillna(_LEAVES_M2_M3),
    }
    crowns = table.geometry.where(table.area > 0, table.buffer(_ROW_WIDTH_M / 2, cap_style="flat"))
    return gpd.GeoDataFrame(columns, geometry=crowns).reset_index(drop=True)


def drawn_barriers(wanted: Sequence[Barrier], route: Route, frame: Frame) -> gpd.GeoDataFrame:
    """Return the barriers of `[[barriers]]`, beside the open track only."""
    lines = []
    owners = []
    entries = []
    for index, barrier in enumerate(wanted):
        from_m = 0.0 if barrier.from_m is None else max(route.start_m + barrier.from_m, 0.0)
        to_m = min(
            np.inf if barrier.to_m is None else route.start_m + barrier.to_m, route.track.length
        )
        spans = route.split_at_portals(from_m, to_m)[0] if from_m < to_m else []
        # Kinks of a few centimetres, as at joints, would throw loops into the offset line.
        offsets = [
            span.simplify(0.1).offset_curve(sign * barrier.offset_m)
            for span in spans
            for sign in {"left": [1], "right": [-1], "both": [1, -1]}[barrier.side]
        ]
        parts = [part for part in shapely.get_parts(offsets) if part.length] if offsets else []
        if not parts:
            raise InputError(
                f"[[barriers]] number {index + 1} lies beside no open track. from_m and to_m count "
                f"from the start of the route, which is {route.segment.length:,.0f} m long."
            )
        lines += parts
        entries += [index] * len(parts)
        owners += [barrier] * len(parts)
    columns = {
        "height_m": np.array([barrier.height_m for barrier in owners], float),
        "porosity": np.array([barrier.porosity for barrier in owners], float),
        "on_deck": np.ones(len(owners), bool),
        "entry": np.array(entries, float),  # Among the scenario's. A layer's barriers have none.
    }
    return gpd.GeoDataFrame(columns, geometry=lines, crs=frame.crs)
