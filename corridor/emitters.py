"""Trains and other sources laid onto the grid: where each releases, and how much."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import sparse

from corridor import substances, trains
from corridor.domain import Domain, Track
from corridor.messages import InputError, Notices
from corridor.scenario import Scenario, Source, Train
from corridor.site import Site
from solver.atmosphere import Atmosphere
from solver.grid import Floats
from solver.passage import MovingLine
from solver.release import column_shares, layer_shares


@dataclass(frozen=True)
class Emitter:
    name: str
    shares: dict[str, float]  # By substance.
    columns: sparse.csr_array  # From pieces of track, or from one point, to columns.
    layers: Floats


@dataclass(frozen=True)
class SteadyEmitter(Emitter):
    rates_kg_s: Floats  # By piece.
    is_point: bool


@dataclass(frozen=True)
class TrainEmitter(Emitter):
    train: Train
    track: Track

    def air_speed_m_s(self, atmosphere: Atmosphere, toward_rad: float) -> Floats:
        speed_m_s = float(atmosphere.mean_wind_m_s(self.train.height_m))
        wind_m_s = speed_m_s * np.array([math.cos(toward_rad), math.sin(toward_rad)])
        return trains.air_speed_m_s(self.train, self.track.forward, wind_m_s)

    def wagon_loss_kg_m(self, atmosphere: Atmosphere, toward_rad: float) -> Floats:
        over_load_m_s = self.air_speed_m_s(atmosphere, toward_rad)
        return trains.wagon_loss_kg_m(self.train, over_load_m_s) * self.track.open_share

    def passage_kg(self, atmosphere: Atmosphere, toward_rad: float) -> Floats:
        """Return the dust that one passage leaves over each piece of track."""
        if not trains.mean_per_day(self.train):
            return np.zeros(len(self.track.lengths_m))
        return (
            self.wagon_loss_kg_m(atmosphere, toward_rad) * self.train.wagons * self.track.lengths_m
        )

    def run_m(self, atmosphere: Atmosphere, toward_rad: float) -> Floats:
        """Return where along the emitting track the moving line begins and ends."""
        emitting = np.flatnonzero(self.passage_kg(atmosphere, toward_rad))
        ends_m = self.track.edges_m[[emitting[0], emitting[-1] + 1]]
        return ends_m[::-1] if self.train.direction == "backward" else ends_m

    def moving_line(self, atmosphere: Atmosphere, toward_rad: float) -> MovingLine | None:
        """Return the train as the transient solver takes it, or None if it emits nothing."""
        mass_kg = self.passage_kg(atmosphere, toward_rad)
        emitting = np.flatnonzero(mass_kg)
        if not len(emitting):
            return None
        pieces = np.arange(emitting[0], emitting[-1] + 1)
        if self.train.direction == "backward":
            pieces = pieces[::-1]
        lengths_m = self.track.lengths_m[pieces]
        train_m, speed_m_s = (
            self.train.wagons * self.train.wagon_length_m,
            trains.speed_m_s(self.train),
        )
        return MovingLine(
            np.concatenate([[0], np.cumsum(lengths_m)]),
            mass_kg[pieces] / lengths_m * speed_m_s / train_m,
            self.columns[pieces],
            self.layers,
            train_m,
            speed_m_s,
        )


@dataclass(frozen=True)
class Emitters:
    trains: list[TrainEmitter]
    steady: list[SteadyEmitter]

    @property
    def all(self) -> list[TrainEmitter | SteadyEmitter]:
        return [*self.trains, *self.steady]

    @property
    def substances(self) -> list[str]:
        return list(dict.fromkeys(s for emitter in self.all for s in emitter.shares))

    @property
    def pollutants(self) -> list[str]:
        return substances.pollutants_from(set(self.substances))


def _along_track(domain: Domain, release: Train | Source) -> tuple[sparse.csr_array, Floats]:
    return (
        column_shares(domain.grid, domain.blocks.floor, domain.track.middles_m, release.spread_m),
        layer_shares(domain.grid, release.height_m, release.spread_m),
    )


def _at_point(
    domain: Domain, site: Site, index: int, source: Source
) -> tuple[sparse.csr_array, Floats]:
    point, place = site.source_points[index], f"[[sources]] number {index + 1} at"
    if not shapely.dwithin(site.corridor, point, 5.0):
        raise InputError(
            f"{place} is {site.corridor.distance(point):,.0f} m outside the corridor. "
            "Move it, or raise length_m or half_width_m."
        )
    grid, floor = domain.grid, domain.blocks.floor
    xy_m = domain.layout.to_grid(np.asarray(point.coords))
    hosts = site.buildings[site.buildings["solid"] & site.buildings.contains(point)]
    roof_m = float(np.max(hosts["height_m"].to_numpy(), initial=0)) if domain.blocks.count else 0.0
    if source.height_m < roof_m:
        raise InputError(
            f"{place} is inside a building {roof_m:g} m high. Move it, or raise height_m."
        )
    # It stands on the highest roof in reach that is not above it; taller columns are walls.
    below = int(grid.floor_layers(np.array(source.height_m)))
    columns = column_shares(grid, floor, xy_m, source.spread_m, below)
    if not columns.nnz:
        raise InputError(f"{place} is walled in by solid cells. Move it, or use a smaller cell_m.")
    ground = int(floor.ravel()[columns.indices].max())
    return columns, layer_shares(grid, source.height_m, source.spread_m, ground)


def place_emitters(scenario: Scenario, site: Site, domain: Domain, notices: Notices) -> Emitters:
    moving = [
        TrainEmitter(
            trains.label(train, index),
            substances.split("tsp"),
            *_along_track(domain, train),
            train,
            domain.track,
        )
        for index, train in enumerate(scenario.trains)
    ]
    steady = []
    for index, source in enumerate(scenario.sources):
        name, is_point = source.name or f"Source {index + 1}", source.kind == "point"
        if is_point:
            columns, layers = _at_point(domain, site, index, source)
            rates_kg_s = np.array([1e-3 * (source.rate_g_s or 0)])
        else:
            columns, layers = _along_track(domain, source)
            rates_kg_s = (
                1e-6 * (source.rate_g_s_km or 0) * domain.track.lengths_m * domain.track.open_share
            )
        if not rates_kg_s.any():
            notices.add(
                "zero-emission", f"{name} emits nothing: its rate is 0, or all of it is in tunnel."
            )
        steady.append(
            SteadyEmitter(
                name, substances.split(source.pollutant), columns, layers, rates_kg_s, is_point
            )
        )
    return Emitters(moving, steady)
