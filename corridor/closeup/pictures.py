"""What the pictures of a wagon and of a street share. No text of the user's goes into them."""

import io
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import distance_transform_edt

from corridor.closeup.wagon_shape import Polyline
from solver.closeup.flow import Flow
from solver.grid import Field, Floats

BOARD_COLOUR = "#0b62c4"
CURVE_COLOURS = ("#222222", "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")
_INK = "#33424f"
_STEEL = "#aab3ba"
_WIDTH_IN = 8.0
_DPI = 120
_FEWEST_POINTS_FOR_AN_ARROW = 16


@dataclass(frozen=True)
class Picture:
    file: str
    title: str
    caption: str
    png: bytes


@dataclass(frozen=True)
class PlaneView:
    """The part of a vertical plane that a panel shows, from the ground up."""

    left_m: float
    right_m: float
    top_m: float

    @property
    def width_m(self) -> float:
        return self.right_m - self.left_m

    def positions_m(self, count: int) -> Floats:
        return np.linspace(self.left_m, self.right_m, count)


class ColourBands:
    """Eight bands in steps of 1, 2, 5, the last of them open above."""

    def __init__(self, highest: float) -> None:
        highest = highest or 1.0
        decade = int(np.floor(np.log10(highest)))
        powers = range(decade - 3, decade + 1)
        steps = [factor * 10.0**power for power in powers for factor in (1, 2, 5)]
        self.levels = [step for step in steps if step <= highest][-8:]
        colours = colormaps["YlOrRd"](np.linspace(0.03, 0.8, len(self.levels)))
        self.palette = ListedColormap(colours[:-1]).with_extremes(under="white", over=colours[-1])
        self.norm = BoundaryNorm(self.levels, len(self.levels) - 1)

    def draw_key(self, figure: Figure, title: str) -> None:
        bar = figure.colorbar(
            ScalarMappable(self.norm, self.palette),
            ax=figure.axes,
            location="bottom",
            extend="both",
            aspect=45,
            shrink=0.8,
        )
        bar.set_label(title)
        bar.set_ticks(self.levels, labels=[f"{level:g}" for level in self.levels])


def new_figure(height_in: float) -> Figure:
    # Panels of fixed shape can push a title over the top edge, so keep a strip free.
    layout = ConstrainedLayoutEngine(rect=(0, 0, 1, 1 - 0.12 / height_in))
    return Figure((_WIDTH_IN, height_in), _DPI, layout=layout)


