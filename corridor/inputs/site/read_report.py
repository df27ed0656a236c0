"""The count of what became of a layer's features."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np

# The column that numbers a layer's features, so that one read for several tiles counts once.
FEATURE = "_feature"


@dataclass
class ReadReport:
    file: Path
    features: int = 0
    kept: int = 0
    dropped: Counter[str] = field(default_factory=Counter)
    repaired: Counter[str] = field(default_factory=Counter)
    unknown: Counter[str] = field(default_factory=Counter)  # By column and value.
    schema: str | None = None
    parts: list[Path] = field(default_factory=list)
    _seen: dict[str, set[int]] = field(default_factory=lambda: defaultdict(set), repr=False)

    def count_new(self, features: Iterable[int], reason: str) -> int:
        """Return how many of these features have not been counted for this reason yet."""
        before = len(self._seen[reason])
        self._seen[reason].update(features)
        return len(self._seen[reason]) - before

    def count_dropped(self, features: Iterable[int], reason: str) -> None:
        if count := self.count_new(features, reason):
            self.dropped[reason] += count

    def drop(self, table: gpd.GeoDataFrame, unwanted: Any, reason: str) -> gpd.GeoDataFrame:
        unwanted = np.asarray(unwanted, bool)
        self.count_dropped(table.get(FEATURE, table.index)[unwanted], reason)
        return table[~unwanted]

    def include(self, other: "ReadReport") -> None:
        """Add the counts of another file of the same layer."""
        self.features += other.features
        self.kept += other.kept
        self.dropped += other.dropped
        self.repaired += other.repaired
        self.unknown += other.unknown
        self.parts += other.parts
