"""The findings in plain words, worded once for the terminal and the map."""

from typing import Any

from corridor.messages import counted, listed
from corridor.standards import describe
from corridor.substances import LABELS

UNCONFIRMED = "figure not checked against the legal text"


def number(value: float) -> str:
    """Return three significant figures, with no exponent in the usual range."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def limit_in_words(finding: dict[str, Any]) -> str:
    remark = "" if finding["confirmed"] else f"; {UNCONFIRMED}"
    return f"{finding['limit_ug_m3']:g} µg/m³ ({finding['source']}{remark})"


def extent_in_words(finding: dict[str, Any]) -> str:
    if finding["max_hq"] <= 1:
        above = (
            f", but {counted(finding['receptors'], 'receptor')} over it"
            if finding["receptors"]
            else ""
        )
        return f"Within the limit at breathing height{above}"
    reach = "at least" if finding["setback_cut_off"] else "up to"
    return (
        f"Exceeded on {finding['area_m2']:,.0f} m² and at {counted(finding['buildings'], 'building')}, "
        f"{reach} {finding['setback_m']:,.0f} m from the track"
    )


def is_exceeded(finding: dict[str, Any]) -> bool:
    return bool(finding["max_hq"] > 1 or finding["receptors"])


def worst_first(findings: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Order findings for a reader: homes are judged by the ambient limits, so those lead."""
    return sorted(findings, key=lambda f: (f["occupational"], -f["buildings"], -f["max_hq"]))


def headline(findings: list[dict[str, Any]], emitted_g: float) -> str:
    ambient = [finding for finding in worst_first(findings) if not finding["occupational"]]
    if emitted_g == 0 and not any(map(is_exceeded, ambient)):
        return "Nothing is emitted in this scenario, so every concentration is zero."
    if not ambient:
        return "No ambient limit applies to what is emitted here."
    exceeded = [finding for finding in ambient if is_exceeded(finding)]
    if not exceeded:
        worst = max(ambient, key=lambda finding: finding["max_hq"])
        title = describe(worst["pollutant"], worst["statistic"])
        return (
            f"No ambient limit is exceeded. The highest HQ is {number(worst['max_hq'])} ({title})."
        )
    names = listed(dict.fromkeys(LABELS[finding["pollutant"]] for finding in exceeded))
    worst = exceeded[0]
    if worst["background_ug_m3"] > worst["limit_ug_m3"]:
        return f"The background alone exceeds the ambient limit for {LABELS[worst['pollutant']]}."
    where = (
        f"at {counted(worst['buildings'], 'building')}" if worst["buildings"] else "at no building"
    )
    if worst["receptors"]:
        where += f" and at {counted(worst['receptors'], 'receptor')}"
    if worst["max_hq"] > 1:
        reach = "at least" if worst["setback_cut_off"] else "up to"
        where = f"{reach} {worst['setback_m']:,.0f} m from the track, {where}"
    return f"An ambient limit is exceeded ({names}): {where}."
