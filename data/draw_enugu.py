"""Draw the demo's schematic track and quarter round the real Enugu station, as shapefiles.

Only the station's position is real. As in Oladipo (2020), section 4.7, the first homes stand
10 to 12 m from the track. Run `python data/draw_enugu.py` to write data/enugu again.
"""

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

LOCAL = "+proj=tmerc +lon_0=7.49356 +lat_0=6.44246 +datum=WGS84 +units=m"
FOLDER = Path(__file__).with_name("enugu")


def beside_track(along_m: float, east_m: float) -> tuple[float, float]:
    """Return a position by its distance along and off a track that runs north, bending east."""
    radius_m, curve_m = -1100.0, 350.0
    bent_m = float(np.clip(along_m, -curve_m, curve_m))
    angle = bent_m / radius_m
    x_m = (radius_m + east_m) * np.cos(angle) - radius_m - (along_m - bent_m) * np.sin(angle)
    y_m = (radius_m + east_m) * np.sin(angle) + (along_m - bent_m) * np.cos(angle)
    return float(x_m), float(y_m)


def plot(along_m: float, east_m: float, length_m: float, depth_m: float) -> shapely.Polygon:
    """Return a footprint whose near side is `east_m` from the track."""
    steps_m = np.linspace(-length_m / 2, length_m / 2, 2 + int(length_m // 30))
    near = [beside_track(along_m + step_m, east_m) for step_m in steps_m]
    far = [
        beside_track(along_m + step_m, east_m + np.copysign(depth_m, east_m)) for step_m in steps_m
    ]
    return shapely.Polygon([*near, *far[::-1]])


def buildings() -> list[tuple[str, str, int, shapely.Polygon]]:
    random = np.random.default_rng(2020)
    rows = [
        ("Station building", "train_station", 2, plot(0, -12, 54, 13)),
        ("Goods shed", "warehouse", 2, plot(-95, -16, 60, 20)),
        ("School", "school", 2, plot(72, 62, 42, 14)),
        ("Clinic", "hospital", 1, plot(-120, 62, 22, 15)),
    ]
    for east_m in (10, 34, 62, 86, -11, -44, -68, -96):
        for place, along_m in enumerate(range(-216, 217, 24)):
            home = plot(
                along_m + random.uniform(-2, 2),
                east_m + np.copysign(random.uniform(0, 2), east_m),
                random.uniform(11, 16),
                random.uniform(8, 12),
            )
            is_street = place % 7 == 3 and east_m != 10
            if (
                not is_street
                and random.random() > 0.1
                and all(home.distance(row[3]) > 5 for row in rows)
            ):
                rows.append(("", "house", int(random.choice([1, 1, 2, 2, 3])), home))
    return rows


def write(name: str, columns: list[str], rows: list[Any]) -> None:
    table = gpd.GeoDataFrame(rows, columns=[*columns, "geometry"], crs=LOCAL).to_crs(4326)
    table.to_file(FOLDER / f"{name}.shp", layer_options={"DBF_DATE_LAST_UPDATE": "2020-01-01"})


def line(*places_m: tuple[float, float]) -> shapely.LineString:
    """Join places that are given along and off the track."""
    close_m = shapely.LineString(places_m).segmentize(20).coords
    return shapely.LineString([beside_track(*place_m) for place_m in close_m])


def draw_station() -> None:
    """The same quarter with a second track, a branch, a yard, a road and two blocks of flats."""
    branch = [
        (100 + 300 * np.sin(a), -4.5 - 300 * (1 - np.cos(a))) for a in np.linspace(0, 0.8, 13)
    ]
    sidings = [line((-260, -4.5), (-260 - 6 * (m + 4.5), m), (-60, m)) for m in (-11, -16, -21)]
    tracks = [
        line((-3000, 0), (3000, 0)),
        line((-3000, -4.5), (-260, -4.5), (100, -4.5), (3000, -4.5)),
    ]
    tracks.append(line(*branch, (1500, -1300)))
    services = [""] * len(tracks) + ["yard"] * len(sidings)
    rows = [
        ("rail", service, line) for service, line in zip(services, tracks + sidings, strict=True)
    ]
    write("station_rail", ["railway", "service"], rows)
    write("station_yard", ["name"], [("Goods yard", plot(-130, -9, 150, 15))])
    road = line((-1500, 28), (1500, 28))
    write("station_roads", ["name", "vehicles"], [("Station Road", 8000, road)])
    flats = [
        ("Platform House", "apartments", 7, plot(22, 10, 36, 13)),
        ("Signal Court", "apartments", 5, plot(-48, 10, 36, 13)),
    ]
    taken = shapely.union_all([*tracks, *sidings, road, *(row[3] for row in flats)])
    homes = flats + [row for row in buildings() if row[3].distance(taken) > 3]
    people = [{"house": 2, "apartments": 12}.get(use, 0) * levels for _, use, levels, _ in homes]
    rows_with_people = [(count, *row) for count, row in zip(people, homes, strict=True)]
    write("station_buildings", ["people", "name", "building", "levels"], rows_with_people)


def main() -> None:
    draw_station()
    along_m = [-3000, *range(-350, 351, 10), 3000]
    write(
        "rail", ["railway"], [("rail", shapely.LineString([beside_track(s, 0) for s in along_m]))]
    )
    write("stations", ["name"], [("Enugu", shapely.Point(0, 0))])
    write("buildings", ["name", "building", "levels"], buildings())
    quarters = [("East quarter", plot(0, 7, 460, 100)), ("West quarter", plot(0, -8, 460, 105))]
    write("settlements", ["name"], quarters)
    to_degrees = gpd.GeoSeries(
        [shapely.Point(beside_track(12, m)) for m in (8, 28, 55, 98)], crs=LOCAL
    )
    names = ("Trackside", "Back lane", "Second street", "Edge of the quarter")
    lines = [
        f"{name},{p.x:.7f},{p.y:.7f}"
        for name, p in zip(names, to_degrees.to_crs(4326), strict=True)
    ]
    (FOLDER / "receptors.csv").write_text("\n".join(["name,lon,lat", *lines, ""]), encoding="utf-8")


if __name__ == "__main__":
    main()
