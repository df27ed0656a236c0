"""What is said beside a picture of a result, on the map and in the report alike."""

from dataclasses import dataclass

import pandas as pd

from corridor.assessment.finding import Compared
from corridor.assessment.surfaces import Surface
from corridor.export.drawing.colours import Scale, scale_over_background
from corridor.export.summary import Comparison, Outcome, Summary
from corridor.export.words import verdict
from corridor.inputs.site.homes import KIND_LABELS


@dataclass(frozen=True)
class Legend:
    scale: Scale
    title: str
    heading: str
    note: str
    extent: str = ""


def in_reading_order(outcome: Outcome) -> dict[str, Surface]:
    """Return the surfaces: each limit, the worst first, and then every other result."""
    judged = {name: s.finding for name, s in outcome.surfaces.items() if s.finding}
    names = sorted(judged, key=lambda name: judged[name].urgency)
    if isinstance(outcome.summary, Comparison):
        names = sorted(judged, key=lambda name: outcome.findings.index(judged[name]))
    return {name: outcome.surfaces[name] for name in [*names, *outcome.surfaces]}


def _note(surface: Surface, height: str) -> str:
    if finding := surface.finding:
        background = finding.background_ug_m3
        total = (
            f"(background + concentration, where the background alone gives {verdict.number(background)} {finding.unit})"
            if background
            else "concentration"
        )
        miners = " This limit is for miners at work, not for homes." * finding.occupational
        return f"HQ = {total} ÷ {verdict.limit_in_words(finding)}. Over 1, the limit is exceeded.{height}{miners}"
    if surface.kind == "difference":
        return "Green is lower than the baseline, and brown higher."
    if surface.kind == "increment":
        return f"With the scheme, less without it.{height}"
    if surface.kind == "ground":
        return "The ground that the model used. Every height is one above it."
    if surface.kind == "time":
        return f"From the start of the spill. Blank where it never does.{height}"
    if surface.kind == "days":
        return f"In the worst year, with the background.{height}"
    return "From the modelled sources alone." + height * (surface.unit == "µg/m³")


def legend(outcome: Outcome, surface: Surface) -> Legend:
    height = f" At {outcome.scenario.site.breathing_height_m:g} m above the ground."
    height *= isinstance(outcome.summary, Summary)
    finding, is_hq = surface.finding, surface.kind == "hq"
    extent = f"{verdict.extent_in_words(finding)}." if finding else ""
    if finding and finding.confidence:
        extent += f" {verdict.highest_in_words(finding)}"
    if (
        isinstance(finding, Compared)
        and finding.brought_under is not None
        and finding.buildings_assessed
    ):
        extent += f" This option {verdict.change_in_words(finding)}."
    return Legend(
        scale_over_background(surface),
        surface.title + " (occupational)" * bool(finding and finding.occupational),
        f"{surface.title}: hazard quotient (HQ)" if is_hq else f"{surface.title} ({surface.unit})",
        _note(surface, height),
        extent,
    )


def building_uses(buildings: pd.DataFrame) -> list[str]:
    kinds = [KIND_LABELS[kind] for kind in buildings["kind"]]
    uses = buildings["use"].fillna("")
    return [
        kind if use.casefold() in ("", "yes", kind) else f"{kind} ({use})"
        for kind, use in zip(kinds, uses, strict=True)
    ]
