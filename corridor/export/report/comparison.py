"""The report.html of a comparison."""

from dataclasses import dataclass

from corridor.assessment.finding import Compared
from corridor.export.report.document import _figure, _highest, _listed_buildings, _render
from corridor.export.report.still_map import StillMaps
from corridor.export.summary import Comparison, Outcome, Row
from corridor.export.words.choice import best_row, comparison_opening, leading_rows

_MOST_CHANGES = 200


@dataclass(frozen=True)
class Change:
    finding: Compared
    count: int
    rows: list[Row]


def render_comparison(comparison: Outcome, summary: Comparison) -> str:
    maps, table, changes, figures = StillMaps(comparison), comparison.layers["buildings"], [], []
    for row in summary.limits:
        name, run = row.name, f"run{row.number}"
        if row.brought_under is None or row.occupational:
            continue
        if difference := comparison.surfaces.get(f"{run}_minus_run1_{name}"):
            figures.append(_figure(comparison, difference, maps.draw(difference)))
        changed = table.assign(
            change=table[f"{run}_change_{name}"],
            before=table[f"run1_hq_{name}"],
            after=table[f"{run}_hq_{name}"],
        )
        changed = changed[changed["change"] != ""].sort_values("before", ascending=False)
        changes.append(Change(row, len(changed), _listed_buildings(changed.head(_MOST_CHANGES))))
    best, overview, listed = best_row(summary.limits), None, []
    if best:
        surface = comparison.surfaces[f"run{best.number}_hq_{best.name}"]
        highest = _highest(table, f"run1_hq_{best.name}")
        overview = _figure(comparison, surface, maps.draw(surface, highest))
        listed = _listed_buildings(highest)
    return _render(
        "comparison.html",
        comparison,
        opening=comparison_opening(summary),
        overview=overview,
        leading=leading_rows(summary.limits),
        most_exposed=listed,
        figures=figures,
        changes=changes,
    )
