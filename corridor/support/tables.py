"""Delimited tables as people save them: any delimiter, a title on top, decimal commas."""

import csv
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from corridor.support.messages import InputError, listed
from corridor.support.text import plain

_DELIMITERS = ",;\t|"
_LATEST_HEADER_LINE = 100  # Not counting empty lines at the top.
_SPACED = re.compile(r"(?<=[0-9])[ '’](?=[0-9]{3}(?![0-9]))")


def heading(text: str) -> str:
    """Reduce a column's heading to lower-case words joined by underscores."""
    return "_".join(re.findall(r"[^\W_]+", plain(text)))


def parse_number(text: str) -> float:
    """Read a number with a decimal point or comma. NaN if it is none."""
    text = text.strip().lstrip("'").replace("−", "-").replace(",", ".")
    if not re.fullmatch(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?", text):
        return math.nan
    return float(text) if math.isfinite(float(text)) else math.nan


def _decimal_mark(text: str) -> str:
    """Return "." or ",", "?" for a number such as 1,250 that could be read two ways, or else ""."""
    if re.fullmatch(r"-?[1-9][0-9]{0,2}[,.][0-9]{3}", text):
        return "?"
    found = re.fullmatch(r"-?[0-9.,]*([.,])[0-9]+", text)
    return found[1] if found and text.count(found[1]) == 1 else ""


def _ungrouped(text: str, group: str) -> str:
    is_grouped = re.fullmatch(
        rf"-?[1-9][0-9]{{0,2}}(\{group}[0-9]{{3}})+((?!\{group})[.,][0-9]+)?", text
    )
    return text.replace(group, "") if is_grouped else text


def parse_column(cells: Sequence[str]) -> tuple[list[float], int | None]:
    """Read numbers whose thousands may be grouped, as in 1,250.5 or 1 250,5.

    The column's other cells show what 1,250 means. Where they do not, its row is returned too.
    """
    texts = {cell: _SPACED.sub("", unicodedata.normalize("NFKC", cell[:40])) for cell in set(cells)}
    marks = {cell: _decimal_mark(text) for cell, text in texts.items()}
    counts = Counter(marks[cell] for cell in cells if any(map(str.isdigit, cell)))
    usual = max(".,?", key=lambda mark: counts[mark])
    values = {}
    for cell, text in texts.items():
        mark = usual if marks[cell] == "?" else marks[cell]
        for group in {".": ",", ",": ".", "": ",.", "?": ""}[mark]:
            text = _ungrouped(text, group)
        values[cell] = parse_number(text)
    # Among whole numbers, 1,250 is as likely to be thousands as decimals.
    in_doubt = usual == "?" and counts[""] > counts["?"]
    unsure = (row for row, cell in enumerate(cells) if marks[cell] == "?" and "," in cell)
    return [values[cell] for cell in cells], next(unsure, None) if in_doubt else None


@dataclass(frozen=True)
class Table:
    path: Path
    columns: dict[str, list[str]]  # By our name for the column.
    headings: dict[str, str]  # As the file spells each.
    lines: list[int]
    header: list[str]

    def only(self, rows: Iterable[int]) -> "Table":
        kept = list(rows)
        columns = {name: [cells[row] for row in kept] for name, cells in self.columns.items()}
        return replace(self, columns=columns, lines=[self.lines[row] for row in kept])

    def cells(self, name: str) -> list[str]:
        """Return a column, or empty cells if there is none."""
        return self.columns.get(name, [""] * len(self.lines))

    def with_cells(self, **columns: list[str]) -> "Table":
        headings = {name: name for name in columns} | self.headings
        return replace(self, columns=self.columns | columns, headings=headings)

    def error(self, row: int, name: str, cure: str) -> InputError:
        place = f"line {self.lines[row]}, column {self.headings[name]!r}"
        return InputError(f"{place} holds {self.columns[name][row][:40]!r}. {cure}", self.path)


def _rows(text: str, delimiter: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        for row in reader:
            if any(cells := list(map(str.strip, row))):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"line {reader.line_num} is not CSV ({error}). Check its quotes.", path
        ) from None


def _match(cells: Sequence[str], spellings: Mapping[str, Sequence[str]]) -> dict[str, int]:
    first: dict[str, int] = {}
    for index, cell in enumerate(cells[:500]):
        first.setdefault(cell[:80], index)
    headings = [(index, heading(cell)) for cell, index in first.items()]
    found = {
        name: next(
            (i for p in map(re.compile, patterns) for i, h in headings if p.fullmatch(h)), None
        )
        for name, patterns in spellings.items()
    }
    return {name: index for name, index in found.items() if index is not None}


def read_table(
    text: str, path: Path, spellings: Mapping[str, Sequence[str]], required: Sequence[str]
) -> Table:
    """Return the columns whose headings fit the patterns in `spellings`. A title may come first."""
    most = len(text) - len(text.lstrip("\n")) + _LATEST_HEADER_LINE
    head = "\n".join(text.split("\n", most)[:most])
    candidates = [
        (_match(cells, spellings), delimiter, line, cells)
        for delimiter in _DELIMITERS
        if delimiter == "," or delimiter in head
        for line, cells in _rows(head, delimiter, path)
    ]
    if not candidates:
        raise InputError("is empty. It needs a line of headings, and rows under it.", path)
    found, delimiter, header_line, header = max(
        candidates, key=lambda c: (len(c[0]), len(c[3]) > 1)
    )
    if missing := [name for name in required if name not in found]:
        raise InputError(
            f"has no column for {' or '.join(missing)}: line {header_line} names "
            f"{listed([repr(cell[:30]) for cell in header], 10)}. Add or rename the column.",
            path,
        )
    for name, index in found.items():
        if [heading(cell) for cell in header].count(heading(header[index])) > 1:
            raise InputError(f"line {header_line} has two columns for {name}. Keep one.", path)
    # Only the wanted cells are kept: some providers' files have hundreds of columns.
    columns: dict[str, list[str]] = {name: [] for name in found}
    lines = []
    for line, row in _rows(text, delimiter, path):
        if line <= header_line or row == header or (row[0].startswith("#") and not any(row[2:])):
            continue
        if any(row[len(header) :]):
            raise InputError(
                f"line {line} has more values than line {header_line}, the header, has columns. "
                f"Put quotes round text that holds {delimiter!r}, write decimals with a point, "
                "and remove any second table.",
                path,
            )
        lines.append(line)
        for name, index in found.items():
            columns[name].append(row[index] if index < len(row) else "")
    headings = {name: header[index] for name, index in found.items()}
    return Table(
        path=path,
        columns=columns,
        headings=headings,
        lines=lines,
        header=[cell[:40] for cell in header],
    )
