"""Follow every train and spill of one condition, in a few directions of the wind's meander."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from corridor.dispersion.clouds import spill as spills
from corridor.dispersion.clouds.film import Camera, Film, spill_camera, train_camera
from corridor.dispersion.clouds.passages import carried, moving_line, pieces_run
from corridor.dispersion.domain import Domain
from corridor.dispersion.emitters import Emitter, pollutants_of
from corridor.dispersion.responses import SolverStatistics
from corridor.dispersion.responses.exact import Winds, shape_of
from corridor.emissions.spill import Spill
from corridor.emissions.train import OfTrain
from corridor.pollution.reactions import Reactions
from corridor.pollution.standards import Limit
from corridor.support.messages import Notices, Progress
from corridor.support.units import HOUR_S, UG_PER_KG
from solver.air import Air, Budget
from solver.grid import Floats
from solver.passage import LONGEST_CLEARING_S, MovingLine, PassageValues, run_passage
from solver.transient import Cloud

_PASSAGE_SPACING_RAD = math.radians(45)
_SPILL_SPACING_RAD = math.radians(30)


@dataclass
class Clouds:
    """Vectors of nodes, by the index of each emitter that was followed."""

    emitters: list[Emitter] = field(default_factory=list)  # All the plan's, as they were followed.
    ozone_ug_m3: float = 0.0  # Of the air that they were followed in.
    peaks_kg_m3: dict[int, dict[str, Floats]] = field(default_factory=dict)  # By pollutant.
    spills_kg_m3: dict[int, dict[str, Floats]] = field(default_factory=dict)  # By statistic.
    arrivals_s: dict[str, Floats] = field(default_factory=dict)  # Of spills, by pollutant.
    budgets_kg: dict[int, Budget] = field(default_factory=dict)
    film: Film | None = None


def directions(emitters: list[Emitter], winds: Winds) -> list[tuple[float, float]]:
    """Return the offsets from the mean wind that are followed and their weights, the likeliest first."""
    spacing_rad = _PASSAGE_SPACING_RAD
    if any(isinstance(emitter.source, Spill) for emitter in emitters):
        # Even a slight meander thins the narrow cloud of a spill, so it always gets three directions.
        spacing_rad = (
            min(_SPILL_SPACING_RAD, 5 * winds.atmosphere.meander_rad) or _SPILL_SPACING_RAD
        )
    elif not any(len(pieces_run(emitter, 0.0)) for emitter in emitters):
        return []
    return winds.directions(spacing_rad)[::-1]


@dataclass
class Follower:
    domain: Domain
    emitters: list[Emitter]
    filmable: list[Emitter]
    winds: Winds
    reactions: Reactions
    limits: list[Limit]
    day_kg_m3: Callable[[Emitter], Floats]  # An emitter's steady mean over the day.
    workers: int
    solver_statistics: SolverStatistics
    notices: Notices
    _clouds: Clouds = field(default_factory=Clouds)

    def _note(self, emitter: Emitter, cleared: bool, camera: Camera | None) -> None:
        self.solver_statistics.passages += 1
        if camera:
            self._clouds.film = camera.film()
        if not cleared:
            self.notices.add(
                "cloud-lingers",
                f"The cloud of {emitter.source.name} had not cleared after {LONGEST_CLEARING_S / HOUR_S:g} hours. "
                "Its peak may be too low far from the source.",
            )

    def _count(self, emitter: Emitter, budget_kg: Budget, weight: float) -> None:
        budgets_kg = self._clouds.budgets_kg
        budgets_kg[emitter.index] = budgets_kg.get(emitter.index, Budget()).plus(budget_kg, weight)

    def _sums(self) -> dict[str, Floats]:
        return defaultdict(partial(np.zeros, self.domain.node_count))

    def _passage(
        self,
        air: Air,
        emitter: Emitter,
        line: MovingLine,
        camera: Camera | None,
        done: Callable[[float], None],
    ) -> PassageValues:
        fields, watch, reaction = carried(
            emitter.source.shares,
            self.domain,
            self.winds.atmosphere,
            pollutants=pollutants_of(self.emitters),
            reactions=self.reactions,
        )

        def report(time_s: float, cloud: Cloud, unit_kg_m3: float) -> None:
            if camera:
                camera(time_s, cloud, unit_kg_m3)
            done(0.95 * min(time_s / line.duration_s, 1.0))

        passage = run_passage(
            air,
            line,
            substances=fields,
            watch=watch,
            workers=self.workers,
            observer=report,
            reaction=reaction,
        )
        self._note(emitter, passage.cleared, camera)
        return passage

    def _add_trains(
        self, meander_rad: float, weight: float, filmed: bool, progress: Progress
    ) -> None:
        """If `filmed`, keep the pictures of the train that emits most."""
        clouds = self._clouds
        domain = self.domain
        solved: dict[tuple[object, ...], tuple[PassageValues, float]] = {}
        running = [
            (e, line) for e in self.emitters if (line := moving_line(e, domain, meander_rad))
        ]
        running.sort(
            key=lambda entry: (
                entry[0] not in self.filmable,
                "nox" in entry[0].source.shares,
                -entry[1].mass_kg,
            )
        )
        for number, (emitter, line) in enumerate(running):
            source = emitter.source
            # Only what reacts depends on how much of it there is.
            strength = line.mass_kg if "nox" in source.shares else None
            assert isinstance(source, OfTrain)
            shape = shape_of(line.rates_kg_s_m, line.layers, *line.schedule or ())
            way = source.journey.service.line, source.journey.service.forward, source.passing
            key = way, source.geometry, repr(source.shares), source.spread_m, shape, strength
            if key not in solved:
                camera = None
                if filmed and number == 0 and emitter in self.filmable:
                    pieces = pieces_run(emitter, meander_rad)
                    camera = train_camera(
                        domain, source, line, pieces, dose=self.day_kg_m3(emitter)
                    )

                def done(share: float, number: int = number) -> None:
                    progress("Moving the trains", (number + share) / len(running))

                air = self.winds.air(meander_rad, self.solver_statistics)
                solved[key] = self._passage(air, emitter, line, camera, done), line.mass_kg
            passage, solved_kg = solved[key]
            scale = weight * line.mass_kg / solved_kg
            peaks = np.hstack(
                [passage.column_peak_kg_m3[:, domain.node_columns], passage.point_peak_kg_m3]
            )
            sums = clouds.peaks_kg_m3.setdefault(emitter.index, self._sums())
            for pollutant, peak_kg_m3 in zip(pollutants_of(self.emitters), peaks, strict=True):
                sums[pollutant] += scale * peak_kg_m3
            self._count(emitter, passage.budget_kg, scale * emitter.release.balance_share)

    @property
    def _spills(self) -> list[tuple[Emitter, Spill]]:
        return [(e, e.source) for e in self.emitters if isinstance(e.source, Spill)]

    def _threshold_kg_m3(self, pollutant: str) -> float:
        """Where several spills together pass a limit, at least one passes its even share of it."""
        headrooms_ug_m3 = [
            limit.headroom_ug_m3 for limit in self.limits if limit.pollutant == pollutant
        ]
        count = sum(pollutant in spill.shares for _, spill in self._spills)
        return max(min(headrooms_ug_m3, default=math.inf), 0) / UG_PER_KG / count

    def _add_spills(
        self, meander_rad: float, weight: float, filmed: bool, progress: Progress
    ) -> None:
        clouds = self._clouds
        domain = self.domain
        for emitter, spill in self._spills:
            (pollutant,) = spill.shares
            camera = None
            totals = clouds.spills_kg_m3.setdefault(emitter.index, self._sums())
            totals["max_24h"] = self.day_kg_m3(emitter)
            threshold_kg_m3 = self._threshold_kg_m3(pollutant)
            largest = max((other for _, other in self._spills), key=lambda other: other.mass_kg)
            if filmed and spill is largest:
                lasts_s = spills.followed_s(spill)
                camera = spill_camera(
                    domain,
                    source=spill,
                    lasts_s=lasts_s,
                    atmosphere=self.winds.atmosphere,
                    dose=totals["max_24h"],
                )
            air = self.winds.air(meander_rad, self.solver_statistics)
            course = spills.follow_spill(
                domain, air, spill, emitter.release, threshold_kg_m3, camera, self.workers, progress
            )
            self._note(emitter, course.cleared, camera)
            for statistic, kg_m3 in course.kg_m3.items():
                totals[statistic] += weight * kg_m3
            if math.isfinite(threshold_kg_m3):
                earlier_s = clouds.arrivals_s.get(pollutant, np.nan)
                clouds.arrivals_s[pollutant] = np.fmin(earlier_s, course.arrival_s)
            self._count(emitter, course.budget_kg, weight)

    def _fill_between_spills(self) -> None:
        arrivals_s = self._clouds.arrivals_s
        for emitter, spill in self._spills:
            (pollutant,) = spill.shares
            totals = self._clouds.spills_kg_m3[emitter.index]
            totals |= spills.between_directions(self.domain, spill, emitter.release, totals)
            if pollutant in arrivals_s:
                arrivals_s[pollutant] = spills.arrivals_between(
                    self.domain,
                    spill,
                    emitter.release,
                    totals,
                    arrival_s=arrivals_s[pollutant],
                    threshold_kg_m3=self._threshold_kg_m3(pollutant),
                )

    def follow(self, progress: Progress) -> Clouds:
        followed = directions(self.emitters, self.winds)
        for number, (meander_rad, weight) in enumerate(followed):

            def part(stage: str, share: float, number: int = number) -> None:
                progress(stage, (number + share) / len(followed))

            self._add_trains(meander_rad, weight, filmed=number == 0, progress=part)
            self._add_spills(meander_rad, weight, filmed=number == 0, progress=part)
        if len(followed) > 1:
            self._fill_between_spills()
        self.winds.forget()
        self._clouds.emitters = self.emitters
        self._clouds.ozone_ug_m3 = float(self.reactions.ozone_ug_m3[0])
        return self._clouds
