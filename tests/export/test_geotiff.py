from collections import Counter
from functools import partial

import numpy as np
import pyproj
import pytest
import rasterio
import tifffile
from affine import Affine
from PIL import Image
from rasterio.windows import Window
from rio_cogeo.cogeo import cog_validate

from corridor.export.gis.geotiff import write_rasters
from corridor.export.mosaic import Mosaic, Piece
from corridor.export.surfaces import Description

DUST = Description("Dust & <b>smoke</b> &amp; «пыль»", "µg/m³")
CRS = pyproj.CRS(32652)
TRANSFORM = Affine(8, 0, 400_000, 0, -8, 5_600_000)


def piece_of(values, row, column):
    return Piece(row, column, values.shape, partial(dict, dust=values))


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """Overlapping pieces with empty blocks between them, two of which jut out of the raster."""
    random = np.random.default_rng(1)
    margin = 64
    padded = np.full((1024 + 2 * margin, 2048 + 2 * margin), np.nan, np.float32)
    pieces = []
    for row, column in ((-32, -64), (480, 992), (608, 1184), (864, 1824)):
        values = random.normal(size=(192, 256)).astype(np.float32)
        values[:32, :32] = np.nan
        target = padded[margin + row :, margin + column :][:192, :256]
        np.copyto(target, values, where=~np.isnan(values))
        pieces.append(piece_of(values, row, column))
    whole = padded[margin:-margin, margin:-margin]
    folder = tmp_path_factory.mktemp("town") / "cases" / "Covers" / "rasters"
    mosaic = Mosaic(CRS, whole.shape, TRANSFORM, ["dust"], pieces)
    np.testing.assert_array_equal(mosaic["dust"], whole)
    write_rasters(mosaic, {"dust": DUST}, folder)
    return folder / "dust.tif", whole


def test_gdal_reads_back_the_pieces_and_their_averages(town):
    path, whole = town
    assert cog_validate(path, strict=True, quiet=True)[0]
    assert path.stat().st_size < 8 * np.isfinite(whole).sum()
    assert list(path.parent.iterdir()) == [path]
    with rasterio.open(path) as raster:
        np.testing.assert_array_equal(raster.read(1), whole)
        assert (raster.transform, raster.crs.to_epsg()) == (TRANSFORM, 32652)
        assert (raster.descriptions, raster.units) == ((DUST.title,), (DUST.unit,))
        assert np.isnan(raster.nodata)
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
    for level in range(3):
        size = 2 ** (level + 1)
        means = whole.reshape(1024 // size, size, -1, size).mean(axis=(1, 3))
        with rasterio.open(path, overview_level=level) as raster:
            np.testing.assert_allclose(raster.read(1), means, atol=1e-6)


def test_readers_without_gdal_open_the_raster_of_a_town(town):
    path, whole = town
    np.testing.assert_array_equal(tifffile.imread(path), whole)
    with Image.open(path) as image:
        np.testing.assert_array_equal(np.asarray(image), whole)


def test_the_empty_ground_beside_a_diagonal_route_takes_no_room(tmp_path, monkeypatch):
    monkeypatch.setenv("GDAL_DISABLE_READDIR_ON_OPEN", "EMPTY_DIR")
    values = np.random.default_rng(1).normal(size=(16, 16)).astype(np.float32)
    pieces = [piece_of(values, corner, corner) for corner in (0, 5000, 9984)]
    write_rasters(
        Mosaic(CRS, (10_000, 10_000), TRANSFORM, ["dust"], pieces), {"dust": DUST}, tmp_path
    )
    path = tmp_path / "dust.tif"
    assert cog_validate(path, strict=True, quiet=True)[0]
    assert path.stat().st_size < 100_000
    with rasterio.open(path) as raster:
        np.testing.assert_array_equal(raster.read(1, window=Window(5000, 5000, 16, 16)), values)
        assert len(raster.overviews(1)) == 6
        assert np.isnan(raster.read(1, window=Window(0, 5000, 16, 16))).all()


def test_many_rasters_are_written_from_few_readings(tmp_path):
    rasters = {f"r{index}": np.full((4, 4), index, np.float32) for index in range(120)}
    calls = Counter()

    def read():
        calls["read"] += 1
        return rasters

    mosaic = Mosaic(CRS, (4, 4), TRANSFORM, list(rasters), [Piece(0, 0, (4, 4), read)])
    write_rasters(mosaic, dict.fromkeys(rasters, DUST), tmp_path)
    assert calls["read"] <= 2
    for name, values in rasters.items():
        np.testing.assert_array_equal(tifffile.imread(tmp_path / f"{name}.tif"), values)
