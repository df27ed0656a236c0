"""Which way the track runs where the air that reaches each reading has crossed it.

A train's emission depends on its heading, so on a curve it differs along the track. Fields are
solved for an even line; each reading then takes the emission of the heading that feeds it.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from corridor.domain import Domain
from solver.grid import Field, Floats, Indices

DIRECTIONS = 36
GROUP_WIDTH_RAD = math.radians(15)
_SAMPLE_M = 16.0
# A rough plume, which only weighs pieces of track against each other.
_PLUME_ANGLE_RAD, _PLUME_START_M = 0.15, 5.0


@dataclass(frozen=True)
class Headings:
    """Readings are grouped by the heading of the nearest track, in the grid's axes."""

    group_rad: Floats  # By reading.
    sample_of_reading: Indices
    turns_rad: Field  # (direction, sample): from the group's heading. The last is for a calm.

    @classmethod
    def find(cls, domain: Domain, places_m: Floats) -> "Headings":
        track = domain.track
        every = max(int(_SAMPLE_M / 2 / track.lengths_m.mean()), 1)
        pieces = np.flatnonzero(track.open_share)[::every] if track.open_share.any() else [0]
        middles_m, forward = track.middles_m[pieces], track.forward[pieces] @ [1, 1j]
        size_m = max(_SAMPLE_M, 2 * domain.layout.cell_m)
        _, first, sample_of_reading = np.unique(np.floor(places_m / size_m) @ [1, 1j], True, True)
        samples_m = places_m[first]
        nearest = forward[KDTree(middles_m).query(samples_m)[1]]
        group_rad = np.round(np.angle(nearest) / GROUP_WIDTH_RAD) * GROUP_WIDTH_RAD
        feeding = np.tile(nearest, (DIRECTIONS + 1, 1))
        if np.abs(forward - forward[0]).max() > 0.01:
            for start in range(0, len(first), 256):
                offsets_m = (samples_m[start : start + 256, None] - middles_m).astype(np.float32)
                for direction in range(DIRECTIONS):
                    toward_rad = (
                        math.radians(270 - 360 * direction / DIRECTIONS) - domain.layout.axis_rad
                    )
                    cos, sin = math.cos(toward_rad), math.sin(toward_rad)
                    down_m = offsets_m[..., 0] * cos + offsets_m[..., 1] * sin + _PLUME_START_M
                    width_m = _PLUME_START_M + _PLUME_ANGLE_RAD * np.abs(down_m)
                    aside = (offsets_m[..., 1] * cos - offsets_m[..., 0] * sin) / width_m
                    weights = (down_m > 0) * np.exp(-np.minimum(aside**2, 50) / 2) / width_m**2
                    # The nearest track's own heading counts only where no plume reaches.
                    feeding[direction, start : start + 256] += 1e7 * np.einsum(
                        "sp,p->s", weights, forward
                    )
        turns_rad = np.angle(feeding * np.exp(-1j * group_rad)).astype(np.float32)
        return cls(group_rad[sample_of_reading], sample_of_reading, turns_rad)


def direction_of_hours(from_deg: Floats) -> Indices:
    """Return the row of `turns_rad` for each hour."""
    nearest = np.round(from_deg * DIRECTIONS / 360) % DIRECTIONS
    return np.where(np.isnan(from_deg), DIRECTIONS, nearest).astype(np.int64)
