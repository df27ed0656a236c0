"""The report's section across the track: ground, barriers, trees, buildings and the plume."""

from dataclasses import dataclass

import contourpy
import numpy as np
from markupsafe import Markup

from corridor.export.drawing.colours import Scale, ratio_scale
from corridor.export.drawing.relief import BARRIER, TREES
from corridor.export.report import charts
from corridor.export.summary import Outcome
from corridor.export.words.rounding import number, rough
from corridor.export.words.verdict import compass_point
from corridor.results.cross_section import Section, Span
from solver.grid import Floats

_WIDTH, _LEFT, _RIGHT, _TOP, _FOOT = 760, 48, 750, 22, 40
_LOWEST, _TALLEST = 170, 330
_LEAST_ACROSS = 0.25
_EARTH, _DARK = "#d9c9a8", "#262c31"


@dataclass(frozen=True)
class Drawn:
    chart: Markup
    scale: Scale
    caption: str


class _Sheet:
    """From offsets and elevations to the drawing."""

    def __init__(self, section: Section) -> None:
        self.offsets_m, self.ground_m = np.array(section.offsets_m), np.array(section.ground_m)
        self.top_m = float(self.ground_m.min() + section.heights_m[-1])
        self.bottom_m = float(self.ground_m.min() - 2)
        self.per_m = (_RIGHT - _LEFT) / float(np.ptp(self.offsets_m))
        span_m = self.top_m - self.bottom_m
        self.up_per_m = float(np.clip(self.per_m * span_m, _LOWEST, _TALLEST)) / span_m
        self.base = _TOP + span_m * self.up_per_m

    def at(self, offsets_m: Floats | list[float], levels_m: Floats | list[float]) -> Floats:
        x = _LEFT + (np.asarray(offsets_m) - self.offsets_m[0]) * self.per_m
        return np.c_[x, _TOP + np.maximum(self.top_m - np.asarray(levels_m), 0) * self.up_per_m]

    def above(self, offsets_m: Floats | list[float], heights_m: Floats | list[float]) -> Floats:
        return self.at(offsets_m, np.interp(offsets_m, self.offsets_m, self.ground_m) + heights_m)

    def outline(self, span: Span) -> Floats:
        along_m = np.linspace(span[0], span[1], 12)
        return self.above(np.append(along_m, along_m[::-1]), np.repeat(span[2:], len(along_m)))


def _area(rings: list[Floats], fill: str, more: str = "") -> str:
    path = "".join("M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in ring) + "Z" for ring in rings)
    return f'<path d="{path}" fill="{fill}" fill-rule="evenodd" {more}/>'


def _plume(section: Section, sheet: _Sheet, scale: Scale) -> list[str]:
    tracer = contourpy.contour_generator(
        section.heights_m, section.offsets_m, section.shares, fill_type="OuterOffset"
    )
    parts = []
    for level, colour in zip(scale.breaks, scale.colours[1:], strict=True):
        for points, starts in zip(*tracer.filled(level, np.inf), strict=True):
            drawn = sheet.above(*np.asarray(points).T[::-1])
            parts.append(_area(np.split(drawn, np.asarray(starts)[1:-1]), colour))
    return parts


def _axes(section: Section, sheet: _Sheet) -> list[str]:
    parts = [charts.text(2, 13, "elevation, m", "start")]
    for offset_m in charts.ticks(section.offsets_m[0], section.offsets_m[-1]):
        x = sheet.at([offset_m], [0])[0, 0]
        parts.append(charts.stroke([(x, sheet.base), (x, sheet.base + 5)], _DARK))
        parts.append(charts.text(x, sheet.base + 18, number(abs(offset_m))))
    for level_m in charts.ticks(sheet.bottom_m, sheet.top_m):
        y = sheet.at([0], [level_m])[0, 1]
        parts.append(charts.stroke([(_LEFT - 5, y), (_LEFT, y)], _DARK))
        parts.append(charts.text(_LEFT - 8, y + 4, f"{level_m:g}", "end"))
    rightwards = -np.cos(np.radians(section.wind_from_deg - section.bearing_deg))
    wind = "wind →" if rightwards > 0 else "← wind"
    wind = wind if abs(rightwards) > _LEAST_ACROSS else "wind along the track"
    parts.append(charts.text(_RIGHT, 13, wind, "end"))
    sides = [compass_point(section.bearing_deg + turn_deg) for turn_deg in (180, 0)]
    title = f"← {sides[0]} | metres from the track | {sides[1]} →"
    return [*parts, charts.text((_LEFT + _RIGHT) / 2, sheet.base + 35, title)]


def _chart(section: Section, sheet: _Sheet, scale: Scale, breathing_m: float) -> Markup:
    surface = sheet.at(sheet.offsets_m, sheet.ground_m)
    earth = np.vstack([surface, [(_RIGHT, sheet.base), (_LEFT, sheet.base)]])
    parts = [*_plume(section, sheet, scale), _area([earth], _EARTH), charts.stroke(surface, _DARK)]
    for span in section.trees:
        parts.append(_area([sheet.outline(span)], TREES, f'fill-opacity="0.25" stroke="{TREES}"'))
    for span in section.buildings:
        parts.append(_area([sheet.outline(span)], "#b5b5b0", f'stroke="{_DARK}"'))
    for span in section.barriers:
        parts.append(charts.stroke(sheet.above(list(span[:2]), list(span[2:])), BARRIER, 4))
    rails_m = float(np.interp(0, sheet.offsets_m, sheet.ground_m)) + section.deck_m
    parts.append(charts.stroke(sheet.at([-2, 2], [rails_m] * 2), "#000", 5))
    if section.is_of_place:
        x, y = sheet.above([section.place_m], [breathing_m])[0]
        parts.append(
            f'<circle cx="{x:.1f}" cy="{y:.1f}" r="4" fill="#fff" stroke="#000" stroke-width="2"/>'
        )
    size = _WIDTH, sheet.base + _FOOT
    return charts.drawing([*parts, *_axes(section, sheet)], "Section across the track", size)


def draw_section(outcome: Outcome) -> Drawn | None:
    if not (worst := outcome.section):
        return None
    section, scale, scenario = worst.section, ratio_scale(), outcome.scenario
    sheet, breathing_m = _Sheet(section), scenario.site.breathing_height_m
    wind = f"from the {compass_point(section.wind_from_deg)}"
    wind = (
        f"a neutral wind {wind}" if scenario.weather.file else f"the wind {wind}, without its sway"
    )
    measure = f"the highest at {breathing_m:g} m above the ground"
    if section.is_of_place:
        measure = (
            f"that at the ring, where the result is {rough(worst.ug_m3)} µg/m³ ({worst.title})"
        )
    stretch = sheet.up_per_m / sheet.per_m
    caption = (
        f"Through {worst.place}. Colours give the concentration as a multiple of {measure}. "
        f"They are for {wind}, and leave out settling and reactions. The track is black."
        + " Buildings are grey." * bool(section.buildings)
        + " Barriers are magenta." * bool(section.barriers)
        + " Trees are green." * bool(section.trees)
        + f" Heights are drawn at {stretch:.1f} times the scale of distances."
        * (abs(stretch - 1) > 0.06)
    )
    return Drawn(_chart(section, sheet, scale, breathing_m), scale, caption)
