"""What would help, in plain words: of one limit, or of all that a run exceeds."""

from collections.abc import Sequence

from corridor import data
from corridor.assessment.finding import BackgroundExceeds, Finding, Remedy, worst_first
from corridor.export.summary import Summary
from corridor.export.words.rounding import cut_needed, setback_m
from corridor.export.words.verdict import limit_name, pollutant_name
from corridor.pollution.substances import DUST_SIZES
from corridor.support.messages import counted, joined, listed

_PROTECTIONS = {
    "screen": "screens",
    "wall": "upright boards",
    "wing": "leaning boards",
    "inner_wing": "boards with a shelf",
    "veneer": "a veneer",
    "cover": "covers",
}
_AT_PEOPLE, _EVERYWHERE = "where people are", "on open ground"
_OZONE = " NO₂ can fall more slowly than its emission, because a train's plume runs short of ozone."
Cure = tuple[Finding, Remedy]


def _for(some: list[Cure], every: list[Cure]) -> str:
    """Name the pollutants that a measure is enough for, unless it is all of them."""
    names = dict.fromkeys(pollutant_name(finding) for finding, _ in some)
    return "" if len(some) == len(every) else f" for {joined(names)}"


def _cuts(cures: list[Cure], where: str) -> str:
    cuts: dict[str, float] = {}
    for finding, remedy in cures:
        name = pollutant_name(finding)
        cuts[name] = max(cuts.get(name, 0.0), remedy.reduction)
    aim = "the limits" if cures[1:] else f"the {limit_name(cures[0][0])}"
    amounts = [
        f"by {cut_needed(cut)}" + f" for {name}" * (len(cures) > 1) for name, cut in cuts.items()
    ]
    sentence = (
        f"At the central estimate, emissions must fall {joined(amounts)} to meet {aim} {where}."
    )
    # Without this, a small cut in trains beside a large one in emission reads as a mistake.
    is_ozone_short = any(f.pollutant == "no2" and r.most_trains_per_day for f, r in cures)
    return sentence + _OZONE * is_ozone_short


def _protections(cures: list[Cure]) -> list[str]:
    dusty = [(f, r) for f, r in cures if f.pollutant in DUST_SIZES]
    if not dusty:
        return []
    names = [n for n in dusty[0][1].protections if all(n in r.protections for _, r in dusty)]
    if not names:
        return [f"No protection on the coal wagons is enough by itself{_for(dusty, cures)}."]
    known = data.table("coal_dust")["protections"]
    remark = ", if the trade's figures hold" * (not any(known[name]["measured"] for name in names))
    choice = joined([_PROTECTIONS.get(name, name) for name in names], "or")
    return [f"It would be enough{_for(dusty, cures)} to give the coal wagons {choice}{remark}."]


def _fewer_trains(cures: list[Cure]) -> list[str]:
    tried = [(f, r) for f, r in cures if r.has_trains]
    if not tried:
        return []
    if stuck := [(f, r) for f, r in tried if r.most_trains_per_day is None]:
        return [
            f"Fewer trains cannot be enough{_for(stuck, cures)}, because the other sources are too strong."
        ]
    strictest = min((r for _, r in tried), key=lambda remedy: remedy.most_trains_per_day or 0)
    if not (most := strictest.most_trains_per_day):
        return ["Fewer trains cannot be enough, because even one a day is too many."]
    parts = [
        f"{train.name} " * (len(strictest.trains) > 1)
        + (
            f"at {listed(train.departures, 24)}"
            if train.departures
            else f"× {train.per_day or 0:g}"
        )
        for train in strictest.trains
    ]
    mix = f" ({'; '.join(parts)})" if parts[1:] or strictest.trains[0].departures else ""
    return [
        f"Cutting the traffic to {counted(most, 'train')} a day{mix} would be enough by itself{_for(tried, cures)}."
    ]


def _measures(cures: list[Cure], where: str, summary: Summary) -> list[str]:
    if not cures:
        return []
    has_coal = any(train.field_g_km_wagon is not None for train in summary.trains)
    fewer = _fewer_trains(cures)
    fewer += ["The trains of a feed count among the other sources, and were kept."] * bool(
        fewer and summary.timetables
    )
    return [_cuts(cures, where), *_protections(cures) * has_coal, *fewer]


def _cures(findings: Sequence[Finding], at_people: bool) -> list[Cure]:
    pairs = ((f, f.remedy_at_people if at_people else f.remedy) for f in findings)
    return [(finding, remedy) for finding, remedy in pairs if isinstance(remedy, Remedy)]


def _hopeless(findings: Sequence[Finding]) -> list[str]:
    names = dict.fromkeys(
        pollutant_name(f) for f in findings if isinstance(f.remedy, BackgroundExceeds)
    )
    if not names:
        return []
    return [
        f"No change to the railway can meet the limit for {joined(names)}, because the background alone uses it up."
    ]


def remedies_for(finding: Finding, summary: Summary) -> list[str]:
    """Return a paragraph for people's places, and one for all the ground that is judged."""
    is_apart = not finding.occupational and finding.remedy_at_people != finding.remedy
    paragraphs = (
        _hopeless([finding]),
        _measures(_cures([finding], True), _AT_PEOPLE, summary) if is_apart else [],
        _measures(_cures([finding], False), "everywhere", summary),
    )
    return [" ".join(sentences) for sentences in paragraphs if sentences]


def _setback(findings: Sequence[Finding]) -> list[str]:
    # A spill is an accident, and sets no building line.
    zones = [f for f in findings if f.max_hq > 1 and not (f.is_by_background or f.is_acute)]
    if not zones:
        return []
    if any(finding.setback_cut_off for finding in zones):
        return [
            "No safe distance for new homes can be given, because the results do not reach far enough."
        ]
    furthest_m = setback_m(max(finding.setback_m for finding in zones), False)
    return [
        f"If nothing is changed, new homes should stand more than {furthest_m:,} m from the track."
    ]


def what_would_help(summary: Summary) -> list[str]:
    """Return sentences on all the ambient limits together, for people if any are over one."""
    ambient = [finding for finding in worst_first(summary.findings) if not finding.occupational]
    at_people, anywhere = _cures(ambient, True), _cures(ambient, False)
    sentences = _measures(at_people, _AT_PEOPLE, summary)
    if anywhere and not at_people:
        sentences += ["No change is needed for today's homes."] * any(f.at_people for f in ambient)
        sentences += _measures(anywhere, _EVERYWHERE, summary)
    sentences += _setback(ambient) + _hopeless(ambient)
    if not ambient:
        return ["There is no limit to meet. One can be given in the scenario."]
    if not sentences:
        is_sure = all(finding.confidence == "met" for finding in ambient)
        sentences = ["No change is needed" + " at the central estimate" * (not is_sure) + "."]
    if "no-background" in summary.codes:
        sentences.append("Before relying on this, add the background from a nearby monitor.")
    elif any(f.at_people and f.at_people.confidence in ("likely", "possible") for f in ambient):
        sentences.append("Measuring beside the track would settle much of the doubt.")
    return sentences
