"""Read and check every input, and set the problem up. Nothing is solved."""

import os
from dataclasses import dataclass
from typing import Any

from corridor.condition import ConditionRun
from corridor.domain import Domain, build_domain
from corridor.emission_record import describe_emission
from corridor.emitters import Emitters
from corridor.layout import plan_layout, usable_memory_bytes
from corridor.messages import InputError, Notices, Progress
from corridor.outlets import Outlet, all_outlets, outlets_of
from corridor.parallel import all_cores
from corridor.period import Period
from corridor.period.classes import sizing_conditions
from corridor.placing import place_emitters, require_sound_places
from corridor.reactions import Reactions, reactions_of
from corridor.scenario import Scenario
from corridor.simulation import Simulation
from corridor.site import Site, read_site
from corridor.standards import Limit, choose_limits
from corridor.weather import Condition, one_condition, read_hours


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    site: Site
    weather: Condition | Period
    domain: Domain
    outlets: list[list[Outlet]]  # For each of the scenario's sources.
    emitters: Emitters
    reactions: Reactions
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
        run = ConditionRun(self.domain, self.emitters, self.weather, self.reactions, self.notices)
        return run.simulate(self.scenario.trains, self.limits, self.workers, progress)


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
    require_sound_places(scenario, site)
    outlets = [outlets_of(source, scenario, hours or conditions[0]) for source in scenario.sources]
    layout = plan_layout(scenario, site, conditions, all_outlets(scenario, outlets), notices)
    domain = build_domain(scenario, site, layout, notices)
    emitters = place_emitters(scenario, site, domain, outlets, conditions[0].atmosphere, notices)
    reactions = reactions_of(
        scenario, hours or conditions[0], "nox" in emitters.substances, notices
    )
    period = Period(scenario, domain, emitters, hours, reactions, notices) if hours else None
    spilt = {source.pollutant for source in scenario.sources if source.kind == "spill"}
    limits = choose_limits(
        scenario.assessment,
        emitters.pollutants,
        set(map(str, spilt)),
        period.calendar if period else None,
        notices,
    )
    weather = period or conditions[0]
    emission = describe_emission(emitters, weather, domain, notices)
    return Plan(
        scenario, site, weather, domain, outlets, emitters, reactions, limits, emission, notices
    )


def make_plan(given: Scenario | str | os.PathLike[str]) -> Plan:
    scenario = given if isinstance(given, Scenario) else Scenario.load(given)
    try:
        return _plan(scenario, Notices(scenario._notices))
    except InputError as error:
        error.file = error.file or scenario._file
        raise
