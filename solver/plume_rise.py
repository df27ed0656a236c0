"""The rise of a stack's plume, by Briggs's formulae in the form of EPA's ISC3."""

import numpy as np
from numpy.typing import ArrayLike

from solver.atmosphere import inverse_obukhov_per_m
from solver.grid import Floats

_GRAVITY_M_S2 = 9.80616
# The formulae for a bent-over plume grow without bound as the wind drops.
LEAST_WIND_M_S = 1.0
# A rising plume takes in air, and ends this much narrower than it has risen (Pasquill 1976).
RISE_OVER_SPREAD = 3.5
_GRADIENTS_K_M = {"D": 0.0, "E": 0.020, "F": 0.035}


def temperature_gradient_k_m(inverse_per_m: ArrayLike, roughness_m: float) -> Floats:
    """Return the rise of potential temperature with height, with no jump between classes.

    The values for E and F are the defaults of ISC3 (EPA 1995). Interpolating in 1/L is our own.
    """
    knots = [float(inverse_obukhov_per_m(name, roughness_m)) for name in _GRADIENTS_K_M]
    return np.asarray(
        np.interp(np.asarray(inverse_per_m, float), knots, list(_GRADIENTS_K_M.values()))
    )


def _fluxes(
    diameter_m: float, exit_m_s: float, exhaust_k: ArrayLike, air_k: ArrayLike
) -> tuple[Floats, Floats]:
    """Return the fluxes of buoyancy [m4/s3] and of momentum [m4/s2]."""
    density_ratio = np.divide(air_k, exhaust_k)
    flow_m3_s = exit_m_s * diameter_m**2 / 4
    return (
        _GRAVITY_M_S2 * flow_m3_s * np.maximum(1 - density_ratio, 0),
        exit_m_s * flow_m3_s * density_ratio,
    )


def jet_rise_m(diameter_m: float, exit_m_s: float, wind_m_s: ArrayLike) -> Floats:
    """Return how far its momentum takes a jet into a neutral wind (Briggs 1969, p. 59)."""
    return np.asarray(3 * diameter_m * exit_m_s / np.maximum(wind_m_s, LEAST_WIND_M_S))


def tip_downwash_m(diameter_m: float, exit_m_s: float, wind_m_s: ArrayLike) -> Floats:
    """Return how far a slow jet is drawn down behind its own stack (Briggs 1974, as in ISC3)."""
    speed_ratio = exit_m_s / np.maximum(wind_m_s, LEAST_WIND_M_S)
    return np.asarray(2 * diameter_m * np.maximum(1.5 - speed_ratio, 0))


def gradual_rise_m(
    diameter_m: float,
    exit_m_s: float,
    exhaust_k: ArrayLike,
    air_k: ArrayLike,
    wind_m_s: ArrayLike,
    after_s: ArrayLike,
) -> Floats:
    """Return the rise of a bent-over plume some time after it left. `rise_m` is its limit.

    Briggs (1975), with ISC3's entrainment coefficients: 0.6, and for a jet 1/3 + wind / exit speed.
    """
    wind_m_s = np.maximum(wind_m_s, LEAST_WIND_M_S)
    buoyancy_m4_s3, momentum_m4_s2 = _fluxes(diameter_m, exit_m_s, exhaust_k, air_k)
    jet_entrainment = 1 / 3 + wind_m_s / max(exit_m_s, 1e-6)
    by_momentum = 3 * momentum_m4_s2 * np.asarray(after_s) / jet_entrainment**2
    by_buoyancy = 3 * buoyancy_m4_s3 * np.square(after_s) / (2 * 0.6**2)
    return np.asarray(np.cbrt((by_momentum + by_buoyancy) / wind_m_s))


def rise_m(
    diameter_m: float,
    exit_m_s: float,
    exhaust_k: ArrayLike,
    air_k: ArrayLike,
    wind_m_s: ArrayLike,
    gradient_k_m: ArrayLike,
) -> Floats:
    """Return the larger of the rises by buoyancy and by momentum. The wind is that at the outlet.

    Each is the lower of its neutral and its stable form, so nothing jumps between classes. Exhaust
    colder than the air rises by momentum alone, and does not sink back.

    References
    ----------
    EPA (1995), ISC3 user's guide, volume 2, section 1.1.4. It takes the jet from Briggs (1969, p. 59;
    eq. 4.28 in stable air), and the hot plume from Briggs (1971, p. 1031) and, in stable air, Briggs
    (1975, eq. 59). The limit for calm, stable air is Briggs's too.
    """
    wind_m_s = np.maximum(wind_m_s, LEAST_WIND_M_S)
    stability_per_s2 = np.maximum(_GRAVITY_M_S2 * np.divide(gradient_k_m, air_k), 1e-12)
    buoyancy_m4_s3, momentum_m4_s2 = _fluxes(diameter_m, exit_m_s, exhaust_k, air_k)
    neutral_m = np.minimum(21.425 * buoyancy_m4_s3**0.75, 38.71 * buoyancy_m4_s3**0.6) / wind_m_s
    stable_m = np.minimum(
        2.6 * np.cbrt(buoyancy_m4_s3 / (wind_m_s * stability_per_s2)),
        4 * buoyancy_m4_s3**0.25 * stability_per_s2**-0.375,
    )
    jet_m = np.minimum(
        jet_rise_m(diameter_m, exit_m_s, wind_m_s),
        1.5 * np.cbrt(momentum_m4_s2 / (wind_m_s * np.sqrt(stability_per_s2))),
    )
    return np.asarray(np.maximum(np.minimum(neutral_m, stable_m), jet_m))
