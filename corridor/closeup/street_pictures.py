"""The pictures of a street: each pollutant at each time, and its levels along the street."""

import math

import numpy as np
from matplotlib.axes import Axes

from corridor.closeup.findings import GASES, STREET_HEIGHTS_M
from corridor.closeup.layout import roof_corners_m, surface_m
from corridor.closeup.pictures import (
    CURVE_COLOURS,
    ColourBands,
    Picture,
    PlaneView,
    contour_stream,
    draw_solids,
    new_figure,
    png_of,
    shade,
)
from corridor.closeup.street import Street
from corridor.export.drawing.figures import styled

# NO2, which has the limits, stands for all three.
_NOT_DRAWN = ("nox", "o3")


def _view_of(street: Street) -> PlaneView:
    section = street.layout.section
    points_m = roof_corners_m(section)
    points_m += [(source.x_m, source.height_m) for source in section.sources]
    points_m += [point for line in street.layout.boards for point in line]
    x_m, z_m = np.array(points_m).T
    tall_m = max(z_m.max(), 8.0)
    grid = street.flow.obstacles.grid
    return PlaneView(
        left_m=max(x_m.min() - tall_m, grid.x_edges_m[0]),
        right_m=min(x_m.max() + 2 * tall_m, grid.x_edges_m[-1]),
        top_m=min(1.8 * tall_m, grid.z_edges_m[-1]),
    )


def _draw_street(axes: Axes, street: Street, view: PlaneView) -> None:
    section = street.layout.section
    x_m = view.positions_m(1500)
    contour_stream(axes, street.flow, view)
    draw_solids(axes, street.layout.boards, x_m, surface_m(section, None, x_m))
    sources_m = np.array([(source.x_m, source.height_m) for source in section.sources])
    axes.plot(*sources_m.T, "^", color="black", markersize=4, clip_on=False, zorder=6)


def _draw_levels(axes: Axes, street: Street, pollutant: str, view: PlaneView) -> None:
    x_m = street.flow.obstacles.grid.centres_m[0]
    for height_m, colour in zip(STREET_HEIGHTS_M, CURVE_COLOURS, strict=False):
        if height_m < view.top_m:
            ug_m3 = street.at_height_ug_m3(pollutant, height_m)
            axes.plot(x_m, ug_m3, color=colour, label=f"{height_m:g} m")
    axes.set(
        xlim=(view.left_m, view.right_m),
        ylim=(0, None),
        xlabel="x, m",
        ylabel=f"{GASES[pollutant]}, µg/m³",
    )
    axes.set_title(f"At three heights, after {street.times_s[-1]:g} s", fontsize=10)
    axes.legend(frameon=False, fontsize=9)


def _fumes_picture(street: Street, pollutant: str, bands: ColourBands) -> Picture:
    """Draw each time, and in the last panel the levels along the street."""
    view = _view_of(street)
    aspect = view.top_m / view.width_m
    panels = len(street.times_s) + 1
    columns = 2 if aspect > 0.35 else 1
    rows = math.ceil(panels / columns)
    panel_height_in = float(np.clip(7.0 / columns * aspect, 1.3, 4))
    figure = new_figure(height_in=rows * (panel_height_in + 0.65) + 0.8)
    for time, time_s in enumerate(street.times_s):
        axes = figure.add_subplot(rows, columns, time + 1)
        shade(axes, street.flow, street.ug_m3[pollutant][time], bands, view)
        _draw_street(axes, street, view)
        axes.set_title(f"After {time_s:g} s", fontsize=10)
    _draw_levels(figure.add_subplot(rows, columns, panels), street, pollutant, view)
    bands.draw_key(figure, f"{GASES[pollutant]}, µg/m³")
    return Picture(
        file=f"{pollutant}_{street.flow_kind}.png",
        title=f"{GASES[pollutant]}, {street.flow_kind} flow",
        caption="The wind comes from the left. Lines follow the air, and triangles are the sources.",
        png=png_of(figure),
    )


@styled()
def street_pictures(streets: list[Street]) -> list[Picture]:
    """Every flow has the same colours for a pollutant, so that their pictures can be compared."""
    bands = {
        pollutant: ColourBands(
            max(float(street.ug_m3[pollutant].max()) for street in streets) / 1.2
        )
        for pollutant in streets[0].ug_m3
        if pollutant not in _NOT_DRAWN
    }
    return [
        _fumes_picture(street, pollutant, bands[pollutant])
        for street in streets
        for pollutant in bands
    ]
