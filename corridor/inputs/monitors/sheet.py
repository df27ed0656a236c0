"""What every format is given, what it returns, and the steps that formats share."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from corridor.inputs.weather.stamps import parse_stamps
from corridor.scenario import BackgroundKeys
from corridor.support import limits
from corridor.support.messages import InputError, Notices
from corridor.support.tables import Table, heading, parse_column, read_table
from corridor.support.text import decode
from solver.grid import Floats

POSITION = {"lon": ["(site_)?longitude", "lon"], "lat": ["(site_)?latitude", "lat"]}
_NO_VALUE = r"|na|n_a|nan|null|none|no_?data|missing"
_HOUR = pd.Timedelta(hours=1)


@dataclass(frozen=True)
class Sheet:
    """One row for each value.

    The columns are `pollutant` (None for one that we do not use), `value`, `unit`, `start` (on
    the file's clock), `offset_h` (of that clock; NaN if the file does not say) and `daily`.
    `station`, `name`, `lon`, `lat` and `flagged` (invalid, says the provider) may be left out.
    """

    format: str
    rows: pd.DataFrame
    usual_offset_h: float | None = None  # The format's clock, where a file does not name it.


@dataclass(frozen=True)
class SheetContent:
    keys: BackgroundKeys
    raw: bytes
    notices: Notices
    place: str = "[assessment] background"  # Where the user sets `keys`.

    @cached_property
    def text(self) -> str:
        text = decode(self.raw, self.keys.file, self.notices)
        if "\0" in text[:2000] or self.raw.startswith((b"PK\3\4", b"\x1f\x8b")):
            raise self.error("is not a table of text. Unpack it, or save it as CSV.")
        self.check_size(text.count("\n"))
        return text

    def error(self, problem: str) -> InputError:
        return InputError(problem, self.keys.file)

    def check_size(self, rows: int) -> None:
        if rows > limits.MONITOR_ROWS:
            raise self.error(f"is over the limit of {limits.MONITOR_ROWS:,} rows. Cut it down.")

    def has_headings(self, *patterns: str) -> bool:
        """Say whether one of the first lines has a cell for each pattern."""
        for line in self.text.split("\n", 40)[:40]:
            cells = [heading(cell) for cell in re.split("[,;\t|]", line[:5000])]
            if all(any(re.fullmatch(p, cell) for cell in cells) for p in patterns):
                return True
        return False

    def table(
        self, spellings: Mapping[str, Sequence[str]], required: Sequence[str], text: str = ""
    ) -> Table:
        table = read_table(text or self.text, self.keys.file, spellings, required)
        if not table.lines:
            raise self.error("has headings but no rows. Get a file that has values.")
        return table

    def numbers(self, table: Table, column: str) -> Floats:
        cells = table.columns[column]
        numbers, unsure = parse_column(cells)
        if unsure is not None:
            raise table.error(
                unsure,
                column,
                "Its comma may mark thousands or decimals. Write decimals with a point, and thousands with no mark.",
            )
        values = np.array(numbers)
        gaps = np.flatnonzero(np.isnan(values))
        words = {c for c in {cells[r] for r in gaps} if not re.fullmatch(_NO_VALUE, heading(c))}
        if odd := [row for row in gaps if cells[row] in words]:
            self.notices.add(
                "monitor-values-dropped",
                f"Column {table.headings[column]!r} of {table.path.name} has no number in {len(odd):,} "
                f"of its cells, such as {cells[odd[0]][:20]!r} on line {table.lines[odd[0]]}. They count as missing.",
            )
        return values

    def times(
        self, table: Table, order: str | None = None, ending: bool | None = None
    ) -> pd.DataFrame:
        """Return `start`, `offset_h` and `daily` from the columns `date`, `time`, or both."""
        names = [name for name in ("date", "time") if name in table.columns]
        stamps = [_joined(cells) for cells in zip(*(table.columns[n] for n in names), strict=True)]

        def complain(row: int, cure: str) -> InputError:
            cure = cure.replace("[weather]", self.place)
            if "date_order" in cure and not self.place:
                cure = "Day and month cannot be told apart. Write dates as 2024-03-25."
            return InputError(
                f"line {table.lines[row]} has the time {stamps[row][:40]!r}. {cure}", table.path
            )

        times, offsets_h, one_to_24 = parse_stamps(stamps, self.keys.date_order or order, complain)
        clock = pd.DatetimeIndex(times)
        daily = (clock - clock.normalize()).nunique() == 1 and (
            clock.nunique() > 1 or ":" not in stamps[0]
        )
        if self.keys.hour_ending is not None:
            ending = self.keys.hour_ending
        if not daily and (one_to_24 if ending is None else ending):
            # In India, say, each hour may end at half past on the file's clock.
            is_whole = clock.minute.nunique() == 1 and clock.minute[0] % 15 == 0
            clock = (clock if is_whole else clock.ceil("h")) - _HOUR
        return pd.DataFrame({"start": clock, "offset_h": offsets_h, "daily": daily})

    def long_rows(
        self, table: Table, times: pd.DataFrame, ours: Callable[[str], str | None]
    ) -> pd.DataFrame:
        """Return the rows of a table that has columns for `pollutant` and `value`."""
        names = {text: ours(text) for text in set(table.columns["pollutant"])}
        return times.assign(
            pollutant=[names[text] for text in table.columns["pollutant"]],
            value=self.numbers(table, "value"),
            unit=table.columns.get("unit", ""),
            **station_columns(table),
        )


def station_columns(table: Table) -> dict[str, list[str]]:
    return {n: table.columns[n] for n in ("station", "name", *POSITION) if n in table.columns}


def _joined(cells: tuple[str, ...]) -> str:
    if len(cells) == 1 or len(re.findall(r"\d+", cells[1])) > 4:
        return cells[-1]
    date, time = cells
    if re.fullmatch(r"[2-6][0-9]{4}", date):  # A spreadsheet's count of days.
        date = f"{pd.Timestamp(1899, 12, 30) + pd.Timedelta(days=int(date)):%Y-%m-%d}"
    if match := re.fullmatch(r"(\d\d?)(\d\d)??", time):
        time = f"{match[1]}:{match[2] or '00'}"
    return f"{re.sub(r'[ T]00:00(:00)?$', '', date)} {time}"
