"""Turn footprints into the roof height of each column of the grid."""

import geopandas as gpd
import numpy as np
import rasterio.features
import shapely
from affine import Affine

from corridor.dispersion.layout import Layout
from corridor.dispersion.track import GridTrack
from corridor.support.messages import Notices, counted
from solver.grid import Floats, Grid

# Each column is sampled this many times along each side. Odd, so that there is a majority.
_SAMPLES = 5


def roof_heights_m(
    grid: Grid, core: tuple[slice, slice], footprints: np.ndarray, heights_m: Floats
) -> tuple[Floats, np.ndarray]:
    """Return each column's median roof height, and which footprints reach into a solid column.

    Footprints are in the grid's axes. A column is solid up to the height that covers most of it.
    `footprints`, `heights_m` and the mask are by building; the roofs are (x, y).
    """
    x_edges_m, y_edges_m = (grid.edges_m[a][core[a].start : core[a].stop + 1] for a in range(2))
    nx = len(x_edges_m) - 1
    ny = len(y_edges_m) - 1
    step_m = (x_edges_m[1] - x_edges_m[0]) / _SAMPLES
    # A wall exactly on a cell's middle must not be left to round-off, which turns with the site.
    footprints = shapely.buffer(footprints, 0.05 * step_m, join_style="mitre")
    order = np.argsort(heights_m, kind="stable")
    # Burning ranks of height, tallest last, keeps both the height and which building gave it.
    ranks = rasterio.features.rasterize(
        zip(footprints[order], range(1, len(order) + 1), strict=True),
        (nx * _SAMPLES, ny * _SAMPLES),
        transform=Affine(0, step_m, x_edges_m[0], step_m, 0, y_edges_m[0]),
        dtype="int32",
    )
    ranks = ranks.reshape(nx, _SAMPLES, ny, _SAMPLES).swapaxes(1, 2).reshape(nx, ny, -1)
    ranks.sort(axis=2)
    roof_m = np.zeros(grid.shape[:2])
    roof_m[core] = np.concatenate([[0], heights_m[order]])[ranks[:, :, _SAMPLES**2 // 2]]
    present = np.zeros(len(order) + 1, bool)
    present[ranks[grid.floor_layers(roof_m)[core] > 0]] = True
    return roof_m, present[1:][np.argsort(order)]


def site_roofs_m(
    layout: Layout, buildings: gpd.GeoDataFrame, tracks: list[GridTrack], notices: Notices
) -> Floats:
    """Return the roofs of the solid buildings, with the mapped track kept clear."""
    grid = layout.grid
    solid = buildings[buildings["solid"]]
    if solid.empty:
        return np.zeros(grid.shape[:2])
    footprints = shapely.transform(solid.geometry.to_numpy(), layout.to_grid)
    roof_m, present = roof_heights_m(grid, layout.core, footprints, solid["height_m"].to_numpy())
    if lost := int((~present).sum()):
        notices.add(
            "buildings-too-small",
            f"{lost:,} of {counted(len(solid), 'building')} are too small for cells of "
            f"{layout.cell_m:g} m. They get values, but do not block the wind. A smaller cell_m keeps more.",
        )
    open_track_m = np.concatenate(
        [track.outlets_m[(track.open_share > 0) & track.is_mapped] for track in tracks]
    )
    on_track = tuple(np.searchsorted(grid.edges_m[a], open_track_m[:, a]) - 1 for a in range(2))
    blocked = np.unique(np.ravel_multi_index(on_track, roof_m.shape)[roof_m[on_track] > 0])
    if len(blocked):
        notices.add(
            "track-cleared",
            f"Buildings beside the track covered {counted(len(blocked), 'cell')} of it, which were opened.",
        )
        roof_m[on_track] = 0
    return roof_m
