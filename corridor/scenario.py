"""The scenario: every key that a user can set, with its default and its limits."""

import datetime
import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from corridor.messages import Notice

Pollutant = Literal["tsp", "pm10", "pm2_5", "diesel_pm", "nox", "no2", "so2", "nh3", "tracer"]
WeatherColumn = Literal[
    "time",
    "date",
    "wind_speed_m_s",
    "wind_from_deg",
    "stability",
    "cloud_oktas",
    "temperature_c",
    "station",
]
SPEED_UNITS_M_S = {"m/s": 1.0, "km/h": 1 / 3.6, "knots": 1852 / 3600, "mph": 0.44704}
COMPASS_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()  # noqa: SIM905
_PROTECTIONS = ("none", "wall", "wing", "inner_wing", "screen", "veneer", "cover")


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _position(value: Any) -> Any:
    is_pair = isinstance(value, list | tuple) and len(value) == 2
    if not is_pair or any(isinstance(v, bool) or not isinstance(v, int | float) for v in value):
        raise ValueError("must be [longitude, latitude] in degrees, such as [7.49356, 6.44246]")
    if not (abs(value[0]) <= 180 and abs(value[1]) <= 90):
        raise ValueError("must be [longitude, latitude] in degrees, within ±180 and ±90")
    return tuple(value)


def _place(value: Any) -> Any:
    return value if isinstance(value, str) else _position(value)


def _bearing(value: Any) -> Any:
    point = value.strip().upper() if isinstance(value, str) else None
    return 22.5 * COMPASS_POINTS.index(point) if point in COMPASS_POINTS else value


def _speed_unit(value: Any) -> Any:
    spellings = {"ms|mps": "m/s", "kmh|kph": "km/h", "kn|kts?|knots?": "knots", "mph": "mph"}
    letters = re.sub("[^a-z]", "", str(value).casefold())
    return next((unit for known, unit in spellings.items() if re.fullmatch(known, letters)), value)


def _column_key(value: Any) -> Any:
    short = {"speed": "wind_speed_m_s", "direction": "wind_from_deg", "cloud": "cloud_oktas"}
    return short.get(str(value).removeprefix("wind_"), value)


def _clock_time(value: Any) -> str:
    text = value.strftime("%H:%M") if isinstance(value, datetime.time) else str(value).strip()
    match = re.fullmatch(r"([01]?[0-9]|2[0-3]|24(?=:00)):([0-5][0-9])(:[0-5][0-9])?", text)
    if not match:
        raise ValueError('must be a time of day such as "06:30"')
    return f"{int(match[1]) % 24:02d}:{match[2]}"


def _beside_scenario(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path.cwd())
    path = Path(os.path.expanduser(path))  # noqa: PTH111 (Path's raises on an unknown user)
    # A scenario written on Windows should run anywhere.
    if "\\" in str(path) and not os.path.exists(folder / path):  # noqa: PTH110 (never raises)
        path = Path(str(path).replace("\\", "/"))
    return Path(folder / path)


Number = Annotated[float, BeforeValidator(_not_boolean)]
Count = Annotated[int, BeforeValidator(_not_boolean)]
Position = Annotated[tuple[float, float], BeforeValidator(_position)]
Place = Annotated[str | tuple[float, float], BeforeValidator(_place)]
FilePath = Annotated[Path, AfterValidator(_beside_scenario)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def _given(self, *keys: str) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]


class Layer(Table):
    path: FilePath
    layer: str | None = None
    crs: str | Count | None = None
    encoding: str | None = None
    where: str | None = None
    columns: dict[Literal["name", "height", "height_ft", "storeys", "use", "population"], str] = {}
    swap_axes: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str | os.PathLike) else value


