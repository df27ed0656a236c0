"""The compass and the wind rose, for the report and for the picture that `check` draws."""

import math
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.patches import Circle, Patch, Wedge

from corridor.export.drawing.colours import ROSE_COLOURS
from corridor.export.words.rounding import round_step
from corridor.inputs.weather.hours import Rose

_SECTOR_DEG = 30
_HALF_PETAL_DEG = 13
_RING_COLOUR = "#c5cacf"


def towards(bearing_deg: float, radius: float) -> tuple[float, float]:
    """Return a point on the compass, whose rim has a radius of 1."""
    bearing_rad = math.radians(bearing_deg)
    return radius * math.sin(bearing_rad), radius * math.cos(bearing_rad)


def draw_compass(axes: Axes) -> None:
    axes.set(xlim=(-1.22, 1.22), ylim=(-1.22, 1.22), aspect="equal")
    axes.set_axis_off()
    axes.add_artist(Circle((0, 0), 1, fill=False, edgecolor=_RING_COLOUR))
    for quarter, letter in enumerate("NESW"):
        axes.text(*towards(90 * quarter, 1.11), letter, ha="center", va="center")


def draw_rose(axes: Axes, rose: Rose) -> list[Patch]:
    """Draw where the wind comes from, in per cent of the hours. Return the entries of its key."""
    draw_compass(axes)
    percent = 100 * np.cumsum(rose.shares, axis=1)  # (sector, speed band)
    highest = percent.max() or 1
    step = round_step(highest / 2)
    rings = step * np.arange(1, math.ceil(highest / step) + 1)
    for ring in rings[:-1]:
        axes.add_artist(Circle((0, 0), ring / rings[-1], fill=False, edgecolor=_RING_COLOUR))

    for band in reversed(range(len(ROSE_COLOURS))):
        petals = []
        for sector, radius in enumerate(percent[:, band] / rings[-1]):
            angle_deg = 90 - _SECTOR_DEG * sector
            sides_deg = (angle_deg - _HALF_PETAL_DEG, angle_deg + _HALF_PETAL_DEG)
            petals.append(Wedge((0, 0), radius, *sides_deg))
        axes.add_artist(PatchCollection(petals, facecolor=ROSE_COLOURS[band], linewidth=0))

    # The rings are labelled between the shortest petals, but not beside a letter.
    gaps = [gap for gap in range(len(percent)) if gap % 3 == 1]
    emptiest = min(gaps, key=lambda gap: percent[gap : gap + 2, -1].sum())
    for ring in rings[::-2]:
        place = towards(_SECTOR_DEG * (emptiest + 0.5), ring / rings[-1])
        backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
        axes.text(*place, f"{ring:g}%", ha="center", va="center", bbox=backing)

    labels = [f"{low} to {high} m/s" for low, high in pairwise(rose.from_m_s)]
    labels.append(f"over {rose.from_m_s[-1]} m/s")
    return [
        Patch(facecolor=colour, label=label)
        for colour, label in zip(ROSE_COLOURS, labels, strict=True)
    ]
