"""Read all that a scenario names. No grid is laid yet."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from corridor.inputs.baseline import Baseline, read_baseline
from corridor.inputs.site.railway import Railway, open_railway
from corridor.inputs.site.track_beyond import with_track_beyond
from corridor.inputs.timetables.kinds import TimetableRecord, read_services
from corridor.inputs.weather import Hours, read_hours, steady_day
from corridor.inputs.weather.years import with_whole_years
from corridor.scenario import Scenario
from corridor.scenario.study import Study, study_of
from corridor.support.messages import InputError, Notices


@dataclass(frozen=True)
class Inputs:
    study: Study
    railway: Railway
    hours: Hours
    baseline: Baseline
    notices: Notices
    timetables: list[TimetableRecord]

    @property
    def scenario(self) -> Scenario:
        """The study's union, in which every case's trains, sources and barriers have their places."""
        return self.study.union


@contextmanager
def opened_inputs(given: Scenario | str | os.PathLike[str]) -> Iterator[Inputs]:
    """Read a scenario's inputs. Within this, an error that names no file is of the scenario."""
    scenario = given if isinstance(given, Scenario) else Scenario.load(given)
    notices = Notices(scenario._notices)
    if scenario.model.physics == "published":
        notices.add(
            "published-physics",
            "Published physics is for comparison with the thesis. It fails field trials, has no "
            "wakes, and ignores stability, roughness and friction velocity. Behind a building its "
            "values can be several times too low.",
        )
    study = None
    try:
        study = study_of(scenario)
        scenario = study.union
        with open_railway(scenario, notices) as railway:
            lon_lat = railway.frame.lon, railway.frame.lat
            hours = (
                with_whole_years(read_hours(scenario, lon_lat, notices), notices)
                if scenario.weather.file
                else steady_day(scenario, notices)
            )
            timetables = []
            for index in range(len(scenario.timetables)):
                services, record = read_services(scenario, index, railway, hours, notices)
                railway = replace(railway, services=(*railway.services, *services))
                timetables.append(record)
            railway = with_track_beyond(railway, scenario, notices)
            baseline = read_baseline(study, railway, hours, notices)
            yield Inputs(study, railway, hours, baseline, notices, timetables)
    except InputError as error:
        error.problem = study.in_users_terms(error.problem) if study else error.problem
        error.file = error.file or scenario._file
        raise
