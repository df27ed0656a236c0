"""The scatter of the ages of the air at a place."""

import numpy as np

from solver.grid import Field, Floats

# Outside this range the figure is round-off, at the faint edge of a plume.
_SCATTERS = 0.01, 4.0


def scatter_of(dose: Floats | Field, aged: Floats | Field, twice_aged: Floats | Field) -> Field:
    """Return the variance of age over its mean squared, by the moment method of Spalding (1958).

    Solving again with a plume as the source gives it times its mean age, and once more times half
    of its mean squared age. The three arrays and the result have one shape; the result has no unit.
    """
    ratio = 2 * twice_aged.astype(float) * dose / (aged.astype(float) ** 2 + 1e-100)
    return np.asarray(np.clip(ratio - 1, *_SCATTERS), np.float32)
