"""Read and check every input, and set the problem up. Nothing is solved."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from corridor import trains
from corridor.domain import Domain, build_domain
from corridor.emitters import Emitters, TrainEmitter, place_emitters
from corridor.layout import plan_layout, usable_memory_bytes
from corridor.messages import InputError, Notices, Progress
from corridor.parallel import all_cores
from corridor.period import Period
from corridor.period.classes import sizing_conditions
from corridor.period.traffic import Traffic
from corridor.scenario import Scenario
from corridor.simulation import Simulation, simulate_condition
from corridor.site import Site, read_site
from corridor.standards import Limit, choose_limits
from corridor.weather import Condition, one_condition, read_hours


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    site: Site
    weather: Condition | Period
    domain: Domain
    emitters: Emitters
    limits: list[Limit]
    emission: list[dict[str, Any]]  # For each train.
    notices: Notices

    @property
    def workers(self) -> int:
        wanted = self.scenario.compute.workers or all_cores()
        if isinstance(self.weather, Condition):
            return wanted
        # Each worker solves a class of its own, on a grid of its own.
        fitting = (
            usable_memory_bytes() - self.weather.table_bytes
        ) // self.domain.layout.memory_bytes
        return int(min(wanted, max(fitting, 1)))

    def simulate(self, progress: Progress) -> Simulation:
        if isinstance(self.weather, Period):
            return self.weather.simulate(
                self.limits, list(self.site.receptors["name"]), self.workers, progress
            )
        return simulate_condition(
            self.domain, self.emitters, self.weather, self.workers, self.notices, progress
        )


def _in_one_condition(
    emitter: TrainEmitter, condition: Condition, domain: Domain
) -> tuple[float, float]:
    """Return a wagon's mean loss [kg/m] on the segment, and the highest air speed over it [m/s]."""
    wind, track = (
        (condition.atmosphere, condition.toward_rad(domain.layout.axis_rad)),
        emitter.track,
    )
    loss_kg_m = np.average(emitter.wagon_loss_kg_m(*wind), weights=track.lengths_m * track.assessed)
    return float(loss_kg_m), float(emitter.air_speed_m_s(*wind)[track.assessed].max())


def _over_the_period(emitter: TrainEmitter, traffic: Traffic) -> tuple[float, float]:
    track, passages = emitter.track, traffic.passages["mean"]
    assessed_m, loss_kg_m, fastest_m_s = track.lengths_m * track.assessed, 0.0, 0.0
    for heading_rad, share in (
        traffic.headings(assessed_m * track.open_share) if passages.any() else ()
    ):
        speeds_m_s = traffic.air_speed_m_s(heading_rad)
        loss_kg_m += share * np.average(
            trains.wagon_loss_kg_m(emitter.train, speeds_m_s), weights=passages
        )
        fastest_m_s = max(fastest_m_s, float(speeds_m_s[passages > 0].max()))
    return float(loss_kg_m * np.average(track.open_share, weights=assessed_m)), fastest_m_s


def _describe_emission(
    emitters: Emitters, weather: Condition | Period, domain: Domain, notices: Notices
) -> list[dict[str, Any]]:
    described = []
    for index, emitter in enumerate(emitters.trains):
        if isinstance(weather, Period):
            loss_kg_m, fastest_m_s = _over_the_period(emitter, weather.traffic[index])
        else:
            loss_kg_m, fastest_m_s = _in_one_condition(emitter, weather, domain)
        trains.note_emission(emitter.train, emitter.name, fastest_m_s, loss_kg_m, notices)
        described.append(
            {
                "name": emitter.name,
                "per_day": trains.mean_per_day(emitter.train),
                "dust_g_km_wagon": 1e6 * loss_kg_m,
                "share_removed": trains.share_removed(emitter.train),
                "highest_air_speed_m_s": fastest_m_s,
            }
        )
    return described


def _plan(scenario: Scenario, notices: Notices) -> Plan:
    if scenario.model.physics == "published":
        notices.add(
            "published-physics",
            "Published physics is for comparison with the thesis. It fails field trials, has no "
            "wakes, and ignores stability, roughness and friction velocity.",
        )
    site = read_site(scenario, notices)
    hours = (
        read_hours(scenario, (site.frame.lon, site.frame.lat), notices)
        if scenario.weather.file
        else None
    )
    conditions = (
        sizing_conditions(scenario, site.axis_rad) if hours else [one_condition(scenario, notices)]
    )
    domain = build_domain(scenario, site, plan_layout(scenario, site, conditions, notices), notices)
    emitters = place_emitters(scenario, site, domain, notices)
    period = Period(scenario, domain, emitters, hours, notices) if hours else None
    limits = choose_limits(
        scenario.assessment, emitters.pollutants, period.calendar if period else None, notices
    )
    weather = period or conditions[0]
    emission = _describe_emission(emitters, weather, domain, notices)
    return Plan(scenario, site, weather, domain, emitters, limits, emission, notices)


def make_plan(given: Scenario | str | os.PathLike[str]) -> Plan:
    scenario = given if isinstance(given, Scenario) else Scenario.load(given)
    try:
        return _plan(scenario, Notices(scenario._notices))
    except InputError as error:
        error.file = error.file or scenario._file
        raise
