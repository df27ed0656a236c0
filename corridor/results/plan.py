"""Set the problem up: the sources, the grid, and the solves that they need. Nothing is solved."""

from dataclasses import dataclass

import numpy as np

from corridor.dispersion.domain import Domain, build_domain
from corridor.dispersion.emitters import Emitter, extent_of, place, pollutants_of
from corridor.dispersion.layout import Outlet, plan_layout, usable_memory_bytes
from corridor.dispersion.responses import Solver
from corridor.dispersion.responses.by_classes import ClassSolver
from corridor.dispersion.responses.classes import sizing_conditions
from corridor.dispersion.responses.exact import ExactSolver, Winds
from corridor.dispersion.responses.open_ground import OpenGroundSolver
from corridor.dispersion.weak_spots import note_weak_spots
from corridor.emissions.calendar import Calendar
from corridor.emissions.kinds import all_sources
from corridor.emissions.source import Setting
from corridor.inputs.baseline import Baseline
from corridor.inputs.reading import Inputs
from corridor.inputs.site import Site, whole_site
from corridor.inputs.site.railway import note_faults, require_in_corridor
from corridor.inputs.weather import Hours
from corridor.pollution.reactions import USUAL_OZONE_UG_M3, Reactions
from corridor.pollution.standards import Limit
from corridor.results.background import Background, backgrounds_of
from corridor.results.limits import choose_limits, with_backgrounds
from corridor.results.train_records import TrainRecord, describe_trains
from corridor.scenario import Scenario
from corridor.support.messages import Notices, listed
from corridor.support.parallel import all_cores
from solver.chemistry import PHOTOLYSIS_PER_S


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    site: Site
    hours: Hours
    baseline: Baseline
    backgrounds: dict[str, Background]
    calendar: Calendar
    domain: Domain
    emitters: list[Emitter]
    reactions: Reactions
    limits: list[Limit]
    trains: list[TrainRecord]
    solver: Solver
    winds: Winds | None  # Of one condition, whose clouds are followed too.
    notices: Notices

    @property
    def pollutants(self) -> list[str]:
        return pollutants_of(self.emitters)

    @property
    def workers(self) -> int:
        wanted = self.scenario.compute.workers or all_cores()
        if self.hours.condition:
            return wanted
        # Each worker solves a class of its own, on a grid of its own.
        spare_bytes = usable_memory_bytes() - self.solver.table_bytes
        return int(min(wanted, max(spare_bytes // self.domain.layout.memory_bytes, 1)))


def _reactions(
    scenario: Scenario, hours: Hours, ozone: Background | None, has_nox: bool, notices: Notices
) -> Reactions:
    if has_nox and ozone is None:
        notices.add(
            "ozone-assumed",
            f"NO₂ depends on ozone, which was taken as {USUAL_OZONE_UG_M3:g} µg/m³. Set o3 in background_ug_m3.",
        )
    if has_nox and hours.condition and scenario.weather.daylight is None:
        when = (
            "day, as the air is unstable"
            if hours.is_light[0]
            else "night, which gives the more NO₂"
        )
        notices.add("daylight-assumed", f"It was taken to be {when}. Set [weather] daylight.")
    is_light = hours.is_light[hours.modelled]
    ozone = ozone or Background(USUAL_OZONE_UG_M3)
    by_hour = (
        ozone.mean_ug_m3 if ozone.hours_ug_m3 is None else np.maximum(ozone.hours_ug_m3[:, 0], 0)
    )
    return Reactions(
        np.zeros(len(is_light)) + by_hour,
        np.where(is_light, PHOTOLYSIS_PER_S, 0.0),
        scenario.model.decay_per_s,
    )


def _note_period(
    scenario: Scenario, calendar: Calendar, emitters: list[Emitter], notices: Notices
) -> None:
    if scenario.model.physics == "published":
        notices.add(
            "published-hours",
            "Published plumes are narrower than the steps between solved directions, so an hour whose "
            "wind runs nearly along the track, or from a point, is smeared. Run it as one condition.",
        )
    timings = [emitter.source.timing for emitter in emitters]
    if round(sum(train.per_day or 0 for train in scenario.trains), 9) % 24:
        notices.add(
            "trains-untimed",
            "Trains with no departures are spread evenly over the hours, but the highest hour and day assume "
            "whole trains in the worst weather. Give departures for the real timetable.",
        )
    if len(
        clocks := np.flatnonzero(np.sum([calendar.never_has_weather(t) for t in timings], axis=0))
    ):
        notices.add(
            "trains-without-weather",
            f"No day has weather for the hour from {listed(f'{clock:02d}:00' for clock in clocks)}, so the "
            "trains that run then were taken to come in any hour. Get a weather file that covers their times.",
        )


def plan_site(
    scenario: Scenario,
    site: Site,
    hours: Hours,
    baseline: Baseline,
    notices: Notices,
    on_long_route: bool = False,
) -> Plan:
    setting, condition = Setting(scenario, site, hours, notices), hours.condition
    sources, calendar = all_sources(setting), Calendar(hours)
    extents = {
        geometry: extent_of(geometry, site)
        for geometry in dict.fromkeys(s.geometry for s in sources)
    }
    layout = plan_layout(
        scenario,
        site,
        [condition] if condition else sizing_conditions(scenario, site.axis_rad),
        [Outlet(source.height_m, source.spread_m, extents[source.geometry]) for source in sources],
        notices,
        None if condition else hours,
    )
    domain = build_domain(scenario, site, layout, notices)
    note_weak_spots(site, domain, notices)
    emitters = place(sources, setting, domain)
    pollutants = pollutants_of(emitters)
    wanted = pollutants + ["o3"] * ("nox" in pollutants)
    backgrounds = backgrounds_of(
        scenario.assessment, baseline.monitor, wanted, hours, calendar, notices
    )
    reactions = _reactions(scenario, hours, backgrounds.get("o3"), "nox" in pollutants, notices)
    solver: Solver
    if winds := Winds(domain, condition, reactions.decay_per_s) if condition else None:
        solver = ExactSolver(domain, emitters, winds)
    else:
        is_plain = domain.is_open_ground and all(e.release.layers.ndim == 1 for e in emitters)
        kind = OpenGroundSolver if on_long_route and is_plain else ClassSolver
        solver = kind(scenario, domain, emitters, hours)
        _note_period(scenario, calendar, emitters, notices)
    spilt = {str(source.pollutant) for source in scenario.sources if source.kind == "spill"}
    limits = choose_limits(
        scenario.assessment, pollutants, spilt, None if condition else calendar, notices
    )
    limits = with_backgrounds(limits, backgrounds, calendar, notices)
    trains = describe_trains(emitters, domain, calendar, notices)
    return Plan(
        scenario,
        site,
        hours,
        baseline,
        backgrounds,
        calendar,
        domain,
        emitters,
        reactions,
        limits,
        trains,
        solver,
        winds,
        notices,
    )


def plan_whole(inputs: Inputs) -> Plan:
    """Plan the whole route on one grid."""
    site = whole_site(inputs.railway, inputs.scenario.site, inputs.notices)
    note_faults(inputs.railway.read_reports, inputs.notices)
    require_in_corridor(inputs.railway, site.corridor)
    return plan_site(inputs.scenario, site, inputs.hours, inputs.baseline, inputs.notices)
