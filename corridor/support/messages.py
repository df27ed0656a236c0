"""What we tell the user: refusals, warnings and progress."""

import difflib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from corridor import data
from corridor.support.json_form import only_if_set

# Called with the name of a stage and the share of it that is done. Details follow a colon.
Progress = Callable[[str, float], None]


def no_progress(stage: str, share_done: float) -> None:
    """Report nothing."""


class InputError(ValueError):
    """Bad input. The message names the file, the place in it, and the cure."""

    def __init__(self, problem: str, file: Path | str | None = None) -> None:
        super().__init__(problem)
        self.problem = problem
        self.file = file  # None: the fault is in the scenario, whose name the pipeline fills in.

    def __str__(self) -> str:
        return f"{self.file}: {self.problem}" if self.file else self.problem


class RunError(RuntimeError):
    """The input was sound, but a part of the run failed."""


@dataclass(frozen=True)
class Notice:
    """A warning. It is grave if it could change the verdict, by the lists in data/warnings.toml."""

    code: str
    message: str
    share: float | None = only_if_set()  # Of the hours or of a value that it concerns, from 0 to 1.
    severity: Literal["grave", "lesser"] = field(init=False, default="grave")

    def __post_init__(self) -> None:
        table = data.table("warnings")
        is_small = self.share is not None and self.share < table["small_share"]
        is_lesser = is_small or self.code in table["lesser"]
        object.__setattr__(self, "severity", "lesser" if is_lesser else "grave")

    def prefixed(self, where: str) -> "Notice":
        """Return the same warning, said of one run, case or tile among several."""
        return replace(self, message=f"{where}: {self.message}")


class Notices(list[Notice]):
    """Everything that was dropped, assumed or stretched, in the order that it came up."""

    def add(self, code: str, message: str, *, share: float | None = None) -> None:
        self.include(Notice(code, message, None if share is None else float(share)))

    def include(self, notice: Notice) -> None:
        """Add a warning unless the same has been said already."""
        if not any(said.code == notice.code and said.message == notice.message for said in self):
            self.append(notice)


def nearest(word: str, known: Iterable[str]) -> str | None:
    """Return the known word that was most likely meant."""
    options = {option.casefold(): option for option in known}
    word = word.casefold()
    # A key typed without its unit is the commonest slip, and may be too short to look similar.
    unitless = [option for option in options if option.startswith(f"{word}_")]
    matches = unitless or difflib.get_close_matches(word, options, n=1, cutoff=0.6)
    return options[matches[0]] if matches else None


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def listed(names: Iterable[object], most: int = 6) -> str:
    texts = [str(name) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if texts[most:] else "")


def joined(words: Iterable[str], by: str = "and") -> str:
    """Return "a, b and c"."""
    *first, last = list(words) or [""]
    return f"{', '.join(first)} {by} {last}" if first else last


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
