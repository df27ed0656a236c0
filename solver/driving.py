"""Drive a train along a path as fast as its power, its brakes and the line allow.

The motion is m v dv/ds = F - (A + B v + C v²) - m g i, with the resistance of Davis (1926).
A position is that of the train's head. Turning parts add no inertia.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solver.grid import Floats
from solver.jit import kernel

_GRAVITY_M_S2 = 9.81
# A train that cannot hold 1 km/h has stalled.
_CRAWL_M_S = 1 / 3.6
# One step changes the speed by no more than this share of it, plus this much.
_STEP_SHARE = 0.01
_STEP_M_S = 0.01
_ROUND_OFF = 1e-9


@dataclass(frozen=True)
class Vehicle:
    mass_kg: float
    power_w: float  # At the engine.
    top_speed_m_s: float
    length_m: float
    davis_a_n: float
    davis_b_n_s_m: float
    davis_c_n_s2_m2: float
    starting_m_s2: float  # From rest on the level. It sets the most force that adhesion gives.
    braking_m_s2: float  # The slowing that the driver holds, on any gradient.
    efficiency: float = 1.0  # The share of the engine's work that reaches the rails.


@dataclass(frozen=True)
class Drive:
    time_s: Floats  # In each piece, without any time spent standing.
    engine_j: Floats  # In each piece, at the engine, without idling.
    brake_j: Floats  # In each piece.
    speed_m_s: Floats  # At each edge.


class Stalled(ValueError):
    """The train cannot get past `at_m`, where the mean gradient under it is `gradient`."""

    def __init__(self, at_m: float, gradient: float) -> None:
        super().__init__(at_m, gradient)
        self.at_m = at_m
        self.gradient = gradient

    def __str__(self) -> str:
        return f"the train stalls at {self.at_m:,.0f} m, on a gradient of {self.gradient:.1%}"


class _PerKg(NamedTuple):
    power: float  # At the rails.
    adhesion: float
    a: float
    b: float
    c: float
    braking: float


def drive(
    vehicle: Vehicle,
    edges_m: ArrayLike,
    limits_m_s: ArrayLike = math.inf,
    gradients: ArrayLike = 0.0,
    stops_m: ArrayLike = (),
) -> Drive:
    """Return the time and the energies in each piece, for a train that runs toward larger edges.

    Limits and gradients (rise over run) are one for each piece, or one for all. A limit holds until
    the tail has left it. The train enters and leaves at line speed unless a stop is at that end,
    or too near it to allow that. A reversal is a stop. Raises `Stalled`.
    """
    edges = np.asarray(edges_m, float)
    stops = np.asarray(stops_m, float).ravel()
    _check(vehicle, edges, stops)
    limits, slopes = (
        np.broadcast_to(np.asarray(values, float), len(edges) - 1)
        for values in (limits_m_s, gradients)
    )
    if not (limits > 0).all() or not np.isfinite(slopes).all():
        raise ValueError("speed limits must be above 0, and gradients finite")
    stops = np.clip(stops, edges[0], edges[-1])
    cleared_m = edges[1:-1][limits[1:] > limits[:-1]] + vehicle.length_m
    nodes_m = np.unique(np.concatenate([edges, stops, cleared_m[cleared_m < edges[-1]]]))
    piece = np.searchsorted(edges, nodes_m[:-1], "right") - 1
    middles_m = (nodes_m[:-1] + nodes_m[1:]) / 2
    allowed_m_s = _lowest_under_train(edges, np.array(limits), middles_m, vehicle.length_m)
    felt = _mean_under_train(edges, slopes, middles_m, vehicle.length_m)
    mass_kg = vehicle.mass_kg
    train = _PerKg(
        power=vehicle.efficiency * vehicle.power_w / mass_kg,
        adhesion=vehicle.starting_m_s2 + vehicle.davis_a_n / mass_kg,
        a=vehicle.davis_a_n / mass_kg,
        b=vehicle.davis_b_n_s_m / mass_kg,
        c=vehicle.davis_c_n_s2_m2 / mass_kg,
        braking=float(vehicle.braking_m_s2),
    )
    allowed = np.minimum(allowed_m_s, vehicle.top_speed_m_s) ** 2 / 2
    energies = _ceilings(nodes_m, allowed, np.isin(nodes_m, stops), train.braking)
    totals = np.zeros((len(piece), 3))
    stalled, at_m = _run(train, nodes_m, allowed, _GRAVITY_M_S2 * felt, energies, totals)
    if stalled >= 0:
        raise Stalled(at_m, float(felt[stalled]))
    time_s, pulled, braked = (np.bincount(piece, by_span).astype(float) for by_span in totals.T)
    speed_m_s = np.sqrt(2 * energies[np.searchsorted(nodes_m, edges)])
    return Drive(time_s, pulled * mass_kg / vehicle.efficiency, braked * mass_kg, speed_m_s)


def _check(vehicle: Vehicle, edges_m: Floats, stops_m: Floats) -> None:
    for name, value in vars(vehicle).items():
        may_be_zero = name.startswith(("davis", "length"))
        if not (0 < value < math.inf or (may_be_zero and value == 0)):
            raise ValueError(f"a vehicle's {name} cannot be {value}")
    if len(edges_m) < 2 or not np.isfinite(edges_m).all() or not (np.diff(edges_m) > 0).all():
        raise ValueError("edges must be two or more finite distances, each above the last")
    if not ((stops_m >= edges_m[0] - 1e-3) & (stops_m <= edges_m[-1] + 1e-3)).all():
        raise ValueError(f"stops must lie from {edges_m[0]:g} to {edges_m[-1]:g} m")


def _mean_under_train(edges_m: Floats, slopes: Floats, heads_m: Floats, length_m: float) -> Floats:
    """Return the mean gradient under the train. The first one goes on behind the path's start."""
    length_m = max(length_m, 1e-3)
    at_m = np.concatenate([[edges_m[0] - length_m], edges_m])
    heights_m = np.concatenate([[-slopes[0] * length_m, 0], np.cumsum(slopes * np.diff(edges_m))])
    head_m, tail_m = (np.interp(heads_m - back_m, at_m, heights_m) for back_m in (0, length_m))
    return np.asarray((head_m - tail_m) / length_m)


