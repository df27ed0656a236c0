from contextlib import closing
from functools import partial

import numpy as np
import pyproj
import pytest
import rasterio
from affine import Affine
from rio_cogeo.cogeo import cog_validate

from corridor.assessment.mosaic import Mosaic, Piece, packed
from corridor.assessment.surfaces import Surface
from corridor.export.gis import geotiff
from corridor.export.gis.pyramid import Pyramids

TITLE = "Dust & <b>smoke</b> &amp; «пыль»"


@pytest.mark.parametrize("is_big", [False, True])
def test_gdal_reads_back_the_pieces_and_their_averages(tmp_path, monkeypatch, is_big):
    if is_big:
        monkeypatch.setattr(geotiff, "_MOST_PLAIN_BYTES", 0)
    random, whole, pieces = np.random.default_rng(1), np.full((2400, 4352), np.nan, "f"), []
    for row, column in ((0, 0), (1920, 1984), (2048, 2176), (2208, 4096)):
        values = random.normal(size=(192, 256)).astype("f")
        values[:32, :32] = np.nan
        np.copyto(whole[row : row + 192, column : column + 256], values, where=~np.isnan(values))
        pieces.append(Piece(row, column, values.shape, partial(packed, {"dust": values})))
    transform, path = Affine(8, 0, 400_000, 0, -8, 5_600_000), tmp_path / "dust.tif"
    mosaic = Mosaic(pyproj.CRS(32652), whole.shape, transform, ["dust"], pieces)
    with closing(Pyramids(tmp_path)) as pyramids:
        pyramids.build(mosaic, map)
        geotiff.write_geotiff(path, Surface(whole, TITLE, "µg/m³"), mosaic, pyramids)
    assert cog_validate(path, strict=True, quiet=True)[0]
    assert path.stat().st_size < 8 * np.isfinite(whole).sum() and len(list(tmp_path.iterdir())) == 1
    with rasterio.open(path) as raster:
        np.testing.assert_array_equal(raster.read(1), whole)
        assert (raster.transform, raster.crs.to_epsg()) == (transform, 32652)
        assert (raster.descriptions, raster.units) == ((TITLE,), ("µg/m³",))
        assert np.isnan(raster.nodata) and raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
    for level in range(5):
        size = 2 ** (level + 1)
        means = whole.reshape(2400 // size, size, -1, size).mean(axis=(1, 3))
        with rasterio.open(path, overview_level=level) as raster:
            np.testing.assert_allclose(raster.read(1), means, atol=1e-6)
