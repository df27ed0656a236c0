"""The ways through a network that its switches and crossings allow."""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial import KDTree

from corridor.inputs.site.network import JOINT_M, Leg, Network

# A train that leaves a joint at more than this to the way that it came has reversed.
_HAIRPIN_RAD = math.radians(105)
# Slips, which let a train turn at a crossing, are built only into flat ones.
_STEEPEST_SLIP_RAD = math.radians(15)
_SAME_VERTEX_M = 0.01
_FORBIDDEN_M = 1e7
_CLEAR_OF_SWITCH_M = 50.0

# The legs that leave a place on each track that it may mean, with the cost of choosing that track.
Choices = dict[Leg, float]


@dataclass(frozen=True)
class Missing:
    """A place to add, for a turn that only a place allows."""

    places_before: int
    point: shapely.Point
    reverses: bool  # Or else it takes a slip.


@dataclass(frozen=True)
class Itinerary:
    legs: list[Leg]
    legs_before: list[int]  # Each place.
    missing: list[Missing]


def shared_vertices(lines: gpd.GeoDataFrame) -> list[tuple[int, float]]:
    """Return as cuts the vertices that lines share. OpenStreetMap draws a slip as one of them."""
    shapes = lines.geometry.to_numpy()
    vertices_m, line = shapely.get_coordinates(shapes, return_index=True)
    pairs = KDTree(vertices_m).query_pairs(_SAME_VERTEX_M, output_type="ndarray")
    shared = np.unique(pairs[line[pairs[:, 0]] != line[pairs[:, 1]]])
    at_m = shapely.line_locate_point(shapes[line[shared]], shapely.points(vertices_m[shared]))
    return list(zip(line[shared].tolist(), at_m.tolist(), strict=True))


class Switches(Network):
    """A network in which a train goes straight over a diamond crossing."""

    def joint(self, leg: Leg) -> list[Leg]:
        """Return the legs that start where this one does."""
        return [other for other in self._at_joint[leg] if self.length_m([other]) > JOINT_M]

    def _bend_rad(self, leg: Leg, following: Leg) -> float:
        change_rad = self._headings_rad[following] - self._headings_rad[leg ^ 1] - math.pi
        return abs(math.remainder(change_rad, math.tau))

    def _across_diamond(self, leg: Leg) -> Leg | None:
        """Return the leg straight ahead, if this one ends where two tracks cross."""
        arms = sorted(self.joint(leg ^ 1), key=lambda arm: self._headings_rad[arm])
        if len(arms) != 4 or leg ^ 1 not in arms:
            return None
        straight_rad = max(self._bend_rad(arms[i] ^ 1, arms[i + 2]) for i in (0, 1))
        turning_rad = min(self._bend_rad(arms[i] ^ 1, arms[i - 1]) for i in range(4))
        # Two switches that meet toe to toe have four arms too, but neighbours in line.
        return arms[arms.index(leg ^ 1) - 2] if straight_rad < turning_rad else None

    def _turns_rad(self, leg: Leg) -> dict[Leg, float]:
        turns = super()._turns_rad(leg)
        across = self._across_diamond(leg)
        return turns if across is None else {across: turns[across]}

    def onward(self, leg: Leg) -> list[Leg]:
        return [other for other in self._turns_rad(leg) if not self.is_reversal(leg, other)]

    def turns_back(self, leg: Leg, following: Leg) -> bool:
        return following not in self.onward(leg) and self._bend_rad(leg, following) > _HAIRPIN_RAD

    def _only_at_a_place(self, leg: Leg) -> list[Leg]:
        """Return the legs that a train takes by reversing, or by a slip."""
        onward = self.onward(leg)
        is_diamond = self._across_diamond(leg) is not None
        # Even a train that reverses on a crossing needs a slip to leave by the other track.
        back_rad = math.pi - _STEEPEST_SLIP_RAD if is_diamond else _HAIRPIN_RAD
        return [
            other
            for other in self.joint(leg ^ 1)
            if other not in onward
            and not _STEEPEST_SLIP_RAD < self._bend_rad(leg, other) <= back_rad
        ]

    def _place_for(self, leg: Leg, following: Leg) -> shapely.Point:
        """Return the place that would allow a turn: past a switch, or else at the joint itself."""
        if self.turns_back(leg, following):
            for stem in self.onward(leg):
                if following in self.onward(stem ^ 1):
                    track = shapely.LineString(self.coordinates(stem))
                    return track.interpolate(min(_CLEAR_OF_SWITCH_M, track.length / 2))
        return shapely.Point(self.coordinates(following)[0])

    def _moves(
        self, passed: int, leg: Leg, ahead: Choices, anywhere: bool
    ) -> Iterator[tuple[int, Leg, float]]:
        onward = self.onward(leg)
        for other in onward:
            yield passed, other, self._cost_m(other)
        if anywhere:
            for other in self._only_at_a_place(leg):
                # A slip that the layer does not show is likelier than a reversal that was forgotten.
                penalty_m = _FORBIDDEN_M * (1 if self.turns_back(leg, other) else 0.05)
                yield passed, other, self._cost_m(other) + penalty_m
        if leg ^ 1 in ahead:
            for other in (*onward, *self._only_at_a_place(leg)):
                yield passed + 1, other, self._cost_m(other) + ahead[leg ^ 1]

    def through(self, places: Sequence[Choices], turn_anywhere: bool = False) -> Itinerary | None:
        """Return the cheapest way through places in order, by Dijkstra's method.

        A state is the count of places passed and the leg just run, so that the side from which a
        train reaches one place is chosen with the next in view.
        """
        State = tuple[int, Leg]
        nowhere = (0, -1)
        queue = [(cost + self._cost_m(leg), (1, leg), nowhere) for leg, cost in places[0].items()]
        heapq.heapify(queue)
        came_from: dict[State, State] = {}
        while queue:
            cost_m, state, before = heapq.heappop(queue)
            if state in came_from:
                continue
            came_from[state] = before
            passed, leg = state
            if passed == len(places):
                states = [before]
                while came_from[states[-1]] != nowhere:
                    states.append(came_from[states[-1]])
                return self._way(states[::-1])
            for *following, more_m in self._moves(passed, leg, places[passed], turn_anywhere):
                if following[0] < len(places):
                    heapq.heappush(queue, (cost_m + more_m, (following[0], following[1]), state))
            if passed == len(places) - 1 and leg ^ 1 in places[-1]:
                heapq.heappush(queue, (cost_m + places[-1][leg ^ 1], (passed + 1, leg), state))
        return None

    def _way(self, states: list[tuple[int, Leg]]) -> Itinerary:
        legs = [leg for _, leg in states]
        legs_before = [0]
        missing = []
        for index, (passed, leg) in enumerate(states[1:], 1):
            if passed > states[index - 1][0]:
                legs_before.append(index)
            elif leg not in self.onward(legs[index - 1]):
                turn = legs[index - 1], leg
                missing.append(Missing(passed, self._place_for(*turn), self.turns_back(*turn)))
        return Itinerary(legs, [*legs_before, len(legs)], missing)
