"""What a close-up run found. The fields are the keys of summary.json, in its order."""

from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

import corridor
from corridor.closeup.keys import SectionKeys, WagonRun
from corridor.closeup.street import Canyon
from corridor.support.json_form import only_if_set
from corridor.support.messages import Notice

FORMAT = 1


@dataclass(frozen=True)
class Cells:
    cell_m: float
    shape: tuple[int, ...]


@dataclass(frozen=True)
class ThesisFigures:
    measured_reduction: tuple[float, float] | None
    computed_reduction: float | None
    pm2_5_behind_model_ug_m3: float


@dataclass(frozen=True)
class Breathed:
    distance_m: float
    mg_m3: float | None  # None inside a building, or beyond the domain.
    hq: float | None


@dataclass(frozen=True)
class WagonCase:
    protection: str
    flow: str
    emission_mg_s: float
    reduction: float | None  # None if the bare wagon loses nothing.
    thesis: ThesisFigures | None
    load_area_m2: float
    fastest_air_m_s: float
    screen_drag_n: float | None
    jet_speed_m_s: float | None
    breathing: list[Breathed]
    diffusivity_m2_s: float
    viscosity_m2_s: float | None
    grid: Cells
    mass_balance: dict[str, float]  # The terms' names end in their unit, which varies by run.


@dataclass(frozen=True)
class Highest:
    pollutant: str
    time_s: float
    ug_m3: float
    x_m: float


@dataclass(frozen=True)
class StreetCase:
    flow: str
    times_s: list[float]
    highest: list[Highest]
    canyons: list[Canyon]
    viscosity_m2_s: float | None
    grid: Cells
    mass_balance: dict[str, float]


@dataclass(frozen=True)
class OccupationalLimit:
    source: str
    limit_ug_m3: float


@dataclass(frozen=True)
class Timings:
    solve: float


@dataclass(frozen=True)
class InputFile:
    path: Path
    sha256: str


CloseupCase = TypeVar("CloseupCase", WagonCase, StreetCase)


@dataclass(frozen=True, kw_only=True)
class CloseupSummary(Generic[CloseupCase]):
    """The headline figures are the first flow's: numbers, or for `all` a number by protection."""

    format: int = FORMAT
    name: str
    verdict: str
    flow: str
    emission_mg_s: float | dict[str, float]
    reduction: float | dict[str, float | None] | None
    bare_emission_mg_s: float | None = only_if_set()
    limit: OccupationalLimit | None = only_if_set()
    cases: list[CloseupCase]
    warnings: list[Notice]
    version: str = corridor.__version__
    scenario: WagonRun | SectionKeys
    timings_s: Timings
    inputs: dict[str, InputFile] | None = only_if_set()
    files: list[str] | None = only_if_set()  # Known once the folder is written.
