"""A year of Houston weather beside a straight line, as AERMOD was given it."""

import tempfile

import pandas as pd
import shapely

import corridor
from tests.builders import Town, at_receptors, data_folder, track_source
from tests.validation.trials import read

HOUSTON = (-95.35, 29.97)
STATISTICS = {"mean": "annual_mean_ug_m3", "max_24h": "max_24h_ug_m3", "max_1h": "max_1h_ug_m3"}


def houston_town(folder, north_south):
    town = Town(folder, HOUSTON, 90 * north_south)
    town.layer("rail", [shapely.LineString([(-1000, 0), (1000, 0)])])
    return town


def houston_scenario(town, **site):
    """AERMOD takes the ground to be as rough as its weather file says, and leaves out calms."""
    weather = data_folder() / "weather" / "HOUSTON_ADJU.SFC"
    roughness_m = pd.read_csv(weather, sep=r"\s+", skiprows=1, header=None, usecols=[12])[
        12
    ].median()
    return town.scenario(
        {"roughness_m": float(roughness_m), "breathing_height_m": 1.5} | site,
        {"file": str(weather), "calm_hours": "omit"},
        sources=[track_source(height_m=3.5, spread_m=1.5)],
        compute={"cache_mb": 0},
    )


def transects(cell_m=4):
    """Return AERMOD's table, with our figure over its own for each statistic."""
    parts = []
    for orientation, rows in read("aermod_houston/transect").groupby("line_orientation"):
        north_south = orientation == "north-south"
        with tempfile.TemporaryDirectory() as folder:
            town = houston_town(folder, north_south)
            town.receptors(
                [(0, -offset_m if north_south else offset_m, 1.5) for offset_m in rows.offset_m]
            )
            result = corridor.run(
                houston_scenario(town, length_m=20, half_width_m=410, cell_m=cell_m)
            )
        parts.append(
            rows.assign(
                **{s: at_receptors(result, "tracer", s) / rows[c] for s, c in STATISTICS.items()}
            )
        )
    return pd.concat(parts)
