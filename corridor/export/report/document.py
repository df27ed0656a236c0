"""report.html: one file that a regulator can read, print and check."""

from dataclasses import dataclass
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from markupsafe import Markup

from corridor import data
from corridor.assessment.finding import Apportioned, Finding, worst_first
from corridor.assessment.surfaces import Surface
from corridor.export.drawing import legends, relief
from corridor.export.report import charts
from corridor.export.report.pages import settings_of, templates
from corridor.export.report.profile import Profiles
from corridor.export.report.section import draw_section
from corridor.export.report.still_map import StillMaps
from corridor.export.summary import Outcome, Row, Summary
from corridor.export.words import traffic, verdict
from corridor.export.words.advice import remedies_for
from corridor.export.words.headline import increment_in_words, leading_finding
from corridor.export.words.opening import opening_of
from corridor.inputs.site.frame import LON_LAT
from corridor.inputs.site.homes import SENSITIVE
from corridor.pollution.substances import LABELS

_MOST_HOMES, _MOST_OTHERS, _MOST_RECEPTORS = 10, 3, 30


@dataclass(frozen=True)
class Figure:
    legend: legends.Legend
    map: Markup
    profile: Markup | None = None
    finding: Finding | None = None


@dataclass(frozen=True)
class MostExposed:
    """Buildings, and the columns of theirs that are shown."""

    title: str
    unit: str
    amount: str | None
    arrival: str | None
    hq: str | None
    rows: list[Row]
    storeys: list[str]  # A note for each row, if every storey is judged.


@dataclass(frozen=True)
class Course:
    title: str
    chart: Markup
    caption: str


def _render(template: str, outcome: Outcome, **content: object) -> str:
    return (
        templates()
        .get_template(template)
        .render(
            summary=outcome.summary,
            relief=relief,
            ground_key=relief.key_in_words(outcome),
            credit=outcome.scenario.site.credit,
            exceeded=verdict.any_ambient_exceeded(outcome.findings),
            **content,
        )
    )


def _is_trifling(finding: Finding | None) -> bool:
    """Return whether the limit is surely met and the sources add under 1% of it, so that a map shows nothing."""
    return bool(
        finding and finding.confidence == "met" and finding.max_ug_m3 < 0.01 * finding.limit_ug_m3
    )


def _pictured(outcome: Outcome, leading: Finding | None) -> list[Surface]:
    """Return each limit, the leading one first, a result for each pollutant that has none, and the deposition."""
    surfaces, limited = (
        outcome.surfaces,
        {finding.pollutant for finding in outcome.findings},
    )
    statistic = "mean" if outcome.scenario.weather.file else "max_1h"
    unlimited = [surfaces.get(f"{name}_{statistic}") for name in LABELS if name not in limited]
    deposition = [surfaces["deposition"]] * bool(np.nanmax(surfaces["deposition"].values) > 0)
    increments = [
        surfaces[f"increment_{f.base}"] for f in worst_first(outcome.findings) if f.increment
    ]
    risk = [surfaces[name] for name in ("cancer_risk",) if name in surfaces]
    judged = [s for s in legends.in_reading_order(outcome).values() if s.finding]
    first = leading and surfaces[f"hq_{leading.name}"]
    judged = [s for s in judged if s is first or not _is_trifling(s.finding)]
    return (
        sorted(judged, key=lambda surface: surface is not first)
        + [s for s in unlimited if s]
        + increments[:1]
        + risk
        + deposition
    )


def _listed_buildings(table: pd.DataFrame) -> list[Row]:
    places = table.representative_point().to_crs(LON_LAT)
    described = table.assign(use=legends.building_uses(table), lon=places.x, lat=places.y)
    return list(described.to_dict("records"))


def _highest(buildings: gpd.GeoDataFrame, column: str | None) -> gpd.GeoDataFrame:
    """Return the most exposed homes, schools and hospitals, with the very highest of any use."""
    ranked = buildings.dropna(subset=column).sort_values(column, ascending=False, kind="stable")
    is_lived_in = ranked["kind"].isin(SENSITIVE)
    first = np.arange(len(ranked)) < (_MOST_OTHERS if is_lived_in.any() else _MOST_HOMES)
    return ranked[first | (is_lived_in & (is_lived_in.cumsum() <= _MOST_HOMES))]


def _building_at(outcome: Outcome, place: Apportioned) -> Row:
    """Find it by its position, since a tile does not know the numbers of the whole route."""
    buildings = outcome.layers["buildings"]
    point = gpd.GeoSeries([shapely.Point(place.lon, place.lat)], crs=LON_LAT).to_crs(buildings.crs)
    near = buildings.iloc[buildings.sindex.nearest(point)[1]]
    own = near.iloc[[near.representative_point().distance(point[0]).argmin()]]
    return _listed_buildings(own)[0]


def _most_exposed(outcome: Outcome, surface: Surface, table: gpd.GeoDataFrame) -> MostExposed:
    amount = outcome.surfaces[surface.base] if surface.base else surface
    arrival = f"{surface.finding.pollutant}_arrival_s" if surface.finding else None
    return MostExposed(
        title=amount.title,
        unit=amount.unit,
        amount=amount.column,
        arrival=arrival if arrival in table else None,
        hq=surface.column if surface.finding else None,
        rows=_listed_buildings(table),
        storeys=traffic.storey_notes(table, surface),
    )


