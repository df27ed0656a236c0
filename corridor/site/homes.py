"""Which buildings people live in, and how many of them."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from corridor.messages import Notices, counted, listed
from corridor.site.attributes import attribute, parse_people
from corridor.text import plain

# OpenStreetMap's words and their usual equivalents. Any other says nothing about the use.
_WORDS = {
    "home": """house home homes dwelling residential residence apartments apartment flats detached
        semidetached_house terrace bungalow dormitory farm cabin static_caravan houseboat barracks
        wohnhaus maison habitation жилой жилое""",
    "school": "school kindergarten nursery childcare college university schule ecole школа",
    "hospital": "hospital clinic doctors nursing_home social_facility krankenhaus hopital больница",
    "other": """shed garage garages carport roof canopy hut barn stable cowshed greenhouse silo
        farm_auxiliary industrial industry factory manufacture warehouse storage storage_tank hangar
        service transformer_tower commercial retail shop supermarket kiosk office offices parking
        train_station station transportation church chapel cathedral mosque temple synagogue
        place_of_worship civic public government stadium sports_hall sports_centre construction
        ruins toilets hotel restaurant cafe bank fuel theatre museum""",
}
_KINDS = {word: kind for kind, words in _WORDS.items() for word in words.split()}
KIND_LABELS = {
    "home": "home",
    "assumed_home": "use unknown, counted as a home",
    "school": "school",
    "hospital": "hospital or clinic",
    "other": "not a home",
}
HOMES = ("home", "assumed_home")
_SMALLEST_HOME_M2 = 20.0


def kinds_of(
    use: pd.Series, form: pd.Series, area_m2: pd.Series, is_open: pd.Series, notices: Notices
) -> pd.Series:
    """Return each building's kind from its use, or failing that from the form it was built in."""

    def kind(text: str) -> str | None:
        words = plain(text).replace("-", " ").replace("_", " ").split()
        return next((_KINDS[word] for word in ("_".join(words), *words) if word in _KINDS), None)

    by_use, by_form = use.map(kind).astype(object), form.map(kind).astype(object)
    # A block of flats with a café in it is still a block of flats.
    kinds = by_use.mask(by_use.isna() | ((by_use == "other") & (by_form == "home")), by_form)
    kinds = kinds.mask(kinds.isna() & is_open, "other")
    unknown, small = kinds.isna(), area_m2 < _SMALLEST_HOME_M2
    if unknown.any():
        examples = listed(map(repr, use[unknown & (use != "")].unique()), 3)
        notices.add(
            "building-use-assumed",
            f"The use of {unknown.sum():,} of {counted(len(use), 'building')} is unknown{f' (such as {examples})' * bool(examples)}. "
            f"Those of {_SMALLEST_HOME_M2:g} m² or more ({(unknown & ~small).sum():,}) are counted as homes.",
        )
    return kinds.mask(unknown, np.where(small, "other", "assumed_home"))


def people_of(table: pd.DataFrame, key: str, notices: Notices) -> pd.Series:
    typed = attribute(table, "population")
    people = typed.map(parse_people).astype(float)
    if len(unreadable := typed[(typed != "") & people.isna()]):
        notices.add(
            "population-unreadable",
            f"The population of {len(unreadable):,} of the {key} could not be used ({listed(map(repr, unreadable.unique()), 3)}).",
        )
    return people


def share_out_people(
    buildings: gpd.GeoDataFrame,
    settlements: gpd.GeoDataFrame,
    known_area: shapely.Polygon,
    notices: Notices,
) -> pd.Series:
    """Return each building's people, filling in from its settlement where it has no figure."""
    people, middles = buildings["people"].copy(), buildings.representative_point()
    floor_m2 = buildings.area * np.maximum(np.round(buildings["height_m"] / 3), 1)
    peopled = settlements[settlements["population"].notna()]
    # Smallest first: a quarter's own count is better than a share of the town's.
    for index in peopled.area.sort_values().index:
        outline = peopled.geometry[index]
        inside = middles.within(outline) & buildings["kind"].isin(HOMES)
        here = peopled["population"][index] * outline.intersection(known_area).area / outline.area
        wanting = inside & people.isna()
        if wanting.any():
            people[wanting] = here * floor_m2[wanting] / floor_m2[inside].sum()
    if len(peopled):
        notices.add(
            "people-estimated",
            "People are estimated: a settlement's population is spread evenly over its area, and then over the homes there by floor space.",
        )
    return people
