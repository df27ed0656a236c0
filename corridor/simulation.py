"""Solve one weather condition: doses from the steady solver, peaks from the transient one."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from corridor import substances, trains
from corridor.domain import Domain
from corridor.emitters import Emitter, Emitters, TrainEmitter
from corridor.film import Camera, Film
from corridor.messages import Notices, Progress
from corridor.scenario import Train
from corridor.standards import Limit
from corridor.weather import Condition
from solver.air import Air, Budget
from solver.atmosphere import Atmosphere, sway_directions
from solver.grid import Floats, Indices
from solver.multigrid import Level
from solver.particles import Fall
from solver.passage import LONGEST_CLEARING_S, MovingLine, Passage, Watch, run_passage
from solver.plume_size import PlumeSize
from solver.release import source_cells
from solver.steady import Convergence, SteadySolver
from solver.transient import Cloud
from solver.wind import build_air

UG_PER_KG = 1e9
HOUR_S, DAY_S = 3600.0, 86_400.0
# A line smooths out the gaps between neighbouring directions; a point does not.
_LINE_SPACING_RAD = math.radians(10)
_FINEST_SPACING_RAD = math.radians(2)
_PASSAGE_SPACING_RAD = math.radians(45)


@dataclass
class Effort:
    """Counts of what was solved, and of what failed to settle."""

    wind_fields: int = 0
    steady_solves: int = 0
    passages: int = 0
    fields_reused: int = 0
    not_converged: int = 0
    worst_imbalance: float = 0.0

    def record(self, convergence: Convergence) -> None:
        if not math.isfinite(convergence.imbalance):
            raise ArithmeticError("a solve diverged, so there is no result to give")
        self.not_converged += not convergence.converged
        self.worst_imbalance = max(self.worst_imbalance, convergence.imbalance)

    def note(self, notices: Notices) -> None:
        if self.not_converged:
            notices.add(
                "not-converged",
                f"{self.not_converged} of {self.wind_fields + self.steady_solves + self.fields_reused} solves did not converge: up to "
                f"{self.worst_imbalance:.2%} of the mass is out of balance. Try another cell_m before relying on this.",
            )


@dataclass(frozen=True)
class Simulation:
    """Vectors of readings (see `Domain`), and how they came about."""

    concentration_ug_m3: dict[tuple[str, str], Floats]  # By pollutant and statistic.
    deposition_mg_m2_day: Floats  # Watched columns only.
    budget_kg: Budget
    effort: Effort
    # A limit's statistic at some readings, had the trains more protection or run less often.
    with_trains: Callable[[list[Train], Limit, Indices], Floats]
    # Only a weather file gives these.
    days_over: dict[str, Floats] = field(default_factory=dict)  # By the name of a daily limit.
    series: pd.DataFrame | None = None
    worst: dict[str, Any] = field(default_factory=dict)
    film: Film | None = None  # Only one condition gives this.


@dataclass(frozen=True)
class Response:
    """What one kilogram of a substance from an emitter does; or, per second, one kilogram a second."""

    dose_s_m3: Floats  # Readings.
    deposition_per_m2: Floats  # Watched columns.
    budget: Budget


def fingerprint(*arrays: Floats) -> str:
    """Name a set of arrays by their shapes once each is scaled to one, ignoring round-off."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.round(array / (np.abs(array).max() or 1), 6).astype(np.float32).tobytes())
    return digest.hexdigest()


def responses(
    domain: Domain,
    air: Air,
    atmosphere: Atmosphere,
    amounts: Sequence[tuple[Emitter, Floats]],
    effort: Effort,
) -> Iterator[tuple[int, str, Response]]:
    """Yield the response to each emitter, by its index, and to each of its substances.

    The equation is linear, so emitters that differ only in strength share one solve.
    """
    lowest_m = float(domain.grid.centres_m[2][0])
    wanted: dict[Fall, dict[str, list[tuple[int, str]]]] = defaultdict(lambda: defaultdict(list))
    patterns = {}
    for index, (emitter, by_piece) in enumerate(amounts):
        if by_piece.any():
            by_column = (by_piece / by_piece.sum()) @ emitter.columns
            pattern = fingerprint(by_column, emitter.layers)
            patterns[pattern] = source_cells(domain.grid, by_column, emitter.layers)
            for substance in emitter.shares:
                wanted[substances.fall_of(substance, atmosphere, lowest_m)][pattern].append(
                    (index, substance)
                )
    guess, level = None, Level(domain.grid)
    for fall, users_by_pattern in wanted.items():
        solver = SteadySolver(air, fall, level)
        for pattern, users in users_by_pattern.items():
            # One size of dust is a good first guess for the next, if it is from the same source.
            guess = guess if len(patterns) == 1 else None
            plume = solver.solve(*patterns[pattern], guess)
            guess = plume.concentration
            effort.steady_solves += 1
            effort.record(plume.convergence)
            response = Response(
                domain.read(plume.concentration),
                plume.ground_deposition[domain.watched],
                plume.budget,
            )
            del plume
            for index, substance in users:
                yield index, substance, response
        del solver


