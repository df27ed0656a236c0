"""The report's maps: strips that are turned so that the route runs across the page."""

import base64
import io
import math
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from markupsafe import Markup
from PIL import Image, ImageColor, ImageDraw

from corridor.assessment import Assessment
from corridor.assessment.surfaces import Surface
from corridor.export.drawing import relief
from corridor.export.drawing.colours import LIMIT_LINE, NO_VALUE, scale_over_background
from corridor.export.report import charts, map_marks
from solver.grid import Floats

_WIDTH_PX, _MOST_HEIGHT_PX, _LEAST_HEIGHT_PX, _MARGIN_PX = 1400, 640, 260, 56
_HALF_PAGE, _WHOLE_PAGE, _FOOT = 420, 760, 30
_INKS = (
    "#f6f5f1",
    NO_VALUE,
    "#262c31",
    "#8a939b",
    LIMIT_LINE,
    "#5f8a3c",
    relief.CONTOUR,
    relief.TREES,
    relief.BARRIER,
)
_LAND, _GREY, _DARK, _MID, _RED, _GREEN, _BROWN, _LEAF, _MAGENTA = range(len(_INKS))


def _strip(route: shapely.LineString, corridor: shapely.Geometry) -> tuple[Floats, tuple[int, int]]:
    """Return the matrix from (east, north, 1) to the picture's pixels, and the picture's size."""
    east_m, north_m = np.subtract(route.coords[-1], route.coords[0])
    # Of the two ways to lay the route level, take the one that keeps north upwards.
    angle = math.atan2(math.copysign(1, east_m) * north_m, abs(east_m))
    turn = np.array([[math.cos(angle), math.sin(angle)], [math.sin(angle), -math.cos(angle)]])
    turned_m = shapely.get_coordinates(corridor) @ turn.T
    span_m, middle_m = np.ptp(turned_m, axis=0), (turned_m.min(axis=0) + turned_m.max(axis=0)) / 2
    per_m = min((np.array([_WIDTH_PX, _MOST_HEIGHT_PX]) - 2 * _MARGIN_PX) / span_m)
    size = _WIDTH_PX, max(round(span_m[1] * per_m) + 2 * _MARGIN_PX, _LEAST_HEIGHT_PX)
    return np.vstack([np.c_[per_m * turn, np.array(size) / 2 - per_m * middle_m], [0, 0, 1]]), size


