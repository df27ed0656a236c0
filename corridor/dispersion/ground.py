"""Lay a site's relief, barriers and trees onto its grid."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse
from scipy.spatial import KDTree

from corridor.dispersion.layout import Layout
from corridor.inputs.site import Site
from corridor.inputs.site.ground import deck_heights_m
from solver.grid import Floats, Grid
from solver.ground import SurfaceFeatures
from solver.relief import Relief, widened
from solver.screens import Canopy, Screens

_SAMPLES = (np.arange(4) + 0.5) / 4
_LEVEL_WITHIN_M = 0.01
_NUDGE_M = 0.02
_DECK_PIECE_M = 5.0


@dataclass(frozen=True)
class BarrierPieces:
    """Straight pieces of barrier, in the grid's axes. Heights are above the local ground."""

    ends_m: Floats  # (piece, end, axis)
    base_m: Floats
    top_m: Floats
    porosity: Floats

    def on_same_side(
        self, weights: sparse.csr_array, grid: Grid, xyz_m: Floats, per_column: int = 1
    ) -> sparse.csr_array:
        """Return weights from points to columns, or to cells, less what they reach through a barrier.

        `xyz_m` is (point, 3). `weights` and the result are (point, column), or (point, cell) if each
        column has `per_column` cells.
        """
        if not len(self.ends_m) or not weights.nnz:
            return weights
        rows = np.repeat(np.arange(len(xyz_m)), np.diff(weights.indptr))
        i, j = np.divmod(weights.indices // per_column, grid.shape[1])
        centres_m = np.c_[grid.centres_m[0][i], grid.centres_m[1][j]]
        search_radius_m = np.zeros(len(xyz_m))
        np.maximum.at(search_radius_m, rows, np.hypot(*(centres_m - xyz_m[rows, :2]).T))
        tree = shapely.STRtree(shapely.linestrings(self.ends_m))
        is_near = np.zeros(len(xyz_m), bool)
        is_near[tree.query(shapely.points(xyz_m[:, :2]), "dwithin", search_radius_m)[0]] = True
        entries = np.flatnonzero(is_near[rows])
        rays = shapely.linestrings(np.stack([xyz_m[rows[entries], :2], centres_m[entries]], axis=1))
        ray, wall = tree.query(rays, "intersects")
        z_m = xyz_m[rows[entries[ray]], 2]
        hides = (z_m >= self.base_m[wall]) & (z_m < self.top_m[wall])
        passed = np.ones(len(rows))
        np.minimum.at(passed, entries[ray[hides]], self.porosity[wall[hides]])
        # A point with nothing on its own side keeps what it had.
        kept = weights.data * np.maximum(passed, 1e-12)
        kept /= np.bincount(rows, kept)[rows]
        return sparse.csr_array((kept, weights.indices, weights.indptr), weights.shape)


def lay_walls(site: Site, layout: Layout, deck_width_m: float) -> BarrierPieces:
    barriers = site.surface.barriers
    route = site.route
    barriers = barriers[barriers["porosity"] < 1]
    lines = barriers.geometry.to_numpy()
    has_decks = not site.surface.is_level and not barriers.empty
    xy_m, line = shapely.get_coordinates(
        shapely.segmentize(lines, _DECK_PIECE_M) if has_decks else lines, return_index=True
    )
    is_piece = line[1:] == line[:-1]
    ends_m = np.stack([xy_m[:-1], xy_m[1:]], axis=1)[is_piece]
    pieces = barriers.iloc[line[1:][is_piece]]
    base_m = np.zeros(len(ends_m))
    if has_decks:
        along_m = np.arange(0, route.track.length, _DECK_PIECE_M / 2)
        away_m, nearest = KDTree(route.positions_m(along_m)).query(ends_m.mean(axis=1))
        is_carried = pieces["on_deck"].to_numpy() & (away_m < deck_width_m / 2 + 0.5)
        base_m = np.where(is_carried, deck_heights_m(route, site.surface, along_m)[nearest], 0.0)
    ends_m = layout.to_grid(ends_m)
    # A barrier exactly through the centres of cells must not be left to round-off.
    ends_m += _NUDGE_M * np.sign(ends_m - layout.core_m.mean(axis=0))
    return BarrierPieces(
        ends_m, base_m, base_m + pieces["height_m"].to_numpy(), pieces["porosity"].to_numpy()
    )


def _relief(site: Site, layout: Layout) -> Relief | None:
    if site.surface.is_level:
        return None
    wide = widened(layout.grid)
    elevation_m = np.zeros(wide.shape[:2])
    for shares in np.array(np.meshgrid(_SAMPLES, _SAMPLES)).reshape(2, -1).T:
        axes_m = [wide.edges_m[a][:-1] + shares[a] * wide.widths_m[a] for a in range(2)]
        xy_m = np.stack(np.meshgrid(*axes_m, indexing="ij"), axis=2).reshape(-1, 2)
        elevation_m += site.surface.elevation_m(layout.from_grid(xy_m)).reshape(elevation_m.shape)
    elevation_m /= len(_SAMPLES) ** 2
    return Relief(layout.grid, elevation_m) if np.ptp(elevation_m) > _LEVEL_WITHIN_M else None


def _canopy(trees: gpd.GeoDataFrame, layout: Layout) -> Canopy | None:
    trees = trees[trees["leaf_m2_m3"] > 0]
    if trees.empty:
        return None
    grid = layout.grid
    crowns = shapely.transform(trees.geometry.to_numpy(), layout.to_grid)
    x_m = grid.x_edges_m[:, None]
    y_m = grid.y_edges_m
    boxes = shapely.box(x_m[:-1], y_m[:-1], x_m[1:], y_m[1:]).ravel()
    tree, column = shapely.STRtree(boxes).query(crowns, "intersects")
    shapely.prepare(crowns)
    cover = np.ones(len(tree))
    cut = ~shapely.contains(crowns[tree], boxes[column])
    parts = shapely.intersection(crowns[tree[cut]], boxes[column[cut]])
    cover[cut] = shapely.area(parts) / shapely.area(boxes[column[cut]])
    leaves = cover * trees["leaf_m2_m3"].to_numpy()[tree]
    covered, density, moment_m = (
        np.bincount(column, weights, len(boxes)).astype(float).reshape(grid.shape[:2])
        for weights in (cover, leaves, leaves * trees["height_m"].to_numpy()[tree])
    )
    top_m = moment_m / np.maximum(density, 1e-12)
    # Two outlines of one wood hold no more leaves than one.
    return Canopy(density / np.maximum(covered, 1), np.zeros_like(top_m), top_m)


def lay_surface(site: Site, layout: Layout, walls: BarrierPieces) -> SurfaceFeatures:
    screens = None
    if len(walls.ends_m):
        screens = Screens.from_segments(
            layout.grid, walls.ends_m, walls.base_m, walls.top_m, walls.porosity
        )
    return SurfaceFeatures(_relief(site, layout), screens, _canopy(site.surface.trees, layout))
