"""What `wagon` and `section` print when they are done."""

from pathlib import Path

from corridor.closeup.files import REPORT
from corridor.closeup.findings import label, percent
from corridor.closeup.summary import CloseupSummary, StreetCase, WagonCase
from corridor.export.words.rounding import number
from corridor.support.console import print_warnings, say


def _print_protections(cases: list[WagonCase]) -> None:
    width = max(len(label(case.protection)) for case in cases)
    say(f"\n  {'':{width}}  Flow          mg/s  Reduction  Thesis: measured  computed")
    for case in cases:
        shares = case.thesis.measured_reduction if case.thesis else None
        measured = f"{100 * shares[0]:.0f}–{100 * shares[1]:.0f}%" if shares else "–"
        computed = percent(case.thesis.computed_reduction if case.thesis else None)
        say(
            f"  {label(case.protection):{width}}  {case.flow:9} {number(case.emission_mg_s):>8}  "
            f"{percent(case.reduction):>9}  {measured:>16}  {computed:>8}"
        )


def print_summary(
    summary: CloseupSummary[WagonCase] | CloseupSummary[StreetCase], out: Path
) -> None:
    print_warnings(summary.warnings)
    say(f"\n{summary.name}", "bold")
    say(summary.verdict, "bold")
    if wagons := [case for case in summary.cases if isinstance(case, WagonCase)]:
        _print_protections(wagons)
    say(f"\nOpen {out / REPORT}")
