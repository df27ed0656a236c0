"""The report.html of a comparison."""

from dataclasses import dataclass

import geopandas as gpd

from corridor.assessment.finding import Compared
from corridor.export.outcome import Outcome
from corridor.export.report.document import (
    figure_of,
    highest_buildings,
    listed_buildings,
    render_page,
)
from corridor.export.report.still_map import StillMaps
from corridor.export.summary import ComparisonSummary, Row
from corridor.export.words import choice

_MOST_CHANGES = 200


@dataclass(frozen=True)
class LimitCrossings:
    """The buildings that an option moves across one limit."""

    finding: Compared
    count: int
    rows: list[Row]


def _change(row: Compared, buildings: gpd.GeoDataFrame) -> LimitCrossings:
    changed = buildings.assign(
        before=buildings[f"run1_hq_{row.name}"], after=buildings[f"run{row.number}_hq_{row.name}"]
    )
    changed = changed[changed[f"run{row.number}_change_{row.name}"] != ""]
    listed = changed.sort_values("before", ascending=False).head(_MOST_CHANGES)
    return LimitCrossings(row, len(changed), listed_buildings(listed))


def render_comparison(comparison: Outcome, summary: ComparisonSummary) -> str:
    maps = StillMaps(comparison)
    buildings = comparison.layers["buildings"]
    graded = [
        row for row in summary.limits if row.brought_under is not None and not row.occupational
    ]
    names = dict.fromkeys(f"run{row.number}_minus_run1_{row.base}" for row in graded)
    differences = [comparison.surfaces[name] for name in names]
    overview = None
    most_exposed = []
    if shown := choice.shown_row(summary):
        surface = comparison.surfaces[f"run{shown.number}_hq_{shown.name}"]
        highest = highest_buildings(buildings, f"run1_hq_{shown.name}")
        overview = figure_of(comparison, surface, maps.draw(surface, highest))
        most_exposed = listed_buildings(highest)
    return render_page(
        "comparison.html",
        comparison,
        choice=choice,
        run_labels=[run.label for run in summary.runs],
        opening=choice.comparison_opening(summary),
        overview=overview,
        leading=choice.leading_rows(summary.limits),
        most_exposed=most_exposed,
        figures=[figure_of(comparison, surface, maps.draw(surface)) for surface in differences],
        changes=[_change(row, buildings) for row in graded],
    )