def png_of(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    # savefig would draw the whole figure a second time, only to lay it out.
    FigureCanvasAgg(figure).print_png(buffer)
    return buffer.getvalue()


def shade(
    axes: Axes,
    flow: Flow,
    field: Field,
    bands: ColourBands,
    view: PlaneView,
    axis: int = 0,
    plane: int = 0,
) -> None:
    """Paint a field (x, y, z) in the vertical plane along an axis, at index `plane` of the other."""
    grid = flow.obstacles.grid
    values = np.take(field, plane, axis=1 - axis)
    is_air = np.take(flow.obstacles.is_air, plane, axis=1 - axis)
    # Bodies are drawn over the colours, which must not fade to nothing beside them.
    _, nearest_air = distance_transform_edt(~is_air, return_indices=True)
    values = values[tuple(nearest_air)]
    edges_m = grid.edges_m[axis]
    axes.contourf(
        np.concatenate([edges_m[:1], grid.centres_m[axis], edges_m[-1:]]),
        np.concatenate([[0], grid.centres_m[2]]),
        np.pad(values, ((1, 1), (1, 0)), "edge").T,
        levels=bands.levels,
        cmap=bands.palette,
        norm=bands.norm,
        extend="both",
    )
    axes.set_xlim(max(view.left_m, edges_m[0]), min(view.right_m, edges_m[-1]))
    axes.set_ylim(0, min(view.top_m, grid.z_edges_m[-1]))
    axes.set_aspect("equal")
    axes.set_ylabel("Height, m")


def _arrow_places_m(lines_m: list[Floats], view: PlaneView) -> Floats:
    """Return a point (n, 2) on each line that is long enough, staggered from one to the next."""
    places_m = []
    for index, line_m in enumerate(lines_m):
        x_m, z_m = line_m.T
        seen_m = line_m[(view.left_m < x_m) & (x_m < view.right_m) & (z_m < view.top_m)]
        if len(seen_m) >= _FEWEST_POINTS_FOR_AN_ARROW:
            share = 0.3 + 0.2 * (index % 3)
            places_m.append(seen_m[int(len(seen_m) * share)])
    return np.array(places_m)


def contour_stream(axes: Axes, flow: Flow, view: PlaneView) -> None:
    """Draw a section's streamlines, as contours of its stream function."""
    stream_m2_s = flow.stream_m2_s
    assert stream_m2_s is not None
    x_m = flow.obstacles.grid.x_edges_m
    z_m = flow.obstacles.grid.z_edges_m
    seen_m2_s = stream_m2_s[(view.left_m <= x_m) & (x_m <= view.right_m)][:, z_m <= view.top_m]
    levels = seen_m2_s.max() * np.linspace(0, 1, 15)[1:] ** 1.5
    if seen_m2_s.min() < -1e-4 * seen_m2_s.max():
        in_vortex = seen_m2_s.min() * np.array([0.9, 0.65, 0.35, 0.12, 0.02])
        levels = np.concatenate([in_vortex, levels])
    contours = axes.contour(
        x_m, z_m, stream_m2_s.T, levels, colors=_INK, linewidths=0.55, linestyles="solid"
    )

    places_m = _arrow_places_m([line for level in contours.allsegs for line in level], view)
    if not len(places_m):
        return
    places_m = np.clip(places_m, (x_m[0], 0), (x_m[-1], z_m[-1]))
    slope_x, slope_z = (
        RegularGridInterpolator((x_m, z_m), slope)(places_m)
        for slope in np.gradient(stream_m2_s, x_m, z_m)
    )
    heading = np.array([slope_z, -slope_x])
    heading /= np.maximum(np.hypot(*heading), 1e-12)
    axes.quiver(
        *places_m.T,
        *heading,
        color=_INK,
        pivot="mid",
        units="dots",
        scale=1 / 8,
        width=1,
        headwidth=6,
        headlength=8,
        headaxislength=7,
        minshaft=0.5,
    )


def trace_stream(axes: Axes, flow: Flow, view: PlaneView, axis: int, plane: int) -> None:
    """Draw streamlines in one plane of a flow in three dimensions, which has no stream function."""
    centres_m = flow.obstacles.grid.centres_m
    along_m = view.positions_m(200)
    z_m = np.linspace(0, view.top_m, 100)

    def velocity_m_s(component: int) -> Floats:
        in_plane = np.take(flow.velocity_m_s(component), plane, axis=1 - axis).astype(float)
        at = RegularGridInterpolator((centres_m[axis], centres_m[2]), in_plane, bounds_error=False)
        return at(tuple(np.meshgrid(along_m, z_m)))

    along_m_s = velocity_m_s(axis)
    upwind_m = along_m[1] if np.nansum(along_m_s) >= 0 else along_m[-2]
    axes.streamplot(
        along_m,
        z_m,
        along_m_s,
        velocity_m_s(2),
        start_points=[(upwind_m, height_m) for height_m in z_m[12:-2:7]],
        color=_INK,
        linewidth=0.55,
        arrowsize=0.7,
        broken_streamlines=False,
    )


def draw_solids(axes: Axes, boards: Sequence[Polyline], x_m: Floats, top_m: Floats) -> None:
    """`top_m` (n,) is the height of the bodies at each of `x_m` (n,)."""
    for line in boards:
        points_m = np.array(line)
        # A board is carried on to the ground for the solver's sake. Show only what stands clear.
        for end, inner in ((0, 1), (-1, -2)):
            if points_m[end, 1] == 0:
                beside_m = np.interp(points_m[end, 0] + np.array([-0.06, 0.06]), x_m, top_m)
                points_m[end, 1] = min(beside_m.max(), points_m[inner, 1])
        axes.plot(*points_m.T, color=BOARD_COLOUR, linewidth=2.2, zorder=3)
    axes.fill_between(x_m, top_m, color=_STEEL, linewidth=0, zorder=4)
