"""A long route at a glance: its sections, their highest values, and the homes over a limit beside each."""

from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from corridor.assessment.sections import Sections, sections_along
from corridor.export.outcome import Outcome
from corridor.inputs.site.homes import HOMES
from solver.grid import Indices, Mask

# A corridor that is stouter than this shows its colours on any screen.
_FEWEST_WIDTHS = 8


def with_sections(outcome: Outcome) -> Outcome:
    """Cut up a slender route that no tiles have cut: one that was solved whole, or a comparison."""
    route = outcome.layers["route"]
    is_stout = route["length_m"].iloc[0] < _FEWEST_WIDTHS * 2 * outcome.scenario.site.half_width_m
    if is_stout or "sections" in outcome.layers:
        return outcome
    table = sections_along(route)
    sections = Sections(table.geometry, outcome.canvas)
    columns = {s.column or name: sections.highest(s.values) for name, s in outcome.surfaces.items()}
    table = gpd.GeoDataFrame(pd.concat([table, pd.DataFrame(columns)], axis=1))
    return replace(outcome, layers=outcome.layers | {"sections": table})


def hot_spots(outcome: Outcome, order: Indices) -> dict[str, Any]:
    """Return each building's section, in the map's `order`, and each limit's homes over it by section."""
    lines, buildings = outcome.layers["sections"].geometry, outcome.layers["buildings"].iloc[order]
    beside = Sections(lines, outcome.canvas).nearest(shapely.get_coordinates(buildings.centroid))
    kinds = buildings["kind"].to_numpy()

    def by_section(is_over: Mask) -> dict[str, list[int]]:
        return {
            kind: np.bincount(beside[is_over & (kinds == kind)], minlength=len(lines)).tolist()
            for kind in HOMES
        }

    return {
        "ofBuildings": beside.tolist(),
        "homesOver": {
            name: by_section(buildings[s.column].to_numpy() > 1)
            for name, s in outcome.surfaces.items()
            if s.kind == "hq"
        },
    }
