"""Printing and progress. Users' text is printed as it is, never as markup."""

import io
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from corridor.support.messages import Notice, Progress, counted
from corridor.support.ranking import grave_and_lesser


def allow_any_code_page() -> None:
    """Escape what a log in a legacy code page lacks. A question mark would hide a unit's prefix."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def say(text: str = "", style: str | None = None) -> None:
    harmless = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)
    Console(markup=False, highlight=False, emoji=False, soft_wrap=True).print(harmless, style=style)


@contextmanager
def showing_progress(start: str = "", logs_start: bool = False) -> Iterator[Progress]:
    """Show bars on a terminal; in a log, one line for each stage. `start` comes before the reading."""
    console = Console(stderr=True)
    columns = (
        bars.TextColumn("{task.description}"),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
    )
    tasks: dict[str, bars.TaskID] = {}
    display = bars.Progress(*columns, console=console, transient=True, refresh_per_second=4)

    def report(stage: str, share_done: float) -> None:
        stage, _, detail = stage.partition(": ")
        if detail and not console.is_terminal:
            print(f"{stage}: {detail}", file=sys.stderr, flush=True)
        if stage not in tasks:
            tasks[stage] = display.add_task(stage, total=1.0)
            # Reading is left out, so that a refusal is the only thing that a bad input prints.
            if not console.is_terminal and len(tasks) > (2 if start else 1) and not detail:
                print(f"{stage}...", file=sys.stderr, flush=True)
        display.update(
            tasks[stage],
            completed=share_done,
            description=f"{stage}: {detail}" if detail else stage,
        )

    if start:
        report(start, 0.0)
        if logs_start and not console.is_terminal:
            print(f"{start}...", file=sys.stderr, flush=True)
    if console.is_terminal:
        with display:
            yield report
    else:
        yield report


def print_warnings(notices: Iterable[Notice], has_report: bool = True) -> None:
    """Print those that could change the verdict. The rest are only named, if a report spells them out."""
    grave, lesser = grave_and_lesser(notices)
    if grave:
        say("\nWarnings that could change the verdict", "bold")
    for notice in grave:
        say(f"  - {notice.message}", "yellow")
    if lesser and has_report:
        codes = ", ".join(dict.fromkeys(notice.code for notice in lesser))
        say(f"\nThe report has {counted(len(lesser), 'lesser note')}: {codes}.", "dim")
    elif lesser:
        say("\nLesser notes", "bold")
        for notice in lesser:
            say(f"  - {notice.message}")
