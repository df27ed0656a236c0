"""The two commands, from their input to their folder."""

import hashlib
import re
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from corridor import data
from corridor.closeup import findings, pictures
from corridor.closeup.files import STREET_FILES, WAGON_FILES, write_folder
from corridor.closeup.keys import Section, Wagon, WagonRun
from corridor.closeup.street import run_street
from corridor.closeup.summary import InputFile, StreetCase, Summary, WagonCase
from corridor.closeup.trials import Trial, run_trials, section_setups, wagon_setups
from corridor.export.folder.replacing import check_destination
from corridor.scenario.file import checked_keys, read_keys
from corridor.support.messages import InputError, Notices, Progress, nearest

EXAMPLES = data.FOLDER / "sections"


def _in_flags(problem: str) -> str:
    keys = "|".join([*Wagon.model_fields, *WagonRun.model_fields.keys() - {"wagon"}])
    return re.sub(rf"(?:\[wagon\] )?\b({keys})\b", lambda m: f"--{m[1].replace('_', '-')}", problem)


def wagon(options: Mapping[str, object], out: Path, progress: Progress) -> Summary[WagonCase]:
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
    name = f"A wagon {'in a train ' * run.in_train}at {run.speed_kmh:g} km/h"
    name += f", with a cross-wind of {abs(run.cross_wind_m_s):g} m/s" * bool(run.cross_wind_m_s)
    began_s = time.perf_counter()
    trials = run_trials(setups, ["potential"], notices, progress)
    summary = findings.wagon_summary(name, run, trials, notices, time.perf_counter() - began_s)
    return _write_wagon(out, summary, trials, progress)


def _write_wagon(
    out: Path, summary: Summary[WagonCase], trials: list[Trial], progress: Progress
) -> Summary[WagonCase]:
    progress("Drawing", 0.0)
    tables = findings.wagon_tables(trials, summary.cases)
    return write_folder(out, "wagon.html", summary, tables, pictures.wagon_pictures(trials))


def _note_unused(keys: Wagon, notices: Notices) -> None:
    owners = {"screen_height_m": "screen", "screen_from_end_m": "screen"}
    for key, owner in (owners | {"jet_speed_m_s": "air_curtain", "slot_m": "air_curtain"}).items():
        if key in keys.model_fields_set and keys.protection not in (owner, "all"):
            notices.add("key-unused", f"{key} has no effect unless the protection is {owner}.")


def write_example(name: str, path: Path) -> None:
    known = sorted(example.stem for example in EXAMPLES.glob("*.toml"))
    if name not in known:
        meant = nearest(name, known)
        cure = f"Did you mean {meant!r}? " * bool(meant) + f"The examples are {', '.join(known)}."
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
) -> tuple[Section, Notices]:
    section, notices = read_keys(path, Section)
    if not (protection or flow):
        return section, notices
    keys = section.model_dump(exclude_unset=True)
    keys["flow"] = flow or section.flow
    if protection and not section.wagon:
        raise InputError("has no [wagon] to protect. Leave out --protection.", path)
    if protection:
        keys["wagon"]["protection"] = protection
    try:
        return checked_keys(keys, Section), notices
    except InputError as error:
        raise InputError(f"--{error.problem.removeprefix('[wagon] ')}") from None


def flow_kinds(section: Section) -> list[str]:
    usual = ["potential", "separated"] if section.wagon else ["separated", "potential"]
    return usual if section.flow == "both" else [section.flow or usual[0]]


def section(
    path: Path, out: Path, protection: str | None, flow: str | None, progress: Progress
) -> Summary[WagonCase] | Summary[StreetCase]:
    keys, notices = read_section(path, protection, flow)
    inputs = {"section": InputFile(path.absolute(), hashlib.sha256(path.read_bytes()).hexdigest())}
    check_destination(out, WAGON_FILES if keys.wagon else STREET_FILES, [path])
    progress("Building the grid", 0.0)
    try:
        if keys.wagon:
            _note_unused(keys.wagon, notices)
            setups = section_setups(keys, notices)
            began_s = time.perf_counter()
            trials = run_trials(setups, flow_kinds(keys), notices, progress)
            solve_s = time.perf_counter() - began_s
            of_wagon = findings.wagon_summary(keys.name, keys, trials, notices, solve_s)
            return _write_wagon(out, replace(of_wagon, inputs=inputs), trials, progress)
        began_s = time.perf_counter()
        streets = run_street(keys, flow_kinds(keys), notices, progress)
        of_street = findings.street_summary(streets, notices, time.perf_counter() - began_s)
        progress("Drawing", 0.0)
        tables, drawn = findings.street_tables(streets), pictures.street_pictures(streets)
        return write_folder(out, "street.html", replace(of_street, inputs=inputs), tables, drawn)
    except InputError as error:
        raise InputError(error.problem, error.file or path) from None
