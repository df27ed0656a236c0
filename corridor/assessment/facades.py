"""The highest value along the outer walls of each building."""

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse

from corridor.dispersion.domain import Domain
from corridor.dispersion.storeys import OFF_THE_WALL_M
from corridor.inputs.site import Site
from solver.grid import Floats


class Facades:
    """Points just outside the walls of the buildings in the corridor.

    The first are close together at breathing height. Any others are those of the storeys.
    """

    def __init__(self, site: Site, domain: Domain) -> None:
        is_inside = site.buildings.intersects(site.corridor).to_numpy()
        self.buildings: gpd.GeoDataFrame = site.buildings[is_inside]
        outlines = shapely.buffer(self.buildings.geometry.to_numpy(), OFF_THE_WALL_M, quad_segs=1)
        xy_m, owner = shapely.get_coordinates(
            shapely.segmentize(outlines, domain.layout.cell_m / 2), return_index=True
        )
        points = shapely.points(xy_m)
        shapely.prepare(site.corridor)
        outdoors = shapely.dwithin(
            site.corridor, points, 2 * OFF_THE_WALL_M + domain.layout.cell_m / 2
        )
        # A party wall is no façade.
        outdoors[site.buildings[site.buildings["solid"]].sindex.query(points, "within")[0]] = False
        self.storeys, self.ground_count = domain.storeys, int(outdoors.sum())
        self.owners = np.r_[owner[outdoors], (np.cumsum(is_inside) - 1)[self.storeys.buildings]]
        self.points = np.r_[points[outdoors], shapely.points(self.storeys.east_north_m)]
        of_probes = sparse.eye_array(
            len(self.storeys.storeys), len(domain.probe_heights_m), k=len(domain.points_in_corridor)
        )
        # From all the nodes.
        self.weights = sparse.csr_array(
            sparse.block_diag([domain.interpolator(xy_m[outdoors]), of_probes])
        )
        self.enclosed = len(self.buildings) - len(np.unique(self.owners))

    def worst_point(self, building: int, point_values: Floats) -> int:
        own = np.flatnonzero(self.owners == building)
        return int(own[point_values[own].argmax()])

    def highest(self, point_values: Floats) -> Floats:
        """Return each building's highest of the first so many points; NaN if it has none."""
        result = np.full(len(self.buildings), np.nan)
        np.fmax.at(result, self.owners[: len(point_values)], point_values)
        return result
