"""Small charts as inline SVG, which stay sharp in print and need no library to load."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from markupsafe import Markup, escape

from corridor.export.drawing.colours import LIMIT_LINE, ROSE_COLOURS
from corridor.export.words.rounding import number, round_step
from corridor.inputs.weather.hours import Rose
from solver.grid import Floats

_WIDTH, _HEIGHT = 420, 280
_LEFT, _RIGHT, _TOP, _BOTTOM = 54, 408, 42, 236
_INK, _FAINT = "#39424a", "#e3e6e9"
_MOST_DECADES = 4


@dataclass(frozen=True)
class Curve:
    label: str
    x: Floats
    y: Floats
    colour: str = "#1d4f7a"
    dotted: bool = False  # Separate points, not a line.


def text(x: float, y: float, words: str, anchor: str = "middle", colour: str = _INK) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" font-size="12" fill="{colour}">{escape(words)}</text>'


def stroke(points: Any, colour: str, width: float = 1.0) -> str:
    """Return a line through the points, broken where one is missing."""
    moves, pen = [], "M"
    for x, y in points:
        if math.isfinite(y):
            moves.append(f"{pen}{x:.1f} {y:.1f}")
        pen = "L" if math.isfinite(y) else "M"
    return f'<path d="{"".join(moves)}" fill="none" stroke="{colour}" stroke-width="{width}" stroke-linejoin="round"/>'


def dots(points: Any, colour: str, width: float) -> str:
    """Return a dot at each point, twice as wide as a line of that width."""
    moves = dict.fromkeys(f"M{x:.0f} {y:.0f}h0" for x, y in points if math.isfinite(y))
    return f'<path d="{"".join(moves)}" stroke="{colour}" stroke-width="{2 * width}" stroke-linecap="round"/>'


def drawing(
    parts: list[str], description: str, size: tuple[float, float] = (_WIDTH, _HEIGHT)
) -> Markup:
    head = f'<svg viewBox="0 0 {size[0]:.0f} {size[1]:.0f}" font-family="sans-serif" role="img" aria-label="{escape(description)}">'
    return Markup(head + "".join(parts) + "</svg>")


def ticks(low: float, high: float) -> list[float]:
    step = round_step((high - low) / 3.5)
    return [step * index for index in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _vertical_axis(values: Floats, limit: float | None, logarithmic: bool) -> list[float]:
    highest = max(float(values.max(initial=0)), limit or 0) or 1.0
    if not logarithmic:
        step = round_step(highest / 3)
        return [step * index for index in range(math.ceil(highest / step) + 1)]
    top = math.ceil(math.log10(highest * 1.1))
    bottom = max(
        math.floor(math.log10(values[values > 0].min(initial=highest))), top - _MOST_DECADES
    )
    if limit:
        bottom = min(bottom, math.floor(math.log10(limit / 1.1)))
    return [10.0**power for power in range(bottom, top + 1)]


def line_chart(
    curves: list[Curve],
    x_title: str,
    y_title: str,
    limit: float | None = None,
    logarithmic: bool = False,
    unsigned: bool = False,
) -> Markup:
    xs, ys = (np.concatenate([getattr(curve, axis) for curve in curves]) for axis in "xy")
    x_range = (float(xs.min()), max(float(xs.max()), float(xs.min()) + 1))
    levels = _vertical_axis(ys[np.isfinite(ys)], limit, logarithmic)
    left = max(_LEFT, 8 + 7.5 * max(len(number(level)) for level in levels))

    def across(x: Any) -> Any:
        return np.interp(x, x_range, (left, _RIGHT))

    def up(y: Any) -> Any:
        scale = (
            (lambda v: np.log10(np.where(v >= levels[0], v, np.nan))) if logarithmic else np.asarray
        )
        return np.interp(scale(np.asarray(y)), scale(np.array(levels)[[0, -1]]), (_BOTTOM, _TOP))

    parts = [text(2, 13, y_title, "start"), text((left + _RIGHT) / 2, _HEIGHT - 6, x_title)]
    for level in levels:
        parts += [
            stroke([(left, up(level)), (_RIGHT, up(level))], _FAINT),
            text(left - 5, up(level) + 4, number(level), "end"),
        ]
    for tick in ticks(*x_range):
        parts += [
            stroke([(across(tick), _TOP), (across(tick), _BOTTOM + 4)], _FAINT),
            text(across(tick), _BOTTOM + 17, number(abs(tick) if unsigned else tick)),
        ]
    if limit:
        curves = [
            *curves,
            Curve(f"Limit, {limit:,.10g}", np.array(x_range), np.array([limit, limit]), LIMIT_LINE),
        ]
    key_x = float(_LEFT)
    for curve in curves:
        draw = dots if curve.dotted else stroke
        parts.append(draw(zip(across(curve.x), up(curve.y), strict=True), curve.colour, 1.6))
        parts += [
            stroke([(key_x, 28), (key_x + 14, 28)], curve.colour, 2.5),
            text(key_x + 18, 32, curve.label, "start"),
        ]
        key_x += 32 + 6.6 * len(curve.label)
    return drawing(parts, f"{y_title}, against {x_title}")


def wind_rose(rose: Rose) -> Markup:
    percent = 100 * np.cumsum(rose.shares, axis=1)
    step = round_step((percent.max() or 1) / 2)
    rings = step * np.arange(1, math.ceil((percent.max() or 1) / step) + 1)
    middle, radius = 140, 115

    def at(value: float, bearing_deg: float) -> tuple[float, float]:
        reach, angle = radius * value / rings[-1], math.radians(bearing_deg)
        return middle + reach * math.sin(angle), middle - reach * math.cos(angle)

    parts = [
        f'<circle cx="{middle}" cy="{middle}" r="{radius * ring / rings[-1]:.1f}" fill="none" stroke="#c5cacf"/>'
        for ring in rings
    ]
    for sector, totals in enumerate(percent):
        for total, colour in reversed(list(zip(totals, ROSE_COLOURS, strict=True))):
            corners = " ".join(
                "{:.1f},{:.1f}".format(*at(total, 30 * sector + side)) for side in (-13, 0, 13)
            )
            parts.append(f'<polygon points="{middle},{middle} {corners}" fill="{colour}"/>')
    emptiest_deg = 30 * int(percent[:, -1].argmin()) + 15
    parts += [text(*at(ring, emptiest_deg), f"{ring:g}%") for ring in rings[::-2]]
    for quarter, letter in enumerate("NESW"):
        x, y = at(1.11 * rings[-1], 90 * quarter)
        parts.append(text(x, y + 4, letter))
    lows = rose.from_m_s
    for band, colour in enumerate(ROSE_COLOURS):
        label = (
            f"{lows[band]} to {lows[band + 1]} m/s"
            if lows[band + 1 :]
            else f"over {lows[band]} m/s"
        )
        parts += [
            f'<rect x="300" y="{90 + 20 * band}" width="18" height="12" fill="{colour}"/>',
            text(324, 100 + 20 * band, label, "start"),
        ]
    return drawing(parts, "Wind rose")
