"""The findings in plain words, worded once for the terminal, the map and the report."""

import math
from collections import defaultdict
from collections.abc import Sequence

from corridor.assessment.finding import CancerRisk, Compared, Finding
from corridor.export.words.rounding import hq_number, rough, setback_m
from corridor.export.words.rounding import number as number
from corridor.inputs.weather.hours import HourCounts, WeatherRecord
from corridor.pollution.standards import Limit
from corridor.pollution.statistic_names import describe
from corridor.pollution.substances import LABELS, label_of
from corridor.results.train_records import TrainRecord
from corridor.results.worst_times import HourWeather, WorstDay, WorstHour
from corridor.scenario import Train, Weather
from corridor.scenario.weather_keys import COMPASS_POINTS
from corridor.support.messages import Notice, counted, joined
from corridor.support.ranking import grave_and_lesser

CONFIDENCE = {
    "exceeded": "exceeded",
    "likely": "likely exceeded",
    "possible": "possibly exceeded",
    "unjudged": "not judged",
    "met": "met",
}
# What some grave warnings mean to a reader who will never open the scenario.
_CAVEATS = {
    "dense-gas": "A cold, dense cloud is beyond this model. Do not use it to direct an emergency.",
    "emission-upper-bound": "Coal dust follows a laboratory law, which gives 5 to 120 times our best estimate for real trains.",
    "field-law-unconfirmed": "Coal dust follows the field law, which is our judgement and has not been confirmed by measurement.",
}
_PLAINLY = _CAVEATS | {
    "no-background": "The air is taken to be otherwise clean, so the true totals are higher.",
    "annual-limits-not-judged": "Only one weather condition was studied, so annual limits are not judged, and another wind would expose other homes.",
    "zone-cut-off": "A limit is still exceeded at the edge of the results, so more homes may be affected beyond it.",
    "protection-unconfirmed": "How much dust a veneer or a cover removes is a trade figure, which we have not confirmed.",
}
_MOST_DOUBTS = 4


def compass_point(bearing_deg: float) -> str:
    return COMPASS_POINTS[round(bearing_deg / 22.5) % 16]


def caveat(codes: set[str]) -> str:
    """Return the one thing that a reader must not miss, if there is any."""
    return next((words for code, words in _CAVEATS.items() if code in codes), "")


def doubts_in_words(notices: Sequence[Notice]) -> tuple[list[str], int]:
    """Return the first few warnings that could change the verdict, and how many more there are."""
    grave = grave_and_lesser(notices)[0]
    doubts = list(dict.fromkeys(_PLAINLY.get(own.code, own.message) for own in grave))
    return doubts[:_MOST_DOUBTS], len(doubts[_MOST_DOUBTS:])


def in_a_sentence(label: str) -> str:
    return label[0].lower() + label[1:] if label[1:2].islower() else label


def pollutant_name(limit: Limit) -> str:
    return in_a_sentence(label_of(limit.pollutant))


def limit_name(limit: Limit) -> str:
    """Return such as "daily PM10 limit"."""
    if limit.source.startswith("AEGL"):
        return f"{pollutant_name(limit)} limit ({limit.source})"
    periods = {"mean": "annual ", "24h": "daily ", "1h": "hourly "}
    period = "" if limit.is_dust_fall else periods.get(limit.statistic.split("_")[-1], "")
    return f"{period}{pollutant_name(limit)} limit"


def limits_are(limits: Sequence[Limit]) -> str:
    """Return such as "daily PM10 and annual NO₂ limits are"."""
    names = list(dict.fromkeys(limit_name(limit).replace(" limit", "") for limit in limits))
    return f"{joined(names)} {'limits are' if names[1:] else 'limit is'}"


def result_name(limit: Limit) -> str:
    """Return such as "the highest daily mean of PM10"."""
    if limit.is_dust_fall:
        return "the dust fall"
    statistic = describe(*limit.judges).partition(", ")[2].removesuffix(" of the period")
    return f"the {statistic} of {pollutant_name(limit)}"


def _other_law(train: TrainRecord, keys: Train) -> str:
    by_law = {"laboratory": train.laboratory_g_km_wagon, "field": train.field_g_km_wagon}
    used = None if keys.dust_g_km_wagon is not None else keys.dust_law
    others = [
        f"the {law} law would give {rough(g_km)} g"
        for law, g_km in by_law.items()
        if law != used and g_km is not None
    ]
    if not others:
        return ""
    origin = f"under the {used} law" if used else "as given"
    return (
        f"A loaded wagon of “{train.name}” loses {rough(train.dust_g_km_wagon)} g of dust a kilometre {origin}, where "
        f"{' and '.join(others)}; dust lifted from the track bed is left out."
    )


def other_laws_in_words(trains: Sequence[TrainRecord], keys: Sequence[Train]) -> list[str]:
    """Say of each coal train, the dustiest first, what the other law would give and what neither holds."""
    pairs = sorted(
        zip(trains, keys, strict=False),
        key=lambda pair: -pair[0].per_day * pair[0].dust_g_km_wagon * pair[1].wagons,
    )
    return list(filter(None, (_other_law(*pair) for pair in pairs)))


def highest_in_words(finding: Finding) -> str:
    highest = f"The highest HQ is {hq_number(finding.max_hq)}"
    if finding.max_hq_low is None or finding.max_hq_high is None:
        return f"{highest}."
    low, high = hq_number(finding.max_hq_low), hq_number(finding.max_hq_high)
    return (
        highest + f" ({low} at the low estimate and {high} at the high one)" * (low != high) + "."
    )