def _receptors(outcome: Outcome, surface: Surface) -> pd.DataFrame:
    """Return the receptors' values of one result, the highest first, indexed by their own order."""
    table = outcome.layers["receptors"]
    amount = outcome.surfaces[surface.base] if surface.base else surface
    own = table[table["pollutant"] + "_" + table["statistic"] + "_ug_m3" == amount.column]
    return own.reset_index(drop=True).sort_values("ug_m3", ascending=False, kind="stable")


def _course(outcome: Outcome, receptors: pd.DataFrame) -> Course | None:
    """Return a chart of time at the most exposed place: a passage, or the days of a period."""
    if passage := outcome.passage:
        film = passage.film
        every = max(len(film.trace_times_s) // 1000, 1)
        curve = charts.Curve(film.pollutant, film.trace_times_s[::every], film.trace_ug_m3[::every])
        return Course(
            title="The passage" if len(passage.trains) else "The cloud",
            chart=charts.line_chart(
                [curve],
                "seconds after the "
                + ("train enters the segment" if len(passage.trains) else "spill begins"),
                "µg/m³",
            ),
            caption=f"This is the cloud of “{film.source}” at {passage.traced_place}, with the wind held to its mean direction. "
            "The momentary peak in the tables also allows for the wind's sway.",
        )
    if outcome.series is None or receptors["ug_m3"].isna().all():
        return None
    name, pollutant = receptors.iloc[0][["name", "pollutant"]]
    hours = outcome.series.loc[:, outcome.series.columns == f"{name} {pollutant}_ug_m3"]
    if hours.columns.empty:
        return None
    daily = hours.iloc[:, 0].groupby(outcome.series["time"].str[:10], sort=False).mean()
    curve = charts.Curve(
        f"{LABELS[pollutant]}, mean of the day's usable hours",
        np.arange(1, len(daily) + 1, dtype=float),
        daily.to_numpy(float),
    )
    return Course(
        title="Day by day",
        chart=charts.line_chart([curve], f"day, counted from {daily.index[0]}", "µg/m³"),
        caption=f"This is at {name}, the most exposed receptor, from the modelled sources alone.",
    )


def _along_the_route(outcome: Outcome, surface: Surface) -> list[Markup]:
    sections, column = outcome.layers["sections"], surface.column or "deposition"
    km = ((sections["from_km"] + sections["to_km"]) / 2).to_numpy()

    def chart(column: str, label: str, unit: str, limit: float | None = None) -> Markup:
        return charts.line_chart(
            [charts.Curve(label, km, sections[column].to_numpy(float))],
            "km along the route",
            unit,
            limit,
        )

    if not surface.finding:
        return [chart(column, "Highest across the corridor", surface.unit)]
    return [
        chart(column, "Highest across the corridor", "HQ", 1.0),
        chart(f"setback_{column[3:]}_m", "Setback", "m"),
    ]


def _route_profile(outcome: Outcome, surface: Surface) -> Markup:
    return Markup().join(_along_the_route(outcome, surface))


def _figure(
    outcome: Outcome, surface: Surface, map: Markup, profile: Markup | None = None
) -> Figure:
    return Figure(legends.legend(outcome, surface), map, profile, surface.finding)


def render_report(outcome: Outcome, summary: Summary) -> str:
    pictured, findings = _pictured(outcome, leading_finding(summary)), worst_first(outcome.findings)
    first, maps, buildings = pictured[0], StillMaps(outcome), outcome.layers["buildings"]
    profile = partial(_route_profile, outcome) if outcome.is_overview else Profiles(outcome).draw
    receptors, highest = _receptors(outcome, first), _highest(buildings, first.column)
    ambient = sorted(
        (f for f in findings if not f.occupational), key=lambda f: f is not first.finding
    )
    return _render(
        "report.html",
        outcome,
        opening=opening_of(summary, buildings),
        overview=_figure(outcome, first, maps.draw(first, highest)),
        findings=findings,
        remedies=[(f, remedies_for(f, summary)) for f in findings if f.remedy],
        increments=[increment_in_words(f) for f in findings if f.increment and not f.occupational],
        railway_shares=[own for f in ambient if (own := traffic.railway_share_in_words(f))],
        by_storey=[(f, own) for f in ambient if (own := traffic.storeys_in_words(f))],
        traffic=traffic,
        shares={f.pollutant: f for f in findings[::-1] if f.sources and not f.occupational},
        worst_home=next((r for r in _listed_buildings(highest) if r["kind"] in SENSITIVE), None),
        building_at=partial(_building_at, outcome),
        figures=[_figure(outcome, s, maps.draw(s), profile(s)) for s in pictured],
        buildings=_most_exposed(outcome, first, highest),
        receptors=receptors.head(_MOST_RECEPTORS).to_dict("records"),
        receptor_count=len(receptors),
        section=draw_section(outcome),
        course=_course(outcome, receptors),
        rose=summary.weather and charts.wind_rose(summary.weather.rose),
        along=_along_the_route(outcome, first)
        if "sections" in outcome.layers and not outcome.is_overview
        else None,
        settings=list(settings_of(summary.scenario.model_dump(mode="json"))),
        trials=data.table("trial_scores")["trials"],
    )
