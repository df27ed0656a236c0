"""The lines that trains run on, cut into short pieces on the grid."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import shapely

from corridor.dispersion.layout import Layout, Span
from corridor.inputs.site import Site
from corridor.inputs.site.ground import deck_heights_m, released_at_m, track_level_m
from corridor.inputs.site.route import Route
from solver.grid import Floats, Mask


@dataclass(frozen=True)
class Track:
    """The part of a line that emits, in short pieces, in the grid's axes and in the forward direction."""

    first_m: float  # Along the line.
    edges_m: Floats  # From there.
    middles_m: Floats
    forward: Floats  # Unit vectors.
    open_share: Floats  # 0 only in a tunnel with no portal on the map.
    assessed: Mask  # Pieces of the segment itself.
    levels_m: Floats  # Elevation of the rails at `edges_m`.
    outlets_m: Floats  # Where each piece's emission meets the air: its middle, or by a portal.
    decks_m: Floats  # How far the rails there are above the local ground.

    @property
    def gradients(self) -> Floats:
        """Rise over run of each piece, going forward."""
        return np.diff(self.levels_m) / self.lengths_m

    @property
    def along_m(self) -> Floats:
        """The middle of each piece, along the line."""
        return self.first_m + (self.edges_m[1:] + self.edges_m[:-1]) / 2

    @property
    def lengths_m(self) -> Floats:
        return np.diff(self.edges_m)

    @property
    def open_m(self) -> Floats:
        """The length of each piece over which anything reaches the air."""
        return self.lengths_m * self.open_share

    @property
    def headings_rad(self) -> Floats:
        return np.asarray(np.angle(self.forward @ [1, 1j]))


def _cut_track(site: Site, layout: Layout, route: Route, span_m: Span | None) -> Track:
    if span_m is None:
        return replace(
            far := _cut_track(site, layout, route, (0.0, 5.0)), open_share=0 * far.open_share
        )
    first_m, last_m = span_m
    spans_m = pairwise(np.clip([first_m, route.start_m, route.stop_m, last_m], first_m, last_m))
    piece_m = min(layout.cell_m / 2, 4.0)
    parts_m = [np.linspace(a, b, math.ceil((b - a) / piece_m - 1e-3) + 1)[:-1] for a, b in spans_m]
    edges_m = np.concatenate([*parts_m, [last_m]])
    ends_m = layout.to_grid(route.positions_m(edges_m))
    steps_m, along_m = np.diff(ends_m, axis=0), (edges_m[1:] + edges_m[:-1]) / 2
    out_m = released_at_m(route, along_m)
    is_open, middles_m = np.isfinite(out_m), (ends_m[1:] + ends_m[:-1]) / 2
    out_m = np.where(is_open, out_m, along_m)
    return Track(
        first_m,
        edges_m - first_m,
        middles_m,
        steps_m / np.maximum(np.hypot(*steps_m.T), 1e-9)[:, None],
        is_open.astype(float),
        (along_m > route.start_m) & (along_m < route.stop_m)
        if route is site.route
        else shapely.contains_xy(site.corridor, *route.positions_m(along_m).T),
        track_level_m(route, site.ground, edges_m),
        np.where((out_m == along_m)[:, None], middles_m, layout.to_grid(route.positions_m(out_m))),
        deck_heights_m(route, site.ground, out_m),
    )


def cut_tracks(site: Site, layout: Layout) -> list[Track]:
    """Return one track for each of the site's lines, the route first."""
    spans_m = (layout.emitting_m, *layout.paths_m)
    return [
        _cut_track(site, layout, line, span_m)
        for line, span_m in zip(site.lines, spans_m, strict=True)
    ]
