"""Every key of a section file and every option of a wagon run, with its default and its limits."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from corridor.scenario.values import KeyTable, Number

PROTECTIONS = ("none", "wall", "wing", "inner_wing", "screen", "air_curtain")
ProtectionName = Literal["none", "wall", "wing", "inner_wing", "screen", "air_curtain", "all"]
_FURTHEST_M = 10_000


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _pair(value: object) -> tuple[float, ...]:
    items = value if isinstance(value, list | tuple) else ()
    if len(items) != 2 or not all(map(_is_number, items)):
        raise ValueError("must be two numbers in brackets, such as [-1.5, 3.5]")
    if not all(abs(item) <= _FURTHEST_M for item in items):
        raise ValueError(f"must be two numbers within ±{_FURTHEST_M} m")
    return tuple(items)


Pair = Annotated[tuple[float, float], BeforeValidator(_pair)]


class Wagon(KeyTable):
    """The defaults are the thesis's wagon, type 12-1592."""

    protection: ProtectionName = "none"
    length_m: Number = Field(12.8, ge=2, le=40)
    width_m: Number = Field(3.134, ge=1, le=6)
    height_m: Number = Field(3.474, ge=0.5, le=8)
    heap_m: Number = Field(0.7, ge=0, le=3)
    heap_length_m: Number | None = Field(None, ge=0.5)
    heap_width_m: Number | None = Field(None, ge=0.5)
    below_rim_m: Number = Field(0.0, ge=0)
    screen_height_m: Number = Field(1.0, ge=0.1, le=4)
    screen_from_end_m: Number = Field(1.5, ge=0)
    jet_speed_m_s: Number | None = Field(None, ge=0, le=100)
    slot_m: Number = Field(0.1, ge=0.01, le=0.5)


class WagonRun(KeyTable):
    speed_kmh: Number = Field(50.0, ge=0, le=200)
    cross_wind_m_s: Number = Field(0.0, ge=-40, le=40)
    in_train: bool = False
    sides_only: bool = False
    cell_m: Number = Field(0.2, ge=0.02, le=0.5)
    diffusivity_m2_s: Number | None = Field(None, ge=0.01, le=100)
    wagon: Wagon = Wagon()


class WagonInSection(Wagon):
    view: Literal["across", "along"] = "across"


class AirKeys(KeyTable):
    speed_m_s: Number = Field(ge=0.1, le=60)
    profile_exponent: Number | None = Field(None, ge=0, le=0.6)
    diffusivity_m2_s: Number | None = Field(None, ge=0.01, le=100)
    viscosity_m2_s: Number | None = Field(None, ge=0.001, le=1000)
    o3_ug_m3: Number | None = Field(None, ge=0, le=1000)
    daylight: bool = True


class DomainKeys(KeyTable):
    x_m: Pair
    height_m: Number = Field(ge=2, le=_FURTHEST_M)


class BoardKeys(KeyTable):
    name: str | None = None
    points_m: list[Pair] = Field(min_length=2, max_length=200)


class BuildingKeys(KeyTable):
    name: str | None = None
    x_m: Pair
    height_m: Number = Field(ge=0.5, le=500)


class StreetSourceKeys(KeyTable):
    name: str | None = None
    pollutant: Literal["nox", "so2", "diesel_pm", "pm10", "pm2_5", "tracer"] = "nox"
    x_m: Number = Field(ge=-_FURTHEST_M, le=_FURTHEST_M)
    height_m: Number = Field(0.5, ge=0, le=500)
    spread_m: Number = Field(1.0, ge=0.01, le=50)
    rate_g_s_km: Number = Field(ge=1e-9, le=1e6)


class SectionKeys(KeyTable):
    format: Literal[1] = 1
    name: str
    flow: Literal["potential", "separated", "both"] | None = None
    cell_m: Number | None = Field(None, ge=0.005, le=20)
    times_s: list[Annotated[Number, Field(ge=0.1, le=86_400)]] | None = Field(
        None, min_length=1, max_length=12
    )
    air: AirKeys
    domain: DomainKeys | None = None
    wagon: WagonInSection | None = None
    boards: list[BoardKeys] = Field([], max_length=50)
    buildings: list[BuildingKeys] = Field([], max_length=50)
    sources: list[StreetSourceKeys] = Field([], max_length=100)

    @model_validator(mode="after")
    def _has_one_subject(self) -> Self:
        if self.wagon and self.sources:
            raise ValueError("it has both [wagon] and [[sources]]. Put each in a file of its own")
        if not self.wagon and not self.sources:
            raise ValueError("nothing emits. Add [wagon], or [[sources]] for a street")
        if self.wagon and (self.times_s or self.air.o3_ug_m3 is not None):
            raise ValueError("a wagon's dust is steady and inert. Remove times_s and o3_ug_m3")
        return self


def part(table: str, number: int, name: str | None = None) -> str:
    """Name an entry of a list of tables, as the reader's own messages do."""
    return f"[[{table}]] number {number + 1}" + (f" ({name[:60]!r})" if name else "")
