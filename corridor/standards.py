"""The limits that a run is judged against."""

import re
from dataclasses import dataclass, replace

from corridor import data, substances
from corridor.messages import InputError, Notices, listed, nearest
from corridor.scenario import Assessment

CONDITION_STATISTICS = ("peak", "max_1h", "max_24h")


@dataclass(frozen=True)
class Limit:
    pollutant: str
    statistic: str
    limit_ug_m3: float
    source: str
    background_ug_m3: float = 0.0
    confirmed: bool = True  # False: we have not checked the figure against the legal text.
    occupational: bool = False

    @property
    def name(self) -> str:
        return f"{self.pollutant}_{self.statistic}"


def _ordinal(number: int) -> str:
    ending = {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{'th' if 11 <= number % 100 <= 13 else ending}"


def describe(pollutant: str, statistic: str) -> str:
    """Return a result's name in words, such as "PM10, highest daily mean"."""
    words = {"peak": "momentary peak", "mean": "mean of the period"}.get(statistic)
    if match := re.fullmatch(r"(?:max|rank(\d+))_(1|24)h", statistic):
        rank = f"{_ordinal(int(match[1]))} " if match[1] else ""
        words = f"{rank}highest {'hourly' if match[2] == '1' else 'daily'} mean"
    return f"{substances.LABELS.get(pollutant, pollutant)}, {words}"


def choose_limits(keys: Assessment, pollutants: list[str], notices: Notices) -> list[Limit]:
    tables = data.table("standards")
    standard = tables["standards"].get(keys.standard.casefold())
    if standard is None:
        meant = nearest(keys.standard, tables["standards"])
        raise InputError(
            f"[assessment] standard = {keys.standard!r} is unknown. "
            + (f"Did you mean {meant!r}? " if meant else "")
            + f"The standards are {', '.join(tables['standards'])}."
        )
    limits, unjudged = [], []
    for row in standard["limits"]:
        if row["pollutant"] not in pollutants:
            continue
        if row["period"] == "year":
            unjudged.append(substances.LABELS[row["pollutant"]])
            continue
        statistic, confirmed = f"max_{row['period']}", row.get("confirmed", False)
        limits.append(
            Limit(
                row["pollutant"],
                statistic,
                row["limit_ug_m3"],
                standard["source"],
                confirmed=confirmed,
            )
        )
    if unjudged:
        notices.add(
            "annual-limits-not-judged",
            f"One weather condition cannot be judged against the annual limits for {listed(unjudged)}.",
        )
    if "tsp" in pollutants:
        row = tables["occupational"]
        limits.append(Limit("tsp", "peak", row["limit_ug_m3"], row["source"], occupational=True))
    by_name = {limit.name: limit for limit in limits}
    own_names = set()
    for number, own in enumerate(keys.limits, 1):
        place, limit = (
            f"[[assessment.limits]] number {number}",
            Limit(own.pollutant, own.statistic, own.limit_ug_m3, "Own limit"),
        )
        if own.statistic not in CONDITION_STATISTICS:
            raise InputError(
                f"{place} statistic = {own.statistic!r} needs a weather file. "
                f"One condition gives {', '.join(CONDITION_STATISTICS)}."
            )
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
    background = {str(name): value for name, value in keys.background_ug_m3.items()}
    return [
        replace(limit, background_ug_m3=background.get(limit.pollutant, 0.0))
        for limit in by_name.values()
    ]