def cancer_risk_in_words(risk: CancerRisk) -> str:
    low, central, high = (
        number(own, 1) for own in (risk.per_million_low, risk.per_million, risk.per_million_high)
    )
    return (
        f"A lifetime in the diesel particles at the worst home or receptor adds a cancer risk of about {central} in a million "
        f"({low} to {high}), by the unit risk of {risk.source}."
    )


def limit_and_source(limit: Limit, remark: str = "") -> str:
    return f"{limit.limit_ug_m3:,.10g} {limit.unit} ({limit.source}{remark})"


def limit_in_words(limit: Limit) -> str:
    """For a limit that is shown alone, with no note on which are unchecked."""
    return limit_and_source(
        limit, "; figure not checked against the legal text" * (not limit.confirmed)
    )


def unchecked_in_words(limits: Sequence[Limit]) -> str:
    names: dict[str, dict[str, None]] = defaultdict(dict)
    for limit in limits:
        if not limit.confirmed:
            names[limit.source][pollutant_name(limit)] = None
    groups = "; ".join(f"{joined(own)} ({source})" for source, own in names.items())
    return f"We have not checked these limits against their legal texts: {groups}." * bool(groups)


def places_in_words(finding: Finding, others: dict[str, int]) -> str:
    """Return such as "3 homes and 1 school, where about 8 people live"."""
    counts = {"home": finding.homes, "school": finding.schools, "hospital": finding.hospitals}
    places = joined(counted(count, noun) for noun, count in (counts | others).items() if count)
    people = finding.people or 0
    return places + f", where about {rough(round(people))} people live" * (people >= 2)


def every_building_in_words(finding: Finding) -> str:
    lived_in = finding.homes + finding.schools + finding.hospitals
    others = {"other building" if lived_in else "building": finding.buildings - lived_in}
    return places_in_words(finding, others) + " but no home" * (not lived_in)


def buildings_in_words(finding: Finding) -> str:
    """Return a clause on the buildings that are over a limit."""
    if not finding.buildings:
        return (
            "no building is affected" if finding.buildings_assessed else "the map has no buildings"
        )
    return f"it affects {every_building_in_words(finding)}"


def setback_in_words(finding: Finding) -> str:
    length_m = setback_m(finding.setback_m, finding.setback_cut_off)
    return f"{'to at least' if finding.setback_cut_off else 'up to'} {length_m:,} m"


def _area_in_words(area_m2: float) -> str:
    return f"{rough(round(area_m2))} m²" if area_m2 < 1e6 else f"{rough(area_m2 / 1e6)} km²"


def extent_in_words(finding: Finding) -> str:
    """Return where a limit is exceeded, with no full stop."""
    receptor_hq = finding.max_receptor_hq or 0
    higher = f". One receptor reaches an HQ of {hq_number(receptor_hq)}" * (
        receptor_hq > max(1.01 * finding.max_hq, 1)
    )
    if finding.max_hq <= 1:
        above = f", but exceeded at {counted(finding.receptors, 'receptor')}"
        upstairs = " and on every storey" * bool(finding.storeys)
        return f"The limit is met at breathing height{upstairs}{above * bool(finding.receptors)}{higher}"
    ground = f" on {_area_in_words(finding.area_m2)}," * (finding.area_m2 >= 1)
    return (
        f"The limit is exceeded{ground} {setback_in_words(finding)} from the track, "
        f"and {buildings_in_words(finding)}{higher}"
    )


def any_ambient_exceeded(findings: Sequence[Finding]) -> bool:
    return any(finding.is_exceeded and not finding.occupational for finding in findings)


def change_in_words(row: Compared) -> str:
    """Return what an option does to the buildings, as a sentence without its subject."""
    if not row.buildings_assessed:
        return f"has a highest HQ of {hq_number(row.max_hq)}"
    under = f"brings {counted(row.brought_under or 0, 'building')} under the limit"
    if row.pushed_over:
        return f"{under} and puts {row.pushed_over:,} over it"
    if row.brought_under:
        return f"{under}, and leaves {f'{row.buildings:,}' if row.buildings else 'none'} over it"
    return "does not move any building across the limit"


def _clock(stamp: str) -> str:
    return stamp[:16].replace("T", " ")


def period_in_words(weather: WeatherRecord, hours: HourCounts) -> list[str]:
    station = f", station {weather.station}" if weather.station else ""
    from_deg = weather.prevailing_from_deg
    prevailing = (
        "" if from_deg is None else f", most often from {from_deg}° ({compass_point(from_deg)})"
    )
    filled = f", of which {hours.filled:,} were filled" * bool(hours.filled)
    return [
        f"The weather ({weather.format}{station}) runs from {_clock(weather.first_hour)} to {_clock(weather.last_hour)}, local time",
        f"The mean wind is {weather.mean_speed_m_s:.1f} m/s{prevailing}",
        f"It has {counted(hours.total, 'hour')}: {hours.calm / hours.total:.1%} calm, {hours.missing / hours.total:.1%} missing{filled}",
    ]


def wind_in_words(weather: Weather | HourWeather) -> str:
    if not weather.wind_speed_m_s:
        return "Calm"
    from_deg = weather.wind_from_deg
    is_variable = from_deg is None or math.isnan(from_deg)
    direction = "of no one direction" if is_variable else f"from {compass_point(from_deg or 0)}"
    return f"Wind {direction}, {weather.wind_speed_m_s:.3g} m/s"


def worst_times_in_words(hour: WorstHour, day: WorstDay) -> str:
    return (
        f"For {LABELS[hour.pollutant]}, the worst hour begins at {_clock(hour.time)} "
        f"({in_a_sentence(wind_in_words(hour.weather))}), and the worst day is {day.date}."
    )
