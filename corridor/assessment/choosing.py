"""Which of several runs does best, where they differ only in the options that they try."""

from collections.abc import Mapping, Sequence

from corridor.assessment.finding import Finding

FindingsByRun = Mapping[str, Sequence[Finding]]
# A smaller difference, as a share of what the sources add, is within the solver's tolerance.
_LEAST_GAIN = 0.01
_ROUND_OFF = 1e-6  # As a share of the total.


def _places_over(finding: Finding) -> tuple[int, int, int]:
    people = finding.at_people
    return (finding.known_places, people.places, people.places_high) if people else (0, 0, 0)


def _is_better(finding: Finding, other: Finding) -> bool:
    """Tell whether it is lower at the worst of people's places, or has fewer of them over the limit.

    The background is in both, so a gain counts whether or not that alone breaks the limit.
    """
    hq = (finding.at_people or finding).max_hq
    other_hq = (other.at_people or other).max_hq
    added_hq = other_hq - other.background_ug_m3 / other.limit_ug_m3
    is_lower = other_hq - hq > max(_LEAST_GAIN * added_hq, _ROUND_OFF * other_hq)
    counts = zip(_places_over(finding), _places_over(other), strict=True)
    return is_lower or any(count < other_count for count, other_count in counts)


def better_on(findings: Sequence[Finding], others: Sequence[Finding]) -> list[Finding]:
    """Return the ambient limits on which one run does better than another."""
    by_name = {other.name: other for other in others if not other.occupational}
    return [
        each for each in findings if each.name in by_name and _is_better(each, by_name[each.name])
    ]


def _beats(findings: Sequence[Finding], others: Sequence[Finding]) -> bool:
    return bool(better_on(findings, others)) and not better_on(others, findings)


def unbeaten(by_run: FindingsByRun) -> list[str]:
    """Return the runs that no other betters on some limit and matches on the rest."""
    return [
        label
        for label, findings in by_run.items()
        if not any(_beats(others, findings) for others in by_run.values())
    ]


def best_of(by_run: FindingsByRun) -> str | None:
    """Return the run that beats every other, if there is one."""
    for label, findings in by_run.items():
        if all(_beats(findings, by_run[other]) for other in by_run if other != label):
            return label
    return None
