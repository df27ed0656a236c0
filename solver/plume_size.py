"""A rough plume over open ground. It sizes the grid and the run; no result is taken from it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from solver.atmosphere import Atmosphere, meander_directions
from solver.grid import Floats

_EDGE_SPREADS = 7.0
_FAR_M = 500.0


@dataclass(frozen=True)
class PlumeSize:
    """Mean height, width and speed against distance downwind."""

    distance_m: Floats
    height_m: Floats
    variance_m2: Floats
    speed_m_s: Floats
    meander_rad: float

    @classmethod
    @lru_cache
    def grow(cls, atmosphere: Atmosphere, release_height_m: float) -> "PlumeSize":
        """Grow each variance by 2 K t (Taylor 1921), with K at the plume's height: our own estimate."""
        distance_m = np.concatenate([[0.0], np.geomspace(1.0, 5e4, 120)])
        height_m = [max(release_height_m, 1.0)]
        variance_m2 = [1.0]
        for step_m in np.diff(distance_m):
            z_m = height_m[-1]
            time_s = step_m / float(atmosphere.wind_m_s(z_m))
            rise_m2 = 2 * float(atmosphere.vertical_mixing_m2_s(z_m)) * time_s
            height_m.append(float(np.sqrt(z_m**2 + rise_m2)))
            spread_m2 = 2 * float(atmosphere.horizontal_mixing_m2_s(z_m)) * time_s
            variance_m2.append(variance_m2[-1] + spread_m2)
        heights_m = np.array(height_m)
        speeds_m_s = atmosphere.wind_m_s(heights_m)
        return cls(
            distance_m=distance_m,
            height_m=heights_m,
            variance_m2=np.array(variance_m2),
            speed_m_s=speeds_m_s,
            meander_rad=atmosphere.meander_rad,
        )

    def height_at_m(self, distance_m: float) -> float:
        return float(np.interp(distance_m, self.distance_m, self.height_m))

    def angle_at_rad(self, distance_m: float) -> float:
        """Return the standard deviation of the plume's bearing, leaving the meander out."""
        return float(np.sqrt(np.interp(distance_m, self.distance_m, self.variance_m2))) / distance_m

    def relative_concentration(self, offset_xy_m: Floats, toward_rad: float) -> Floats:
        """Return the ground value at offsets from a unit source, up to a constant factor.

        A Gaussian plume (Turner 1970), taken as evenly mixed over its height.
        """
        x_m = offset_xy_m[..., 0].ravel()
        y_m = offset_xy_m[..., 1].ravel()
        result = np.zeros(len(x_m))
        flows_m2_s = self.height_m * self.speed_m_s
        for offset_rad, weight in zip(*meander_directions(self.meander_rad, 0.15), strict=True):
            cos = np.cos(toward_rad + offset_rad)
            sin = np.sin(toward_rad + offset_rad)
            down_m = x_m * cos + y_m * sin
            aside_m = y_m * cos - x_m * sin
            reached = np.flatnonzero((down_m > 0) & (np.abs(aside_m) < self._edge_m(down_m)))
            down_m = down_m[reached]
            aside_m = aside_m[reached]
            variance_m2 = np.interp(down_m, self.distance_m, self.variance_m2)
            flow_m2_s = np.interp(down_m, self.distance_m, flows_m2_s)
            value = np.exp(-(aside_m**2) / (2 * variance_m2)) / (np.sqrt(variance_m2) * flow_m2_s)
            result[reached] += weight * value
        return result.reshape(offset_xy_m.shape[:-1])

    def _edge_m(self, down_m: Floats) -> Floats:
        """Return a line outside which there is nothing to speak of: a plume's angle only narrows."""
        return _EDGE_SPREADS * self.angle_at_rad(_FAR_M) * (_FAR_M + down_m)
