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


def main() -> None:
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
