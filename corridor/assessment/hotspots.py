"""Where along a route to look first."""

import geopandas as gpd
import numpy as np
import pandas as pd

from corridor.assessment.exposure import Exposure
from corridor.assessment.finding import Finding
from corridor.assessment.worst_points import worst_by_group
from corridor.inputs.site.frame import LON_LAT
from corridor.results.dataset import Features, Statistic, hazard_quotients, statistic_of

_STATION_REACH_M = 1500.0
_ORDER = ["homes", "buildings", "settlement_m2", "setback_m", "max_ug_m3"]
_OVER_A_KILOMETRE = {
    "place": "first",
    "lon": "first",
    "lat": "first",
    "max_ug_m3": "max",
    "max_hq": "max",
    "setback_m": "max",
    "buildings": "sum",
    "settlement_m2": "sum",
    "homes": "sum",
    "homes_assumed": "sum",
}


def _named(places: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    return places[places["name"].fillna("") != ""]


def place_names(
    sections: gpd.GeoDataFrame, features: Features, stations: gpd.GeoDataFrame
) -> np.ndarray:
    """Name each section after the settlement beside it, or failing that a station near it."""
    names = np.full(len(sections), "", object)
    choices = (stations, _STATION_REACH_M), (features.settlements, features.half_width_m)
    for places, radius_m in choices:
        named = _named(places)
        section, place = named.sindex.nearest(
            sections.geometry, return_all=False, max_distance=radius_m
        )
        names[section] = named["name"].to_numpy()[place]
    return names


def setbacks_by_section_m(exposure: Exposure, finding: Finding) -> np.ndarray:
    """None is further than the route's own, which is 0 where the limit is met everywhere."""
    return np.minimum(exposure.open_ground[finding.name].setback_m, finding.setback_m)


def rank_kilometres(
    sections: gpd.GeoDataFrame,
    features: Features,
    exposure: Exposure,
    finding: Finding | None,
    statistic: Statistic,
) -> pd.DataFrame:
    """Rank by the homes over a limit, then all buildings, the settled area, the setback and the highest value.

    With no limit, only `statistic` ranks them.
    """
    highest = worst_by_group(exposure.pixels, exposure.pixels["section"].values, len(sections))
    middles = sections.interpolate(0.5, normalized=True).to_crs(LON_LAT)
    table = pd.DataFrame(
        {
            "km": ((sections["from_km"] + sections["to_km"]) // 2).astype(int),
            "place": sections["place"].replace("", None),
            "lon": middles.x,
            "lat": middles.y,
            "max_ug_m3": statistic_of(highest, "sources", statistic).astype(float),
        }
    )
    table = table.assign(
        max_hq=np.nan, setback_m=0.0, buildings=0, settlement_m2=0.0, homes=0, homes_assumed=0
    )
    if finding:
        over = features.buildings[hazard_quotients(exposure.buildings, finding)[1] > 1]
        nearest = sections.sindex.nearest(over.geometry, return_all=False)[1]
        kinds = over["kind"].to_numpy()
        # A section between two settlements takes the name of the one where it does harm.
        named = _named(features.settlements)
        building, settlement = named.sindex.query(over.representative_point(), "within")
        towns = pd.Series(named["name"].to_numpy()[settlement], nearest[building])
        table.update({"place": towns.groupby(level=0).agg(lambda names: names.mode()[0])})
        table = table.assign(
            max_hq=hazard_quotients(highest, finding)[1],
            setback_m=setbacks_by_section_m(exposure, finding),
            buildings=np.bincount(nearest, minlength=len(sections)),
            settlement_m2=exposure.open_ground[finding.name].settled_m2,
            homes=np.bincount(nearest[kinds == "home"], minlength=len(sections)),
            homes_assumed=np.bincount(nearest[kinds == "assumed_home"], minlength=len(sections)),
        )
    ranked = table.sort_values(_ORDER, ascending=False)
    by_km = ranked.groupby("km").agg(_OVER_A_KILOMETRE).reset_index()
    by_km["place"] = by_km["place"].fillna("")
    return by_km.sort_values(_ORDER, ascending=False, kind="stable", ignore_index=True)