def sway_weights(
    domain: Domain, emitters: Emitters, atmosphere: Atmosphere
) -> dict[float, list[float]]:
    """Return the directions to solve, as offsets, each with its weight in doses and in peaks."""
    spacing_rad = _LINE_SPACING_RAD
    if any(emitter.is_point for emitter in emitters.steady):
        reach_m = float(np.hypot(*np.ptp(domain.layout.core_m, axis=0)))
        narrowest_rad = PlumeSize.grow(atmosphere, 1.0).angle_at_rad(reach_m)
        spacing_rad = min(spacing_rad, max(1.5 * narrowest_rad, _FINEST_SPACING_RAD))
    weights: dict[float, list[float]] = defaultdict(lambda: [0.0, 0.0])
    for use, spacing in enumerate([spacing_rad, _PASSAGE_SPACING_RAD][: 1 + bool(emitters.trains)]):
        for offset_rad, weight in zip(*sway_directions(atmosphere.sway_rad, spacing), strict=True):
            weights[round(float(offset_rad), 9)][use] = float(weight)
    return dict(sorted(weights.items()))


class _ConditionRun:
    """Sums over the directions of one weather condition."""

    def __init__(
        self,
        domain: Domain,
        emitters: Emitters,
        atmosphere: Atmosphere,
        workers: int,
        notices: Notices,
    ) -> None:
        self._domain, self._emitters, self._atmosphere = domain, emitters, atmosphere
        self._workers, self._notices = workers, notices
        self._pollutants = emitters.pollutants
        shape = (len(self._pollutants), domain.reading_count)
        self._steady_kg_m3 = np.zeros(shape)
        self._doses_kg_s_m3, self._peaks_kg_m3 = np.zeros((2, len(emitters.trains), *shape))
        self._deposition_kg_m2_day = np.zeros(domain.watched_count)
        self._budget_kg = Budget()
        self._film: Film | None = None
        self.effort = Effort()

    def _counted_in(self, substance: str) -> Floats:
        return np.array([float(substance in substances.parts_of(p)) for p in self._pollutants])

    def add_doses(self, air: Air, toward_rad: float, weight: float) -> None:
        moving = self._emitters.trains
        amounts: list[tuple[Emitter, Floats]] = [
            (e, e.passage_kg(self._atmosphere, toward_rad)) for e in moving
        ]
        amounts += [(emitter, emitter.rates_kg_s) for emitter in self._emitters.steady]
        for index, substance, response in responses(
            self._domain, air, self._atmosphere, amounts, self.effort
        ):
            emitter, by_piece = amounts[index]
            amount = weight * float(by_piece.sum()) * emitter.shares[substance]
            readings = np.outer(amount * self._counted_in(substance), response.dose_s_m3)
            if index < len(moving):
                self._doses_kg_s_m3[index] += readings
                daily_kg = amount * trains.mean_per_day(moving[index].train)
            else:
                self._steady_kg_m3 += readings
                self._budget_kg = self._budget_kg.plus(response.budget, amount * HOUR_S)
                daily_kg = amount * DAY_S
            self._deposition_kg_m2_day += daily_kg * response.deposition_per_m2

    def add_peaks(
        self, air: Air, toward_rad: float, weight: float, filmed: bool, progress: Progress
    ) -> None:
        """Follow every train. If `filmed`, keep the pictures of the dustiest."""
        solved: dict[tuple[object, ...], tuple[Passage, float]] = {}
        running = [
            (index, emitter, line)
            for index, emitter in enumerate(self._emitters.trains)
            if (line := emitter.moving_line(self._atmosphere, toward_rad))
        ]
        running.sort(key=lambda entry: -entry[2].mass_kg)
        for done, (index, emitter, line) in enumerate(running):
            train = emitter.train
            key = (
                line.length_m,
                line.speed_m_s,
                train.direction,
                train.height_m,
                train.spread_m,
                fingerprint(line.rates_kg_s_m),
            )
            if key not in solved:
                camera = None
                if filmed and not done:
                    run_m = emitter.run_m(self._atmosphere, toward_rad)
                    camera = Camera(
                        self._domain, emitter, line, run_m, self._doses_kg_s_m3[index, 0]
                    )
                solved[key] = self._follow(air, emitter, line, camera, done, progress), line.mass_kg
                self._film = camera.film() if camera else self._film
            passage, solved_kg = solved[key]
            scale = weight * line.mass_kg / solved_kg
            level = passage.level_peak_kg_m3[:, self._domain.watched]
            self._peaks_kg_m3[index] += scale * np.hstack([level, passage.probe_peak_kg_m3])
            self._budget_kg = self._budget_kg.plus(passage.budget_kg, scale)

    def _follow(
        self,
        air: Air,
        emitter: TrainEmitter,
        line: MovingLine,
        camera: Camera | None,
        index: int,
        progress: Progress,
    ) -> Passage:
        lowest_m = float(air.grid.centres_m[2][0])
        by_fall = substances.carriers(
            {size: substances.fall_of(size, self._atmosphere, lowest_m) for size in emitter.shares}
        )
        loads = [{s: emitter.shares[s] * part[s] for s in part} for part in by_fall.values()]
        shares = [sum(load.values()) for load in loads]
        counted = [sum(load[s] * self._counted_in(s) for s in load) for load in loads]
        watch = Watch(
            self._domain.breathing_height_m,
            self._domain.receptor_probes,
            np.array(counted).T / shares,
        )

        def report(time_s: float, cloud: Cloud, unit_kg_m3: float) -> None:
            if camera:
                camera(time_s, cloud, unit_kg_m3)
            done = min(time_s / line.duration_s, 1.0)
            progress("Moving the trains", (index + 0.95 * done) / len(self._emitters.trains))

        passage = run_passage(
            air, line, list(zip(by_fall, shares, strict=True)), watch, self._workers, report
        )
        self.effort.passages += 1
        if not passage.cleared:
            self._notices.add(
                "cloud-lingers",
                f"The dust of {emitter.name} had not cleared {LONGEST_CLEARING_S / HOUR_S:g} hours after "
                "it passed. Its peak may be too low far from the track.",
            )
        return passage

    def _statistics(
        self, timetable: list[Train], readings: Indices | slice
    ) -> dict[tuple[str, str], Floats]:
        scales = np.array(
            [
                trains.dust_ratio(new, old.train)
                for new, old in zip(timetable, self._emitters.trains, strict=True)
            ]
        ).reshape(-1, 1, 1)
        doses_kg_s_m3 = scales * self._doses_kg_s_m3[..., readings]
        daily = np.array([trains.most_per_day(train) for train in timetable], float)
        hours = np.array([trains.most_by_clock_hour(train) for train in timetable]).reshape(-1, 24)
        day_kg_m3 = np.einsum("t,tpr->pr", daily, doses_kg_s_m3) / DAY_S
        hour_kg_m3 = np.zeros_like(day_kg_m3)
        for counts in np.unique(hours.T, axis=0):
            hour_kg_m3 = np.maximum(
                hour_kg_m3, np.einsum("t,tpr->pr", counts, doses_kg_s_m3) / HOUR_S
            )
        # Where clouds linger and overlap, or only a rare direction reaches, a mean can pass the
        # peak of one passage. The true peak is then at least that mean.
        peak_kg_m3 = np.maximum(
            (scales * self._peaks_kg_m3[..., readings]).max(axis=0, initial=0), hour_kg_m3
        )
        by_statistic = {"peak": peak_kg_m3, "max_1h": hour_kg_m3, "max_24h": day_kg_m3}
        return {
            (pollutant, statistic): UG_PER_KG
            * (from_trains[row] + self._steady_kg_m3[row, readings])
            for row, pollutant in enumerate(self._pollutants)
            for statistic, from_trains in by_statistic.items()
        }

    def _with_trains(self, timetable: list[Train], limit: Limit, readings: Indices) -> Floats:
        return self._statistics(timetable, readings)[limit.pollutant, limit.statistic]

    def finish(self) -> Simulation:
        self.effort.note(self._notices)
        values = self._statistics([emitter.train for emitter in self._emitters.trains], slice(None))
        deposition_mg_m2_day = 1e6 * self._deposition_kg_m2_day
        return Simulation(
            values,
            deposition_mg_m2_day,
            self._budget_kg,
            self.effort,
            self._with_trains,
            film=self._film,
        )


