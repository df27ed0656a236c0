"""Which way the track runs where the air that reaches each node has crossed it.

A train's emission depends on its heading, so on a curve it differs along the track. Fields are
solved for an even line; each node then takes the emission of the heading that feeds it.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from corridor.dispersion.domain import Domain
from solver.grid import Field, Floats, Indices
from solver.hourly import add_feeding

DIRECTIONS = 36
GROUP_WIDTH_RAD = math.radians(15)
_SAMPLE_M = 16.0


@dataclass(frozen=True)
class Headings:
    """Nodes are grouped by the heading of the nearest track, in the grid's axes."""

    group_rad: Floats  # By node.
    sample_of_node: Indices
    # (direction, sample): from the group's heading. The last direction is for a calm.
    heading_offsets_rad: Field
    direction_of_hour: Indices

    @classmethod
    def find(cls, domain: Domain, from_deg: Floats) -> "Headings":
        """`from_deg` is by modelled hour. With none, nodes keep the nearest track's heading."""
        track = domain.track
        every = max(int(_SAMPLE_M / 2 / track.lengths_m.mean()), 1)
        pieces = np.flatnonzero(track.open_share)[::every] if track.open_share.any() else [0]
        middles_m = track.outlets_m[pieces]
        forward = track.forward[pieces] @ [1, 1j]
        size_m = max(_SAMPLE_M, 3 * domain.layout.cell_m)
        cells = np.floor(domain.places_m / size_m) @ [1, 1j]
        _, first, sample_of_node = np.unique(cells, return_index=True, return_inverse=True)
        samples_m = domain.places_m[first]
        nearest = forward[KDTree(middles_m).query(samples_m)[1]]
        group_rad = np.round(np.angle(nearest) / GROUP_WIDTH_RAD) * GROUP_WIDTH_RAD
        feeding = np.tile(nearest, (DIRECTIONS + 1, 1))
        blowing = ~np.isnan(from_deg)
        if blowing.any() and np.abs(forward - forward[0]).max() > 0.01:
            toward_rad = (
                np.radians(270 - 360 * np.arange(DIRECTIONS) / DIRECTIONS) - domain.layout.axis_rad
            )
            sums = np.zeros((DIRECTIONS, len(first), 2))
            described = np.c_[middles_m, track.forward[pieces]].T.astype(np.float32, "C")
            add_feeding(samples_m, described, toward_rad, sums)
            # The nearest track's own heading counts only where no plume reaches.
            feeding[:DIRECTIONS] += 1e7 * (sums[..., 0] + 1j * sums[..., 1])
        return cls(
            group_rad[sample_of_node],
            sample_of_node,
            np.angle(feeding * np.exp(-1j * group_rad)).astype(np.float32),
            np.where(
                blowing, np.round(from_deg * DIRECTIONS / 360) % DIRECTIONS, DIRECTIONS
            ).astype(np.int64),
        )

    def beside(self, chunk: Indices) -> tuple[float, Field]:
        """Return the heading of nodes of one group, and their offsets from it by (direction, node)."""
        heading_offsets_rad = np.take(self.heading_offsets_rad, self.sample_of_node[chunk], axis=1)
        return float(self.group_rad[chunk[0]]), heading_offsets_rad
