"""What `compare` prints."""

from itertools import groupby
from pathlib import Path

from corridor.export.summary import Comparison
from corridor.export.words import verdict
from corridor.export.words.choice import comparison_opening
from corridor.support.console import print_warnings, say


def print_comparison(summary: Comparison, out: Path) -> None:
    print_warnings(summary.warnings)
    say(f"\n{summary.verdict}", "bold")
    say(f"\n{comparison_opening(summary).what_would_help}\n")
    in_doubt = {row.name for row in summary.limits if row.confidence != "met"}
    for title, rows in groupby(
        (f for f in summary.limits if f.name in in_doubt), lambda f: f.title
    ):
        say(f"  {title}")
        for row in rows:
            change = (
                f" It {verdict.change_in_words(row)}."
                if row.brought_under or row.pushed_over
                else ""
            )
            say(
                f"    {row.run}: {verdict.highest_in_words(row)} {verdict.extent_in_words(row)}.{change}"
            )
    if met := [row for row in summary.limits if row.name not in in_doubt]:
        say(f"  The {verdict.limits_are(met)} met even at the high estimate.")
    say(f"\nOpen {out / 'map.html'} or {out / 'report.html'}")
