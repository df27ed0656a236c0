"""Join pieces of track into a network, and find the ways that a train can take through it."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from shapely.ops import substring

from solver.grid import Floats, Indices

# Ends this close are one joint. Parallel tracks are several times further apart.
JOINT_M = 0.5
# A bend sharper than this at a switch is a reversal.
_SHARPEST_TURN_RAD = math.radians(75)
_HEADING_OVER_M = 15.0
_SIDING_PENALTY_RAD = math.radians(20)
_SIDING_DETOUR = 0.5  # A main line this much longer is still taken.
_REVERSAL_PENALTY_M = 1e5
_MOST_SEARCH_STEPS = 20_000

# A leg is a piece with a direction: 2 * piece along its coordinates, 2 * piece + 1 against them.
Leg = int


def reverse(legs: Sequence[Leg]) -> list[Leg]:
    return [leg ^ 1 for leg in reversed(legs)]


def _groups(pairs: Indices, count: int) -> Indices:
    """Number some things so that those which (n, 2) pairs link, however indirectly, share a number."""
    links = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (count, count))
    return np.asarray(connected_components(links, directed=False)[1])


class Network:
    """Lines cut at every joint, and at `cuts`: (line, distance along it). Crossings do not join."""

    def __init__(self, lines: gpd.GeoDataFrame, cuts: Sequence[tuple[int, float]] = ()) -> None:
        shapes = lines.geometry.to_numpy()
        ends = np.concatenate([shapely.get_point(shapes, 0), shapely.get_point(shapes, -1)])
        end, touched = shapely.STRtree(shapes).query(ends, "dwithin", JOINT_M)
        joints = zip(touched, shapely.line_locate_point(shapes[touched], ends[end]), strict=True)
        cuts_m: dict[int, list[float]] = defaultdict(list)
        for line, at_m in sorted([*joints, *cuts]):
            if (cuts_m[line] or [0.0])[-1] + JOINT_M < at_m < shapes[line].length - JOINT_M:
                cuts_m[line].append(at_m)
        pieces = [
            (line, substring(shape, *span_m) if cuts_m[line] else shape)
            for line, shape in enumerate(shapes)
            for span_m in pairwise([0.0, *cuts_m[line], shape.length])
        ]
        self.line_of_piece = np.array([line for line, _ in pieces])
        self.pieces = lines.iloc[self.line_of_piece].set_geometry(
            [p for _, p in pieces], crs=lines.crs
        )
        self._shapes = self.pieces.geometry.to_numpy()
        self._lengths_m = shapely.length(self._shapes)
        self._sidings = self.pieces["siding"].to_numpy()
        self._starts_m = self._along_legs(0.0)
        ahead_m = self._along_legs(_HEADING_OVER_M) - self._starts_m
        self._headings_rad = np.arctan2(ahead_m[:, 1], ahead_m[:, 0])
        near = KDTree(self._starts_m).query_pairs(JOINT_M, output_type="ndarray")
        joint_of_leg = _groups(near, len(self._starts_m)).tolist()
        legs: dict[int, list[Leg]] = defaultdict(list)
        for leg, joint in enumerate(joint_of_leg):
            legs[joint].append(leg)
        self._at_joint = {leg: legs[joint] for leg, joint in enumerate(joint_of_leg)}

    def _along_legs(self, distance_m: float) -> Floats:
        within_m = np.minimum(distance_m, self._lengths_m)
        at_m = np.stack([within_m, self._lengths_m - within_m], axis=1).ravel()
        return shapely.get_coordinates(shapely.line_interpolate_point(self._shapes.repeat(2), at_m))

    def length_m(self, legs: Sequence[Leg]) -> float:
        return float(sum(self._lengths_m[leg // 2] for leg in legs))

    def coordinates(self, leg: Leg) -> Floats:
        return np.asarray(self._shapes[leg // 2].coords)[:: -1 if leg % 2 else 1]

    def leaving(self, line: int, point: shapely.Point) -> list[Leg]:
        """Return the legs of one line that start at its joint or cut nearest to a point."""
        legs = (2 * np.flatnonzero(self.line_of_piece == line)[:, None] + [0, 1]).ravel()
        distances_m = np.hypot(*(self._starts_m[legs.astype(int)] - point.coords[0]).T)
        return [int(leg) for leg in legs[distances_m <= distances_m.min() + 1e-6]]

    def _turns_rad(self, leg: Leg) -> dict[Leg, float]:
        """Return the legs that start where this one ends, with the bend onto each."""
        arriving_rad = self._headings_rad[leg ^ 1] + math.pi
        # A piece shorter than a joint lies inside it, and leads nowhere.
        turns = {
            other: abs(math.remainder(self._headings_rad[other] - arriving_rad, math.tau))
            for other in self._at_joint[leg ^ 1]
            if other != leg ^ 1 and (self._lengths_m[other // 2] > JOINT_M)
        }
        # With no choice it is no switch, only a corner of a coarsely drawn line.
        if len(turns) == 1 and max(turns.values()) < 2 * _SHARPEST_TURN_RAD:
            return dict.fromkeys(turns, 0.0)
        return turns

    def is_reversal(self, leg: Leg, following: Leg) -> bool:
        return self._turns_rad(leg)[following] > _SHARPEST_TURN_RAD

    def _siding_penalty_rad(self, leg: Leg) -> float:
        return _SIDING_PENALTY_RAD if self._sidings[leg // 2] else 0.0

    def _cost_m(self, leg: Leg) -> float:
        length_m = self.length_m([leg])
        return length_m * (1 + _SIDING_DETOUR) if self._sidings[leg // 2] else length_m

    def carry_on(self, leg: Leg, wanted_m: float, taken: Sequence[Leg] = ()) -> list[Leg]:
        """Return the straightest way on after a leg that is long enough, or else the longest."""
        used = {other // 2 for other in (*taken, leg)}
        best: list[Leg] = []
        best_m = 0.0
        stack = [(leg, best, 0.0)]
        for _ in range(_MOST_SEARCH_STEPS):
            if not stack or best_m >= wanted_m:
                break
            last, way, way_m = stack.pop()
            if way and last // 2 in used:
                continue
            used.add(last // 2)
            # A detour must gain real length to be worth leaving the straighter way.
            if way_m >= wanted_m or way_m > best_m + (0 if way[:-1] == best else 100):
                best = way
                best_m = way_m
            turns = self._turns_rad(last)
            options = [other for other, turn_rad in turns.items() if turn_rad <= _SHARPEST_TURN_RAD]
            options.sort(key=lambda other: -turns[other] - self._siding_penalty_rad(other))
            stack += [(other, [*way, other], way_m + self.length_m([other])) for other in options]
        return best

    def shortest(self, starts: dict[Leg, float], ends: dict[Leg, float]) -> list[Leg] | None:
        """Return the shortest way from any first leg to any last one, each with its extra cost."""
        import networkx as nx  # It is slow to load, and most runs need no search.

        graph = nx.DiGraph()
        graph.add_nodes_from(["start", "end"])
        for leg in range(len(self._starts_m)):
            for other, turn_rad in self._turns_rad(leg).items():
                penalty_m = _REVERSAL_PENALTY_M if turn_rad > _SHARPEST_TURN_RAD else 0.0
                graph.add_edge(leg, other, weight=self._cost_m(other) + penalty_m)
        for leg, cost_m in starts.items():
            graph.add_edge("start", leg, weight=cost_m + self.length_m([leg]))
        for leg, cost_m in ends.items():
            graph.add_edge(leg, "end", weight=cost_m)
        try:
            return list(nx.shortest_path(graph, "start", "end", weight="weight")[1:-1])
        except nx.NetworkXNoPath:
            return None

    def reachable(self, legs: Sequence[Leg]) -> shapely.MultiLineString:
        """Return all the track that is joined to these legs."""
        pairs = np.array([(leg, joint[0]) for leg, joint in self._at_joint.items()]) // 2
        groups = _groups(pairs, len(self._shapes))
        return shapely.multilinestrings(self._shapes[np.isin(groups, groups[np.array(legs) // 2])])
