"""The fields of `corridor:assess`, and the scenario's keys that they stand for."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterMatrix,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPoint,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsVectorLayer,
)

from . import trains
from .input_layers import Copy, file_keys, is_temporary, terrain_keys
from .installation import Installation, Refusal
from .scenario_text import Keys, overruled, pairs, under, written

_TYPES = QgsProcessing.SourceType
_LAYERS = {
    "RAIL": ("Railway", [_TYPES.TypeVectorLine]),
    "BUILDINGS": ("Buildings", [_TYPES.TypeVectorPolygon]),
    "RECEPTORS": ("Receptors", [_TYPES.TypeVectorPoint]),
    "STATIONS": ("Stations", [_TYPES.TypeVectorPoint]),
    "SETTLEMENTS": ("Settlements", [_TYPES.TypeVectorPolygon]),
    "BARRIERS": ("Barriers", [_TYPES.TypeVectorLine]),
    "TREES": ("Trees", [_TYPES.TypeVectorPolygon, _TYPES.TypeVectorLine]),
}
_FILES = {"WEATHER": "weather.file", "MONITOR": "assessment.background.file"}
# Each is named as its key is, in capitals.
_NUMBERS = {
    "LENGTH_M": ("site", "Length of track round that place (m)"),
    "HALF_WIDTH_M": ("site", "Reach of the results on each side (m)"),
    "CELL_M": ("site", "Cell size (m)"),
    "ROUGHNESS_M": ("site", "Roughness (m): open fields 0.03, villages 0.3, towns 1"),
    "BUILDING_HEIGHT_M": ("site", "Height of buildings that give none (m)"),
    "WIND_SPEED_M_S": ("weather", "Or one wind: its speed (m/s)"),
    "WIND_FROM_DEG": ("weather", "and where it comes from (degrees from north)"),
}


def fields(installation: Installation) -> Iterator[QgsProcessingParameterDefinition]:
    example = installation.example
    train = example["trains"][0]

    def layer(name: str) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterFeatureSource(name, *_LAYERS[name], optional=name != "RAIL")

    def number(name: str) -> QgsProcessingParameterDefinition:
        table, label = _NUMBERS[name]
        default = example[table].get(name.lower())
        field = QgsProcessingParameterNumber(
            name, label, QgsProcessingParameterNumber.Type.Double, default, default is None, 0
        )
        field.setMetadata({"widget_wrapper": {"decimals": 4 if name == "ROUGHNESS_M" else 1}})
        return field

    yield QgsProcessingParameterString("NAME", "Name of the study", example["name"])
    yield from map(layer, ("RAIL", "BUILDINGS"))
    yield QgsProcessingParameterRasterLayer("TERRAIN", "Terrain", optional=True)
    yield QgsProcessingParameterPoint("PLACE", "Place on the railway", optional=True)
    yield number("LENGTH_M")
    yield QgsProcessingParameterFile("WEATHER", "File of hourly weather", optional=True)
    yield from map(number, ("WIND_SPEED_M_S", "WIND_FROM_DEG"))
    yield QgsProcessingParameterMatrix(
        "TRAINS",
        "Trains: replace the example with your own",
        1,
        False,
        trains.HEADINGS,
        trains.example_row(train),
        optional=True,
    )
    standard = installation.standards.index(example["assessment"]["standard"])
    yield QgsProcessingParameterEnum("STANDARD", "Limits", installation.standards, False, standard)
    yield QgsProcessingParameterString(
        "BACKGROUND", "Background (µg/m³), such as pm10 = 20, no2 = 15", optional=True
    )
    for field in (
        QgsProcessingParameterPoint(
            "END", "End of a route that starts at the place", optional=True
        ),
        *map(number, ("HALF_WIDTH_M", "CELL_M", "ROUGHNESS_M", "BUILDING_HEIGHT_M")),
        QgsProcessingParameterFile("MONITOR", "Background from a monitor's file", optional=True),
        *map(layer, list(_LAYERS)[2:]),
        QgsProcessingParameterFeatureSource(
            "TRAIN_TABLE",
            "Table of trains, in place of those typed above",
            [_TYPES.TypeVector],
            optional=True,
        ),
        QgsProcessingParameterString("EVERY_TRAIN", "Keys for every train", optional=True),
        QgsProcessingParameterString(
            "KEYS",
            "Other keys, such as weather.timezone = Europe/Berlin",
            multiLine=True,
            optional=True,
        ),
    ):
        field.setFlags(field.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        yield field


@dataclass(frozen=True)
class Answers:
    keys: Keys
    copies: list[Copy]
    other_keys: Keys
    trains: list[Keys]
    warnings: list[str]


@dataclass(frozen=True)
class Form:
    """A form as it was filled in. It touches the project's layers, so it is read before the run's thread starts."""

    algorithm: QgsProcessingAlgorithm
    values: dict[str, Any]
    context: QgsProcessingContext

    def _is_given(self, name: str) -> bool:
        value = self.values.get(name)
        return not (value is None or (isinstance(value, (str, type(NULL))) and not value))

    def _as(self, kind: str, name: str, *more: Any) -> Any:
        """Read a field by one of Processing's `parameterAs` methods."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.values, name, self.context, *more)

    def _layer(self, kind: str, name: str) -> Any:
        layer = self._as(kind, name)
        if layer is None:
            label = self.algorithm.parameterDefinition(name).description()
            raise Refusal(f"{label}: QGIS cannot open this layer. Choose another.")
        return layer

    def _place(self, name: str) -> str:
        point = self._as("Point", name, QgsCoordinateReferenceSystem("EPSG:4326"))
        return written([round(point.x(), 7), round(point.y(), 7)])

    def _settings(self, standards: list[str]) -> Keys:
        keys = {"format": "1", "name": written(self._as("String", "NAME"))}
        if self._is_given("PLACE"):
            keys["site.start" if self._is_given("END") else "site.around"] = self._place("PLACE")
        if self._is_given("END"):
            keys["site.end"] = self._place("END")
        for name, (table, _) in _NUMBERS.items():
            if table == "site" or self._is_given(name):
                keys[f"{table}.{name.lower()}"] = written(self._as("Double", name))
        for name in filter(self._is_given, _FILES):
            keys[_FILES[name]] = written(Path(self._as("File", name)).absolute().as_posix())
        keys["assessment.standard"] = written(standards[self._as("Enum", "STANDARD")])
        background = pairs(self._as("String", "BACKGROUND"), "Background")
        return {**keys, **under("assessment.background_ug_m3", background)}

    def _trains(self) -> list[Keys]:
        shared = pairs(self._as("String", "EVERY_TRAIN"), "Keys for every train")
        if self._is_given("TRAIN_TABLE"):
            rows = trains.from_layer(self._layer("Source", "TRAIN_TABLE"))
        else:  # Processing would give a script that names no trains the example.
            rows = trains.from_form(
                self._as("Matrix", "TRAINS") if self._is_given("TRAINS") else []
            )
        return [{**row, **overruled(shared, row)} for row in rows]

    def read(self, standards: list[str], out: Path) -> Answers:
        keys: Keys = {}
        copies, warnings = [], []
        for name in filter(self._is_given, _LAYERS):
            source = self._layer("Source", name)
            # Any other kind of value carries a selection, a limit or a filter of Processing's own.
            is_whole = isinstance(self.values[name], (str, QgsVectorLayer))
            of_file = is_whole and file_keys(self._layer("VectorLayer", name), out)
            if of_file:
                keys.update(under(f"site.{name.lower()}", of_file))
            else:
                label = f"{_LAYERS[name][0]} ({source.sourceName()})"
                copies.append(Copy(name.lower(), label, source, is_whole))
        if self._is_given("TERRAIN"):
            terrain = self._layer("RasterLayer", "TERRAIN")
            keys.update(under("site.terrain", terrain_keys(terrain)))
            if is_temporary(terrain):
                warnings.append(
                    f"Terrain ({terrain.name()}) is a temporary file, so the run cannot be repeated "
                    "once QGIS has closed. Save it with Export, Save As, and choose that."
                )
        other_keys = pairs(self._as("String", "KEYS"), "Other keys")
        keys.update(self._settings(standards))
        rows = self._trains()
        if any(row.get("name") == written(trains.EXAMPLE) for row in rows):
            warnings.append(
                f"The train called {trains.EXAMPLE} is part of this run. It is the form's own, and "
                "says nothing of this railway. Under Trains, replace it with yours."
            )
        return Answers(keys, copies, other_keys, rows, warnings)