def simulate_condition(
    domain: Domain,
    emitters: Emitters,
    condition: Condition,
    workers: int,
    notices: Notices,
    progress: Progress,
    peaks: bool = True,
) -> Simulation:
    run = _ConditionRun(domain, emitters, condition.atmosphere, workers, notices)
    weights = sway_weights(domain, emitters, condition.atmosphere)
    passages_done, passages = 0, sum(in_peaks > 0 for _, in_peaks in weights.values())
    likeliest_rad = max(weights, key=lambda offset_rad: (weights[offset_rad][1], -abs(offset_rad)))

    def passage_progress(stage: str, share_done: float) -> None:
        progress(stage, (passages_done + share_done) / passages)

    for done, (offset_rad, (in_doses, in_peaks)) in enumerate(weights.items()):
        progress("Solving wind and doses", done / len(weights))
        toward_rad = condition.toward_rad(domain.layout.axis_rad) + offset_rad
        air, convergence = build_air(domain.blocks, condition.atmosphere, toward_rad)
        run.effort.wind_fields += 1
        run.effort.record(convergence)
        if in_doses:
            run.add_doses(air, toward_rad, in_doses)
        if in_peaks and peaks:
            run.add_peaks(air, toward_rad, in_peaks, offset_rad == likeliest_rad, passage_progress)
            passages_done += 1
            passage_progress("Moving the trains", 0.0)
        del air
    progress("Solving wind and doses", 1.0)
    return run.finish()
