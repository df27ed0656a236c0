"""`corridor.check`, and what it returns."""

from dataclasses import dataclass
from typing import Any

from corridor.app.terminal import plan_in_words
from corridor.inputs.reading import GivenScenario, opened_inputs
from corridor.runs.cost import Cost
from corridor.runs.forecast import forecast
from corridor.support.json_form import to_json
from corridor.support.ranking import gravest_first


@dataclass(frozen=True, repr=False)
class Check:
    """What was understood of a scenario, and what a run of it would cost."""

    name: str
    sections: dict[str, list[str]]  # The lines that the command prints, under their headings.
    warnings: list[dict[str, Any]]  # As in a summary: `code`, `message` and `severity`.
    cost: Cost
    tiles: int

    def __repr__(self) -> str:
        sections = dict(self.sections)
        headings = {"grave": "Warnings that could change the verdict", "lesser": "Lesser notes"}
        for warning in self.warnings:
            sections.setdefault(headings[warning["severity"]], []).append(f"- {warning['message']}")
        blocks = ["\n  ".join([heading, *lines]) for heading, lines in sections.items()]
        return "\n\n".join([self.name, *blocks])


def check(scenario: GivenScenario) -> Check:
    """Read every input of a scenario, and solve nothing. Raises `InputError` for bad input."""
    with opened_inputs(scenario) as inputs:
        plan, tiles, cost = forecast(inputs)
    sections = {
        heading: [inputs.frames.in_users_terms(line) for line in lines]
        for heading, lines in plan_in_words(inputs, plan, tiles, cost).items()
    }
    notices = gravest_first(dict.fromkeys([*inputs.notices, *plan.notices]))
    warnings = to_json(inputs.frames.reworded(notices))
    return Check(inputs.scenario.name, sections, warnings, cost, tiles)
