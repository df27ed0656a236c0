"""The pictures of a wagon: its dust and streamlines, and the curves that compare protections."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from corridor import data
from corridor.closeup import dust
from corridor.closeup.findings import emission_profile, label
from corridor.closeup.layout import surface_m
from corridor.closeup.pictures import (
    BOARD_COLOUR,
    CURVE_COLOURS,
    ColourBands,
    Picture,
    PlaneView,
    contour_stream,
    draw_solids,
    new_figure,
    png_of,
    shade,
    trace_stream,
)
from corridor.closeup.trials import Setup, WagonTrial
from corridor.export.drawing.figures import styled

_COAL = "#2b2b2b"


def _draw_wagon(axes: Axes, setup: Setup, axis: int, view: PlaneView) -> None:
    wagon = setup.wagon
    positions_m = view.positions_m(1500)
    centre_line_m = np.zeros_like(positions_m)
    if axis == 0:
        middles_m = np.array(setup.middles_m)
        nearest_middle_m = middles_m[np.abs(positions_m[:, None] - middles_m).argmin(axis=1)]
        in_plan_m = (positions_m - nearest_middle_m, centre_line_m)
    else:
        middles_m = np.zeros(1)
        in_plan_m = (centre_line_m, positions_m)
    if setup.layout:
        top_m = surface_m(setup.layout.section, wagon, positions_m)
        boards = setup.layout.boards
    else:
        top_m = wagon.height_m(*in_plan_m)
        boards = [
            [(x_m + middle_m, z_m) for x_m, z_m in line]
            for line in wagon.cut(axis)
            for middle_m in middles_m
        ]
    draw_solids(axes, boards, positions_m, top_m)
    is_coal = (wagon.inset_m(*in_plan_m) >= 0).tolist()
    axes.fill_between(
        positions_m, wagon.level_m - 0.25, top_m, where=is_coal, color=_COAL, linewidth=0, zorder=5
    )
    if wagon.duct_m[axis]:
        arrow = {"arrowstyle": "-|>", "color": BOARD_COLOUR, "linewidth": 1.8, "shrinkA": 0}
        slot_m = wagon.half_m[axis] + wagon.duct_m[axis] / 2
        rim_m = wagon.keys.height_m
        for x_m in (-slot_m, slot_m):
            axes.annotate("", (x_m, rim_m + 1.1), (x_m, rim_m), arrowprops=arrow, zorder=6)


def _dust_in_section(trial: WagonTrial, axis: int, bands: ColourBands, top_m: float) -> Figure:
    setup = trial.setup
    half_m = setup.wagon.half_m[axis]
    parts_m = [-half_m, half_m, *(x_m for line in setup.boards for x_m, _ in line)]
    view = PlaneView(left_m=min(parts_m) - 5, right_m=max(parts_m) + 10, top_m=top_m)
    figure = new_figure(height_in=min(7.2 * top_m / view.width_m, 6) + 1.4)
    axes = figure.subplots()
    shade(axes, trial.flow, trial.plume.concentration, bands, view)
    contour_stream(axes, trial.flow, view)
    _draw_wagon(axes, setup, axis, view)
    axes.set_xlabel(f"{'Across' if axis else 'Along'} the wagon, m. The air comes from the left")
    return figure


def _dust_in_two_planes(trial: WagonTrial, bands: ColourBands, top_m: float) -> Figure:
    half_length_m, half_width_m = trial.setup.wagon.half_m
    views = [
        PlaneView(left_m=-half_length_m - 3, right_m=half_length_m + 6, top_m=top_m),
        PlaneView(left_m=-half_width_m - 3.5, right_m=half_width_m + 3.5, top_m=top_m),
    ]
    widths_m = [view.width_m for view in views]
    figure = new_figure(height_in=7.0 * top_m / sum(widths_m) + 1.55)
    along, across = figure.subplots(1, 2, width_ratios=widths_m)
    for axis, axes in enumerate((along, across)):
        middle = int(np.abs(trial.flow.obstacles.grid.centres_m[1 - axis]).argmin())
        cloud_mg_m3 = trial.plume.concentration
        shade(axes, trial.flow, cloud_mg_m3, bands, views[axis], axis=axis, plane=middle)
        if trial.setup.wind_m_s[axis]:
            trace_stream(axes, trial.flow, views[axis], axis=axis, plane=middle)
        _draw_wagon(axes, trial.setup, axis, views[axis])
    along.set_xlabel("Along the wagon, m. The front is on the left")
    across.set(xlabel="Across its middle, m", ylabel="")
    return figure


def _dust_picture(trial: WagonTrial, bands: ColourBands, top_m: float) -> Picture:
    if trial.setup.axis is None:
        figure = _dust_in_two_planes(trial, bands, top_m)
    else:
        figure = _dust_in_section(trial, trial.setup.axis, bands, top_m)
    bands.draw_key(figure, "Total dust, mg/m³")
    protection = trial.setup.protection
    if protection == "none":
        caption = "Lines follow the air. Coal is black."
    else:
        caption = "Lines follow the air. Coal is black, and the protection blue."
    return Picture(
        file=f"{protection}_{trial.flow_kind}.png",
        title=f"{label(protection)}, {trial.flow_kind} flow",
        caption=caption,
        png=png_of(figure),
    )


def _add_hazard_quotient(axes: Axes) -> None:
    limit_mg_m3 = data.table("standards")["occupational"]["limit_ug_m3"] / 1e3
    axes.axhline(limit_mg_m3, color="#b3250f", linewidth=1, linestyle=":", label="HQ 1")
    to_hq_and_back = (
        lambda mg_m3: np.divide(mg_m3, limit_mg_m3),
        lambda hq: np.multiply(hq, limit_mg_m3),
    )
    axes.secondary_yaxis("right", functions=to_hq_and_back).set_ylabel("Occupational HQ")


def _curves_picture(trials: list[WagonTrial]) -> Picture:
    flow_kinds = list(dict.fromkeys(trial.flow_kind for trial in trials))
    protections = list(dict.fromkeys(trial.setup.protection for trial in trials))
    dashes = dict(zip(flow_kinds, ("-", "--"), strict=False))
    figure = new_figure(height_in=3.9)
    emitted, breathed = figure.subplots(1, 2)
    for trial in trials:
        protection = trial.setup.protection
        colour = CURVE_COLOURS[protections.index(protection)]
        style = {"color": colour, "linestyle": dashes[trial.flow_kind]}
        in_key = label(protection) if trial.flow_kind == flow_kinds[0] else None
        x_m, _, mg_m2_s = emission_profile(trial)
        emitted.plot(x_m, mg_m2_s, label=in_key, **style)
        breathed.plot(dust.DISTANCES_M, trial.breathed_mg_m3, **style)
    if len(flow_kinds) > 1:
        for kind in flow_kinds:
            emitted.plot([], [], dashes[kind], color="grey", label=f"{kind.capitalize()} flow")
    axis = trials[0].setup.axis
    emitted.set(xlabel=f"{'Across' if axis else 'Along'} the load, m", ylabel="Emission, mg/m²/s")
    breathed.set(
        xlabel=f"From the wagon's {'rear' if axis == 0 else 'side'}, m",
        ylabel="Dust at 1.7 m, mg/m³",
    )
    _add_hazard_quotient(breathed)
    for axes in (emitted, breathed):
        axes.set_ylim(bottom=0)
        axes.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return Picture(
        file="curves.png",
        title="Emission and exposure",
        caption="Left: the dust that each square metre of coal gives off. "
        "Right: what a track worker breathes.",
        png=png_of(figure),
    )


@styled()
def wagon_pictures(trials: list[WagonTrial]) -> list[Picture]:
    bands = ColourBands(max(float(trial.plume.concentration.max()) for trial in trials) / 1.5)
    tips_m = [z_m for trial in trials for line in trial.setup.boards for _, z_m in line]
    top_m = max([trials[0].setup.wagon.crest_m + 0.6, *tips_m]) + 3.2
    return [_curves_picture(trials), *(_dust_picture(trial, bands, top_m) for trial in trials)]
