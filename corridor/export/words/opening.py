"""The report's first page: the question, how sure the answer is, and what would help."""

from dataclasses import dataclass

import pandas as pd

from corridor.assessment.finding import Finding
from corridor.export.summary import Summary
from corridor.export.words import traffic, verdict
from corridor.export.words.advice import what_would_help
from corridor.export.words.headline import leading_finding
from corridor.export.words.rounding import distance, number, rough
from corridor.inputs.site.homes import SENSITIVE
from corridor.scenario import Scenario
from corridor.scenario.case_keys import WITHOUT_THE_SCHEME
from corridor.scenario.study import study_of
from corridor.support.messages import counted, joined, listed

# Halving the cell moves a value by up to this share (docs/validation.md).
_TOO_CLOSE = 0.15


@dataclass(frozen=True)
class Opening:
    """Each part is one paragraph. The answer is the summary's verdict."""

    question: str
    how_sure: str
    what_would_help: str


def _traffic(summary: Summary) -> str:
    per_day = sum(train.per_day for train in summary.trains)
    weeks = [train.per_week or 0 for train in summary.trains] + [
        own.per_week for own in summary.timetables
    ]
    trains = f"{number(per_day)} train{'s' * (per_day != 1)} a day"
    if summary.timetables or any(train.days for train in summary.scenario.trains):
        trains = f"{number(sum(weeks))} train{'s' * (sum(weeks) != 1)} a week"
    others = [own.label(index) for index, own in enumerate(summary.scenario.sources)]
    named = f"{counted(len(others), 'other source' if weeks else 'source')} ({listed(others, 3)})"
    return joined([trains] * bool(weeks) + [named] * bool(others) or ["nothing"])


def _scheme(scenario: Scenario) -> str:
    new = [own.label(index) for index, own in enumerate(scenario.trains) if not own.existing]
    new += [
        own.label(n)
        for n, own in enumerate(scenario.timetables)
        if not (own.existing or own.train.existing)
    ]
    new += [own.label(index) for index, own in enumerate(scenario.sources) if not own.existing]
    if study_of(scenario).cases[0].versus != WITHOUT_THE_SCHEME or not new:
        return ""
    return f" How much does the scheme ({listed(new, 3)}) add?"


def _covered(summary: Summary, buildings: pd.DataFrame) -> str:
    lived_in = int(buildings["kind"].isin(SENSITIVE).sum())
    places = (
        f", with {counted(len(buildings), 'building')}, of which {lived_in:,} "
        f"{'counts as a home, school or hospital' if lived_in == 1 else 'count as homes, schools or hospitals'}"
    ) * bool(len(buildings))
    wind = verdict.in_a_sentence(verdict.wind_in_words(summary.scenario.weather))
    weather = (
        f"{counted(round(summary.hours.total / 24), 'day')} of hourly weather"
        if summary.hours
        else f"one weather condition ({wind})"
    )
    reach = distance(summary.scenario.site.half_width_m)
    return f"The study covers {reach} on each side of the track{places}. It uses {weather}."


def _question(summary: Summary, buildings: pd.DataFrame) -> str:
    sources = [f.source.partition(":")[0] for f in summary.findings if not f.occupational]
    limits = f"its limits ({listed(dict.fromkeys(sources), 3)})" if sources else "any limit"
    return (
        f"With {_traffic(summary)}, does the air at the homes beside {distance(summary.route.length_m)} of railway "
        f"stay within {limits}?{_scheme(summary.scenario)} {_covered(summary, buildings)}"
    )


def range_against_limit(finding: Finding, where: str = "") -> str:
    """Give the central, low and high figures at the worst of people's places, or else on the ground."""
    own, limit = finding.at_people or finding, finding.limit_ug_m3
    if own.max_hq_low is None or own.max_hq_high is None:
        return ""
    low, central, high = (
        rough(hq * limit, limit) for hq in (own.max_hq_low, own.max_hq, own.max_hq_high)
    )
    place = "home, school or receptor" if finding.at_people else "place"
    background = f", of which the background alone gives {rough(finding.background_ug_m3, limit)}"
    span = (
        f"The low and high estimates are {low} and {high}."
        if low != high
        else "The low and high estimates round to the same."
    )
    added, room = own.max_hq * limit - finding.background_ug_m3, finding.headroom_ug_m3
    if abs(added - room) < _TOO_CLOSE * room:
        span += " The result is too close to the limit for the model to tell on which side it lies."
    return (
        f"At the worst {place}{where}, {verdict.result_name(finding)} is about {central} {finding.unit}"
        f"{background * bool(finding.background_ug_m3)}, against a limit of {limit:,.10g}. {span}"
    )


def opening_of(summary: Summary, buildings: pd.DataFrame) -> Opening:
    leading = leading_finding(summary)
    sure = [range_against_limit(leading) if leading else ""]
    sure += verdict.other_laws_in_words(summary.trains, summary.scenario.trains)[:1]
    advice = what_would_help(summary)
    if leading:
        sure.insert(1, traffic.railway_share_briefly(leading))
        advice += [traffic.storeys_in_words(leading) or ""] * leading.is_exceeded
    return Opening(
        _question(summary, buildings),
        " ".join(filter(None, sure)),
        " ".join(filter(None, advice)),
    )
