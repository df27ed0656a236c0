"""What each source emits in each used hour of a period."""

from dataclasses import dataclass, replace

import numpy as np

from corridor import trains
from corridor.domain import Domain
from corridor.emitters import SteadyEmitter, TrainEmitter
from corridor.period.classes import Levels
from corridor.scenario import Train
from corridor.simulation import HOUR_S
from corridor.weather import Hours
from solver.grid import Floats

# A timetable with no times is spread evenly for a mean. For a day's or an hour's statistics it is
# rounded up to whole trains, since any day or hour may be the one that gets them.
SPANS = ("mean", "day", "hour")


@dataclass(frozen=True)
class Traffic:
    emitter: TrainEmitter | SteadyEmitter
    passages: dict[str, Floats]  # By span, then by hour. One for a steady source.
    wind_m_s: Floats  # (hour, 2) over the load, in the grid's axes.

    @property
    def by_piece(self) -> Floats:
        """How the release is shared along the track, were the track straight."""
        if isinstance(self.emitter, SteadyEmitter):
            return self.emitter.rates_kg_s
        return self.emitter.open_m

    def air_speed_m_s(self, heading_rad: float) -> Floats:
        assert isinstance(self.emitter, TrainEmitter)
        forward = np.array([np.cos(heading_rad), np.sin(heading_rad)])
        return trains.air_speed_m_s(self.emitter.train, forward, self.wind_m_s)

    def rates_kg_s(self, span: str, heading_rad: float) -> Floats:
        """Return each hour's emission, were all of the track to run on this heading."""
        total = float(self.by_piece.sum())
        if isinstance(self.emitter, SteadyEmitter):
            return total * self.passages[span]
        loss_kg_m = self.emitter.loss_kg_m(self.air_speed_m_s(heading_rad))
        return loss_kg_m * total * self.passages[span] / HOUR_S

    def headings(self, weights: Floats) -> list[tuple[float, float]]:
        """Return the headings of the track, to the degree, each with its share of the weights."""
        if isinstance(self.emitter, SteadyEmitter) or self.emitter.stands:
            return [(0.0, 1.0)]
        headings_rad = np.angle(self.emitter.track.forward @ [1, 1j])
        groups = np.round(np.degrees(headings_rad))
        return [
            (
                float(np.average(headings_rad[groups == g], weights=weights[groups == g])),
                float(weights[groups == g].sum() / weights.sum()),
            )
            for g in np.unique(groups[weights > 0])
        ]

    def run_by(self, timetable: list[Train], hours: Hours) -> "Traffic":
        """Return the traffic under another protection or timetable."""
        if isinstance(self.emitter, SteadyEmitter):
            return self
        train = timetable[self.emitter.train_index]
        return Traffic(replace(self.emitter, train=train), _passages(train, hours), self.wind_m_s)

    def total_kg_s(self) -> Floats:
        """Return each hour's emission from the track as it really runs."""
        rates = (
            share * self.rates_kg_s("mean", heading)
            for heading, share in self.headings(self.by_piece)
        )
        return sum(rates, np.zeros(len(self.wind_m_s)))


def _passages(train: Train, hours: Hours) -> dict[str, Floats]:
    busiest = trains.most_by_clock_hour(train)[hours.starts.hour[hours.used]]
    passages = dict.fromkeys(SPANS, busiest)
    if train.departures is None:
        passages["mean"] = np.full(len(busiest), trains.mean_per_day(train) / 24)
        passages["day"] = np.full(len(busiest), trains.most_per_day(train) / 24)
    return passages


def traffic_of(
    emitter: TrainEmitter | SteadyEmitter, hours: Hours, levels: Levels, domain: Domain
) -> Traffic:
    used, count = hours.used, int(hours.used.sum())
    if isinstance(emitter, SteadyEmitter):
        shares = np.ones(count) if emitter.share_by_hour is None else emitter.share_by_hour
        return Traffic(emitter, dict.fromkeys(SPANS, shares), np.zeros((count, 2)))
    train = emitter.train
    speed_m_s = levels.mean_wind_m_s(
        hours.speed_m_s[used], hours.inverse_obukhov_per_m[used], train.height_m
    )
    toward_rad = np.radians(270 - hours.from_deg[used]) - domain.layout.axis_rad
    wind_m_s = np.nan_to_num(
        speed_m_s[:, None] * np.stack([np.cos(toward_rad), np.sin(toward_rad)], axis=1)
    )
    return Traffic(emitter, _passages(train, hours), wind_m_s)
