"""Question buildings that cannot be a town, and name the likely cause. The bounds are our own judgement."""

import geopandas as gpd
import numpy as np

from corridor.inputs.site.homes import HOMES
from corridor.support.messages import Notices, counted

# A tower is rarely more than twelve times as tall as it is wide, nor a house this tall.
_IMPLAUSIBLE_M = 300.0
_SLENDEREST = 12.0
_TALLEST_HOUSE_M = 60.0
_HOUSES = (
    "house",
    "detached",
    "semidetached_house",
    "bungalow",
    "terrace",
    "shed",
    "garage",
    "garages",
)
_SMALL_M2 = 150.0
# Medians. A storey of 3 m is 9.8 ft, and a house of 6 m is 20 ft.
_STOREY_M = (1.5, 7.0)
_HOUSE_M = (2.0, 17.0)
_FOOTPRINT_M2 = (4.0, 10_000.0)
_LEAST_FLOOR_M2_EACH = 3.0
_ENOUGH = 5
_FEET = 'If they are feet, set columns = { height_ft = "..." }. If they are above the sea, name another column as height.'
_STOREYS = "If they count storeys, rename that column to storeys."


def _doubt_of_heights(measured: gpd.GeoDataFrame) -> str | None:
    homes = measured[measured["kind"].isin(HOMES)]
    per_storey_m = (homes["height_m"] / homes["storeys"]).dropna()
    if len(per_storey_m) and not _STOREY_M[0] <= (usual_m := per_storey_m.median()) <= _STOREY_M[1]:
        cause = _FEET if usual_m > _STOREY_M[1] else "Check the columns of height and storeys."
        return f"The heights give the homes storeys of about {usual_m:.1f} m. {cause}"
    houses_m = measured["height_m"][measured["use"].map(str.casefold).isin(_HOUSES)]
    small_m = measured["height_m"][measured.area < _SMALL_M2]
    for what, heights_m, least in (
        ("Houses and sheds", houses_m, 1),
        ("Small buildings", small_m, _ENOUGH),
    ):
        if len(heights_m) >= least and heights_m.median() > _HOUSE_M[1]:
            return f"{what} are typically {heights_m.median():.0f} m tall here. {_FEET}"
    if len(homes) >= _ENOUGH and homes["height_m"].median() <= _HOUSE_M[0]:
        return f"Homes are typically {homes['height_m'].median():g} m tall here. {_STOREYS}"
    return None


def question_town(buildings: gpd.GeoDataFrame, notices: Notices) -> None:
    known = buildings[buildings["height_from"] != "assumed"]
    highest_m = np.clip(_SLENDEREST * np.sqrt(known.area), _TALLEST_HOUSE_M, _IMPLAUSIBLE_M)
    if len(doubtful_m := known["height_m"][known["height_m"] > highest_m]):
        notices.add(
            "building-height-implausible",
            f"The height of {counted(len(doubtful_m), 'building')} is implausible for its size, up to "
            f"{doubtful_m.max():g} m. Check the heights and their unit.",
        )
    if doubt := _doubt_of_heights(known[(known["height_from"] == "height") & known["solid"]]):
        notices.add("building-heights-doubtful", doubt)
    if len(buildings) >= _ENOUGH:
        usual_m2 = buildings.area.median()
        if not _FOOTPRINT_M2[0] <= usual_m2 <= _FOOTPRINT_M2[1]:
            notices.add(
                "building-sizes-doubtful",
                f"Buildings typically cover {usual_m2:,.1f} m² here. Check that the layer holds "
                "footprints and not plots or markers, and that its crs is right.",
            )
    floor_m2 = buildings.area * np.maximum(buildings["height_m"] / 3, 1)
    if crowded := int((buildings["people"] * _LEAST_FLOOR_M2_EACH > floor_m2).sum()):
        notices.add(
            "population-doubtful",
            f"The people of {counted(crowded, 'building')} have under {_LEAST_FLOOR_M2_EACH:g} m² of floor each. "
            'If the figure is a district\'s, name another column with columns = { population = "..." }.',
        )
