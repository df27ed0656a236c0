"""What is written on a still map. Places are in the drawing's own units, with y downwards."""

import math

import numpy as np
import shapely

from corridor.export.report import charts
from corridor.export.words.rounding import distance, round_step
from solver.grid import Floats

_DARK = "#262c31"
_HALF_HEIGHT, _REACHES, _TURNS_DEG = 8, (22, 40, 58, 76), (0, 35, -35, 70, -70, 110, -110, 180)


def scale_bar(per_m: float, y: float) -> list[str]:
    bar_m = round_step(120 / per_m)
    end = 1 + bar_m * per_m
    return [
        charts.stroke([(1, y - 8), (1, y), (end, y), (end, y - 8)], _DARK, 1.5),
        charts.text(end + 7, y + 1, distance(bar_m), "start"),
    ]


def north_arrow(north: Floats, x: float, y: float) -> list[str]:
    ahead = north / math.hypot(*north)
    middle, side = np.array([x, y]), np.array([-ahead[1], ahead[0]])
    tip = middle + 11 * ahead
    return [
        charts.stroke([middle - 11 * ahead, tip], _DARK, 1.5),
        charts.stroke([tip - 7 * ahead + 4 * side, tip, tip - 7 * ahead - 4 * side], _DARK, 1.5),
        charts.text(x - 16, y + 4, "North", "end"),
    ]


def kilometres(
    route: shapely.LineString, length_m: float, half_width: float, width: float
) -> list[str]:
    """Mark the distances by which buildings are named, just below the corridor."""
    parts, step_m = [], max(round_step(length_m / 4), 100)
    for along_m in np.arange(0, length_m + 1, step_m):
        before, here, after = shapely.get_coordinates(
            shapely.line_interpolate_point(
                route,
                np.clip(along_m / length_m + np.array([-0.02, 0, 0.02]), 0, 1),
                normalized=True,
            )
        )
        ahead = (after - before) / (math.dist(after, before) or 1)
        down = np.array([-ahead[1], ahead[0]]) * math.copysign(1, ahead[0])
        edge = here + max(half_width, 6) * down
        x, y = edge + 14 * down
        x, label = np.clip(x, 22, width - 22), f"km {along_m / 1000:g}"
        parts += [
            f'<path d="M{x - 3.4 * len(label):.1f} {y - 7:.1f}h{6.8 * len(label):.1f}v14h{-6.8 * len(label):.1f}z" fill="#fff" opacity="0.85"/>',
            charts.stroke([edge, edge + 6 * down], _DARK, 1.5),
            charts.text(x, y + 4, label),
        ]
    return parts


def numbers(
    places: Floats, labels: list[int], route: shapely.LineString, size: tuple[float, float]
) -> list[str]:
    """Tag each place with its number, away from the track and clear of the other tags and places."""
    half = np.array([4 + 3.5 * len(str(max(labels, default=0))), _HALF_HEIGHT])
    taken, leaders, tags = list(places), [], []
    for place, label in zip(places, labels, strict=True):
        on_track = route.interpolate(route.project(shapely.Point(place)))
        outwards = math.atan2(place[1] - on_track.y, place[0] - on_track.x)
        angles = outwards + np.radians(_TURNS_DEG)
        spots = np.concatenate(
            [place + reach * np.c_[np.cos(angles), np.sin(angles)] for reach in _REACHES]
        )
        spots = np.clip(spots, half + 1, np.array(size) - half - 1)
        is_clear = (np.abs(spots[:, None] - np.array(taken)) > 2 * half + 1).any(axis=2).all(axis=1)
        spot = spots[is_clear.argmax()]
        taken.append(spot)
        (left, top), (wide, high) = spot - half, 2 * half
        leaders += [charts.stroke([place, spot], _DARK, 1), charts.dots([place], _DARK, 2)]
        tags += [
            f'<rect x="{left:.1f}" y="{top:.1f}" width="{wide}" height="{high}" rx="4" fill="#fff" stroke="{_DARK}"/>',
            charts.text(spot[0], spot[1] + 4.3, str(label), colour="#000"),
        ]
    return leaders + tags
