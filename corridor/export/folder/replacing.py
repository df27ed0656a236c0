"""Replace the results in a folder all at once, and never touch a file that we did not write."""

import hashlib
import json
import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock
import platformdirs

from corridor.support.files import move
from corridor.support.messages import InputError

SUMMARY = "summary.json"
_ALWAYS_WRITTEN = (
    SUMMARY,
    "map.html",
    "report.html",
    "receptors.csv",
    "results.gpkg",
    "rasters/deposition.tif",
)
# The longest path that we make under the folder, that of a draft, is shorter than this.
_LONGEST_INSIDE = 90
_OUR_NAMES = re.compile(r"(rasters/)?\w+\.\w+")


def _written_earlier(out: Path) -> set[str]:
    """Return the files that an earlier run's summary lists as its own."""
    try:
        summary = json.loads((out / SUMMARY).read_text(encoding="utf-8-sig"))
        return {name for name in summary["files"] if _OUR_NAMES.fullmatch(name)}
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def _refuse_foreign(out: Path, names: list[str] | tuple[str, ...]) -> None:
    ours = _written_earlier(out)
    for name in names:
        if os.path.lexists(out / name) and name not in ours:
            raise InputError(
                "would be overwritten, and is not from an earlier run. Move it, or choose another output folder.",
                out / name,
            )


def _unwritable(out: Path, error: OSError) -> InputError:
    return InputError(
        f"cannot be written ({error.strerror}). Close any program that has its files open, "
        "or choose another output folder.",
        out,
    )


def _in_use(path: Path) -> InputError:
    return InputError(
        "cannot be replaced: it is open in another program, such as QGIS or Excel, or is protected. "
        "Close it there, or choose another output folder.",
        path,
    )


def _refuse_open(out: Path) -> None:
    for path in (out / name for name in sorted(_written_earlier(out))):
        # SQLite would play the old file's pending changes into the new one.
        log = path.with_name(f"{path.name}-wal")
        if log.is_file() and log.stat().st_size:
            raise InputError(
                "holds changes that a GIS has not finished saving. Close it there, or choose another "
                "output folder. If the GIS has crashed, open and close the layer once.",
                log,
            )
        try:
            if path.is_file():
                move(path, path)  # Changes nothing, and on Windows fails if the file is open.
        except PermissionError:
            raise _in_use(path) from None


def _refuse_long(out: Path, existing: Path) -> None:
    """Windows stops at 260 characters unless it is set otherwise, so try a path as long as ours."""
    length = len(str(out.absolute())) + _LONGEST_INSIDE - len(str(existing.absolute()))
    probe = existing / f".corridor-{secrets.token_hex(4)}".ljust(min(length, 200), "x")
    try:
        probe.touch()
    except OSError:
        raise InputError(
            "is too long a path for this system, once the names of the results are added. "
            "Choose an output folder with a shorter path.",
            out,
        ) from None
    probe.unlink()


@contextmanager
def sole_use(out: Path) -> Iterator[None]:
    """Keep other runs on this machine out of a folder. The lock ends with the process."""
    name = hashlib.sha256(
        os.fsencode(platformdirs.user_cache_dir() + os.path.normcase(out.resolve()))
    ).hexdigest()[:20]
    lock = filelock.FileLock(Path(tempfile.gettempdir(), f"corridor-{name}.lock"), timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            "is being written by another run. Wait for that, or choose another output folder.", out
        ) from None
    try:
        yield
    finally:
        lock.release()


def _kind(names: Collection[str]) -> str:
    if "results.gpkg" in names:
        return "a run"
    if "calibrated.toml" in names:
        return "a calibration"
    return "a comparison" if "comparison.csv" in names else "a wagon or a section"


def check_destination(out: Path, names: tuple[str, ...] = _ALWAYS_WRITTEN) -> None:
    """Find out before solving whether the results could be kept."""
    _refuse_foreign(out, names)
    if (earlier := _written_earlier(out)) and _kind(earlier) != _kind(names):
        raise InputError(
            f"holds the results of {_kind(earlier)}. Choose another output folder.", out
        )
    try:
        existing = next(
            folder for folder in (out / "rasters", out, *out.absolute().parents) if folder.exists()
        )
        # On Windows, tempfile takes a folder that it may not write in for a clash of names, and never gives up.
        probe = existing / f".corridor-{secrets.token_hex(4)}"
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise _unwritable(out, error) from None
    _refuse_long(out, existing)
    _refuse_open(out)


@contextmanager
def replacing(out: Path) -> Iterator[Path]:
    """Yield an empty folder to write into. Its files replace the earlier run's only if all goes well."""
    out.mkdir(parents=True, exist_ok=True)
    # Not mkdtemp: on Windows, files made there stay private to their owner when they are moved out.
    work = out / f".corridor-{secrets.token_hex(4)}"
    draft, retired = work / "new", work / "old"
    moves: list[tuple[Path, Path]] = []
    try:
        draft.mkdir(parents=True)
        yield draft
        new = [path.relative_to(draft).as_posix() for path in draft.rglob("*") if path.is_file()]
        _refuse_foreign(out, new)
        _refuse_open(out)
        old = [name for name in _written_earlier(out) if (out / name).is_file()]
        # The summary goes first and comes last: a folder that has one is whole.
        planned = [(out / name, retired / name) for name in sorted(old, key=lambda n: n != SUMMARY)]
        planned += [(draft / name, out / name) for name in sorted(new, key=lambda n: n == SUMMARY)]
        for source, target in planned:
            target.parent.mkdir(parents=True, exist_ok=True)
            moves.append((source, target))
            move(source, target)
    except BaseException as error:
        # If undoing fails too, the work folder stays, with the earlier results in it.
        for source, target in reversed(moves):
            if not source.exists():
                move(target, source)
        shutil.rmtree(work, ignore_errors=True)
        if isinstance(error, PermissionError):
            raise _unwritable(out, error) from None
        raise
    shutil.rmtree(work, ignore_errors=True)
