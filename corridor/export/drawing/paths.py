"""Shapes and classes of a field as Matplotlib paths, each of them drawn as one artist."""

from collections.abc import Iterator
from typing import Any

import contourpy
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from corridor.export.drawing.colours import Scale
from solver.grid import Field, Floats

# With more, a path is smaller as pixels, and a PDF of it far quicker to make.
MOST_VECTOR_POINTS = 10_000


def path_of(geometries: Any) -> Path:
    """Return all the lines and rings of some geometries as one path, in which holes stay open."""
    parts = shapely.orient_polygons(shapely.get_parts(geometries))
    lines = parts[shapely.get_dimensions(parts) == 1]
    pieces = np.concatenate([shapely.get_rings(parts), lines])
    points, piece_of_point = shapely.get_coordinates(pieces, return_index=True)
    is_first = np.diff(piece_of_point, prepend=-1) != 0
    return Path(points, np.where(is_first, Path.MOVETO, Path.LINETO))


def class_paths(x: Floats, y: Floats, values: Field, scale: Scale) -> Iterator[tuple[Path, str]]:
    """Yield the area above each break, and its colour. `values` has the shape (y, x).

    Each area lies on the one before. Bands that only met, as those of `contourf` do, would show
    pale seams in a browser.
    """
    tracer = contourpy.contour_generator(x, y, values, fill_type="ChunkCombinedCode")
    for level, colour in zip(scale.breaks, scale.colours[1:], strict=True):
        (points,), (codes,) = tracer.filled(level, np.inf)  # type: ignore[misc]
        if points is not None:
            yield Path(points, codes), colour


def draw_path(
    axes: Axes,
    path: Path,
    fill: str = "none",
    line: str = "none",
    width_pt: float = 1.0,
    **style: Any,
) -> None:
    if not len(path):
        return
    patch = PathPatch(
        path,
        facecolor=fill,
        edgecolor=line,
        linewidth=width_pt,
        joinstyle="round",
        rasterized=len(path) > MOST_VECTOR_POINTS,
        **style,
    )
    # add_patch would walk through every segment, to find limits that are already set.
    axes.add_artist(patch)
