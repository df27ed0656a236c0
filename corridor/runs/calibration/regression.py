"""Some coefficients of a regression whose other terms are uncertain, and whose errors last for hours.

This is a linear mixed model. The strength of each family of patterns is found by MacKay's (1992)
evidence updates, so a signal that a family could mimic gets a wide error, and not a wrong one.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, optimize

from solver.grid import Floats, Indices

_ROUNDS = 3
_EVIDENCE_STEPS = 15
# Beyond this many standard deviations an hour is a spike, such as a bonfire, and loses weight.
_SPIKE = 2.5
# No family is ruled out by a short record: each starts from this share of the background.
_USUAL_STRENGTH = 0.03
# Nothing is measured to better than this share of the background.
_FINEST = 0.005
_BLOCK_H = 48


@dataclass(frozen=True)
class Noise:
    """A wandering level (first-order autoregression) of variance 1, and independent scatter."""

    hour: Indices
    memory_h: float
    scatter: Floats  # Variance, by hour.
    of_signal: Floats  # The part of that which grows with the signal.

    def _factor(self) -> tuple[Floats, float]:
        """Return the Cholesky factor of the level's precision plus the scatter's, and log |covariance|."""
        kept = np.exp(-np.diff(self.hour) / self.memory_h)
        fresh = 1 - kept**2
        diagonal = np.append(1, 1 / fresh) + np.append(kept**2 / fresh, 0) + 1 / self.scatter
        factor = linalg.cholesky_banded([np.append(0, -kept / fresh), diagonal], check_finite=False)
        log_size = 2 * np.log(factor[1]).sum() + np.log(fresh).sum() + np.log(self.scatter).sum()
        return factor, log_size

    def weighted(self, columns: Floats) -> tuple[Floats, float]:
        """Return the inverse covariance times the columns (by Woodbury's identity), and log |covariance|."""
        factor, log_size = self._factor()
        precision = 1 / self.scatter[:, None]
        level = linalg.cho_solve_banded((factor, False), precision * columns, check_finite=False)
        return precision * (columns - level), log_size


@dataclass(frozen=True)
class Estimate:
    coefficients: Floats  # Of the free columns.
    errors: Floats
    blocks: int  # Stretches of time that may be taken as independent.


def _fit_noise(
    hour: Indices, residual: Floats, signal: Floats, spikes: Floats
) -> tuple[Noise, float]:
    """Return the likeliest noise and its variance. Part of the scatter grows with the signal."""
    share = signal**2 / max(float(np.mean(signal**2)), 1e-30)

    def noise(logs: Floats) -> Noise:
        of_signal = np.exp(logs[2]) * share
        return Noise(hour, np.exp(logs[0]), np.exp(logs[1]) + of_signal + spikes, of_signal)

    def variance(weighted: Floats) -> float:
        return float(residual @ weighted[:, 0]) / len(hour) + _FINEST**2

    def cost(logs: Floats) -> float:
        weighted, log_size = noise(logs).weighted(residual[:, None])
        return float(np.log(variance(weighted)) + log_size / len(hour))

    best = optimize.minimize(
        cost, [2, -2, -4], method="L-BFGS-B", bounds=[(0, 5), (-5, 5), (-9, 7)], tol=1e-5
    ).x
    return noise(best), variance(noise(best).weighted(residual[:, None])[0])


def _posterior(normal: Floats, moment: Floats, family: Indices) -> tuple[Floats, Floats]:
    """Return the coefficients and their covariance. Columns of family 0 are free."""
    strength = np.full(family.max() + 1, _USUAL_STRENGTH**2)
    for _ in range(_EVIDENCE_STEPS):
        prior = np.where(family, 1 / strength[family], 1e-9)
        covariance = np.linalg.inv(normal + np.diag(prior))
        coefficients = covariance @ moment
        found = np.bincount(family, 1 - prior * np.diag(covariance))
        strength = (np.bincount(family, coefficients**2) + _USUAL_STRENGTH**2) / (found + 1)
    return coefficients, covariance


def regress(
    hour: Indices, values: Floats, free: Floats, families: list[Floats], signal: Floats
) -> Estimate:
    """Fit values, as shares of the background's level.

    `hour`, `values` and `signal` are (hour,). `free` and each of `families` are (hour, column).
    """
    columns = np.hstack([free, *families])
    family = np.repeat(np.arange(len(families) + 1), [part.shape[1] for part in (free, *families)])
    residual = values - free @ np.linalg.lstsq(free, values)[0]
    spikes = np.zeros(len(hour))
    for round_number in range(_ROUNDS):
        noise, variance = _fit_noise(hour, residual, signal, spikes)
        if round_number:
            calm = replace(noise, scatter=noise.scatter - spikes)
            spikes = _spikes(calm, residual, variance)
            noise = replace(calm, scatter=calm.scatter + spikes)
        weighted = noise.weighted(columns)[0] / variance
        normal = columns.T @ weighted
        coefficients, covariance = _posterior(normal, weighted.T @ values, family)
        residual = values - columns @ coefficients
    # The error has two parts: what the patterns could mimic, and chance. The second is also
    # measured from whole blocks of hours (Liang and Zeger 1986), in case the noise is not as modelled.
    of_free = covariance[:, : free.shape[1]]
    chance = np.diag(of_free.T @ normal @ of_free)
    pulls = (columns @ of_free) * noise.weighted(residual[:, None])[0] / variance
    firsts = np.unique((hour - hour[0]) // _BLOCK_H, return_index=True)[1]
    measured = (np.add.reduceat(pulls, firsts) ** 2).sum(axis=0) * len(firsts) / (len(firsts) - 1)
    errors = np.sqrt(np.diag(of_free) + np.maximum(measured - chance, 0))
    return Estimate(coefficients[: free.shape[1]], errors, len(firsts))


def _spikes(noise: Noise, residual: Floats, variance: float) -> Floats:
    """Return the added variance of hours that stand out from their neighbours."""
    # Hours eight apart barely touch, so eight combs give the inverse covariance's diagonal.
    comb = np.arange(len(residual))[:, None] % 8 == np.arange(8)
    weighted = noise.weighted(np.c_[residual, comb])[0]
    precision = np.maximum(weighted[:, 1:][comb], 0.5 / (1 + noise.scatter))
    surprise = weighted[:, 0] ** 2 / (precision * variance)
    # Where the signal makes the scatter, a high hour is a dusty train, and belongs in the mean.
    of_background = np.maximum(1 - 2 * noise.of_signal * precision, 0)
    return np.asarray(of_background * np.maximum(surprise / _SPIKE**2 - 1, 0) / precision)
