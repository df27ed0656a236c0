"""Swap a folder's files for a draft's, so that a failure or a kill at any moment can be undone.

A work folder inside the output folder holds the draft. A journal of the moves is written there
before the first and removed after the last. While it exists, the earlier results are the true ones.
"""

import hashlib
import json
import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

import filelock
import platformdirs

from corridor.export.folder.checksums import SUMMARY, files_in, is_inside, listed_files, matches
from corridor.support.files import move, write_whole
from corridor.support.messages import InputError

DRAFT = "draft"
_JOURNAL = "journal.json"
_WORK = re.compile(r"\.corridor-[0-9a-f]{8}-swap")
# The releases without a journal kept `new` and `old` in such a folder. The QGIS plugin has one too.
_RELEASED_WORK = re.compile(r"\.corridor-[0-9a-f]{8}")
_LONGEST_SWAP_S = 30


@dataclass(frozen=True)
class Journal:
    """Every path is relative to the output folder."""

    retired: list[str]
    retired_to: str  # The work folder's `old`, which is deleted, or a folder that stays.
    added: dict[str, str]  # With each one's checksum.


def new_work_folder(out: Path) -> Path:
    """Name one. Not by mkdtemp: on Windows, files made there stay private when they are moved out."""
    return out / f".corridor-{secrets.token_hex(4)}-swap"


def swap(work: Path, journal: Journal) -> None:
    out = work.parent
    write_whole(work / _JOURNAL, json.dumps(asdict(journal)).encode())
    # The summary goes first and comes last: a folder that has one is whole.
    for name in reversed(_summary_last(journal.retired)):
        _move_into(out / name, out / journal.retired_to / name)
    _remove_empty_folders(out, journal.retired)
    for name in _summary_last(list(journal.added)):
        _move_into(work / DRAFT / name, out / name)
    (work / _JOURNAL).unlink()


def clear(work: Path) -> None:
    """Undo a swap that did not finish, and delete the work folder. It may be cut short and repeated."""
    if (work / _JOURNAL).exists():
        _undo(work, _read_journal(work / _JOURNAL))
        (work / _JOURNAL).unlink()
    shutil.rmtree(work, ignore_errors=True)


def _read_journal(path: Path) -> Journal:
    with suppress(ValueError, TypeError):
        journal = Journal(**json.loads(path.read_bytes()))
        if all(map(is_inside, [*journal.retired, journal.retired_to, *journal.added])):
            return journal
    raise InputError(
        "is damaged, so an interrupted run cannot be undone. Choose another output folder.", path
    )


def _undo(work: Path, journal: Journal) -> None:
    out = work.parent
    for name in reversed(_summary_last(list(journal.added))):
        if (work / DRAFT / name).exists() or not (out / name).is_file():
            continue
        # A file that someone has edited since the kill stays where it is.
        if matches(out / name, journal.added[name]):
            _move_into(out / name, work / DRAFT / name)
    _remove_empty_folders(out, list(journal.added))
    for name in _summary_last(journal.retired):
        retired = out / journal.retired_to / name
        if os.path.lexists(retired) and not os.path.lexists(out / name):
            _move_into(retired, out / name)
    _remove_empty_folders(out, [f"{journal.retired_to}/{name}" for name in journal.retired])


def _clear_released(work: Path) -> None:
    """Those releases moved the earlier files to `old`, and then the files of `new` into place."""
    drafted = set(listed_files(work / "new"))
    if drafted:
        has_begun = not drafted <= set(files_in(work / "new"))
        source = work / ("new" if has_begun else "old")
        for name in _summary_last(files_in(source)):
            if not os.path.lexists(work.parent / name):
                _move_into(source / name, work.parent / name)
    shutil.rmtree(work, ignore_errors=True)


def _summary_last(names: list[str]) -> list[str]:
    return sorted(names, key=lambda name: (name == SUMMARY, name))


def _move_into(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    move(source, target)


def _remove_empty_folders(out: Path, names: list[str]) -> None:
    folders = {folder for name in names for folder in Path(name).parents[:-1]}
    for folder in sorted(folders, reverse=True):
        with suppress(OSError):
            (out / folder).rmdir()


def _lock(out: Path) -> filelock.BaseFileLock:
    place = platformdirs.user_cache_dir() + os.path.normcase(out.resolve())
    name = hashlib.sha256(os.fsencode(place)).hexdigest()[:20]
    return filelock.FileLock(Path(tempfile.gettempdir(), f"corridor-{name}.lock"))


def _leftovers(out: Path) -> list[Path]:
    return [
        path
        for path in out.glob(".corridor-*")
        if _WORK.fullmatch(path.name)
        or (_RELEASED_WORK.fullmatch(path.name) and (path / "new").is_dir())
    ]


def _clear_leftovers(out: Path) -> None:
    try:
        for work in _leftovers(out):
            if _WORK.fullmatch(work.name):
                clear(work)
            else:
                _clear_released(work)
    except OSError as error:
        raise InputError(
            f"was left half written by an interrupted run, and cannot be put right ({error.strerror}). "
            "Close any program that has its files open, or copy it to where you may write.",
            out,
        ) from None


def recover(folder: Path) -> None:
    """Put right what a killed command left in a folder. Call this before reading one."""
    leftovers = _leftovers(folder)
    if not leftovers:
        return
    # A live run holds the lock. Its draft is no leftover, and its swap is worth waiting for.
    is_swapping = any((work / _JOURNAL).exists() for work in leftovers)
    wait_s = _LONGEST_SWAP_S if is_swapping else 0
    with suppress(filelock.Timeout), _lock(folder).acquire(timeout=wait_s):
        _clear_leftovers(folder)


@contextmanager
def sole_use(out: Path) -> Iterator[None]:
    """Keep other runs on this machine out of a folder, and recover it. The lock ends with the process."""
    lock = _lock(out)
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(
            "is being written by another run. Wait for that, or choose another output folder.", out
        ) from None
    try:
        _clear_leftovers(out)
        yield
    finally:
        lock.release()
