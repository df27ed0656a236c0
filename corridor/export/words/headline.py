"""The verdict of a run: people first, then open ground, and how sure it is."""

from corridor.assessment.finding import GRAVEST_FIRST, Finding, worst_first
from corridor.export.summary import Summary
from corridor.export.words.rounding import rough
from corridor.export.words.verdict import (
    buildings_in_words,
    limit_name,
    limits_are,
    places_in_words,
    pollutant_name,
    result_name,
    setback_in_words,
)
from corridor.pollution.significance import GRADES
from corridor.support.messages import counted, joined


def _assumed_homes(finding: Finding) -> list[str]:
    if not (assumed := finding.homes_assumed):
        return []
    if assumed == finding.homes:
        return [
            "The map gives no use for "
            + (
                "these homes, so some may be other buildings."
                if assumed > 1
                else "that home, so it may be another building."
            )
        ]
    return [f"The map gives no use for {assumed:,} of these homes, so there may be fewer."]


def _gravity_at_people(finding: Finding) -> tuple[bool, int, int, float]:
    own = finding.at_people
    assert own
    return not finding.is_acute, GRAVEST_FIRST.index(own.confidence), -own.places, -own.max_hq


def _at_people(worst: Finding, others: list[Finding], every: str) -> list[str]:
    own = worst.at_people
    assert own
    if own.confidence == "met":
        return [f"{every} is met at every home, school and receptor, even at the high estimate."]
    name = limit_name(worst)
    if own.confidence == "possible":
        return [
            f"{every} is probably met at every home, school and receptor.",
            f"The {name} is possibly exceeded at {own.places_high:,} of them, but only at the high estimate.",
        ]
    places = places_in_words(worst, {"receptor": worst.receptors})
    if own.confidence == "likely":
        verb = "likely exceeded"
        sure = f"At the low estimate the limit is met at every home, school and receptor, and at the high one it is exceeded at {own.places_high:,} of them."
    elif own.places_low == own.places:
        verb, sure = "exceeded", "The limit is exceeded there even at the low estimate."
    else:
        verb = "exceeded"
        sure = (
            f"Even at the low estimate the limit is exceeded at {own.places_low:,} of these places."
        )
    sentences = [f"The {name} is {verb} at {places}.", *_assumed_homes(worst), sure]
    if too := [f for f in others if f.at_people and f.at_people.places and not f.is_acute]:
        sentences.append(f"The {limits_are(too)} also exceeded where people are.")
    return sentences


def _on_the_ground(ours: list[Finding], ground: str, said: Finding | None) -> list[str]:
    """`said` is the finding that has been told of at people's places, if any."""
    if exceeded := [finding for finding in ours if finding.max_hq > 1]:
        worst = said if said in exceeded else exceeded[0]
        assert worst
        extent = f"{setback_in_words(worst)} from the track"
        if worst is said and worst.at_people and worst.at_people.places:
            return [f"On {ground} the {limit_name(worst)} is exceeded {extent}."]
        verb = (
            "exceeded, even at the low estimate,"
            if worst.confidence == "exceeded"
            else "likely exceeded"
        )
        return [f"On {ground} the {limit_name(worst)} is {verb} {extent}."]
    if any(finding.is_exceeded for finding in ours):
        return []
    highest = max(ours, key=lambda finding: finding.max_hq)
    share = rough(100 * highest.max_hq, 100)
    sentence = f"No ambient limit is exceeded on {ground}, where {result_name(highest)} comes nearest, at {share}% of its limit"
    if said and said.at_people and said.at_people.confidence == "possible":
        return [f"{sentence}."]
    if doubtful := [finding for finding in ours if finding.confidence == "possible"]:
        return [
            f"{sentence}; but at the high estimate the {limit_name(doubtful[0])} is possibly exceeded there."
        ]
    return [f"{sentence}." if said else f"{sentence}, and all are met even at the high estimate."]


def _gravest_level(ambient: list[Finding], leading: Finding) -> list[str]:
    gravest = max((f for f in ambient if f.is_acute), key=lambda f: f.source, default=leading)
    if gravest.source == leading.source:
        return []
    return [
        f"The gravest level that is reached is {gravest.source}, and {buildings_in_words(gravest)}."
    ]


