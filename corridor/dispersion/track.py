"""The lines that trains run on, cut into short pieces on the grid."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import shapely

from corridor.dispersion.layout import Layout, Span
from corridor.inputs.site import Site
from corridor.inputs.site.ground import deck_heights_m, track_level_m
from corridor.inputs.site.portals import outflow_of
from corridor.inputs.site.route import Route
from solver.grid import Floats, Mask


@dataclass(frozen=True)
class GridTrack:
    """The part of a line that emits, in short pieces, in the grid's axes and in the forward direction."""

    first_m: float  # Along the line.
    edges_m: Floats  # From there.
    middles_m: Floats
    forward: Floats  # Unit vectors.
    open_share: Floats  # 0 only in a tunnel with no portal on the map.
    assessed: Mask  # Pieces of the segment itself.
    is_mapped: Mask  # The other pieces are assumed, past the ends of the rail layer.
    levels_m: Floats  # Elevation of the rails at `edges_m`.
    outlets_m: Floats  # Where each piece's emission meets the air, if no train drives it.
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


@dataclass(frozen=True)
class Outlets:
    """Where each piece's emission meets the air: at its middle, or by a portal."""

    places_m: Floats  # (piece, axis), in the grid's axes.
    decks_m: Floats  # How far the rails there are above the local ground.
    factors: Floats  # On the emission.


def _outlets(
    site: Site, layout: Layout, line: Route, along_m: Floats, middles_m: Floats, travel: int
) -> Outlets:
    outflow = outflow_of(line, along_m, travel)
    has_outlet = np.isfinite(outflow.along_m)
    out_m = np.where(has_outlet, outflow.along_m, along_m)
    by_portal_m = layout.to_grid(line.positions_m(out_m))
    return Outlets(
        places_m=np.where((out_m == along_m)[:, None], middles_m, by_portal_m),
        decks_m=deck_heights_m(line, site.surface, out_m),
        factors=np.where(has_outlet, outflow.factors, 0.0),
    )


def _cut_track(site: Site, layout: Layout, route: Route, span_m: Span | None) -> GridTrack:
    if span_m is None:
        stub = _cut_track(site, layout, route, (0.0, 5.0))
        return replace(stub, open_share=np.zeros_like(stub.open_share))
    first_m, last_m = span_m
    spans_m = pairwise(np.clip([first_m, route.start_m, route.stop_m, last_m], first_m, last_m))
    piece_m = min(layout.cell_m / 2, 4.0)
    parts_m = [np.linspace(a, b, math.ceil((b - a) / piece_m - 1e-3) + 1)[:-1] for a, b in spans_m]
    edges_m = np.concatenate([*parts_m, [last_m]])
    along_m = (edges_m[1:] + edges_m[:-1]) / 2
    ends_m = layout.to_grid(route.positions_m(edges_m))
    steps_m = np.diff(ends_m, axis=0)
    middles_m = (ends_m[1:] + ends_m[:-1]) / 2
    if route is site.route:
        assessed = (along_m > route.start_m) & (along_m < route.stop_m)
    else:
        assessed = shapely.contains_xy(site.corridor, *route.positions_m(along_m).T)
    outlets = _outlets(site, layout, line=route, along_m=along_m, middles_m=middles_m, travel=0)
    return GridTrack(
        first_m=first_m,
        edges_m=edges_m - first_m,
        middles_m=middles_m,
        forward=steps_m / np.maximum(np.hypot(*steps_m.T), 1e-9)[:, None],
        open_share=(outlets.factors > 0).astype(float),
        assessed=assessed,
        is_mapped=(along_m >= route.mapped_m[0]) & (along_m <= route.mapped_m[1]),
        levels_m=track_level_m(route, site.surface, edges_m),
        outlets_m=outlets.places_m,
        decks_m=outlets.decks_m,
    )


def outlets_of(track: GridTrack, line: Route, site: Site, layout: Layout, travel: int) -> Outlets:
    """Return the outlets of a line's track for a source that moves one way along it."""
    if not travel:
        return Outlets(track.outlets_m, track.decks_m, np.ones(len(track.decks_m)))
    return _outlets(site, layout, line, track.along_m, track.middles_m, travel)


def cut_tracks(site: Site, layout: Layout) -> list[GridTrack]:
    """Return one track for each of the site's lines, the route first."""
    spans_m = (layout.emitting_m, *layout.paths_m)
    return [
        _cut_track(site, layout, line, span_m)
        for line, span_m in zip(site.lines, spans_m, strict=True)
    ]
