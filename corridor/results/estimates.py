"""Low and high estimates: each source's own range, with that of the dispersion."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Literal

from corridor import data
from corridor.dispersion.emitters import Emitter
from corridor.emissions.source import Source, UncertaintyFactors
from corridor.pollution import substances

Estimate = Literal["low", "high"]
ESTIMATES: tuple[Estimate, ...] = ("low", "high")


def dispersion_uncertainty() -> UncertaintyFactors:
    """Return the range that our trials give."""
    low, high = data.table("trial_scores")["dispersion_range"]
    return UncertaintyFactors("how the air spreads the plumes", min(low, 1.0), max(high, 1.0))


def _factor(source: Source, substance: str, estimate: Estimate) -> float:
    own, air = source.uncertainties.get(substance), dispersion_uncertainty()
    return float(getattr(own.together_with(air) if own else air, estimate))


def at_estimate(emitter: Emitter, estimate: Estimate) -> Emitter:
    """All sources are taken to err the same way together, which is the wider range."""
    source = emitter.source
    shares = {s: share * _factor(source, s, estimate) for s, share in source.shares.items()}
    return replace(emitter, source=replace(source, shares=shares))


def common_factor(emitters: list[Emitter], pollutant: str, estimate: Estimate) -> float | None:
    """Return the one factor by which all of a pollutant changes, if there is one."""
    parts = substances.parts_of(pollutant)
    factors = {
        _factor(e.source, s, estimate) for e in emitters for s in e.source.shares if s in parts
    }
    return factors.pop() if len(factors) == 1 and pollutant != "no2" else None


def most_uncertain(means: dict[Emitter, float], pollutant: str) -> str:
    """Return the input whose range alone moves a value by the largest factor. `means` are each emitter's part in it."""
    total, air = sum(means.values()), dispersion_uncertainty()
    ends: dict[str, list[float]] = defaultdict(lambda: [total, total])
    for emitter, mean in means.items():
        held = set(substances.parts_of(pollutant)) & set(emitter.source.uncertainties)
        if held:
            uncertainty = emitter.source.uncertainties[min(held)]
            ends[uncertainty.about][0] += mean * (uncertainty.low - 1)
            ends[uncertainty.about][1] += mean * (uncertainty.high - 1)
    spans = {
        about: high / low if low > 0 else math.inf for about, (low, high) in ends.items() if high
    }
    spans[air.about] = air.high / air.low
    return max(spans, key=spans.__getitem__)
