"""A limit's columns, carried to the pixels, walls and receptors, for the what-if in the map."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from corridor.assessment.exposure import Exposure
from corridor.results.plan import Plan
from corridor.results.splitting import Split, Splitter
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


def break_down(plan: Plan, splitter: Splitter, exposure: Exposure) -> dict[str, Breakdown]:
    """Return one for each limit, by the name of its surface."""
    domain, walls, found = plan.domain, exposure.facades.weights, {}
    pixels, reached = (
        np.flatnonzero(own) for own in (exposure.canvas.drawn, domain.points_in_corridor)
    )
    for limit, split in splitter.splits.items():
        table, off_ground = splitter.tables[limit], reached[:0] if limit.is_dust_fall else reached
        ground = exposure.painter.weights @ table[: domain.column_node_count]
        rows = {
            "ground": Rows.of_points(pixels, ground),
            "buildings": fewest(Rows.of_points(exposure.facades.owners, walls @ table), split),
            "receptors": Rows.of_points(off_ground, table[domain.column_node_count + off_ground]),
        }
        found[f"hq_{limit.name}"] = Breakdown(split, rows)
    return found


def joined(pieces: Sequence[Breakdown]) -> Breakdown:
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
