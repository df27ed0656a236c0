"""A comparison in plain words: what each option changes, and which does best."""

from collections.abc import Sequence

from corridor.assessment.finding import Compared, worst_first
from corridor.export.summary import Comparison
from corridor.export.words import verdict
from corridor.export.words.opening import Opening, range_against_limit
from corridor.export.words.rounding import hq_number, rough
from corridor.support.messages import joined


def leading_rows(rows: Sequence[Compared]) -> list[Compared]:
    """Return each run's row for the limit at which most buildings change sides, the baseline's first."""
    compared = [row for row in rows if row.brought_under is not None and not row.occupational]
    if not compared:
        return []
    shared = {row.name for row in compared}
    urgent = [row.name for row in worst_first(rows) if row.name in shared]
    name = max(
        compared,
        key=lambda row: (
            (row.brought_under or 0) + (row.pushed_over or 0),
            -urgent.index(row.name),
        ),
    ).name
    return [row for row in rows if row.name == name]


def _ours(rows: Sequence[Compared], number: int) -> list[Compared]:
    return [r for r in rows if r.number == number and not (r.occupational or r.is_by_background)]


def _places_over(rows: Sequence[Compared], number: int) -> tuple[int, int]:
    """Return the most of people's places that are over any one limit, at the central and high estimates."""
    own = [row.at_people for row in _ours(rows, number) if row.at_people]
    return max((p.places for p in own), default=0), max((p.places_high for p in own), default=0)


def best_row(rows: Sequence[Compared]) -> Compared | None:
    """Return the leading row of the run that leaves the fewest people's places over any limit."""
    return min(
        leading_rows(rows),
        key=lambda row: (*_places_over(rows, row.number), (row.at_people or row).max_hq),
        default=None,
    )


def comparison_headline(summary: Comparison) -> str:
    rows = summary.limits
    if not (leading := leading_rows(rows)):
        return "The runs share no ambient limit, so only their concentrations are compared."
    first, *options = leading
    places = verdict.every_building_in_words(first)
    if first.buildings:
        state = f"{'likely ' * (first.buildings_low == 0)}exceeded at {places}"
    elif first.buildings_assessed:
        state = f"{'probably ' * bool(first.buildings_high)}met at every building"
    else:
        probably = "probably " * ((first.max_hq_high or 0) > 1)
        state = "exceeded" if first.is_exceeded else f"{probably}met"
        state += f", with a highest HQ of {hq_number(first.max_hq)}. The map has no buildings"
    sentences = [f"In the baseline, “{first.run}”, the {verdict.limit_name(first)} is {state}."]
    sentences += [f"The option “{row.run}” {verdict.change_in_words(row)}." for row in options]
    if added := [
        f"{rough(row.adds_at_people)} {row.unit} in “{row.run}”"
        for row in leading
        if row.adds_at_people is not None
    ]:
        sentences.append(f"At the worst home or receptor, the sources add {joined(added)}.")
    return " ".join(sentences)


def _recommended(summary: Comparison) -> str:
    rows = summary.limits
    if (best := best_row(rows)) is None:
        return "No run can be preferred on these results."
    figures = [(row.at_people or row).max_hq for row in leading_rows(rows)]
    counts = {_places_over(rows, run.number) for run in summary.runs}
    is_tie = len(counts) == 1 and max(figures) <= 1.01 * min(figures)
    choice = (
        "The runs differ too little to prefer one."
        if is_tie
        else f"Of these runs, “{best.run}” does best."
    )
    if best.at_people is None:
        return f"{choice} That is judged on open ground, as it has no figures for homes, schools or receptors."
    central, high = _places_over(rows, best.number)
    already = dict.fromkeys(
        verdict.pollutant_name(r) for r in rows if r.number == best.number and r.is_by_background
    )
    subject, other = "Each" if is_tie else "It", " other" * bool(already)
    if central:
        outcome = f"{subject} still leaves {central:,} of the homes, schools and receptors over a limit, so more is needed."
    elif high:
        outcome = f"{subject} meets every{other} limit at homes, schools and receptors, but at the high estimate {high:,} of them would be over one."
    else:
        outcome = f"{subject} meets every{other} limit at homes, schools and receptors, even at the high estimate."
    background = (
        f" The background alone exceeds the limit for {joined(already)}." if already else ""
    )
    return f"{choice}{background} {outcome}"


def comparison_opening(summary: Comparison) -> Opening:
    baseline, *options = summary.runs
    best = best_row(summary.limits)
    shown = summary.runs[best.number - 1] if best else baseline
    sure = [range_against_limit(best, f" in “{best.run}”") if best else ""]
    sure += (
        verdict.other_laws_in_words(baseline.trains, baseline.scenario.trains)[:1]
        or verdict.other_laws_in_words(shown.trains, shown.scenario.trains)[:1]
    )
    return Opening(
        f"How does the air at the homes beside the railway change from the baseline, “{baseline.label}”, "
        f"to {joined([f'“{run.label}”' for run in options], 'or')}, and which does best?",
        " ".join(filter(None, sure)),
        _recommended(summary),
    )
