"""A limit's columns, carried to the pixels, walls and receptors, for the what-if in the map."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy import ndimage

from corridor.assessment.sections import Sections
from corridor.results.canvas import Canvas
from corridor.results.dataset import Results
from corridor.results.receptors import Kind
from corridor.results.splitting import Split
from solver.grid import Field, Indices, Mask

# A point is dropped if another of its place comes within this share of it in every column.
NEARLY = 1e-4
_MOST_POINTS_A_PLACE = 10


@dataclass(frozen=True)
class Rows:
    """Points with a value for each of a split's columns. A place has the highest of its points."""

    owners: Indices  # A place's row in its layer; on the ground, a pixel's flat index.
    values: Field
    is_envelope: Mask  # The highest of many points in each column, and so only an upper bound.

    @classmethod
    def of_points(cls, owners: Indices, values: Field) -> "Rows":
        return cls(owners, values.astype(np.float32, copy=False), np.zeros(len(owners), bool))

    def at(self, chosen: Indices | Mask) -> "Rows":
        return Rows(self.owners[chosen], self.values[chosen], self.is_envelope[chosen])


@dataclass(frozen=True)
class Breakdown:
    split: Split
    rows: dict[str, Rows]  # By layer, and "ground".


def _stacked(pieces: Sequence[Rows]) -> Rows:
    return Rows(*map(np.concatenate, zip(*(vars(own).values() for own in pieces), strict=True)))


def _starts(rows: Rows) -> Indices:
    return np.flatnonzero(np.diff(rows.owners, prepend=-1))


def _best_of_each(rows: Rows, scores: Field) -> Rows:
    starts = _starts(rows)
    best = np.repeat(np.maximum.reduceat(scores, starts), np.diff(starts, append=len(scores)))
    tied = rows.at(scores == best)
    return tied.at(_starts(tied))


def _envelope(rows: Rows) -> Rows:
    starts = _starts(rows)
    highest = np.maximum.reduceat(rows.values, starts)
    return Rows(rows.owners[starts], highest, np.ones(len(starts), bool))


def _unbeaten(rows: Rows) -> Rows:
    """Keep every point that some weights could make its place's highest."""
    kept: list[Rows] = []
    while len(rows.owners) and len(kept) < _MOST_POINTS_A_PLACE:
        kept.append(best := _best_of_each(rows, rows.values[:, len(kept) % rows.values.shape[1]]))
        rivals = best.values[np.searchsorted(best.owners, rows.owners)]
        rows = rows.at(np.any((1 - NEARLY) * rows.values > rivals, axis=1))
    return _stacked([*kept, _envelope(rows)])


def fewest(rows: Rows, split: Split) -> Rows:
    """Return few rows that give each place's highest value, or bounds on it, under any weights."""
    if not rows.values.size:
        return rows.at(_starts(rows))
    rows = rows.at(np.argsort(rows.owners, kind="stable"))
    if split.adds:
        return _unbeaten(rows)
    measures = np.array([column.measure for column in split.columns])
    worst = _best_of_each(rows, rows.values[:, list(measures).index("central")])
    # These are summed for a lower bound, which holds only if they are all of one point.
    return replace(
        worst, values=np.where(measures == "least", worst.values, _envelope(rows).values)
    )


def _joined(pieces: Sequence[Breakdown]) -> Breakdown:
    """Put tiles together. A tile has no column for a part that does not reach it."""
    splits = [piece.split for piece in pieces]
    method = splits[0].method if len({own.method for own in splits}) == 1 else "whole"
    columns = list(dict.fromkeys(column for own in splits for column in own.columns))
    columns = [
        column
        for column in columns
        if (method != "whole" if column.part else all(column in own.columns for own in splits))
    ]
    parts = list(dict.fromkeys(part for own in splits for part in own.parts))

    def widened(piece: Breakdown, layer: str) -> Rows:
        rows, own = piece.rows[layer], piece.split.columns
        at = [own.index(column) if column in own else -1 for column in columns]
        return replace(rows, values=np.pad(rows.values, ((0, 0), (0, 1)))[:, at])

    return Breakdown(
        replace(splits[0], method=method, parts=parts, columns=columns),
        {layer: _stacked([widened(own, layer) for own in pieces]) for layer in pieces[0].rows},
    )


@dataclass(frozen=True)
class WhatIfPart:
    """One tile's columns, for the same receptors as its part of the results."""

    splits: dict[str, Split]  # By the name of each limit, as are the variables.
    load: Callable[[], xr.Dataset]


def _for_every_drawn_pixel(ground: Rows, canvas: Canvas) -> Rows:
    """Let values run on under the walls, from the nearest open ground."""
    row = np.full(canvas.shape, -1)
    row.flat[ground.owners] = np.arange(len(ground.owners))
    nearest = ndimage.distance_transform_edt(row < 0, return_distances=False, return_indices=True)
    return Rows.of_points(
        np.flatnonzero(canvas.drawn), ground.values[row[tuple(nearest)][canvas.drawn]]
    )


def with_sections(breakdown: Breakdown, sections: Sections, canvas: Canvas) -> Breakdown:
    """Add the rows of a route that no tiles have cut."""
    judged = breakdown.rows["ground"].at(canvas.judged[canvas.drawn])
    rows = fewest(replace(judged, owners=sections.of_judged_pixels), breakdown.split)
    return replace(breakdown, rows=breakdown.rows | {"sections": rows})


def break_down(
    results: Results, tiles: Sequence[WhatIfPart], canvas: Canvas | None, by_section: bool
) -> dict[str, Breakdown]:
    """Return one for each limit, by the name of its surface. An overview has no canvas."""
    pieces: dict[str, list[Breakdown]] = {name: [] for name in tiles[0].splits}
    is_dust_fall = {limit.name: limit.is_dust_fall for limit in results.cases[0].limits}
    first_section = 0
    for part, tile in zip(results.parts, tiles, strict=True) if pieces else ():
        receptors, columns = part.load(), tile.load()
        kind, feature = receptors["kind"].values, receptors["feature"].values.astype(int)
        xy_m = np.c_[receptors["x"].values, receptors["y"].values]
        owners = {
            "buildings": np.where(kind == Kind.FACADE, feature, -1),
            "receptors": np.where(kind == Kind.POINT, feature, -1),
        }
        if canvas:
            pixels = np.ravel_multi_index(canvas.pixels_at(xy_m), canvas.shape, mode="clip")
            owners["ground"] = np.where(kind == Kind.GRID, pixels, -1)
        if by_section:
            beside = Sections(part.sections.geometry, results.canvas_of(part)).nearest(xy_m)
            is_judged = (kind == Kind.GRID) & receptors["is_judged"].values
            owners["sections"] = np.where(is_judged, first_section + beside, -1)
            first_section += len(part.sections)
        for name, split in tile.splits.items():
            rows = {}
            for layer, owner in owners.items():
                is_held = (owner >= 0) & (not is_dust_fall[name] or layer != "receptors")
                rows[layer] = Rows.of_points(owner[is_held], columns[name].values[is_held])
                if layer in ("buildings", "sections"):
                    rows[layer] = fewest(rows[layer], split)
            pieces[name].append(Breakdown(split, rows))
    found = {f"hq_{name}": _joined(by_tile) for name, by_tile in pieces.items()}
    for whole in found.values() if canvas else ():
        ground = whole.rows.pop("ground")
        if canvas and len(ground.owners):
            whole.rows["ground"] = _for_every_drawn_pixel(ground, canvas)
    return found