@kernel
def _lowest_under_train(
    edges_m: Floats, limits: Floats, heads_m: Floats, length_m: float
) -> Floats:
    """Return a sliding minimum. The queue holds the pieces that may yet be the lowest."""
    lowest = np.empty(len(heads_m))
    queue = np.empty(len(limits), np.int64)
    first = 0
    end = 0
    piece = 0
    for index, head_m in enumerate(heads_m):
        while piece < len(limits) and edges_m[piece] <= head_m:
            while end > first and limits[queue[end - 1]] >= limits[piece]:
                end -= 1
            queue[end] = piece
            end += 1
            piece += 1
        while first < end - 1 and edges_m[queue[first] + 1] <= head_m - length_m:
            first += 1
        lowest[index] = limits[queue[first]]
    return lowest


@kernel
def _ceilings(nodes_m: Floats, allowed: Floats, is_stop: np.ndarray, braking: float) -> Floats:
    """Return the most v²/2 at each node from which all that lies ahead can still be obeyed."""
    ceilings = np.empty(len(nodes_m))
    ceilings[-1] = 0.0 if is_stop[-1] else allowed[-1]
    for node in range(len(allowed) - 1, -1, -1):
        braked_from = ceilings[node + 1] + braking * (nodes_m[node + 1] - nodes_m[node])
        most = min(braked_from, allowed[node], allowed[max(node - 1, 0)])
        ceilings[node] = 0.0 if is_stop[node] else most
    return ceilings


@kernel
def _full_effort(train: _PerKg, speed: float, climb: float) -> float:
    """Return the acceleration with all the force that adhesion and power give."""
    pull = train.adhesion if speed * train.adhesion <= train.power else train.power / speed
    return pull - train.a - (train.b + train.c * speed) * speed - climb


@kernel
def _free_step(train: _PerKg, energy: float, climb: float, most_m: float) -> tuple[float, float]:
    """Return the length of a step at full effort, and its acceleration by the midpoint rule."""
    speed = math.sqrt(2 * energy)
    rate = _full_effort(train, speed, climb)
    change = _STEP_SHARE * speed + _STEP_M_S
    step_m = min(most_m, change * (speed + change / 2) / max(abs(rate), _ROUND_OFF))
    if speed * train.adhesion > train.power:
        # A longer step would swing about the speed at which power balances the climb.
        step_m = min(step_m, max(0.5 * speed**3 / train.power, 1e-4))
    for _ in range(2):
        reached = math.sqrt(2 * max(energy + rate * step_m, 0.0))
        rate = _full_effort(train, (speed + reached) / 2, climb)
    return step_m, rate


@kernel
def _add_step(
    train: _PerKg, before: float, after: float, step_m: float, climb: float, totals: Floats
) -> None:
    """Add the time and the work of a step. Both are exact for its even acceleration, from rest too."""
    u = math.sqrt(2 * before)
    v = math.sqrt(2 * after)
    if u + v == 0:
        return
    mean_speed = 2 / 3 * (u * u + u * v + v * v) / (u + v)
    drag = train.a + train.b * mean_speed + train.c * (before + after)
    work = after - before + (drag + climb) * step_m
    totals[0] += 2 * step_m / (u + v)
    totals[1 if work > 0 else 2] += abs(work)


@kernel
def _run(
    train: _PerKg,
    nodes_m: Floats,
    allowed: Floats,
    climbs: Floats,
    energies: Floats,
    totals: Floats,
) -> tuple[int, float]:
    """Lower `energies` from the ceilings to what is reached. Return the span and place of a stall."""
    for span in range(len(allowed)):
        energy = energies[span]
        target = energies[span + 1]
        climb = climbs[span]
        left_m = nodes_m[span + 1] - nodes_m[span]
        braking_m = (allowed[span] - target) / train.braking
        while left_m > _ROUND_OFF:
            # The ceiling is level, and then falls in a straight line to the target.
            is_level = left_m > braking_m + _ROUND_OFF
            slope = 0.0 if is_level else -train.braking
            ceiling = allowed[span] if is_level else target + train.braking * left_m
            most_m = left_m - braking_m if is_level else left_m
            step_m, rate = _free_step(train, energy, climb, most_m)
            room = ceiling - energy
            if room <= _ROUND_OFF and rate >= slope:
                after = ceiling + slope * step_m
            elif energy <= _CRAWL_M_S**2 / 2 and _full_effort(train, _CRAWL_M_S, climb) <= 0:
                return span, nodes_m[span + 1] - left_m
            else:
                if rate > slope:
                    step_m = min(step_m, room / (rate - slope))
                after = energy + rate * step_m
            after = max(after, 0.0)
            left_m -= step_m
            if left_m <= _ROUND_OFF and after >= target - _ROUND_OFF:
                after = target
            _add_step(train, energy, after, step_m, climb, totals[span])
            energy = after
        energies[span + 1] = min(energy, target)
    return -1, 0.0
