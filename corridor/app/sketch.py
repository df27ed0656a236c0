"""`corridor check --picture`: the site and the wind as we understood them."""

import hashlib
import io
import math
from contextlib import suppress
from itertools import cycle
from pathlib import Path
from textwrap import shorten

import geopandas as gpd
import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from PIL import Image, PngImagePlugin

from corridor.assessment.traffic import traffic_layers
from corridor.export.drawing import relief
from corridor.export.drawing.colours import PATH_COLOURS, ROSE_COLOURS
from corridor.export.folder.single_file import Origin, replace_file
from corridor.export.words import verdict
from corridor.inputs.site import Site
from corridor.results.plan import Plan
from corridor.support.messages import InputError

_MARK = "Drawn by corridor check"
_MOST_LABELS = 20


def _draw_ground(axes: Axes, site: Site) -> None:
    ground, (west, south, east, north) = site.ground, site.surroundings.bounds
    east_m, north_m = np.meshgrid(np.linspace(west, east, 300), np.linspace(south, north, 300))
    elevation_m = ground.elevation_m(np.c_[east_m.ravel(), north_m.ravel()]).reshape(east_m.shape)
    if np.ptp(elevation_m) > 0.5:
        lines = axes.contour(east_m, north_m, elevation_m, 8, colors=relief.CONTOUR, linewidths=0.6)
        axes.clabel(lines, fontsize=7, fmt="%g m")
    if len(ground.trees):
        ground.trees.boundary.plot(ax=axes, color=relief.TREES, linewidth=1, label="Trees")
    if len(ground.barriers):
        ground.barriers.plot(ax=axes, color=relief.BARRIER, linewidth=1.5, label="Barrier")


def _draw_site(axes: Axes, site: Site) -> None:
    if len(site.settlements):
        site.settlements.plot(ax=axes, color="#dfe9cf", edgecolor="#5f8a3c", linewidth=0.6)
    if len(site.buildings):
        shades = ScalarMappable(
            Normalize(0, max(site.buildings["height_m"].max(), 10)), "cividis_r"
        )
        site.buildings.plot(
            ax=axes,
            color=shades.to_rgba(site.buildings["height_m"].to_numpy()),
            edgecolor="#444",
            linewidth=0.3,
        )
        axes.figure.colorbar(shades, ax=axes, shrink=0.6, label="Building height, m")
    _draw_ground(axes, site)
    site.rail.plot(ax=axes, color="#8a939b", linewidth=0.8, label="Other track")
    axes.plot(*site.route.segment.xy, color="black", linewidth=2.5, label="Assessed track")
    axes.plot(*site.route.segment.coords[-1], "k^", markersize=9, label="Its forward end")
    gpd.GeoSeries([site.corridor]).boundary.plot(
        ax=axes, color="#555", linestyle="--", linewidth=1, label="Edge of results"
    )
    for points, marker, label in (
        (site.stations, "s", "Station"),
        (site.receptors, "o", "Receptor"),
    ):
        if len(points):
            axes.plot(
                points.geometry.x,
                points.geometry.y,
                marker,
                color="#cf3721",
                markersize=4,
                label=label,
            )
    for name, point in zip(
        site.stations["name"][:_MOST_LABELS], site.stations.geometry, strict=False
    ):
        axes.annotate(
            name, (point.x, point.y), (-6, -3), textcoords="offset points", ha="right", fontsize=9
        )


def _draw_traffic(axes: Axes, plan: Plan) -> None:
    site = plan.site
    layers = traffic_layers(plan.scenario, site, site.surroundings, site.frame.crs)
    rows = pd.concat([layers["paths"], layers["source_shapes"]])
    for (name, shape), colour in zip(
        rows[["name", "geometry"]].to_numpy(), cycle(PATH_COLOURS), strict=False
    ):
        outline = gpd.GeoSeries([shape.boundary if shape.area else shape])
        outline.plot(ax=axes, color=colour, linewidth=1.3, zorder=3, label=shorten(name, 40))
    if len(stops := layers["stops"].geometry):
        axes.plot(
            stops.x, stops.y, "D", color="white", mec="black", markersize=5, zorder=4, label="Stop"
        )
    west, south, east, north = site.surroundings.bounds
    axes.set(
        xlim=(west, east), ylim=(south, north), xlabel="m east", ylabel="m north", aspect="equal"
    )


def _draw_wind(axes: Axes, plan: Plan) -> None:
    if condition := plan.hours.condition:
        keys = plan.scenario.weather
        if keys.wind_speed_m_s:
            from_rad = math.radians(condition.from_deg)
            axes.annotate(
                "", (from_rad + math.pi, 0.8), (from_rad, 0.8), arrowprops={"color": "#1d4f7a"}
            )
        axes.set(title=verdict.wind_in_words(keys), yticks=[], ylim=(0, 1))
        return
    hours = plan.hours
    rose = hours.describe().rose
    percent, lows_m_s = 100 * np.array(rose.shares), rose.from_m_s
    for band, colour in enumerate(ROSE_COLOURS):
        label = (
            f"{lows_m_s[band]}–{lows_m_s[band + 1]}"
            if lows_m_s[band + 1 :]
            else f"over {lows_m_s[band]}"
        )
        axes.bar(
            np.radians(np.arange(0, 360, 30)),
            percent[:, band],
            0.45,
            percent[:, :band].sum(axis=1),
            color=colour,
            label=label,
        )
    axes.legend(
        title="m/s", loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=3, frameon=False
    )
    axes.set_title(
        f"Where the wind comes from, % of hours\n{hours.counts.calm / hours.counts.total:.0%} calm"
    )


def draw_plan(plan: Plan, path: Path) -> None:
    if path.suffix.lower() != ".png":
        raise InputError("is not the name of a PNG. End it in .png.", path)
    # Users' names may hold dollar signs.
    with matplotlib.rc_context({"text.parse_math": False}):
        figure, content = Figure((12, 7), layout="constrained"), io.BytesIO()
        columns = figure.add_gridspec(1, 2, width_ratios=(2.2, 1))
        _draw_site(axes := figure.add_subplot(columns[0]), plan.site)
        _draw_traffic(axes, plan)
        figure.legend(loc="outside lower center", ncols=6, frameon=False)
        compass = figure.add_subplot(
            columns[1], projection="polar", theta_offset=math.pi / 2, theta_direction=-1
        )
        compass.set_xticks(np.radians([0, 90, 180, 270]), ["N", "E", "S", "W"])
        _draw_wind(compass, plan)
        figure.suptitle(plan.scenario.name, fontweight="bold")
        figure.savefig(content, format="png", dpi=110)
    replace_file(path, _with_checksum(Image.open(content)), _origin)


def _checksum(picture: Image.Image) -> str:
    return hashlib.sha256(picture.tobytes()).hexdigest()


def _with_checksum(picture: Image.Image) -> bytes:
    notes = PngImagePlugin.PngInfo()
    notes.add_text("Software", _MARK)
    notes.add_text("Checksum", _checksum(picture))
    content = io.BytesIO()
    picture.save(content, "PNG", pnginfo=notes, dpi=picture.info["dpi"])
    return content.getvalue()


def _origin(path: Path) -> Origin:
    with suppress(OSError, Image.DecompressionBombError), Image.open(path) as picture:
        if picture.info.get("Software") == _MARK:
            if "Checksum" not in picture.info:
                return Origin.WITHOUT_CHECKSUM
            if picture.info["Checksum"] == _checksum(picture):
                return Origin.UNCHANGED
    return Origin.CHANGED_OR_FOREIGN
