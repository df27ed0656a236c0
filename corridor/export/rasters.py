"""A case's values at the grid's receptors, as rasters."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import xarray as xr

from corridor.assessment.assess import JudgedCase
from corridor.export.mosaic import Mosaic, Piece
from corridor.export.released_names import Quantity
from corridor.export.surfaces import Surface
from corridor.results.canvas import Canvas, pixel_at, pixels_round
from corridor.results.dataset import CaseResults, Part, Results, of_case, of_kinds
from corridor.results.receptors import Kind
from solver.grid import Field


def _xy_m(pixels: xr.Dataset) -> np.ndarray:
    return np.c_[pixels["x"].values, pixels["y"].values]


def _loaded(part: Part, case: CaseResults | None) -> xr.Dataset:
    """With no case, the quantities select from all of them, as those of a comparison do."""
    return part.load() if case is None else of_case(part.load(), case)


def _window(
    results: Results, case: CaseResults | None, quantities: list[Quantity], part: Part
) -> dict[str, Field]:
    cell_m = results.features.cell_m
    shape, transform = pixels_round(part.ground.buffer(2 * cell_m), cell_m)
    values = _loaded(part, case)
    is_open = values["kind"].values == Kind.GRID
    x_m, y_m = _xy_m(values)[is_open].T
    places = (
        ((transform.f - y_m) // cell_m).astype(int),
        ((x_m - transform.c) // cell_m).astype(int),
    )
    rasters = {}
    for quantity in quantities:
        if quantity.raster:
            rasters[quantity.raster] = np.full(shape, np.nan, np.float32)
            rasters[quantity.raster][places] = quantity.select(values)[is_open]
    return rasters


def mosaic_of(results: Results, case: CaseResults | None, quantities: list[Quantity]) -> Mosaic:
    """Return the rasters tile by tile. They have no data in buildings or outside the corridor."""
    features, cell_m = results.features, results.features.cell_m
    shape, transform = pixels_round(features.corridor.buffer(2 * cell_m), cell_m)
    pieces = []
    for part in results.parts:
        window_shape, window = pixels_round(part.ground.buffer(2 * cell_m), cell_m)
        row, column = pixel_at(transform, (window.c, window.f))
        read = partial(_window, results, case, quantities, part)
        pieces.append(Piece(row, column, window_shape, read))
    names = [quantity.raster for quantity in quantities if quantity.raster]
    return Mosaic(features.route.crs, shape, transform, names, pieces)


def unbroken_rasters(
    results: Results, case: CaseResults | None, quantities: list[Quantity], canvas: Canvas
) -> dict[str, Field]:
    """Return the rasters whole, with values that run on under the walls, so that a map has no fringes."""
    drawn = {quantity.raster: quantity for quantity in quantities if quantity.raster}
    rasters = {name: np.full(canvas.shape, np.nan, np.float32) for name in drawn}
    is_open_ground = np.zeros(canvas.shape, bool)
    for part in results.parts:
        pixels = of_kinds(_loaded(part, case), Kind.GRID, Kind.MARGIN)
        rows, columns = canvas.pixels_at(_xy_m(pixels))
        is_open = pixels["kind"].values == Kind.GRID
        # A tile's margin lies on its neighbour's ground.
        is_taken = canvas.draws(rows, columns)
        is_taken[is_taken] = is_open[is_taken] | ~is_open_ground[rows[is_taken], columns[is_taken]]
        places = rows[is_taken], columns[is_taken]
        is_open_ground[places] |= is_open[is_taken]
        for name, quantity in drawn.items():
            rasters[name][places] = quantity.select(pixels)[is_taken]
    return rasters


def surfaces_of(
    case: JudgedCase, quantities: list[Quantity], values: Mapping[str, Field] | None = None
) -> dict[str, Surface]:
    """With no `values`, a surface holds only its highest ones, which is all that a style needs."""
    findings = {finding.name: finding for finding in case.findings}
    surfaces = {}
    for quantity in quantities:
        if name := quantity.raster:
            limit = quantity.limit
            surfaces[name] = Surface(
                values[name] if values else np.append(quantity.select(case.exposure.pixels), 0),
                **vars(quantity.description),
                finding=findings[limit.name] if limit else None,
                zone=case.exposure.open_ground[limit.name].zone if limit else None,
            )
    return surfaces
