"""The text files of a feed, in a zip or a folder. Nothing is unpacked to disk."""

import csv
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

import numpy as np
import pandas as pd

from corridor.inputs.site.datasets import require_size
from corridor.support import limits
from corridor.support.messages import InputError, Notices, listed
from corridor.support.tables import heading, parse_number
from corridor.support.text import decode
from solver.grid import Floats

_REQUIRED = ("agency.txt", "routes.txt", "trips.txt", "stops.txt", "stop_times.txt")
_OPTIONAL = ("calendar.txt", "calendar_dates.txt", "frequencies.txt", "shapes.txt", "feed_info.txt")
# A larger file is streamed, and must be UTF-8 as the standard says.
_READ_WHOLE_BYTES = 30 * 10**6
_CHUNK_ROWS = 500_000
_LONGEST_HEADER = 10_000
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    RuntimeError,
    OSError,
    ValueError,
)


@dataclass(frozen=True)
class _Member:
    size_bytes: int
    open: Callable[[], IO[bytes]]


@dataclass(frozen=True)
class Rows:
    """Columns of text, indexed by their line in the file."""

    file: Path
    cells: pd.DataFrame

    def __getitem__(self, column: str) -> np.ndarray:
        return np.asarray(self.cells[column].to_numpy(object))

    def __len__(self) -> int:
        return len(self.cells)

    def only(self, wanted: np.ndarray) -> "Rows":
        return Rows(self.file, self.cells.iloc[wanted])

    def refuse(self, is_bad: np.ndarray, column: str, cure: str) -> None:
        if is_bad.any():
            row = int(is_bad.argmax())
            place = f"line {self.cells.index[row]}, column {column!r}"
            raise InputError(f"{place} holds {self[column][row][:40]!r}. {cure}", self.file)

    def parsed(
        self, column: str, parse: Callable[[str], float], cure: str, blanks: bool = False
    ) -> Floats:
        """Return a column as numbers. `parse` gives NaN for a bad text, and sees each text once."""
        codes, texts = pd.factorize(self[column])
        values = np.array([parse(text) for text in texts], float)
        self.refuse((np.isnan(values) & ~(blanks & (texts == "")))[codes], column, cure)
        return np.asarray(values[codes])

    def numbers(self, column: str, low: float, high: float, blanks: bool = False) -> Floats:
        cure = f"Give a number from {low:,.0f} to {high:,.0f}."
        try:
            values = self[column].astype(float)
        except ValueError:
            values = self.parsed(column, parse_number, cure, blanks)
        self.refuse(~((values >= low) & (values <= high)) & (self[column] != ""), column, cure)
        return values

    def unique(self, *key: str) -> "Rows":
        """Return the rows without exact repeats. Rows that share a key and differ are refused."""
        rows = Rows(self.file, self.cells.drop_duplicates())
        cure = f"An earlier line has the same {' and '.join(key)}. Keep one."
        rows.refuse(rows.cells.duplicated(list(key)).to_numpy(), key[-1], cure)
        return rows


class Feed:
    def __init__(self, path: Path, members: dict[str, _Member], notices: Notices) -> None:
        self.path = path
        self._members = members
        self.notices = notices

    def read(
        self,
        name: str,
        required: Sequence[str],
        optional: Sequence[str] = (),
        only: Collection[str] | None = None,
    ) -> Rows:
        """Return some columns, for the rows whose first one is in `only`. What is absent is blank."""
        file = self.path / name
        columns = [*required, *optional]
        parts = []
        try:
            if name in self._members:
                with self._text(name) as text:
                    parts = list(_chunks(text, file, required, columns, only))
        except InputError:
            raise
        except (pd.errors.ParserError, csv.Error) as error:
            raise InputError(f"is not CSV ({error}). Check its quotes.", file) from None
        except _DAMAGE as error:
            raise InputError(f"cannot be read ({error}). Fetch the feed again.", file) from None
        cells = pd.concat(parts) if parts else pd.DataFrame()
        if name in _REQUIRED and only is None and cells.empty:
            raise InputError("has no rows. Fetch the feed again.", file)
        return Rows(file, cells.reindex(columns=columns, fill_value=""))

    @contextmanager
    def _text(self, name: str) -> Iterator[IO[str]]:
        member = self._members[name]
        with member.open() as stream:
            if member.size_bytes > _READ_WHOLE_BYTES:
                yield io.TextIOWrapper(stream, "utf-8-sig", errors="replace")
            else:
                text = decode(stream.read(_READ_WHOLE_BYTES), self.path / name, self.notices)
                yield io.StringIO(text)


