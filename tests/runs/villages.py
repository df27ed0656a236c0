"""A small route in four tiles."""

import rasterio
import shapely

from tests.builders import Town, track_source

SITE = {"length_m": 1600, "half_width_m": 40, "cell_m": 8}
LIMIT = {"limits": [{"pollutant": "tracer", "statistic": "max_1h", "limit_ug_m3": 30}]}


def village(folder, centre=(7.49356, 6.44246), height_m=6):
    town = Town(folder, centre)
    houses = [shapely.box(-15, 10, 15, 26), shapely.box(-790, 10, -765, 26)]
    town.layer("buildings", houses, name=["On the seam", "At the end"], height=[6, height_m])
    town.layer("settlements", [shapely.box(-500, 0, 500, 200)], name=["Longtown"])
    town.receptors([(700, 20), (-700, 20), (0, 35), (0, 900)])
    return town


def scenario(town, site=SITE, weather=None, **compute):
    return town.scenario(
        site, weather, sources=[track_source()], assessment=LIMIT, compute={"tile_m": 400} | compute
    )


def band(out):
    with rasterio.open(out / "rasters/tracer_max_1h.tif") as raster:
        return raster.read(1)
