"""The keys of `[site] terrain` and of `[[barriers]]`."""

import os
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from corridor.scenario.values import Count, FilePath, KeyTable, Number
from corridor.support import limits


class TerrainKeys(KeyTable):
    path: list[FilePath] = Field(min_length=1, max_length=limits.TERRAIN_TILES)
    crs: str | Count | None = None
    unit: Literal["m", "ft"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_paths(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str | os.PathLike | list | tuple) else value

    @field_validator("path", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | os.PathLike) else value


class Barrier(KeyTable):
    name: str | None = None
    side: Literal["left", "right", "both"]
    offset_m: Number = Field(ge=1, le=1000)
    height_m: Number = Field(gt=0, le=limits.BARRIER_HEIGHT_M)
    porosity: Number = Field(0.0, ge=0, le=1)
    from_m: Number | None = None
    to_m: Number | None = None

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.from_m is not None and self.to_m is not None and self.from_m >= self.to_m:
            raise ValueError("from_m must be less than to_m")
        return self

    def label(self, index: int) -> str:
        return self.name or f"Barrier {index + 1}"
