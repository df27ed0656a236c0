"""Part a journey into the few stretches on which a load meets the wind alike.

A field is solved for a fixed pattern along the track, and scaled hour by hour. So each stretch has
one speed and heading, by which its dust follows the wind, and a pattern that makes its mean right.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from corridor.emissions.journey import NEAR_M, Journey, Way
from corridor.emissions.source import Setting
from corridor.inputs.weather.hours import Winds
from solver.grid import Floats, Indices

Law = Callable[[Floats, Floats | float], Floats]  # A loss, from the air's speed and the train's.
_SPEED_EDGES = (0.4, 0.75)  # Shares of the top speed near the site.
_FOLLOWS_WITHIN_RAD = math.radians(20)
_HEADING_STEP_RAD = math.radians(45)
# Headings with and against the route, after the eight points of the compass.
_WITH = 8
_AGAINST = 9
# A shorter stretch is not worth solving by itself.
_LEAST_SHARE = 0.05
_HOURS_SAMPLED = 96


@dataclass(frozen=True)
class SpeedSegment:
    speed_m_s: float  # Negative against the route.
    heading_rad: float | None = None  # None: it follows the route's.

    def velocity_m_s(self, route_heading_rad: Floats | float) -> Winds:
        """Return the train's velocity as complex numbers, in the shape of the route's headings."""
        heading_rad = route_heading_rad
        if self.heading_rad is not None:
            heading_rad = np.full(np.shape(route_heading_rad), self.heading_rad)
        return np.asarray(self.speed_m_s * np.exp(1j * heading_rad))


def _stretches(way: Way) -> Indices:
    """Number the pieces by their speed and their heading. Far and odd ones join their neighbours."""
    off_rad = np.abs(np.angle(np.exp(1j * (way.headings_rad - way.route_headings_rad))))
    points = np.round(way.headings_rad / _HEADING_STEP_RAD).astype(int) % 8
    follows = [off_rad < _FOLLOWS_WITHIN_RAD, off_rad > math.pi - _FOLLOWS_WITHIN_RAD]
    near = way.within(NEAR_M)
    bands = np.digitize(way.speeds_m_s / way.speeds_m_s[near].max(), _SPEED_EDGES)
    kinds = 10 * bands + np.select(follows, [_WITH, _AGAINST], points)
    # Time is what counts, since a slow train loses its dust on few metres.
    times_s = np.bincount(kinds[near], way.drive.time_s[near], 30)
    kept = np.flatnonzero(
        near & (times_s[kinds] >= min(_LEAST_SHARE * times_s.sum(), times_s.max()))
    )
    return np.asarray(kinds[kept[KDTree(kept[:, None]).query(np.arange(len(kinds))[:, None])[1]]])


def _speed_segment(way: Way, kind: int, pieces: Indices) -> SpeedSegment:
    speed_m_s = round(float(way.speeds_m_s[pieces].mean()), 9)
    if kind % 10 in (_WITH, _AGAINST):
        return SpeedSegment(speed_m_s if kind % 10 == _WITH else -speed_m_s)
    return SpeedSegment(speed_m_s, float(np.angle(np.exp(1j * way.headings_rad[pieces]).sum())))


def speed_segments_of(
    journey: Journey, law: Law | None, setting: Setting
) -> Iterator[tuple[SpeedSegment, Floats | None]]:
    """Yield each stretch with every piece's loss over that of its speed segment, or None where these are equal."""
    way = journey.way
    service = journey.service
    hours = setting.hours
    kinds = _stretches(way) if law and (service.is_driven or service.line) else np.array([_WITH])
    if law is None or not (service.is_driven or np.ptp(kinds) or kinds[0] % 10 < _WITH):
        yield SpeedSegment(journey.usual_velocity_m_s), None
        return
    load_m = service.train.height_m + setting.site.surface.viaduct_m
    winds_m_s = hours.wind_at_m_s(load_m, setting.site.axis_rad)
    # Evenly through the period, and in step with no hour of the day.
    steps = np.arange(_HOURS_SAMPLED) * (math.sqrt(5) - 1) / 2 % 1
    winds_m_s = (
        winds_m_s[:1] if hours.condition else winds_m_s[(steps * len(winds_m_s)).astype(int)]
    )

    def mean_loss(velocities_m_s: Winds) -> Floats:
        over_load_m_s = np.abs(winds_m_s[:, None] - velocities_m_s)
        return np.asarray(law(over_load_m_s, np.abs(velocities_m_s)).mean(axis=0))

    def spread(values: Floats) -> Floats:
        return (
            journey.behind_the_head(values, way.vehicle.length_m) if service.is_driven else values
        )

    loss = mean_loss(way.speeds_m_s * np.exp(1j * way.headings_rad))
    near = way.within(NEAR_M)
    speed_segments = {
        k: _speed_segment(way, k, np.flatnonzero(near & (kinds == k)))
        for k in np.unique(kinds).tolist()
    }
    if hours.condition:
        # In one wind the pattern is exact, so the piece that loses fastest can stand for all.
        most = int((loss * way.speeds_m_s).argmax())
        kinds = np.zeros_like(kinds)
        speed_segments = {0: SpeedSegment(way.speeds_m_s[most], way.headings_rad[most])}
    for kind, speed_segment in speed_segments.items():
        segment_loss = mean_loss(speed_segment.velocity_m_s(way.route_headings_rad))
        loss_here = spread(np.where(kinds == kind, loss, 0.0))
        yield speed_segment, loss_here / np.maximum(segment_loss, 1e-3 * loss.max() + 1e-30)
