"""A period built from classes, against the same period with every hour solved on its own."""

import tempfile
from dataclasses import replace

import numpy as np
import shapely

from corridor.dispersion.responses import SolverStatistics
from corridor.dispersion.responses.exact import ExactSolver, Winds
from corridor.emissions.calendar import Calendar
from corridor.inputs.weather import Condition, steady_day
from corridor.results.deposition import deposition_mg_m2_day
from corridor.results.engine import Engine
from corridor.scenario import Weather
from corridor.support.messages import Notices, no_progress
from corridor.support.parallel import all_cores, in_parallel
from solver.atmosphere import Similarity
from tests.builders import Town, data_folder, make_plan, solved_at_nodes, train

WEATHER = {"chicago_ohare_tmy3.epw": 8, "HOUSTON_ADJU.SFC": 1}  # With the lines of their headers.


def curved_hamlet(folder):
    town = Town(folder, turn_deg=23)
    town.site["track_beyond"] = "ends"
    angles = np.linspace(-0.6, 0.6, 60)
    town.layer(
        "rail", [shapely.LineString(np.c_[500 * np.sin(angles), 500 * (1 - np.cos(angles))])]
    )
    houses = [(-34, 14, -14, 26), (6, 12, 26, 26), (-8, -28, 16, -14), (-44, -38, -26, -22)]
    town.layer("buildings", [shapely.box(*house) for house in houses], height=[7, 9, 6, 12])
    return town


def _one_hour(plan, hour):
    """Return one passage's hourly mean by pollutant, and its deposition, on the period's own grid."""
    hours, at = plan.hours, np.full(24, plan.hours.modelled[:hour].sum())
    friction_m_s = None if np.isnan(hours.friction_m_s[hour]) else hours.friction_m_s[hour]
    air = Similarity(
        hours.speed_m_s[hour],
        10,
        hours.roughness_m,
        hours.inverse_obukhov_per_m[hour],
        friction_m_s,
    )
    condition = Condition(air, np.nan_to_num(hours.from_deg[hour]))
    emitters = [replace(emitter, wind_m_s=emitter.wind_m_s[at]) for emitter in plan.emitters]
    of_period = plan.cases[0].reactions
    reactions = replace(
        of_period,
        ozone_ug_m3=of_period.ozone_ug_m3[at],
        photolysis_per_s=of_period.photolysis_per_s[at],
    )
    solver = ExactSolver(
        plan.domain, emitters, Winds(plan.domain, condition, of_period.decay_per_s)
    )
    any_day = plan.scenario.model_copy(update={"weather": Weather(wind_speed_m_s=0)})
    calendar = Calendar(steady_day(any_day, Notices()))
    engine = Engine(
        emitters,
        calendar,
        reactions,
        solver.solve(1, SolverStatistics(), Notices(), no_progress),
        {},
    )
    values = {name: np.zeros(plan.domain.node_count) for name in plan.pollutants}
    for chunk in engine.chunks(np.arange(plan.domain.node_count)):
        for name in values:
            values[name][chunk.nodes] = engine.series(name, chunk).mean()
    return values | {
        "deposition": deposition_mg_m2_day(engine, np.arange(plan.domain.column_node_count), 1)
    }


def compare(weather, first_day, days, locomotive=None, aloft=True, **tables):
    """Return classes over hour-by-hour, by result, wherever that is over a twentieth of its highest.

    Without `aloft`, it is of the ground and the walls, and not of the open air from which a setback is read.
    """
    lines = (data_folder() / "weather" / weather).read_text().splitlines()
    header, start = WEATHER[weather], WEATHER[weather] + 24 * first_day
    with tempfile.TemporaryDirectory() as folder:
        town = curved_hamlet(folder)
        (town.folder / "weather").write_text(
            "\n".join(lines[:header] + lines[start : start + 24 * days])
        )
        scenario = town.scenario(
            {"length_m": 100, "half_width_m": 45, "cell_m": 5},
            {"file": "weather"},
            trains=[train(per_day=24, speed_kmh=25, locomotive=locomotive)],
            **tables,
            compute={"cache_mb": 0},
        )
        plan = make_plan(scenario)
        classes = solved_at_nodes(plan).at_nodes
    hours = plan.hours
    used = np.flatnonzero(hours.modelled)
    described = np.nan_to_num(
        np.c_[
            hours.speed_m_s,
            hours.from_deg,
            hours.inverse_obukhov_per_m,
            hours.friction_m_s,
            hours.is_light,
        ][used]
    )
    _, first, which = np.unique(described, True, True, axis=0)
    solved = list(in_parallel(lambda hour: _one_hour(plan, hour), used[first], all_cores()))
    pairs = {}
    for name in solved[0]:
        hourly = np.array([solved[index][name] for index in which])
        if name == "deposition":
            pairs["deposition", "mean"] = (
                classes["deposition", "central"][: plan.domain.column_node_count],
                hourly.mean(axis=0),
            )
            continue
        by_day = [hourly[hours.day[used] == day] for day in np.unique(hours.day[used])]
        daily = np.array([day.sum(axis=0) / max(len(day), 18) for day in by_day])
        for statistic, exact in (
            ("mean", hourly.mean(axis=0)),
            ("max_24h", daily.max(axis=0)),
            ("max_1h", hourly.max(axis=0)),
        ):
            pairs[name, statistic] = classes["sources", name, statistic], exact
    inside = plan.domain.in_corridor.copy()
    if not aloft:
        inside[len(inside) - len(plan.domain.aloft.heights_m) :] = False
    return {
        key: (built / exact)[inside[: len(exact)] & (exact > exact.max() / 20)]
        for key, (built, exact) in pairs.items()
    }
