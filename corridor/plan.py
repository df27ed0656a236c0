"""Read and check every input, and set the problem up. Nothing is solved."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from corridor import trains
from corridor.domain import Domain, build_domain
from corridor.emitters import Emitters, TrainEmitter, place_emitters
from corridor.layout import plan_layout
from corridor.messages import InputError, Notices
from corridor.scenario import Scenario
from corridor.simulation import sway_weights
from corridor.site import Site, read_site
from corridor.standards import Limit, choose_limits
from corridor.weather import Condition, one_condition

# Rough costs on one core, from `make bench`. They serve only the estimate that `check` prints.
_WIND_S_PER_CELL, _STEADY_S_PER_CELL, _STEP_S_PER_CELL = 3.5e-7, 3e-7, 2.5e-9
_OVERHEAD_S = 2.5


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    site: Site
    weather: Condition
    domain: Domain
    emitters: Emitters
    limits: list[Limit]
    emission: list[dict[str, Any]]  # For each train.
    workers: int
    notices: Notices

    def expected_time_s(self) -> float:
        grid, atmosphere = self.domain.grid, self.weather.atmosphere
        weights = sway_weights(self.domain, self.emitters, atmosphere)
        sizes = 1 if self.scenario.model.physics == "published" else len(self.emitters.substances)
        solves = sizes * (len(self.emitters.trains) + len(self.emitters.steady))
        per_direction = (
            _WIND_S_PER_CELL * bool(self.domain.blocks.count) + solves * _STEADY_S_PER_CELL
        )
        cell_m, z_m = self.domain.layout.cell_m, grid.centres_m[2]
        rate_per_s = (
            2 * atmosphere.horizontal_mixing_m2_s(z_m) / cell_m**2
            + atmosphere.wind_m_s(z_m) / cell_m
        )
        clearing_s = 2 * self.scenario.site.half_width_m / float(atmosphere.wind_m_s(3.0))
        toward_rad = self.weather.toward_rad(self.domain.layout.axis_rad)
        lines = filter(None, (e.moving_line(atmosphere, toward_rad) for e in self.emitters.trains))
        steps = sum(line.duration_s + clearing_s for line in lines) * max(
            float(rate_per_s.max()), 0.5
        )
        steps *= sum(in_peaks > 0 for _, in_peaks in weights.values())
        # About half of the grid holds dust at a time.
        passages = 0.5 * steps * sizes * _STEP_S_PER_CELL / min(self.workers, 8) ** 0.8
        return float(_OVERHEAD_S + grid.cells * (len(weights) * per_direction + passages))


def _all_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _describe_emission(
    emitter: TrainEmitter, condition: Condition, domain: Domain, notices: Notices
) -> dict[str, Any]:
    wind = condition.atmosphere, condition.toward_rad(domain.layout.axis_rad)
    track = emitter.track
    loss_kg_m = float(
        np.average(emitter.wagon_loss_kg_m(*wind), weights=track.lengths_m * track.assessed)
    )
    fastest_m_s = float(emitter.air_speed_m_s(*wind)[track.assessed].max())
    trains.note_emission(emitter.train, emitter.name, fastest_m_s, loss_kg_m, notices)
    return {
        "name": emitter.name,
        "per_day": trains.mean_per_day(emitter.train),
        "dust_g_km_wagon": 1e6 * loss_kg_m,
        "share_removed": trains.share_removed(emitter.train),
        "highest_air_speed_m_s": fastest_m_s,
    }


def make_plan(given: Scenario | str | os.PathLike[str]) -> Plan:
    scenario = given if isinstance(given, Scenario) else Scenario.load(given)
    notices = Notices(scenario._notices)
    try:
        condition = one_condition(scenario, notices)
        site = read_site(scenario, notices)
        domain = build_domain(
            scenario, site, plan_layout(scenario, site, [condition], notices), notices
        )
        emitters = place_emitters(scenario, site, domain, notices)
        limits = choose_limits(scenario.assessment, emitters.pollutants, notices)
    except InputError as error:
        error.file = error.file or scenario._file
        raise
    emission = [
        _describe_emission(emitter, condition, domain, notices) for emitter in emitters.trains
    ]
    workers = scenario.compute.workers or _all_cores()
    return Plan(scenario, site, condition, domain, emitters, limits, emission, workers, notices)
