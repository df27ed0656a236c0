"""Measure positions along the site's track, and a trip's stops along its shape."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from corridor.inputs.site.route import Route
from solver.grid import Floats

_SPACING_M = 10.0
# A shape that misses one of its trip's stops by more than this is another trip's.
_FURTHEST_FROM_SHAPE_M = 1000.0


def lengths_m(vertices_m: Floats) -> Floats:
    """Return the distance along a line to each of its vertices."""
    return np.concatenate([[0], np.cumsum(np.hypot(*np.diff(vertices_m, axis=0).T))])


def points_at(vertices_m: Floats, at_m: Floats, wanted_m: Floats) -> Floats:
    return np.stack([np.interp(wanted_m, at_m, axis) for axis in vertices_m.T], axis=1)


class Track:
    def __init__(self, route: Route) -> None:
        self.route = route
        self.length_m = float(route.track.length)
        self._at_m = np.linspace(0, self.length_m, int(self.length_m / _SPACING_M) + 2)
        self._points_m = route.positions_m(self._at_m)
        steps_m = np.gradient(self._points_m, axis=0)
        self._headings = steps_m / np.maximum(np.hypot(*steps_m.T), 1e-9)[:, None]
        self._tree = KDTree(self._points_m)
        shapely.prepare([route.track, route.segment])

    def locate(self, positions_m: Floats) -> tuple[Floats, Floats]:
        """Return the distance along the track to the point nearest each position, and from it."""
        _, near = self._tree.query(positions_m)
        ahead_m = ((positions_m - self._points_m[near]) * self._headings[near]).sum(axis=1)
        along_m = self._at_m[near] + np.clip(ahead_m, -_SPACING_M, _SPACING_M)
        along_m = np.clip(along_m, 0, self.length_m)
        feet_m = points_at(self._points_m, self._at_m, along_m)
        return along_m, np.hypot(*(positions_m - feet_m).T)


def _in_order(shape_m: Floats, stops_m: Floats) -> tuple[float, Floats]:
    """Return the least sum of the stops' distances from a shape that keeps their order along it.

    A shape may pass a station twice, so the nearest point of it is not always the one.
    """
    steps_m = np.diff(shape_m, axis=0)
    at_m = lengths_m(shape_m)
    squares = np.maximum((steps_m**2).sum(axis=1), 1e-12)
    totals_m = [np.zeros(len(steps_m))]
    alongs_m = [np.zeros(len(steps_m))]
    for stop_m in stops_m:
        to_m = stop_m - shape_m[:-1]
        share = np.clip((to_m * steps_m).sum(axis=1) / squares, 0, 1)
        along_m = at_m[:-1] + share * np.diff(at_m)
        earlier_m = np.concatenate([[np.inf], np.minimum.accumulate(totals_m[-1])[:-1]])
        same_m = totals_m[-1] + np.maximum(alongs_m[-1] - along_m, 0)
        off_m = np.hypot(*(to_m - share[:, None] * steps_m).T)
        totals_m.append(off_m + np.minimum(earlier_m, same_m))
        alongs_m.append(along_m)
    piece = len(steps_m) - 1
    found_m = [np.inf]
    for total_m, along_m in zip(totals_m[:0:-1], alongs_m[:0:-1], strict=True):
        piece = int((total_m + np.maximum(along_m - found_m[-1], 0))[: piece + 1].argmin())
        found_m.append(min(along_m[piece], found_m[-1]))
    return float(totals_m[-1].min()), np.array(found_m[:0:-1])


def between_stops(shape_m: Floats, stops_m: Floats) -> list[Floats] | None:
    """Return the part of a shape from each stop to the next, or None if it does not fit them."""
    # Some feeds give both directions one shape.
    options = [(*_in_order(line_m, stops_m), line_m) for line_m in (shape_m, shape_m[::-1])]
    _, along_m, shape_m = options[options[1][0] < options[0][0] - 1]
    at_m = lengths_m(shape_m)
    ends_m = points_at(shape_m, at_m, along_m)
    if np.hypot(*(ends_m - stops_m).T).max() > _FURTHEST_FROM_SHAPE_M:
        return None
    cuts = np.searchsorted(at_m, along_m)
    return [
        np.vstack([ends_m[n], shape_m[cuts[n] : cuts[n + 1]], ends_m[n + 1]])
        for n in range(len(stops_m) - 1)
    ]
