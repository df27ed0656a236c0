"""A rough estimate of what each piece of track gives to a place over a period. It only sizes a warning."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from corridor.inputs.weather import Hours
from solver.atmosphere import STANDARD_HEIGHT_M, Atmosphere, Published, Similarity
from solver.grid import Floats
from solver.plume_size import PlumeSize

_STABILITY_EDGES_PER_M = (-0.005, 0.005, 0.03)
_SPEED_EDGES_M_S = (1.5, 3.0)
_FIRST_SPREAD_M = 1.5  # Of a train's cloud, unless the scenario says otherwise.
_LIGHTEST_M_S = 0.5
# Reported directions come in steps of ten degrees or more.
_LEAST_SPREAD_DEG = 7.5


def mean_shares(hours: Hours, offset_xy_m: Floats, heights_m: Floats, release_m: float) -> Floats:
    """Return the period's mean value at offsets and heights from a unit source, up to a constant factor.

    The sector-averaged plume of Turner (1970), reflected at the ground, for each kind of weather.
    `offset_xy_m` is (receptor, source, 2), `heights_m` (receptor, 1), and the result (receptor, source).
    """
    distance_m = np.maximum(np.hypot(offset_xy_m[..., 0], offset_xy_m[..., 1]), 1.0)
    from_deg = 270 - np.degrees(np.arctan2(offset_xy_m[..., 1], offset_xy_m[..., 0]))
    sector = np.round(from_deg).astype(int) % 360
    speed_m_s = np.maximum(hours.speed_m_s[hours.modelled], _LIGHTEST_M_S)
    per_m = np.nan_to_num(hours.inverse_obukhov_per_m[hours.modelled])
    winds_deg = hours.from_deg[hours.modelled]
    stability_band = np.digitize(per_m, _STABILITY_EDGES_PER_M)
    kinds = 10 * stability_band + np.digitize(speed_m_s, _SPEED_EDGES_M_S)
    result = np.zeros(distance_m.shape)
    for kind in np.unique(kinds):
        chosen = kinds == kind
        usual_m_s = float(np.median(speed_m_s[chosen]))
        usual_per_m = float(np.median(per_m[chosen]))
        air: Atmosphere = (
            Published(usual_m_s, STANDARD_HEIGHT_M)
            if hours.roughness_m is None
            else Similarity(usual_m_s, STANDARD_HEIGHT_M, hours.roughness_m, usual_per_m)
        )
        plume = PlumeSize.grow(air, release_m)
        chosen_deg = winds_deg[chosen]
        rose = np.bincount(
            np.round(chosen_deg[~np.isnan(chosen_deg)]).astype(int) % 360, minlength=360
        )
        spread_deg = max(
            np.degrees(np.hypot(plume.meander_rad, plume.angle_at_rad(1000.0))), _LEAST_SPREAD_DEG
        )
        rose = gaussian_filter1d(rose + np.isnan(chosen_deg).sum() / 360, spread_deg, mode="wrap")
        grown_m2 = plume.height_m**2 - plume.height_m[0] ** 2
        depth_m = np.sqrt(np.interp(distance_m, plume.distance_m, grown_m2) + _FIRST_SPREAD_M**2)
        profile = sum(
            np.exp(-(((heights_m + z_m) / depth_m) ** 2) / 2) for z_m in (-release_m, release_m)
        )
        flow_m2_s = depth_m * np.interp(distance_m, plume.distance_m, plume.speed_m_s)
        result += rose[sector] * profile / (distance_m * flow_m2_s)
    return result
