"""The files behind a result, kept safe from whatever then happens to the user's folder."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from corridor.export.folder.checksums import CHECKSUMS, SUMMARY, listed_files
from corridor.support.messages import InputError

# A larger folder, as of a long route, is read where it is.
MOST_COPIED_BYTES = 500 * 10**6


def _remove(folder: Path, owner_pid: int) -> None:
    if os.getpid() == owner_pid:  # A forked process has the object too.
        shutil.rmtree(folder, ignore_errors=True)


def _present_files(folder: Path) -> list[str]:
    names = {*listed_files(folder), SUMMARY, CHECKSUMS}
    return sorted(name for name in names if (folder / name).is_file())


def _copy(source: Path, target: Path) -> None:
    for name in _present_files(source):
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source / name, target / name)


def _unpack(contents: dict[str, bytes], target: Path) -> None:
    for name, content in contents.items():
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        (target / name).write_bytes(content)


class HeldFolder:
    """A private folder, which is written when it is first needed and deleted with this object."""

    def __init__(self, write: Callable[[Path], object] | None, origin: Path | None = None) -> None:
        self.origin = origin  # The user's folder, if there is one.
        self._write = write
        self._path: Path | None = None
        self._summary_bytes = b""

    @classmethod
    def of(cls, folder: Path) -> "HeldFolder":
        """Hold what a folder has in it at this moment."""
        folder = folder.absolute()
        held = cls(partial(_copy, folder), origin=folder)
        held._summary_bytes = (folder / SUMMARY).read_bytes()
        size_bytes = sum((folder / name).stat().st_size for name in _present_files(folder))
        if size_bytes > MOST_COPIED_BYTES:
            held._path = folder
        else:
            held._written()
        # A rerun may have swapped the files while they were copied.
        held._require_same_run(folder)
        return held

    def _written(self) -> Path:
        if self._path is None:
            assert self._write
            path = Path(tempfile.mkdtemp(prefix="corridor-result-"))
            weakref.finalize(self, _remove, path, os.getpid())
            self._write(path)
            self._summary_bytes = self._summary_bytes or (path / SUMMARY).read_bytes()
            self._path = path
            self._write = None  # It may hold a whole run's arrays.
        return self._path

    def _require_same_run(self, folder: Path) -> None:
        summary = folder / SUMMARY
        if not summary.is_file() or summary.read_bytes() != self._summary_bytes:
            raise InputError(
                "has been written again, moved or deleted since this result was made, so the "
                "result's files are gone. Open the folder again, or run the scenario again.",
                folder,
            )

    @contextmanager
    def opened(self) -> Iterator[Path]:
        """Yield the folder. An error about one of its files names the user's, and not our copy."""
        path = self._written()
        self._require_same_run(path)
        try:
            yield path
        except InputError as error:
            if self.origin and isinstance(error.file, Path) and error.file.is_relative_to(path):
                error.file = self.origin / error.file.relative_to(path)
            raise

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle outlives the private folder, so it takes the files along."""
        with self.opened() as path:
            contents = {name: (path / name).read_bytes() for name in _present_files(path)}
        return HeldFolder, (partial(_unpack, contents), self.origin)
