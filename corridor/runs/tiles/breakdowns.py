"""The what-if's columns on a tiled route: cut to each tile's own ground, and put together again."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from corridor.assessment.breakdown import Breakdown, Rows, joined
from corridor.assessment.canvas import Canvas, pixel_at
from corridor.runs.tiles.store import Tile
from solver.grid import Indices


def on_own_ground(breakdown: Breakdown, canvas: Canvas) -> Breakdown:
    ground = breakdown.rows["ground"].at(canvas.valid[canvas.drawn])
    return replace(breakdown, rows=breakdown.rows | {"ground": ground})


def _pixels(tile: Tile, own: Indices, canvas: Canvas) -> Indices:
    rows, columns = np.divmod(own, tile.head.shape[1])
    top, left = pixel_at(canvas.transform, tile.head.corner_m)
    return np.asarray(np.ravel_multi_index((rows + top, columns + left), canvas.shape, mode="clip"))


def _nearest_rows(pixels: Indices, canvas: Canvas) -> Indices:
    """Return a row for every drawn pixel, so that values run on under the walls."""
    row = np.full(canvas.shape, -1)
    row.flat[pixels] = np.arange(len(pixels))
    nearest = ndimage.distance_transform_edt(row < 0, return_distances=False, return_indices=True)
    return np.asarray(row[tuple(nearest)][canvas.drawn])


def merge_breakdowns(
    tiles: list[Tile], building_rows: Indices, canvas: Canvas | None
) -> dict[str, Breakdown]:
    """`building_rows` gives each tile's buildings in turn their merged rows. An overview has no canvas."""
    firsts = {
        layer: np.cumsum([0, *(len(tile.tables[layer]) for tile in tiles)])
        for layer in ("buildings", "sections")
    }
    receptors = np.unique([row for tile in tiles for row in tile.head.receptor_rows])

    def piece(at: int, name: str) -> Breakdown:
        tile, rows = tiles[at], {}
        places = {
            "buildings": building_rows[firsts["buildings"][at] :],
            "sections": np.arange(*firsts["sections"][at : at + 2]),
            "receptors": np.searchsorted(receptors, tile.head.receptor_rows),
        }
        for layer, own in tile.load_rows(name, canvas is not None).items():
            if layer != "ground":
                rows[layer] = replace(own, owners=places[layer][own.owners])
            elif canvas:
                rows[layer] = replace(own, owners=_pixels(tile, own.owners, canvas))
        return Breakdown(tile.head.splits[name], rows)

    found, nearest = {}, None
    for name in tiles[0].head.splits:
        found[name] = whole = joined([piece(at, name) for at in range(len(tiles))])
        if canvas and len((ground := whole.rows.pop("ground")).owners):
            nearest = _nearest_rows(ground.owners, canvas) if nearest is None else nearest
            whole.rows["ground"] = Rows.of_points(
                np.flatnonzero(canvas.drawn), ground.values[nearest]
            )
    return found