class StillMaps:
    def __init__(self, assessment: Assessment) -> None:
        self._canvas, self._buildings = assessment.canvas, assessment.layers["buildings"]
        self._route = assessment.layers["route"]
        self._to_pixels, self._size = _strip(self._route.geometry.iloc[0], self._canvas.corridor)
        self._pixels_per_m = math.hypot(*self._to_pixels[0, :2])
        self._outside = Image.new("1", self._size, 1)
        for ring in self._paths([self._canvas.corridor]):
            ImageDraw.Draw(self._outside).polygon(ring[1], fill=ring[2])
        self._scenery = {
            name: self._paths(shapes.geometry) for name, shapes in assessment.scenery.items()
        } | {name: self._paths(own) for name, own in relief.ground_shapes(assessment).items()}
        sources = assessment.scenery.get("sources")
        radius_m = 11 / self._pixels_per_m
        self._sources = self._paths([] if sources is None else sources.buffer(radius_m))
        self._sections = assessment.layers["sections"] if assessment.is_overview else None
        self._footprints = self._paths(self._buildings.geometry if self._sections is None else [])

    def _placed(self, geometries: Any) -> Any:
        matrix = self._to_pixels
        return shapely.transform(
            np.array(geometries, object), lambda xy: xy @ matrix[:2, :2].T + matrix[:2, 2]
        )

    def _paths(self, geometries: Any) -> list[tuple[int, list[float], bool]]:
        """Return (the shape's index, pixel coordinates, whether it is a hole) for each ring or line."""
        parts, owners = shapely.get_parts(self._placed(geometries), return_index=True)
        lines = shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING
        rings, of_part = shapely.get_rings(parts, return_index=True)
        holes = np.append(np.diff(of_part, prepend=-1) == 0, np.zeros(lines.sum(), bool))
        paths = zip(
            np.append(owners[of_part], owners[lines]),
            np.append(rings, parts[lines]),
            holes,
            strict=True,
        )
        return [
            (owner, shapely.get_coordinates(path).ravel().tolist(), bool(hole))
            for owner, path, hole in paths
            if not path.is_empty
        ]

    def _picture(self, surface: Surface) -> Image.Image:
        scale = scale_over_background(surface)
        to_raster = np.linalg.inv(self._to_pixels @ np.array(self._canvas.transform).reshape(3, 3))
        smooth = Image.fromarray(
            np.nan_to_num(surface.values)
            if self._sections is None
            else np.zeros((1, 1), np.float32)
        ).transform(
            self._size,
            Image.Transform.AFFINE,
            to_raster[:2].ravel().tolist(),
            Image.Resampling.BILINEAR,
        )
        ground = Image.fromarray(
            (
                len(_INKS) + np.searchsorted(np.array(scale.breaks, np.float32), np.asarray(smooth))
            ).astype(np.uint8)
        )
        ground.paste(_LAND, mask=self._outside)
        ground.putpalette(
            [part for colour in (*_INKS, *scale.colours) for part in ImageColor.getrgb(colour)]
        )
        pen = ImageDraw.Draw(ground)

        def lines(paths: list[tuple[int, list[float], bool]], ink: int, width: int) -> None:
            for _, points, _ in paths:
                pen.line(points, ink, width)

        lines(self._scenery["contours"], _BROWN, 2)
        lines(self._scenery["trees"], _LEAF, 3)
        lines(self._scenery.get("settlements", []), _GREEN, 2)
        lines(self._paths([self._canvas.corridor]), _MID, 2)
        lines(self._paths([surface.zone] if surface.zone else []), _RED, 3)
        values = (
            np.full(len(self._buildings), np.nan)
            if surface.column is None
            else self._buildings[surface.column].to_numpy(float)
        )
        inks = np.where(np.isnan(values), _GREY, len(_INKS) + np.searchsorted(scale.breaks, values))
        for _, points, is_hole in self._scenery.get("buildings", []):
            pen.polygon(points, _LAND if is_hole else _GREY)
        for owner, points, is_hole in self._footprints:
            pen.polygon(points, _LAND if is_hole else int(inks[owner]), _DARK)
        lines(self._scenery.get("rail", []), _MID, 1)
        lines(self._scenery["barriers"], _MAGENTA, 5)
        lines(self._scenery["open_route"], _DARK, 5)
        if self._sections is not None:
            lines(self._scenery["open_route"], _DARK, 18)
            for owner, points, _ in sorted(
                self._paths(self._sections.geometry), key=lambda path: surface.values[path[0]]
            ):
                ink, (x, y) = (
                    len(_INKS)
                    + int(np.searchsorted(scale.breaks, np.nan_to_num(surface.values[owner]))),
                    points[:2],
                )
                pen.line(points, ink, 14)
                pen.ellipse((x - 7, y - 7, x + 7, y + 7), ink)
        for _, points, _ in self._sources:
            pen.polygon(points, _LAND, _DARK, 4)
        return ground

    def draw(self, surface: Surface, numbered: gpd.GeoDataFrame | None = None) -> Markup:
        """With buildings to number, the map is drawn for the whole width of a page."""
        buffer = io.BytesIO()
        self._picture(surface).save(buffer, "PNG", compress_level=4)
        width = _HALF_PAGE if numbered is None else _WHOLE_PAGE
        shrink = width / _WIDTH_PX
        height, per_m = shrink * self._size[1], shrink * self._pixels_per_m

        def shown(geometries: Any) -> Any:
            return shapely.transform(self._placed(geometries), lambda xy: shrink * xy)

        route, length_m = shown(self._route.geometry)[0], self._route["length_m"].iloc[0]
        parts = [
            f'<image width="{width}" height="{height:.1f}" href="data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"/>',
            *map_marks.scale_bar(per_m, height + 19),
            *map_marks.north_arrow(self._to_pixels[:2, 1], width - 16, height + _FOOT / 2),
        ]
        if numbered is not None:
            half_width = per_m * self._canvas.corridor.area / (2 * length_m)
            places = shapely.get_coordinates(shown(numbered.representative_point()))
            parts += map_marks.kilometres(route, length_m, half_width, width)
            parts += map_marks.numbers(places, list(numbered["number"]), route, (width, height))
        return charts.drawing(parts, f"Map of {surface.title}", (width, height + _FOOT))
