"""What `compare` prints."""

from itertools import groupby
from pathlib import Path

from corridor.assessment.finding import Compared
from corridor.export.summary import ComparisonSummary
from corridor.export.words import verdict
from corridor.export.words.choice import change_in_words, recommendation
from corridor.support.console import print_warnings, say


def _print_limit(rows: list[Compared]) -> None:
    for_whom = ", for miners at work" if rows[0].occupational else ""
    say(f"  {rows[0].title}{for_whom}")
    for row in rows:
        line = f"    {row.run}: {verdict.extent_in_words(row)}. {verdict.highest_in_words(row)}"
        if row.brought_under or row.pushed_over:
            line += f" This option {change_in_words(row)}."
        say(line)


def print_comparison(summary: ComparisonSummary, out: Path) -> None:
    print_warnings(summary.warnings)
    say(f"\n{summary.verdict}", "bold")
    say(f"\n{recommendation(summary)}\n")
    unjudged = []
    met = []
    for _, of_a_limit in groupby(summary.limits, lambda row: row.name):
        rows = list(of_a_limit)
        if any(row.confidence in verdict.OVER for row in rows):
            _print_limit(rows)
        elif any(row.confidence == "unjudged" for row in rows):
            unjudged += rows
        elif not rows[0].occupational:
            met += rows
    if unjudged:
        needs = verdict.needs_in_words(unjudged)
        say(f"  The {verdict.limits_are(unjudged)} not judged: that needs {needs}.")
    if met:
        say(
            f"  The {verdict.limits_are(met)} met wherever there are values, even at the high estimate."
        )
    say(f"\nOpen {out / 'map.html'} or {out / 'report.html'}")