def _by_background(findings: list[Finding]) -> str:
    def adds(finding: Finding) -> float:
        own = finding.adds_at_people
        return finding.max_total_ug_m3 - finding.background_ug_m3 if own is None else own

    worst = max(findings, key=lambda finding: adds(finding) / finding.limit_ug_m3)
    where = "at the worst home or receptor" if worst.at_people else "at the worst place"
    return (
        f"The background alone exceeds the ambient limit for {joined(dict.fromkeys(map(pollutant_name, findings)))}. "
        f"The railway adds {rough(adds(worst))} {worst.unit} {where}, which is {rough(100 * adds(worst) / worst.limit_ug_m3)}% of the {limit_name(worst)}."
    )


def increment_in_words(finding: Finding) -> str:
    assert finding.increment
    grades = [
        f"{grade} at {counted(count, 'place')}" for grade, count in finding.increment.grades.items()
    ]
    graded = f" The change is {joined(grades)}." if grades else ""
    return f"The scheme adds up to {rough(finding.increment.max_ug_m3)} {finding.unit} to {result_name(finding)} at homes and receptors.{graded}"


def _of_the_scheme(ambient: list[Finding]) -> list[str]:
    def gravity(finding: Finding) -> tuple[int, float]:
        assert finding.increment
        grade = min(map(GRADES.index, finding.increment.grades), default=len(GRADES))
        return grade, -finding.increment.max_ug_m3 / finding.limit_ug_m3

    return [
        increment_in_words(own)
        for own in sorted((f for f in ambient if f.increment), key=gravity)[:1]
    ]


def leading_finding(summary: Summary) -> Finding | None:
    """Return the limit that the verdict is mainly about."""
    ambient = [finding for finding in worst_first(summary.findings) if not finding.occupational]
    ours = [finding for finding in ambient if not finding.is_by_background] or ambient
    at_people = sorted((f for f in ours if f.at_people), key=_gravity_at_people)
    return next(iter(at_people or ours), None)


def headline(summary: Summary) -> str:
    ambient = [finding for finding in worst_first(summary.findings) if not finding.occupational]
    if not summary.mass_balance.emitted_g and not any(
        f.max_ug_m3 or f.is_exceeded for f in ambient
    ):
        return "Nothing is emitted in this scenario, so every concentration is zero."
    if not ambient:
        return "No ambient limit applies to what is emitted here."
    ours = [finding for finding in ambient if not finding.is_by_background]
    already = [finding for finding in ambient if finding.is_by_background]
    at_people = sorted((f for f in ours if f.at_people), key=_gravity_at_people)
    said = at_people[0] if at_people else None
    # Where the railway itself breaks no limit at a home, what the background does there comes first.
    is_ours_first = any(f.is_acute or (f.at_people and f.at_people.places) for f in ours)
    by_background = [_by_background(already)] if already else []
    sentences = [] if is_ours_first else [*by_background]
    if said:
        sentences += _at_people(
            said, at_people[1:], "Every other limit" if already else "Every limit"
        )
    if ours:
        ground = "open ground" + " outside the railway's land" * bool(
            summary.scenario.assessment.railway_land
        )
        on_ground = _on_the_ground(ours, ground, said)
        sentences += [s.replace("No ambient", "No other") if already else s for s in on_ground]
        sentences += _gravest_level(ours, said or ours[0])
    if not any(finding.at_people for finding in ambient):
        sentences.append("No home, school or receptor is in the results.")
    sentences += by_background * is_ours_first + _of_the_scheme(ambient)
    if any(finding.rises_at_edge for finding in ambient):
        sentences.append(
            "A plume is still rising at the edge of the results, so it may be worse beyond."
        )
    if about := (said or ambient[0]).most_uncertain:
        sentences.append(f"The largest uncertainty is in {about}.")
    if "no-background" in summary.codes:
        sentences.append("No background was given, so this judges the railway's share alone.")
    return " ".join(sentences)
