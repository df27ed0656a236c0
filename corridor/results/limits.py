"""Choose the limits that a run can be judged against, and the statistic that each needs."""

from dataclasses import replace

from corridor import data
from corridor.emissions.calendar import Calendar
from corridor.pollution import substances
from corridor.pollution.standards import Limit, find_standard
from corridor.pollution.statistic_names import CONDITION_STATISTICS, SPILL_WINDOWS_S, rank_of
from corridor.results.background import Background
from corridor.scenario import Assessment
from corridor.support.messages import InputError, Notices, counted, listed

_NEARLY_A_YEAR_DAYS = 330


def _statistic(period: str, allowed: int, calendar: Calendar | None) -> str | None:
    """Return the statistic that must stay within a limit, or None if this run cannot tell."""
    if period == "year":
        return "mean" if calendar else None
    if calendar and calendar.length_days < _NEARLY_A_YEAR_DAYS:
        allowed = int(allowed * calendar.length_days / 365)
    if calendar and 0 < allowed < calendar.count(period):
        return f"rank{allowed + 1}_{period}"
    return f"max_{period.removeprefix('daily_max_')}"


def _of_the_standard(
    name: str, pollutants: list[str], calendar: Calendar | None, notices: Notices
) -> list[Limit]:
    standard, limits, unjudged = find_standard(name), [], []
    for pollutant, period, limit_ug_m3, allowed in standard.limits:
        if pollutant not in pollutants:
            continue
        if statistic := _statistic(period, allowed, calendar):
            confirmed = pollutant in standard.confirmed
            limits.append(
                Limit(pollutant, statistic, limit_ug_m3, standard.source, confirmed=confirmed)
            )
        else:
            unjudged.append(substances.LABELS[pollutant])
    if unjudged:
        notices.add(
            "annual-limits-not-judged",
            f"One weather condition cannot be judged against the annual limits for {listed(unjudged)}.",
        )
    if limits and calendar and calendar.length_days < _NEARLY_A_YEAR_DAYS:
        notices.add(
            "period-short",
            f"The weather covers {counted(round(calendar.length_days), 'day')}, not a year. Its mean stands in for "
            "the annual one, and the exceedances allowed in a year are cut in proportion.",
        )
    return limits


def _of_health(pollutants: list[str], spilt: set[str], calendar: Calendar | None) -> list[Limit]:
    """Return the limits that hold under any standard: acute for a spill, chronic for a period."""
    tables = data.table("standards")
    if calendar:
        return [
            Limit(p, "mean", **row)
            for p, row in tables["reference_concentrations"].items()
            if p in pollutants
        ]
    return [
        Limit(
            pollutant,
            statistic + f"_{level}" * (level != "aegl1"),
            limit_ug_m3,
            row["source"],
            confirmed=False,
        )
        for pollutant in sorted(spilt)
        for level, row in tables["acute"].get(pollutant, {}).items()
        for statistic, limit_ug_m3 in zip(SPILL_WINDOWS_S, row["limits_ug_m3"], strict=True)
    ]


def _require_possible(
    place: str, statistic: str, is_spilt: bool, calendar: Calendar | None
) -> None:
    ranked = rank_of(statistic)
    if statistic.endswith("min"):
        if is_spilt:
            return
        problem = "needs a spill of that pollutant. Use peak or max_1h."
    elif calendar is None and statistic not in CONDITION_STATISTICS:
        problem = f"needs a weather file. One condition gives {', '.join(CONDITION_STATISTICS)}."
    elif calendar and statistic == "peak":
        problem = "needs one weather condition. Run the summary's worst hour as one, or use max_1h."
    elif calendar and ranked and ranked[0] > calendar.count(ranked[1]):
        problem = f"asks for more than the {calendar.count(ranked[1]):,} values that the weather has. Use a lower rank."
    else:
        return
    raise InputError(f"{place} statistic = {statistic!r} {problem}")


def choose_limits(
    keys: Assessment,
    pollutants: list[str],
    spilt: set[str],
    calendar: Calendar | None,
    notices: Notices,
) -> list[Limit]:
    """Return the limits for a period, or with no calendar those for one condition."""
    limits = _of_the_standard(keys.standard, pollutants, calendar, notices)
    limits += _of_health(pollutants, spilt, calendar)
    if "tsp" in pollutants and calendar is None:
        row = data.table("standards")["occupational"]
        limits.append(Limit("tsp", "peak", row["limit_ug_m3"], row["source"], occupational=True))
    by_name, own_names = {limit.name: limit for limit in limits}, set()
    for number, own in enumerate(keys.limits, 1):
        place = f"[[assessment.limits]] number {number}"
        limit = Limit(own.pollutant, own.statistic, own.limit_ug_m3, "Own limit")
        _require_possible(place, own.statistic, own.pollutant in spilt, calendar)
        if limit.name in own_names:
            raise InputError(
                f"{place} repeats {own.pollutant} {own.statistic}. Keep one of the two."
            )
        own_names.add(limit.name)
        if own.pollutant in pollutants:
            by_name[limit.name] = limit
        else:
            notices.add(
                "limit-unused", f"{place} is for {own.pollutant}, which nothing here emits."
            )
    for pollutant in spilt - {limit.pollutant for limit in by_name.values()}:
        notices.add(
            "spill-unjudged",
            f"No limit is known for the spill of {pollutant}. Add one in [[assessment.limits]].",
        )
    limits = list(by_name.values())
    if fall_mg_m2_day := keys.dust_fall_limit_mg_m2_day:
        limits.append(
            Limit(
                substances.DUST_FALL,
                "mean",
                fall_mg_m2_day,
                "Own limit",
                keys.background_dust_fall_mg_m2_day,
            )
        )
    return limits


def with_backgrounds(
    limits: list[Limit], backgrounds: dict[str, Background], calendar: Calendar, notices: Notices
) -> list[Limit]:
    """Give each limit the same statistic of the background alone, and say which have none."""
    ambient = {x.pollutant: None for x in limits if not x.occupational and not x.is_dust_fall}
    lacking = [name for name in ambient if name not in backgrounds]
    if lacking and len(lacking) == len(ambient):
        notices.add(
            "no-background",
            "No background was given, so the limits are set against the modelled sources' share alone, as if "
            "the air were otherwise clean. Give [assessment] background or background_ug_m3.",
        )
    elif labels := [substances.LABELS[name] for name in lacking if name != "diesel_pm"]:
        notices.add(
            "background-partial",
            f"No background was given for {listed(labels)}, so only the modelled sources' share is judged there.",
        )
    return [
        replace(limit, background_ug_m3=own.alone_ug_m3(limit.judges[1], calendar))
        if (own := backgrounds.get(limit.pollutant))
        else limit
        for limit in limits
    ]
