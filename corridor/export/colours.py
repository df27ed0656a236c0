"""Classes of value and their colours, which stay apart for colour-blind readers."""

import math
from dataclasses import dataclass

import numpy as np

from corridor.assessment import ZONE_LEVELS, Surface
from corridor.verdict import number

# Blue under the limit and orange to dark red over it: the hue breaks where HQ is 1.
_HQ_COLOURS = ("#e3eff7", "#b3d4ea", "#74add1", "#fdc45f", "#f5832e", "#cf3721", "#73001c")
_AMOUNT_COLOURS = ("#f0edf6", "#d9d2ea", "#bdb0da", "#9f89c6", "#8160b1", "#633797", "#3f0d6e")


@dataclass(frozen=True)
class Scale:
    breaks: list[float]  # A class runs from above its break to the next; below the first is blank.
    colours: tuple[str, ...]

    @property
    def labels(self) -> list[str]:
        texts = [number(value) for value in self.breaks]
        return [f"{low} – {high}" for low, high in zip(texts, texts[1:], strict=False)] + [
            f"over {texts[-1]}"
        ]


def scale_for(surface: Surface) -> Scale:
    if surface.is_hq:
        return Scale([0.01, *ZONE_LEVELS], _HQ_COLOURS)
    highest = float(np.nanmax(surface.values)) or 1.0
    decade = math.floor(math.log10(highest))
    steps = [factor * 10.0**power for power in range(decade - 4, decade + 1) for factor in (1, 3)]
    return Scale(
        [step for step in steps if step < highest][-len(_AMOUNT_COLOURS) :], _AMOUNT_COLOURS
    )
