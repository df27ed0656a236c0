"""`corridor init`: from a few files to a commented scenario that is known to run."""

import json
import os
import re
import tempfile
import tomllib
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pyogrio
import shapely

from corridor import data
from corridor.inputs.reading import Inputs, opened_inputs
from corridor.inputs.site import osm
from corridor.inputs.site.frame import ground_distance_m
from corridor.inputs.site.places import locate, read_stations, station_table
from corridor.inputs.site.rail import read_rail
from corridor.inputs.site.route import line_distances_m
from corridor.results.plan import Plan, plan_whole
from corridor.scenario import Layer
from corridor.support.messages import InputError, Notices

_ON_THE_LINE_M = 300.0
_MOST_LISTED = 60
Around = str | tuple[float, float] | None

_TEMPLATE = """\
# A Corridor scenario. Paths are relative to this file; a key after # shows its default or an example.
# Look at what is understood with `corridor check`, and assess it with `corridor run`.
format = 1
name = {name}

[site]
{layers}
{around}
length_m = 600              # Of track. Or give start and end instead of around.
half_width_m = 150          # How far the results reach on each side.
cell_m = 3
roughness_m = 0.3           # Open fields 0.03, villages 0.3, towns 1.
building_height_m = 6       # For buildings with neither height nor storeys.
# receptors = "receptors.csv"   # Columns name,lon,lat
# terrain = "dem.tif"       # Or track_level_m = 5 for a bank, and -5 for a cutting.
{stations}
[weather]
{weather}

{traffic}

[assessment]
standard = "who-2021"       # Or {standards}.
# Give the air that is there already. Without it, no limit can be shown to be met.
# background = {{ file = "monitor.csv" }}       # A monitor's hours, with a weather file.
# background_ug_m3 = {{ pm10 = 20, pm2_5 = 10, no2 = 15, o3 = 60 }}
# railway_land = 8          # Metres from the track, or a layer. Drawn, but not judged.
"""
_EXAMPLE_TRAIN = """\
# This train is only an example: put in your own. Repeat the table for each kind.
[[trains]]
name = "Coal train"
wagons = 30                 # Open and loaded.
speed_kmh = 40
per_day = 6                 # Or departures = ["06:30", "22:10"]
wear = "freight"            # Of brakes, wheels and rails. Or regional, commuter, or g of PM10 a km.
# For a diesel. Outside the EU, England, the US, Australia and India, SO2 needs sulphur_ppm.
# locomotive = { tier = 2, power_kw = 3000, sulphur_ppm = 50 }
# mass_t = 3000             # Needs a locomotive or power_kw. With no mass, a typical train's.
# stop_at = "Station name"  # Or [lon, lat]. It brakes, stands for stop_min, and pulls away.
# existing = false          # True for today's traffic. The rest is then judged as the scheme.
# protection = "none"       # wall, wing, inner_wing, screen, veneer, cover, or the share removed.
# dust_g_km_wagon = 10      # A measured figure, in place of the law."""
_TIMETABLE = """\
# The feed gives each trip's times, direction and stops. Add [[trains]] for the freight that it lacks.
[[timetables]]
gtfs = {gtfs}
# routes = ["S1", "S2"]     # Without it, every rail route.
# week_of = "2024-03-18"    # The week that stands for other dates. Without it, the usual one.

# What a feed does not say. This electric train is only an example: put in your own.
[timetables.train]
name = "Passenger trains"
speed_kmh = 100             # The most that it reaches.
mass_t = 200
power_kw = 2500             # For a diesel, give its locomotive instead:
# locomotive = {{ tier = "stage3b", power_kw = 2000 }}
wear = "commuter"           # Of brakes, wheels and rails. Or regional, or g of PM10 a km."""
_EXAMPLE_WEATHER = """\
# This wind is only an example. Only a year can show that limits are met: replace both keys with file = "...".
wind_speed_m_s = 4
wind_from_deg = 315         # Where it comes from, clockwise from north."""