class Site(Table):
    rail: Layer
    buildings: Layer | None = None
    settlements: Layer | None = None
    stations: Layer | None = None
    receptors: Layer | None = None
    around: Place | None = None
    length_m: Number = Field(600.0, ge=10, le=1e6)
    start: Place | None = None
    end: Place | None = None
    half_width_m: Number = Field(150.0, ge=5, le=20_000)
    cell_m: Number = Field(3.0, ge=0.001, le=100)
    roughness_m: Number = Field(0.3, ge=1e-5, le=5)
    breathing_height_m: Number = Field(1.7, ge=0, le=100)
    credit: str | None = None
    building_height_m: Number = Field(6.0, gt=0, le=1000)

    @model_validator(mode="after")
    def _one_way_to_the_segment(self) -> Self:
        if len(self._given("start", "end")) == 1:
            raise ValueError("start and end go together. Give both, or use around")
        if self.start is not None and self.around is not None:
            raise ValueError("give either around, or start and end, not both")
        if self.cell_m > self.half_width_m:
            raise ValueError("cell_m is larger than half_width_m. Use a smaller cell")
        return self


class Weather(Table):
    wind_speed_m_s: Number | None = Field(None, ge=0, le=60)
    wind_from_deg: Annotated[Number | None, BeforeValidator(_bearing)] = Field(None, ge=0, le=360)
    wind_height_m: Number | None = Field(None, ge=0.1, le=200)
    stability: Literal["A", "B", "C", "D", "E", "F"] | None = None
    obukhov_m: Number | None = None
    friction_velocity_m_s: Number | None = Field(None, ge=0.001, le=5)
    file: FilePath | None = None
    station: Annotated[str, BeforeValidator(str)] | None = None
    timezone: str | None = None
    columns: dict[Annotated[WeatherColumn, BeforeValidator(_column_key)], str] = {}
    speed_unit: Annotated[
        Literal["m/s", "km/h", "knots", "mph"] | None, BeforeValidator(_speed_unit)
    ] = None
    date_order: Literal["dmy", "mdy"] | None = None
    station_roughness_m: Number | None = Field(None, ge=1e-5, le=5)
    calm_hours: Literal["model", "omit"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_its_kind(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        keys = {key: value for key, value in keys.items() if value is not None}
        if isinstance(keys.get("stability"), str):
            keys["stability"] = keys["stability"].upper()
        if "file" in keys:
            return {"calm_hours": "model"} | keys
        return {"wind_height_m": 10.0} | ({} if "obukhov_m" in keys else {"stability": "D"}) | keys

    @model_validator(mode="after")
    def _complete(self) -> Self:
        of_a_condition = self._given(
            "wind_speed_m_s", "wind_from_deg", "stability", "obukhov_m", "friction_velocity_m_s"
        )
        of_a_file = self._given(
            "station", "timezone", "speed_unit", "date_order", "station_roughness_m", "calm_hours"
        )
        if self.file and of_a_condition:
            raise ValueError(
                f"give either file or one condition. Remove {', '.join(of_a_condition)}"
            )
        if self.file:
            return self
        if of_a_file or self.columns:
            raise ValueError(
                f"{[*of_a_file, 'columns'][0]} goes with file. Add that, or remove the key"
            )
        if self.wind_speed_m_s is None:
            raise ValueError("wind_speed_m_s is missing. Give it, or a file of hours")
        if self.wind_speed_m_s > 0 and self.wind_from_deg is None:
            raise ValueError("wind_from_deg is missing. Only a calm (speed 0) needs no direction")
        if len(self._given("stability", "obukhov_m")) == 2:
            raise ValueError("give either stability or obukhov_m, not both")
        if self.obukhov_m is not None and abs(self.obukhov_m) < 0.1:
            raise ValueError('obukhov_m must be at least 0.1 from 0. Neutral is stability = "D"')
        return self


class Release(Table):
    height_m: Number = Field(3.8, ge=0, le=500)
    spread_m: Number = Field(1.5, gt=0, le=100)


class Train(Release):
    name: str | None = None
    wagons: Count = Field(ge=0, le=1000)
    speed_kmh: Number = Field(ge=1, le=400)
    per_day: Number | None = Field(None, ge=0, le=1440)
    departures: list[Annotated[str, BeforeValidator(_clock_time)]] | None = None
    direction: Literal["forward", "backward"] = "forward"
    load_area_m2: Number = Field(40.1, gt=0, le=500)
    wagon_length_m: Number = Field(13.9, ge=1, le=100)
    protection: str | float = "none"
    dust_g_km_wagon: Number | None = Field(None, ge=0, le=1e6)

    @model_validator(mode="before")
    @classmethod
    def _daily_by_default(cls, keys: Any) -> Any:
        if (
            isinstance(keys, dict)
            and keys.get("per_day") is None
            and keys.get("departures") is None
        ):
            return {**keys, "per_day": 1}
        return keys

    @field_validator("protection", mode="before")
    @classmethod
    def _known_protection(cls, value: Any) -> Any:
        is_share = (
            isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value <= 1
        )
        if not is_share and value not in _PROTECTIONS:
            names = ", ".join(_PROTECTIONS)
            raise ValueError(f"must be one of {names}, or the share of dust removed, from 0 to 1")
        return value

    @model_validator(mode="after")
    def _one_timetable(self) -> Self:
        if len(self._given("per_day", "departures")) == 2:
            raise ValueError("give either per_day or departures, not both")
        return self


class Source(Release):
    kind: Literal["track", "point"]
    name: str | None = None
    pollutant: Literal["tsp", "pm10", "pm2_5", "no2", "so2", "nh3", "tracer"]
    rate_g_s_km: Number | None = Field(None, ge=0, le=1e9)
    at: Place | None = None
    rate_g_s: Number | None = Field(None, ge=0, le=1e9)

    @model_validator(mode="after")
    def _keys_of_its_kind(self) -> Self:
        needed = {"track": ["rate_g_s_km"], "point": ["at", "rate_g_s"]}[self.kind]
        if self._given("rate_g_s_km", "at", "rate_g_s") != needed:
            raise ValueError(
                f"a {self.kind} source takes {' and '.join(needed)}, and no other rate or position"
            )
        return self


class UserLimit(Table):
    pollutant: Pollutant
    statistic: str
    limit_ug_m3: Number = Field(ge=1e-12)

    @field_validator("statistic")
    @classmethod
    def _known_statistic(cls, value: str) -> str:
        if not re.fullmatch(
            r"peak|mean|max_(1|24)h|rank[1-9][0-9]{0,3}_(1|24|daily_max_1)h", value
        ):
            raise ValueError("must be peak, max_1h, max_24h, mean, rank<N>_1h or rank<N>_24h")
        return value


class Assessment(Table):
    standard: str = "who-2021"
    background_ug_m3: dict[Pollutant | Literal["o3"], Annotated[Number, Field(ge=0, le=1e9)]] = {}
    limits: list[UserLimit] = []


class Model(Table):
    physics: Literal["similarity", "published"] = "similarity"
    buildings: bool = True


class Compute(Table):
    workers: Count | None = Field(None, ge=1, le=1024)
    cache_mb: Number = Field(4000.0, ge=0, le=1e8)


class Output(Table):
    zones: list[Literal["shp", "geojson"]] = []
    pdf: bool = False


class Scenario(Table):
    """All the input to one assessment. Build it from the keys of a scenario file, or load one."""

    format: Literal[1] = 1
    name: str = "Railway corridor"
    site: Site
    weather: Weather
    trains: list[Train] = []
    sources: list[Source] = []
    assessment: Assessment = Assessment()
    model: Model = Model()
    compute: Compute = Compute()
    output: Output = Output()

    _file: Path | None = PrivateAttr(None)
    _notices: tuple[Notice, ...] = PrivateAttr(())

    @model_validator(mode="after")
    def _something_emits(self) -> Self:
        if not self.trains and not self.sources:
            raise ValueError("there is nothing to assess. Add a [[trains]] or [[sources]] table")
        return self

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Scenario":
        """Read a scenario file. Raises `InputError` if it is missing or wrong."""
        from corridor.scenario_file import read_scenario

        return read_scenario(Path(path))
