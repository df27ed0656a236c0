"""Tunnel trials among rows of buildings: a bare street, and an array of cubes."""

import math

import numpy as np
import shapely
from scipy.optimize import curve_fit

from corridor.dispersion.solids import roof_heights_m
from solver.atmosphere import Published, Similarity
from solver.blocks import Blocks
from solver.particles import Settling
from solver.release import column_shares, layer_shares, source_cells
from solver.steady import SteadySolver
from solver.wind import build_air
from tests.validation.trials import Pairs, even_grid, point_plume, read, sample

# Up the middle of the lee wall and of the facing one: c times roof wind times H, over emission per metre.
CODASC_WALLS = (29.8, 10.2)
_ROOF_M_S = 10.0


def _atmosphere(physics, height_m, roughness_m):
    if physics == "published":
        return Published(_ROOF_M_S, height_m)
    return Similarity(_ROOF_M_S, height_m, roughness_m)


def street_air(physics="similarity", cell_m=2.0, width=1.0, turn_deg=0.0, roughness_m=0.5):
    """Return the air round two blocks 18 m high and deep and 180 m long, `width` heights apart."""
    half_m = 9 * width
    grid, core = even_grid((-half_m - 36, half_m + 36), (-108, 108), cell_m, 18.0)
    boxes = [shapely.box(x_m, -90, x_m + 18, 90) for x_m in (-half_m - 18, half_m)]
    roof_m, _ = roof_heights_m(grid, core, np.array(boxes), np.full(2, 18.0))
    atmosphere = _atmosphere(physics, 18.0, roughness_m)
    return build_air(Blocks.from_roofs(grid, roof_m), atmosphere, math.radians(turn_deg))[0]


def street_walls(air, width=1.0, lanes=(0.0,), spread_m=1.0):
    """Return the mean up the middle of each wall, as in `CODASC_WALLS`, from lines on the floor."""
    along_m = np.arange(-89.75, 90, 0.5)
    places_m = np.array([(18 * lane, y_m) for lane in lanes for y_m in along_m])
    columns = column_shares(air.grid, air.floor, places_m, spread_m).sum(axis=0) * 0.5 / len(lanes)
    cells = source_cells(air.grid, columns, layer_shares(air.grid, 0.0, spread_m))
    field = SteadySolver(air, Settling()).solve(*cells).concentration
    # The tunnel's taps stand a twenty-fourth of the height off the walls.
    off_m, heights_m = 9 * width - 0.75, np.linspace(1.5, 16.5, 7)
    return tuple(
        _ROOF_M_S * 18 * sample(air, field, np.array([(x_m, 0, z) for z in heights_m])).mean()
        for x_m in (-off_m, off_m)
    )


def codasc(physics="similarity", cell_m=2.0):
    return Pairs(np.array(CODASC_WALLS), np.array(street_walls(street_air(physics, cell_m))))


def cube_array(physics="similarity", cell_m=2.5):
    """Return pairs of C U H²/Q above 0.02, away from surfaces. The cubes are scaled to 15 m."""
    scale, height_m, tunnel_roof_m_s, scaled_by_m_s = 100, 15.0, 2.82, 3.0
    inflow = read("epa_cube_array/velocities").query("x_m == -0.5 and y_m == 0 and z_m > 0.02")
    inflow = inflow.dropna(subset="u_m_s")
    (_, roughness_m), _ = curve_fit(
        lambda z, a, z0: a * np.log1p(z / z0), scale * inflow.z_m, inflow.u_m_s, (0.5, 0.1)
    )
    cubes = scale * read("epa_cube_array/buildings")
    grid, core = even_grid((-30, 270), (-172.5, 172.5), cell_m, height_m)
    boxes = shapely.box(cubes.x_min_m, cubes.y_min_m, cubes.x_max_m, cubes.y_max_m)
    roof_m, _ = roof_heights_m(grid, core, np.asarray(boxes), cubes.height_m.to_numpy())
    atmosphere = _atmosphere(physics, height_m, roughness_m)
    air, _ = build_air(Blocks.from_roofs(grid, roof_m), atmosphere, 0.0)
    field = point_plume(air, (16, 0), 0.7, 0.5)
    points = read("epa_cube_array/concentrations").query("kind != 'surf' and c_star > 0.02")
    found = sample(air, field, scale * points[["x_m", "y_m", "z_m"]].to_numpy())
    unit = _ROOF_M_S * scaled_by_m_s / tunnel_roof_m_s * height_m**2
    return Pairs(points.c_star.to_numpy(), found * unit)