def _chunks(
    text: IO[str],
    file: Path,
    required: Sequence[str],
    columns: Sequence[str],
    only: Collection[str] | None,
) -> Iterator[pd.DataFrame]:
    line = 1
    header = text.readline(_LONGEST_HEADER)
    while header and not header.strip():
        line = line + 1
        header = text.readline(_LONGEST_HEADER)
    if not header:
        return
    delimiter = max(",;\t|", key=header.count)
    names = [heading(cell) for cell in next(csv.reader([header], delimiter=delimiter))]
    # A file none of whose columns is required still has more than a title for its first line.
    is_title = not required and not any(name.startswith("feed_") for name in names)
    if missing := [name for name in (columns if is_title else required) if name not in names]:
        raise InputError(
            f"has no column {listed(missing)}: line {line} names {listed([n[:30] for n in names], 10)}. "
            "The first line must hold the headings.",
            file,
        )
    if twice := [name for name in columns if names.count(name) > 1]:
        raise InputError(f"line {line} has two columns for {twice[0]}. Keep one.", file)
    wanted = {str(index): name for index, name in enumerate(names) if name in columns}
    if not wanted:
        return
    kept = None if only is None else set(only)
    with pd.read_csv(
        _Headed(delimiter.join(map(str, range(len(names)))) + "\n", text),
        sep=delimiter,
        usecols=list(wanted),
        index_col=False,
        dtype=object,
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=delimiter != "\t",
        low_memory=False,
        chunksize=_CHUNK_ROWS,
    ) as reader:
        for chunk in reader:
            cells = {wanted[index]: chunk[index].to_numpy() for index in chunk}
            rows = np.arange(len(chunk))
            if kept is not None:
                codes, keys = _distinct(cells[required[0]])
                rows = rows[np.array([key in kept for key in keys], bool)[codes]]
            texts = {}
            for name, column in cells.items():
                codes, distinct = _distinct(column[rows])
                texts[name] = distinct[codes]
            table = pd.DataFrame(texts, chunk.index[rows] + line + 1, dtype=object)
            yield table[np.any([column != "" for column in texts.values()], axis=0)]


def _distinct(column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each cell's number and the texts, trimmed, so that each is handled and kept once."""
    codes, texts = pd.factorize(column)
    return codes, np.array([text.strip() for text in texts], object)


class _Headed(io.TextIOBase):
    """A stream with a plain line of headings in place of the one that was read from it."""

    def __init__(self, header: str, rest: IO[str]) -> None:
        self._header = header
        self._rest = rest

    def read(self, size: int | None = -1) -> str:
        header = self._header
        self._header = ""
        return header + self._rest.read(-1 if size is None else size)


def _open_file(file: Path) -> IO[bytes]:
    return file.open("rb")


def _in_folder(path: Path) -> Iterator[tuple[PurePosixPath, _Member]]:
    for file in [*path.glob("*.[tT][xX][tT]"), *path.glob("*/*.[tT][xX][tT]")]:
        if file.is_file():
            name = PurePosixPath(file.relative_to(path).as_posix())
            yield name, _Member(file.stat().st_size, partial(_open_file, file))


def _in_zip(path: Path, stack: ExitStack) -> Iterator[tuple[PurePosixPath, _Member]]:
    require_size(path, path.stat().st_size, limits.LAYER_BYTES)
    archive = stack.enter_context(zipfile.ZipFile(path))
    if len(archive.infolist()) > limits.ARCHIVE_MEMBERS:
        raise InputError(
            f"holds more than {limits.ARCHIVE_MEMBERS:,} files. Pack only the feed.", path
        )
    for info in archive.infolist():
        name = PurePosixPath(info.filename.replace("\\", "/"))
        yield name, _Member(info.file_size, partial(archive.open, info))


def _members(path: Path, found: dict[PurePosixPath, _Member]) -> dict[str, _Member]:
    folders = sorted({name.parent for name in found if name.name.lower() == "stop_times.txt"})
    if len(folders) > 1:
        raise InputError(f"holds several feeds, in {listed(folders)}. Give one of them.", path)
    members = {
        name.name.lower(): member
        for name, member in found.items()
        if name.name.lower() in (*_REQUIRED, *_OPTIONAL) and (name.parent in folders or not folders)
    }
    missing = [name for name in _REQUIRED if name not in members]
    if not {"calendar.txt", "calendar_dates.txt"} & set(members):
        missing.append("calendar.txt or calendar_dates.txt")
    if missing:
        raise InputError(f"has no {listed(missing)}. Give a whole GTFS feed.", path)
    size_bytes = sum(member.size_bytes for member in members.values())
    require_size(path, size_bytes, limits.LAYER_BYTES, "unpacks to")
    return members


@contextmanager
def open_feed(path: Path, notices: Notices) -> Iterator[Feed]:
    is_folder = os.path.isdir(path)  # noqa: PTH112 (never raises)
    if not is_folder and not os.path.isfile(path):  # noqa: PTH113
        raise InputError(
            "names no such file or folder. Paths are relative to the scenario file.", path
        )
    with ExitStack() as stack:
        try:
            found = dict(_in_folder(path) if is_folder else _in_zip(path, stack))
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(
                f"cannot be unpacked ({error}). Give the feed's zip file, or its folder.", path
            ) from None
        yield Feed(path, _members(path, found), notices)
