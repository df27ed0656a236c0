"""The rasters of a run, and what each one means."""

from dataclasses import dataclass
from typing import Literal

import shapely

from corridor.assessment.finding import Finding
from solver.grid import Field


@dataclass(frozen=True)
class Description:
    title: str
    unit: str
    kind: Literal["amount", "hq", "days", "time", "difference", "increment", "ground"] = "amount"
    column: str | None = None  # Of the buildings layer.
    base: str | None = None  # The surface of concentrations that an HQ is made from.


@dataclass(frozen=True)
class _Raster:
    values: Field


@dataclass(frozen=True)
class Surface(Description, _Raster):
    """One raster, not yet cut by buildings."""

    finding: Finding | None = None
    zone: shapely.MultiPolygon | None = None  # Where the limit is exceeded.

    @property
    def description(self) -> Description:
        return Description(self.title, self.unit, self.kind, self.column, self.base)
