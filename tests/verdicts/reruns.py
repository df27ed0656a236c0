"""Write a stated remedy or setback into a scenario's tables, as a user would."""

import copy

import shapely

from corridor import data

ENTRIES = ("trains", "timetables", "sources")


def user_limit(pollutant, statistic, limit_ug_m3):
    return {"pollutant": pollutant, "statistic": statistic, "limit_ug_m3": limit_ug_m3}


def finding_of(result, pollutant, statistic):
    (finding,) = (
        each
        for each in result.summary["limits"]
        if (each["pollutant"], each["statistic"]) == (pollutant, statistic)
    )
    return finding


def highest_hq(finding, remedy_key="remedy"):
    """Return the highest of the places that a remedy is for."""
    if remedy_key == "remedy_at_people":
        return finding["at_people"]["max_hq"]
    return max(finding["max_hq"], finding["max_receptor_hq"] or 0)


def _named(tables, name):
    entries = (each.get("train", each) for table in ENTRIES for each in tables.get(table, ()))
    return next(keys for keys in entries if keys["name"] == name)


def _scale(keys, factor):
    for key in ("dust_factor", "wear", "rate_g_s", "rate_g_s_km", "vehicles_per_day"):
        if key in keys:
            keys[key] *= factor
    if engine := keys.get("locomotive"):
        table = data.table("locomotives")
        tier = table["line_haul"]["tiers"][str(engine["tier"])]
        engine["nox_g_kwh"] = factor * tier["nox"] / table["kw_per_bhp"]
        engine["pm_g_kwh"] = factor * tier["pm"] / table["kw_per_bhp"]


def with_a_cut(tables, share, names=None):
    """Cut what some sources emit, or all. A coal train must spell out its `dust_factor`."""
    tables = copy.deepcopy(tables)
    for table in ENTRIES:
        for keys in tables.get(table, ()):
            if names is None or keys["name"] in names:
                _scale(keys, 1 - share)
    return tables


def with_changes(tables, change):
    tables = copy.deepcopy(tables)
    for name, changes in change.items():
        keys = _named(tables, name)
        for key, value in changes.items():
            keys[key] = keys[key] | value if isinstance(value, dict) else value
    return tables


def with_measure(tables, measure):
    if measure["kind"].startswith("cut"):
        return with_a_cut(tables, measure["figure"], measure["sources"])
    assert set(measure["change"]) == set(measure["sources"])
    return with_changes(tables, measure["change"])


def scenarios_of(tables, remedy):
    """Return the tables for each thing that a remedy says would be enough, each once."""
    stated = [with_measure(tables, measure) for measure in remedy["measures"]]
    stated.append(with_a_cut(tables, remedy["reduction"]))
    coal = [keys["name"] for keys in tables.get("trains", ()) if keys["wagons"]]
    for protection in remedy["protections"]:
        stated.append(with_changes(tables, {name: {"protection": protection} for name in coal}))
    if remedy["trains"]:
        traffic = {each["name"]: each for each in remedy["trains"]}
        stated.append(with_changes(tables, traffic))
    return [each for number, each in enumerate(stated) if each not in stated[:number]]


def build_homes(town, distance_m, storeys, width_m, sides=(1, -1), middles_m=(0,)):
    """Replace a town's buildings with homes whose fronts stand at a distance from the track."""
    shapes = [
        shapely.box(
            x_m - width_m / 2, side * distance_m, x_m + width_m / 2, side * (distance_m + 12)
        )
        for side in sides
        for x_m in middles_m
    ]
    town.layer(
        "buildings", shapes, levels=[storeys] * len(shapes), building=["house"] * len(shapes)
    )
