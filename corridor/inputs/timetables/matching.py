"""Find where a trip runs along the site's track: from its shape, or else from its stops."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from itertools import pairwise
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np
import shapely
from scipy.spatial import KDTree

from corridor.inputs.site.route import Route
from corridor.inputs.timetables.track import Track, between_stops, lengths_m, points_at
from solver.grid import Floats

if TYPE_CHECKING:
    import networkx as nx

# These are our judgement of how roughly feeds are drawn, and of how directly railways run.
_SHAPE_REACH_M = (100.0, 250.0)  # The corridor's half-width is held within these.
_STOP_REACH_M = 250.0
_NEARBY_M = 500.0
_SAMPLE_M = 20.0
_LEAST_ALIGNED = math.cos(math.radians(45))
_SHORTEST_RUN_M = 100.0
_LONGEST_GAP_M = 2000.0
_MOST_DETOUR = 1.5
_MOST_UNSEEN_DETOUR = 1.15  # Where neither stop is on the track.
_MOST_BOW = 0.1  # How far the line may then lie from the chord, as a share of its length.


@dataclass(frozen=True)
class Stretch:
    """A run along the track in one direction. `trip_m` is measured along the trip's own way."""

    trip_m: tuple[float, float]
    track_m: tuple[float, float]
    is_guessed: bool = False

    @property
    def sign(self) -> int:
        return 1 if self.track_m[1] > self.track_m[0] else -1

    def after(self, distance_m: float) -> "Stretch":
        return replace(self, trip_m=(self.trip_m[0] + distance_m, self.trip_m[1] + distance_m))


@dataclass(frozen=True)
class _Hop:
    length_m: float
    stretches: tuple[Stretch, ...] = ()
    is_near: bool = False


@dataclass(frozen=True)
class Match:
    stops_m: Floats  # Along the trip's own way.
    # Each run on the assessed segment, with the positions in the trip of its stops on the track.
    runs: list[tuple[Stretch, np.ndarray]]
    is_near: bool  # It may enter the corridor, even if it does not follow the track.
    shape_misfits: bool = False


def _networkx() -> ModuleType:
    """It is slow to load, and few runs need it."""
    return import_module("networkx")


def _merged(stretches: Iterable[Stretch]) -> list[Stretch]:
    """Join stretches between which a roughly drawn line only strays from the track."""
    merged: list[Stretch] = []
    for stretch in stretches:
        if merged and (last := merged[-1]).sign == stretch.sign:
            gap_m = stretch.trip_m[0] - last.trip_m[1]
            gained_m = stretch.sign * (stretch.track_m[0] - last.track_m[1])
            if gap_m <= _LONGEST_GAP_M and abs(gap_m - gained_m) <= 0.2 * gap_m + _STOP_REACH_M:
                merged[-1] = Stretch(
                    (last.trip_m[0], stretch.trip_m[1]),
                    (last.track_m[0], stretch.track_m[1]),
                    last.is_guessed or stretch.is_guessed,
                )
                continue
        merged.append(stretch)
    return merged


def _chained(hops: list[_Hop]) -> tuple[Floats, list[Stretch]]:
    at_m = np.cumsum([0, *(hop.length_m for hop in hops)])
    return at_m, [s.after(at_m[n]) for n, hop in enumerate(hops) for s in hop.stretches]


