"""The final rise of a stack's plume, by Briggs's formulae in the form of EPA's ISC3."""

import numpy as np
from numpy.typing import ArrayLike

from solver.atmosphere import inverse_obukhov_per_m
from solver.grid import Floats

_GRAVITY_M_S2 = 9.80616
# The formulae for a bent-over plume grow without bound as the wind drops.
_LEAST_WIND_M_S = 1.0
_GRADIENTS_K_M = {"D": 0.0, "E": 0.020, "F": 0.035}


def temperature_gradient_k_m(inverse_per_m: ArrayLike, roughness_m: float) -> Floats:
    """Return the rise of potential temperature with height, with no jump between classes."""
    nodes = [float(inverse_obukhov_per_m(name, roughness_m)) for name in _GRADIENTS_K_M]
    return np.asarray(
        np.interp(np.asarray(inverse_per_m, float), nodes, list(_GRADIENTS_K_M.values()))
    )


def rise_m(
    diameter_m: float,
    exit_m_s: float,
    exhaust_k: ArrayLike,
    air_k: ArrayLike,
    wind_m_s: ArrayLike,
    gradient_k_m: ArrayLike,
) -> Floats:
    """Return the larger of the rises by buoyancy and by momentum. The wind is that at the outlet."""
    wind_m_s = np.maximum(wind_m_s, _LEAST_WIND_M_S)
    flux_m4_s3 = (
        _GRAVITY_M_S2
        * exit_m_s
        * diameter_m**2
        / 4
        * np.maximum(1 - np.divide(air_k, exhaust_k), 0)
    )
    neutral_m = np.minimum(21.425 * flux_m4_s3**0.75, 38.71 * flux_m4_s3**0.6) / wind_m_s
    stability_per_s2 = np.maximum(_GRAVITY_M_S2 * np.divide(gradient_k_m, air_k), 1e-12)
    stable_m = np.minimum(
        2.6 * np.cbrt(flux_m4_s3 / (wind_m_s * stability_per_s2)),
        4 * flux_m4_s3**0.25 * stability_per_s2**-0.375,
    )
    return np.asarray(
        np.maximum(np.minimum(neutral_m, stable_m), 3 * diameter_m * exit_m_s / wind_m_s)
    )