@dataclass(frozen=True)
class WeatherOptions:
    file: Path | None
    station: str | None
    speed_unit: str | None

    def as_toml(self, folder: Path) -> str:
        if not self.file:
            return _EXAMPLE_WEATHER
        keys = asdict(self) | {"file": _relative(self.file, folder)}
        return "\n".join(f"{key} = {_toml(value)}" for key, value in keys.items() if value)


@dataclass(frozen=True)
class Start:
    inputs: Inputs
    plan: Plan
    station_names: list[str]
    files: list[Path]


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", " ")


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # On another drive.
        return path.resolve().as_posix()


def _parse_around(text: str | None) -> Around:
    match = re.fullmatch(r"\[? *(-?[0-9]+\.?[0-9]*)[ ,]+(-?[0-9]+\.?[0-9]*) *\]?", text or "")
    return (float(match[1]), float(match[2])) if match else text


def _most_central(stations: gpd.GeoDataFrame) -> Around:
    """Return the station nearest to the middle of them all: by name, if no other has it."""
    if stations.empty:
        return None
    lon_lat = shapely.get_coordinates(stations.geometry)
    index = int(ground_distance_m(*lon_lat.T, *np.median(lon_lat, axis=0)).argmin())
    try:
        return locate("--around", stations["name"].iloc[index], stations).name
    except InputError:
        return round(float(lon_lat[index, 0]), 5), round(float(lon_lat[index, 1]), 5)


def _on_the_line(stations: gpd.GeoDataFrame, rail: Layer) -> gpd.GeoDataFrame:
    lines = read_rail(rail, Notices())[0]
    nearest = lines.sindex.nearest(stations.geometry, return_all=False)[1]
    distances_m = np.array(
        [
            line_distances_m(lines.iloc[[line]], p.x, p.y)[0]
            for line, p in zip(nearest, stations.geometry, strict=True)
        ]
    )
    return stations[distances_m <= max(_ON_THE_LINE_M, distances_m.min(initial=np.inf))]


def _cut_extract(path: Path, around: Around, package: Path) -> tuple[list[str], list[str], Around]:
    """Write an extract's layers to a GeoPackage. Return their keys, all the stations, and the place."""
    extract = osm.Extract(path)
    stations = extract.stations()
    lon_lat = None
    known = station_table(stations)
    if extract.is_large:
        around = around or _most_central(known)
        if around is None:
            raise InputError("holds no station to start from. Give --around LON,LAT.", path)
        place = locate("--around", around, known)
        lon_lat = place.lon, place.lat
        # Only a station well inside the cut has all of its buildings.
        stations = stations[
            stations.intersects(shapely.box(*osm.box_round(*lon_lat, osm.TOWN_RADIUS_M - 1500)))
        ]
    layers = {
        key: table
        for key, table in (extract.layers(lon_lat) | {"stations": stations}).items()
        if len(table)
    }
    for key, table in layers.items():
        pyogrio.write_dataframe(table, package, layer=key, driver="GPKG")
    # Buffer stops need no key, since they are found in the rail layer's file.
    layers.pop("buffer_stops", None)
    return list(layers), list(known["name"]), around


def _scenario_text(
    layers: dict[str, Layer], folder: Path, around: Around, names: list[str], extras: dict[str, str]
) -> str:
    lines = []
    for key, layer in layers.items():
        keys = {"path": _relative(layer.path, folder)} | layer.model_dump(
            include={"layer", "crs"}, exclude_none=True
        )
        inline = ", ".join(f"{name} = {_toml(value)}" for name, value in keys.items())
        lines.append(f"{key} = {f'{{ {inline} }}' if len(keys) > 1 else _toml(keys['path'])}")
    if "credit" in extras:
        lines.append(f"credit = {_toml(extras['credit'])}")
    listing = [f"#   {_toml(name)}" for name in names[:_MOST_LISTED]]
    listing += [f"#   and {len(names) - _MOST_LISTED:,} more"] if names[_MOST_LISTED:] else []
    return _TEMPLATE.format(
        name=_toml(around if isinstance(around, str) else "Railway corridor"),
        layers="\n".join(lines),
        around=f"around = {_toml(around)}"
        if around
        else "# around = [lon, lat]       # Without it, the middle of the longest line.",
        stations="\n".join(["", "# Stations found:", *listing, ""]) if names else "",
        traffic=extras.get("traffic", _EXAMPLE_TRAIN),
        weather=extras["weather"],
        standards=", ".join(list(data.table("standards")["standards"])[1:]),
    )