class Matcher:
    def __init__(
        self,
        route: Route,
        half_width_m: float,
        stops_m: Floats,
        patterns: Iterable[tuple[int, ...]],
    ) -> None:
        """`patterns` are the stops of all the feed's trains, which show where its lines run."""
        self._track = Track(route)
        self._route = route
        self._stops_m = stops_m
        self._reach_m = float(np.clip(half_width_m, *_SHAPE_REACH_M))
        self._nearby_m = max(half_width_m, _NEARBY_M)
        self._pairs = sorted({pair for pattern in patterns for pair in pairwise(pattern)})
        self._used = np.unique(np.array(self._pairs, int))
        self.along_m, self._off_m, self._away_m = np.full((3, len(stops_m)), np.inf)
        used_m = stops_m[self._used]
        self.along_m[self._used], self._off_m[self._used] = self._track.locate(used_m)
        self._away_m[self._used] = shapely.distance(route.segment, shapely.points(used_m))
        self._is_on = self._off_m <= _STOP_REACH_M
        self._is_beyond = (self.along_m <= 0) | (self.along_m >= self._track.length_m)
        self._hops: dict[tuple[int, int] | bytes, _Hop] = {}

    def _chord_m(self, a: int, b: int) -> float:
        return math.dist(self._stops_m[a], self._stops_m[b])

    def _may_pass(self, a: int, b: int, detour: float) -> bool:
        """Tell whether a way between two stops could touch the corridor, with no more detour."""
        most_m = detour * self._chord_m(a, b) + 2 * self._nearby_m
        return bool(self._away_m[a] + self._away_m[b] <= most_m)

    @cached_property
    def _lines(self) -> tuple["nx.Graph", dict[int, int]]:
        """Return the graph of stations that follow each other on any trip, and each stop's station."""
        used_m = self._stops_m[self._used]
        near = KDTree(used_m).query_ball_point(used_m, _SHORTEST_RUN_M)
        station = {int(s): int(self._used[min(n)]) for s, n in zip(self._used, near, strict=True)}
        graph = _networkx().Graph()
        for a, b in self._pairs:
            # Squares make many short hops cheaper than one long one.
            graph.add_edge(station[a], station[b], weight=self._chord_m(a, b) ** 2)
        return graph, station

    def _by_way_of(self, a: int, b: int) -> list[int]:
        """Return the stations between two stops, as the slower trains list them."""
        graph, station = self._lines
        way = [a, *_networkx().bidirectional_dijkstra(graph, station[a], station[b])[1][1:-1], b]
        is_direct = lengths_m(self._stops_m[way])[-1] <= _MOST_DETOUR * self._chord_m(a, b)
        return way if is_direct else [a, b]

    def _between_neighbours(self, a: int, b: int) -> _Hop:
        """Judge whether the way between two stations follows the track, from where they lie."""
        ends = [a, b]
        chord_m = self._chord_m(a, b)
        is_on = self._is_on[ends]
        is_beyond = self._is_beyond[ends]
        shared_m = abs(self.along_m[b] - self.along_m[a])
        leads_m = np.where(is_on & ~is_beyond, 0, self._off_m[ends])
        length_m = shared_m + leads_m.sum()
        bow_m = self._route.segment.distance(shapely.linestrings(self._stops_m[ends]))
        # A stop off to the side is on a branch only if the way to it is mainly along the track.
        is_along = (leads_m[~is_beyond] <= shared_m).all()
        if is_on.all():
            follows = length_m <= 2 * _MOST_DETOUR * chord_m
        elif is_on.any():
            follows = is_along and length_m <= _MOST_DETOUR * chord_m
        else:
            is_close = bow_m <= max(_MOST_BOW * chord_m, self._reach_m)
            is_direct = length_m <= _MOST_UNSEEN_DETOUR * chord_m
            follows = is_along and is_close and is_direct and is_beyond.any()
        is_near = bow_m <= max(2 * _MOST_BOW * chord_m, self._nearby_m)
        if not follows or not shared_m:
            return _Hop(chord_m, (), is_near)
        trip_m = (leads_m[0], leads_m[0] + shared_m)
        track_m = (self.along_m[a], self.along_m[b])
        is_guessed = not is_on.all() and self._overlaps(track_m)
        return _Hop(length_m, (Stretch(trip_m, track_m, is_guessed),), is_near)

    def _undrawn(self, a: int, b: int) -> _Hop:
        if (a, b) not in self._hops:
            is_on = self._is_on[a] and self._is_on[b]
            if self._is_on[a] or self._is_on[b] or self._may_pass(a, b, _MOST_DETOUR):
                way = [a, b] if is_on else self._by_way_of(a, b)
                hops = [self._between_neighbours(*pair) for pair in pairwise(way)]
                at_m, stretches = _chained(hops)
                if len(way) > 2:
                    stretches = [
                        replace(s, is_guessed=self._overlaps(s.track_m)) for s in stretches
                    ]
                is_near = any(hop.is_near for hop in hops)
                self._hops[a, b] = _Hop(at_m[-1], tuple(stretches), is_near)
            else:
                self._hops[a, b] = _Hop(self._chord_m(a, b))
        return self._hops[a, b]

    def _drawn(self, line_m: Floats) -> _Hop:
        at_m = lengths_m(line_m)
        line = shapely.linestrings(line_m)
        if not shapely.dwithin(self._route.track, line, self._nearby_m):
            return _Hop(at_m[-1])
        # A stray vertex on another continent must not cost millions of samples.
        trip_m = np.linspace(0, at_m[-1], min(int(at_m[-1] / _SAMPLE_M), 100_000) + 2)
        along_m, off_m = self._track.locate(points_at(line_m, at_m, trip_m))
        rates = np.diff(along_m) / trip_m[1]
        is_on = (np.maximum(off_m[:-1], off_m[1:]) <= self._reach_m) & (np.abs(rates) < 5)
        signs = np.sign(rates) * (is_on & (np.abs(rates) >= _LEAST_ALIGNED))
        changes = [0, *(np.flatnonzero(np.diff(signs)) + 1), len(signs)]
        stretches = tuple(
            Stretch((trip_m[i], trip_m[j]), (along_m[i], along_m[j]))
            for i, j in pairwise(changes)
            if signs[i]
        )
        return _Hop(at_m[-1], stretches, shapely.dwithin(self._route.segment, line, self._nearby_m))

    def _hop(self, a: int, b: int, line_m: Floats | None) -> _Hop:
        if line_m is None:
            return self._undrawn(a, b)
        # A shape that only joins the stops with straight lines says no more than they do.
        at_m = lengths_m(line_m)
        if not (np.minimum(at_m, at_m[-1] - at_m) > _SHORTEST_RUN_M).any():
            return self._undrawn(a, b)
        if (key := line_m.tobytes()) not in self._hops:
            self._hops[key] = self._drawn(line_m)
        return self._hops[key]

    def _overlaps(self, track_m: tuple[float, float]) -> bool:
        return bool(min(track_m) < self._route.stop_m and max(track_m) > self._route.start_m)

    def _with_stops(
        self, run: Stretch, stops: np.ndarray, stops_m: Floats
    ) -> tuple[Stretch, np.ndarray]:
        """Return a run's stops, and the run drawn out to a stop or a track's end that is close."""
        within = np.abs(stops_m - np.clip(stops_m, *run.trip_m)) <= _STOP_REACH_M
        is_past_end = self._is_beyond[stops] & (self._off_m[stops] > _SHORTEST_RUN_M)
        run_stops = np.flatnonzero(within & self._is_on[stops] & ~is_past_end)
        trip_m = list(run.trip_m)
        track_m = list(run.track_m)
        for end, outward in ((0, -1), (-1, 1)):
            edge_m = self._track.length_m if outward * run.sign > 0 else 0.0
            if len(run_stops) and outward * (stops_m[run_stops[end]] - trip_m[end]) > -_SAMPLE_M:
                trip_m[end], track_m[end] = (
                    stops_m[run_stops[end]],
                    self.along_m[stops[run_stops[end]]],
                )
            elif abs(track_m[end] - edge_m) <= 2 * _SAMPLE_M:
                track_m[end] = edge_m
        return Stretch((trip_m[0], trip_m[1]), (track_m[0], track_m[1]), run.is_guessed), run_stops

    def match(self, pattern: tuple[int, ...], shape_m: Floats | None) -> Match:
        stops = np.array(pattern)
        pairs = list(pairwise(pattern))
        if not any(self._may_pass(a, b, _MOST_DETOUR) for a, b in pairs) and (
            shape_m is None
            or not shapely.dwithin(
                self._route.segment, shapely.linestrings(shape_m), self._nearby_m
            )
        ):
            return Match(np.zeros(0), [], False)
        lines = None if shape_m is None else between_stops(shape_m, self._stops_m[stops])
        hops = [self._hop(a, b, lines[n] if lines else None) for n, (a, b) in enumerate(pairs)]
        stops_m, stretches = _chained(hops)
        least_m = min(_SHORTEST_RUN_M, self._track.length_m / 2)
        long = _merged(s for s in _merged(stretches) if np.ptp(s.track_m) >= least_m)
        runs = [self._with_stops(run, stops, stops_m) for run in long]
        return Match(
            stops_m,
            [(run, run_stops) for run, run_stops in runs if self._overlaps(run.track_m)],
            any(hop.is_near for hop in hops),
            shape_misfits=shape_m is not None and lines is None,
        )
