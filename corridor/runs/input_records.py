"""The checksums of a study's input files."""

import hashlib
from pathlib import Path

from corridor.export.summary import (
    InputRecord,
)
from corridor.inputs.reading import Inputs
from corridor.inputs.site.datasets import files_of

_MOST_SUMMED_BYTES = 500 * 10**6


def sha256(path: Path) -> str:
    if path.is_dir():
        return hashlib.sha256("".join(map(sha256, files_of(path))).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def record_inputs(inputs: Inputs) -> dict[str, InputRecord]:
    records = {
        key: InputRecord(
            str(read_report.file),
            sha256(read_report.file),
            {part.name: sha256(part) for part in read_report.parts if part != read_report.file},
            read_report.features,
            read_report.kept,
            dict(read_report.dropped),
            dict(read_report.repaired),
        )
        for key, read_report in inputs.railway.read_reports.items()
    }
    monitor = inputs.scenario.assessment.background
    of_cases = {
        case.name: case.assessment.background.file
        for case in inputs.study.cases
        if case.assessment.background and case.assessment.background != monitor
    }
    if terrain := inputs.scenario.site.terrain:
        # Only a window of it is read, and a checksum of a country's raster would take minutes.
        is_small = sum(path.stat().st_size for path in terrain.path) < _MOST_SUMMED_BYTES
        first, *others = (
            sha256(path) if is_small and path.is_file() else "not taken" for path in terrain.path
        )
        names = (path.name for path in terrain.path[1:])
        records["terrain"] = InputRecord(
            str(terrain.path[0]), first, dict(zip(names, others, strict=True))
        )
    for key, file in (
        ("background", monitor and monitor.file),
        *((f"background of {name}", file) for name, file in of_cases.items()),
        ("weather", inputs.scenario.weather.file),
        *((f"timetable {n}", own.gtfs) for n, own in enumerate(inputs.scenario.timetables, 1)),
        ("scenario", inputs.scenario._file),
    ):
        if file:
            records[key] = InputRecord(str(file.absolute()), sha256(file))
    return records