def example_keys() -> dict[str, Any]:
    """Return the keys that a new scenario starts with, which the form in QGIS starts with too."""
    return tomllib.loads(_scenario_text({}, Path(), None, [], {"weather": ""}))


def write_scenario(
    paths: dict[str, Path],
    extract: Path | None,
    weather: WeatherOptions,
    around_text: str | None,
    crs: str | None,
    out: Path,
    gtfs: Path | None = None,
) -> Start:
    """Write a scenario, and beside it the layers of an extract. If it would not run, write nothing."""
    if not extract and "rail" not in paths:
        raise InputError("give the railway, with --rail FILE or --osm FILE.")
    if not weather.file and (weather.station or weather.speed_unit):
        raise InputError("--weather-station and --speed-unit go with --weather FILE. Add that.")
    if out.is_dir():
        raise InputError("is a folder. Give --out a file's name, such as scenario.toml.", out)
    package = out.with_name(f"{out.stem}_layers.gpkg")
    files = [out, package] if extract else [out]
    for path in files:
        if os.path.lexists(path):
            raise InputError("already exists. Move it, or choose another name with --out.", path)
    around = _parse_around(around_text)
    extras: dict[str, str] = {}
    names: list[str] = []
    layers = {
        key: Layer(path=path, crs=None if key == "receptors" else crs)
        for key, path in paths.items()
    }
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch)
        extracted: list[str] = []
        if extract:
            keys, names, around = _cut_extract(extract, around, draft / package.name)
            extracted = [key for key in keys if key not in paths]
            extras["credit"] = osm.CREDIT
            layers = {
                key: Layer(path=draft / package.name, layer=key) for key in extracted
            } | layers
        if "stations" in layers:
            stations = read_stations(layers["stations"], Notices())[0]
            names = [*names, *stations["name"]]
            around = around or _most_central(_on_the_line(stations, layers["rail"]))
        names = sorted(set(names) - {""})

        def text_for(folder: Path) -> str:
            extras["weather"] = weather.as_toml(folder)
            if gtfs:
                extras["traffic"] = _TIMETABLE.format(gtfs=_toml(_relative(gtfs, folder)))
            moved = {key: Layer(path=folder / package.name, layer=key) for key in extracted}
            return _scenario_text(layers | moved, folder, around, names, extras)

        (draft / "draft.toml").write_text(text_for(draft), encoding="utf-8")
        try:
            with opened_inputs(draft / "draft.toml") as inputs:
                plan = plan_whole(inputs)
        except InputError as error:
            file = Path(os.path.normpath(error.file or draft))
            error.file = extract if draft in (file, file.parent) else file
            error.problem = error.problem.replace("[weather] station.", "--weather-station.")
            error.problem = error.problem.replace("[weather] speed_unit", "--speed-unit")
            if "[weather]" in error.problem:
                error.problem += (
                    " To do so, run init without --weather, and add the file to the scenario."
                )
            raise
        try:
            out.parent.mkdir(parents=True, exist_ok=True)
            if extract:
                with package.open("xb") as layers_file:
                    layers_file.write((draft / package.name).read_bytes())
            with out.open("x", encoding="utf-8") as scenario_file:
                scenario_file.write(text_for(out.parent))
        except OSError as error:
            raise InputError(
                f"cannot be written ({error.strerror}). Choose another --out.", out
            ) from None
    return Start(inputs, plan, names, files)
