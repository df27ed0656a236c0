"""Draw surfaces as images in Web Mercator, where Leaflet stretches an image evenly."""

import base64
import io
import math

import numpy as np
import pyproj
import shapely
from PIL import Image, ImageColor
from scipy import ndimage

from corridor.canvas import Canvas
from corridor.export.colours import Scale
from corridor.site.frame import LON_LAT
from solver.grid import Field

_MOST_PIXELS = 1.5e6
_PIXELS_PER_CELL = 3


def _mercator_y(lat: float) -> float:
    return math.asinh(math.tan(math.radians(lat)))


class Overlay:
    """One pixel grid for all of a run's images."""

    def __init__(self, canvas: Canvas) -> None:
        self._to_lon_lat = pyproj.Transformer.from_crs(canvas.crs, LON_LAT, always_xy=True)
        self._middle_lon = self._to_lon_lat.transform(*canvas.corridor.centroid.coords[0])[0]
        west, south, east, north = shapely.transform(canvas.corridor, self.lon_lat).bounds
        self.bounds = [[south, west], [north, east]]
        aspect = (_mercator_y(north) - _mercator_y(south)) / math.radians(east - west)
        pixels = min(_PIXELS_PER_CELL**2 * math.prod(canvas.shape), _MOST_PIXELS)
        self._shape = (math.ceil(math.sqrt(pixels * aspect)), math.ceil(math.sqrt(pixels / aspect)))
        # Both projections are smooth, so a coarse lattice of exact points places every pixel.
        lattice = np.linspace(0, 1, 33)
        lat = np.degrees(
            np.arctan(
                np.sinh(_mercator_y(north) + lattice * (_mercator_y(south) - _mercator_y(north)))
            )
        )
        exact_m = self._to_lon_lat.transform(
            *np.meshgrid(west + lattice * (east - west), lat), direction="INVERSE"
        )
        at = np.meshgrid(
            *((np.arange(n) + 0.5) / n * (len(lattice) - 1) for n in self._shape), indexing="ij"
        )
        east_m, north_m = (ndimage.map_coordinates(values, at, order=1) for values in exact_m)
        shapely.prepare(canvas.corridor)
        self._inside = shapely.contains_xy(canvas.corridor, east_m, north_m)
        transform = canvas.transform
        self._at = np.stack(
            [
                (north_m[self._inside] - transform.f) / transform.e - 0.5,
                (east_m[self._inside] - transform.c) / transform.a - 0.5,
            ]
        )

    def lon_lat(self, xy_m: np.ndarray) -> np.ndarray:
        """Return longitude and latitude, without the jump at the antimeridian."""
        lon, lat = self._to_lon_lat.transform(*xy_m.T)
        return np.stack(
            [self._middle_lon + (lon - self._middle_lon + 180) % 360 - 180, lat], axis=1
        )

    def image(self, values: Field, scale: Scale) -> str:
        """Return a PNG of the classes, as a data address."""
        smooth = ndimage.map_coordinates(np.nan_to_num(values), self._at, order=1)
        classes = np.zeros(self._shape, np.uint8)
        classes[self._inside] = np.searchsorted(scale.breaks, smooth)
        picture = Image.fromarray(classes)
        picture.putpalette(
            [part for colour in ("#fff", *scale.colours) for part in ImageColor.getrgb(colour)]
        )
        buffer = io.BytesIO()
        picture.save(buffer, "PNG", transparency=0)
        return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
