"""The two commands, from their input to their folder."""

import hashlib
import re
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from corridor import data
from corridor.closeup import findings
from corridor.closeup.files import STREET_FILES, WAGON_FILES, write_folder
from corridor.closeup.keys import SectionKeys, Wagon, WagonRun
from corridor.closeup.street import run_street
from corridor.closeup.street_pictures import street_pictures
from corridor.closeup.summary import CloseupSummary, InputFile, StreetCase, WagonCase
from corridor.closeup.trials import WagonTrial, run_trials, section_setups, wagon_setups
from corridor.closeup.wagon_pictures import wagon_pictures
from corridor.export.folder.replacing import check_destination
from corridor.scenario.file import checked_keys, read_keys
from corridor.support.messages import InputError, Notices, Progress, nearest

EXAMPLES = data.FOLDER / "sections"
_PROTECTION_OF_KEY = {
    "screen_height_m": "screen",
    "screen_from_end_m": "screen",
    "jet_speed_m_s": "air_curtain",
    "slot_m": "air_curtain",
}


def _in_flags(problem: str) -> str:
    """Reword a message about keys as one about the command's flags."""
    keys = "|".join([*Wagon.model_fields, *WagonRun.model_fields.keys() - {"wagon"}])
    key_in_message = rf"(?:\[wagon\] )?\b({keys})\b"
    return re.sub(key_in_message, lambda match: "--" + match[1].replace("_", "-"), problem)


def _name_of(run: WagonRun) -> str:
    subject = "A wagon in a train" if run.in_train else "A wagon"
    name = f"{subject} at {run.speed_kmh:g} km/h"
    if run.cross_wind_m_s:
        name += f", with a cross-wind of {abs(run.cross_wind_m_s):g} m/s"
    return name


def wagon(
    options: Mapping[str, object], out: Path, progress: Progress
) -> CloseupSummary[WagonCase]:
    """`options` are named as the keys are. Those that are None take their default."""
    given = {key: value for key, value in options.items() if value is not None}
    body = {key: given.pop(key) for key in Wagon.model_fields if key in given}
    notices = Notices()
    progress("Building the grid", 0.0)
    try:
        run = checked_keys(given | {"wagon": body}, WagonRun)
        setups = wagon_setups(run, notices)
    except InputError as error:
        raise InputError(_in_flags(error.problem)) from None
    _note_unused(run.wagon, notices)
    check_destination(out, WAGON_FILES)
    began_s = time.perf_counter()
    trials = run_trials(setups, ["potential"], notices, progress)
    solve_s = time.perf_counter() - began_s
    summary = findings.wagon_summary(_name_of(run), run, trials, notices, solve_s)
    return _write_wagon(out, summary, trials, progress)


def _write_wagon(
    out: Path, summary: CloseupSummary[WagonCase], trials: list[WagonTrial], progress: Progress
) -> CloseupSummary[WagonCase]:
    progress("Drawing", 0.0)
    tables = findings.wagon_tables(trials, summary.cases)
    return write_folder(out, "wagon.html", summary, tables, wagon_pictures(trials))


def _note_unused(keys: Wagon, notices: Notices) -> None:
    for key, protection in _PROTECTION_OF_KEY.items():
        if key in keys.model_fields_set and keys.protection not in (protection, "all"):
            notices.add("key-unused", f"{key} has no effect unless the protection is {protection}.")


def write_example(name: str, path: Path) -> None:
    known = sorted(example.stem for example in EXAMPLES.glob("*.toml"))
    if name not in known:
        cure = f"The examples are {', '.join(known)}."
        if meant := nearest(name, known):
            cure = f"Did you mean {meant!r}? {cure}"
        raise InputError(f"--example {name[:60]!r} is unknown. {cure}")
    try:
        with path.open("xb") as file:
            file.write((EXAMPLES / f"{name}.toml").read_bytes())
    except FileExistsError:
        raise InputError(
            "exists, and the example would overwrite it. Leave out --example to run it, or choose another name.",
            path,
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot be written ({error.strerror}). Choose another place.", path
        ) from None


def read_section(
    path: Path, protection: str | None = None, flow: str | None = None
) -> tuple[SectionKeys, Notices]:
    section, notices = read_keys(path, SectionKeys)
    if not (protection or flow):
        return section, notices
    keys = section.model_dump(exclude_unset=True)
    keys["flow"] = flow or section.flow
    if protection and not section.wagon:
        raise InputError("has no [wagon] to protect. Leave out --protection.", path)
    if protection:
        keys["wagon"]["protection"] = protection
    try:
        return checked_keys(keys, SectionKeys), notices
    except InputError as error:
        raise InputError(f"--{error.problem.removeprefix('[wagon] ')}") from None


def flow_kinds(section: SectionKeys) -> list[str]:
    usual = ["potential", "separated"] if section.wagon else ["separated", "potential"]
    if section.flow == "both":
        return usual
    return [section.flow or usual[0]]


def _wagon_in_section(
    keys: SectionKeys, inputs: dict[str, InputFile], out: Path, notices: Notices, progress: Progress
) -> CloseupSummary[WagonCase]:
    assert keys.wagon
    _note_unused(keys.wagon, notices)
    setups = section_setups(keys, notices)
    began_s = time.perf_counter()
    trials = run_trials(setups, flow_kinds(keys), notices, progress)
    solve_s = time.perf_counter() - began_s
    summary = findings.wagon_summary(keys.name, keys, trials, notices, solve_s)
    return _write_wagon(out, replace(summary, inputs=inputs), trials, progress)


def _street_in_section(
    keys: SectionKeys, inputs: dict[str, InputFile], out: Path, notices: Notices, progress: Progress
) -> CloseupSummary[StreetCase]:
    began_s = time.perf_counter()
    streets = run_street(keys, flow_kinds(keys), notices, progress)
    solve_s = time.perf_counter() - began_s
    summary = findings.street_summary(streets, notices, solve_s)
    progress("Drawing", 0.0)
    return write_folder(
        out,
        template="street.html",
        summary=replace(summary, inputs=inputs),
        tables=findings.street_tables(streets),
        pictures=street_pictures(streets),
    )


def section(
    path: Path, out: Path, protection: str | None, flow: str | None, progress: Progress
) -> CloseupSummary[WagonCase] | CloseupSummary[StreetCase]:
    keys, notices = read_section(path, protection, flow)
    inputs = {"section": InputFile(path.absolute(), hashlib.sha256(path.read_bytes()).hexdigest())}
    check_destination(out, WAGON_FILES if keys.wagon else STREET_FILES, [path])
    progress("Building the grid", 0.0)
    try:
        if keys.wagon:
            return _wagon_in_section(keys, inputs, out, notices, progress)
        return _street_in_section(keys, inputs, out, notices, progress)
    except InputError as error:
        raise InputError(error.problem, error.file or path) from None
