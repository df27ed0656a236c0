"""How fast particles fall and how fast the ground takes them, by the formulae of EPA's AERMOD."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from solver.atmosphere import Similarity

_GRAVITY_M_S2 = 9.80616
_AIR_VISCOSITY_PA_S = 1.81e-5
_AIR_KINEMATIC_VISCOSITY_M2_S = 1.5e-5
_AIR_DENSITY_KG_M3 = 1.2
_AIR_TEMPERATURE_K = 293.0
_FREE_PATH_M = 0.065e-6
# Aerodynamic diameters are defined for this density, whatever the particle is made of.
_UNIT_DENSITY_KG_M3 = 1000.0


@dataclass(frozen=True)
class Settling:
    """What removes a substance from the air. The default is a weightless, inert gas."""

    settling_m_s: float = 0.0
    deposition_m_s: float = 0.0  # To ground and roofs, settling included.


def _slip(diameter_m: float) -> float:
    """Return the slip correction of Cunningham (1910), with the constants of Davies (1945)."""
    knudsen = 2 * _FREE_PATH_M / diameter_m
    return 1 + knudsen * (1.257 + 0.4 * math.exp(-1.1 / knudsen))


def settling_speed_m_s(aerodynamic_diameter_m: float) -> float:
    """Return the Stokes speed with Cunningham's slip correction.

    As in EPA's AERMOD, version 15181, routine VDP1. It holds for a Reynolds number under about 1.
    """
    weight = (_UNIT_DENSITY_KG_M3 - _AIR_DENSITY_KG_M3) * _GRAVITY_M_S2
    stokes_m_s = weight * aerodynamic_diameter_m**2 / (18 * _AIR_VISCOSITY_PA_S)
    return stokes_m_s * _slip(aerodynamic_diameter_m)


@lru_cache(maxsize=4096)  # Every tile of a route asks for the same.
def particle_settling(diameter_m: float, atmosphere: Similarity, height_m: float) -> Settling:
    """Return settling, and the deposition velocity for a concentration taken at `height_m`.

    The resistances of method 1 in EPA's AERMOD, version 15181, routine VDP, without its convective
    gusts and its added 0.1 mm/s. The air's resistance is the integral of our own mixing profile.
    """
    settling_m_s = settling_speed_m_s(diameter_m)
    friction_m_s = atmosphere.friction_m_s
    heights_m = np.concatenate([[0.0], np.geomspace(1e-5 * height_m, height_m, 200)])
    air_s_m = float(np.trapezoid(1 / atmosphere.vertical_mixing_m2_s(heights_m), heights_m))
    brownian_m2_s = 8.09e-20 * _AIR_TEMPERATURE_K * _slip(diameter_m) / diameter_m
    schmidt = _AIR_KINEMATIC_VISCOSITY_M2_S / brownian_m2_s
    stokes = settling_m_s * friction_m_s**2 / (_GRAVITY_M_S2 * _AIR_KINEMATIC_VISCOSITY_M2_S)
    surface_s_m = 1 / (friction_m_s * (schmidt ** (-2 / 3) + 10 ** (-3 / stokes)))
    resistance_s_m = air_s_m + surface_s_m + air_s_m * surface_s_m * settling_m_s
    return Settling(settling_m_s, settling_m_s + 1 / resistance_s_m)
