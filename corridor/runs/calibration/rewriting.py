"""The user's scenario file, with its comments, as it must read in another folder and with new factors."""

import os
import re
from collections.abc import Iterator, MutableMapping, MutableSequence
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import BaseModel, TypeAdapter

from corridor.export.folder.calibration import Calibration, TrainFactor
from corridor.scenario import Scenario
from corridor.scenario.values import FilePath
from corridor.support import limits
from corridor.support.messages import InputError, Notices
from corridor.support.text import decode, read_bytes

_MARK = "# corridor calibrate: "
_MOST_FACTOR = 1e4
_NEVER_PATHS = ("name", "layer", "credit", "columns")
_PATH: TypeAdapter[Path] = TypeAdapter(FilePath)


def _paths_in(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, BaseModel | list | tuple):
        for part in value:
            yield from _paths_in(part)


def _repoint(node: Any, paths: set[Path], folder: Path, out: Path) -> None:
    """Rewrite each relative path, whatever its key, so that it leads from `out` to the same file."""
    for key in list(node) if isinstance(node, MutableMapping) else range(len(node)):
        value = node[key]
        if key in _NEVER_PATHS:
            continue
        if isinstance(value, MutableMapping | MutableSequence):
            _repoint(value, paths, folder, out)
        elif isinstance(value, str) and not (value.startswith("~") or Path(value).is_absolute()):
            path = _PATH.validate_python(str(value), context={"folder": folder})
            if path in paths:
                path = path.parent.resolve() / path.name
                same_drive = path.drive == out.drive
                node[key] = Path(os.path.relpath(path, out) if same_drive else path).as_posix()


def _coal_trains(document: tomlkit.TOMLDocument) -> Iterator[tuple[str, Any]]:
    tables = [(f"Train {n}", train) for n, train in enumerate(document.get("trains", []), 1)]
    tables += [
        (f"Timetable {n}", timetable.get("train", {}))
        for n, timetable in enumerate(document.get("timetables", []), 1)
    ]
    for label, table in tables:
        if any(float(table.get(key, 0)) for key in ("wagons", "empty_wagons")):
            yield str(table.get("name", label)), table


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def calibrated_scenario(
    scenario: Scenario, found: Calibration, out: Path
) -> tuple[str, list[TrainFactor]]:
    """Return the new file's text, and what was set in it: nothing, unless the dust was detected."""
    file = scenario._file
    assert file
    text = decode(read_bytes(file, limits.SCENARIO_BYTES), file, Notices())
    document = tomlkit.parse(re.sub(f"^{_MARK}.*\n", "", text))
    factors = []
    _repoint(document, set(_paths_in(scenario)), file.absolute().parent, out.resolve())
    for name, table in _coal_trains(document) if found.detected else ():
        if before := float(table.get("dust_factor", 1)):
            factor, low, high = (
                _rounded(before * gain) for gain in (found.factor, found.low, found.high)
            )
            if factor > _MOST_FACTOR:
                raise InputError(
                    f"the measurements would need a dust_factor of {factor:,.0f} for {name}, which is over "
                    f"{_MOST_FACTOR:,.0f}. Check their unit, the receptors' places and the train's keys."
                )
            table["dust_factor"] = factor
            table["dust_factor_range"] = [low, high]
            factors.append(TrainFactor(name, before, factor, (low, high)))
    note = (
        f"dust_factor and dust_factor_range were fitted to {found.hours:,} measured hours."
        if found.detected
        else "the trains' dust was NOT detected, so no factor was changed."
    )
    return f"{_MARK}{note}\n{tomlkit.dumps(document)}", factors
