"""The map's controls, and the combinations of them that a run works out as made-up cases.

They follow from the scenario alone, so every tile of a route has the same ones.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from corridor.results.measures import protections
from corridor.results.plan import Plan
from corridor.results.variants import kept_evenly
from corridor.scenario import Train
from corridor.scenario.case_keys import Changes
from corridor.scenario.study import Entry

# Of a train's present number, the most useful first.
_FIRST_SHARES = (0.5, 2.0)
_MORE_SHARES = (0.0, 1.5, 0.75)
_MOST_TRAINS = 3
_MOST_PER_DAY = 1440
_STRONG_PROTECTIONS = 2
# What a run may spend, where a case that changes only dust costs 1. NO2 reacts hour by hour.
_COST_WITH_EXHAUST = 4
_BUDGET_OF_A_CONDITION = 42
_BUDGET_OF_A_PERIOD = 20
_BUDGET_OF_A_TILE = 14

Settings = tuple[int, ...]  # For each control, one of its options. Option 0 is the run itself.


@dataclass(frozen=True)
class Option:
    label: str
    figure: float  # The trains a day, or the share of dust that is removed.
    change: dict[str, Changes]  # As in `[[cases]]`.


@dataclass(frozen=True)
class Control:
    kind: Literal["number", "protection"]
    names: list[str]  # Of the trains that it changes.
    changes_exhaust: bool
    options: list[Option]


@dataclass(frozen=True)
class Choices:
    controls: list[Control]
    offered: list[Settings]  # The run itself, and then the most useful first.
    with_range: list[Settings]  # Those that have the low and the high estimate too.

    def change_of(self, settings: Settings) -> dict[str, Changes]:
        change: dict[str, Changes] = defaultdict(dict)
        for control, option in zip(self.controls, settings, strict=True):
            for name, keys in control.options[option].change.items():
                change[name] |= keys
        return dict(change)

    def with_the_same_exhaust(self, settings: Settings) -> Settings:
        """Return the settings less those that change only dust."""
        pairs = zip(self.controls, settings, strict=True)
        return tuple(option if control.changes_exhaust else 0 for control, option in pairs)


def entries_by_name(plan: Plan) -> dict[str, list[Entry]]:
    """Return the trains of the case `main`. A `change` is of everything that has the name."""
    entries = defaultdict(list)
    for entry in plan.cases[0].entries:
        entries[entry.name_in(plan.scenario)].append(entry)
    return {
        name: named
        for name, named in entries.items()
        if all(entry.table == "trains" for entry in named)
    }


def _departures(times: list[str], share: float) -> list[str]:
    """Thin a timetable evenly, or run some of its trains twice."""
    whole, extra = divmod(round(share * len(times)), len(times))
    counts = whole + kept_evenly(len(times), extra)
    return [str(time) for time in np.repeat(sorted(times), counts)]


def _number_option(name: str, train: Train, share: float) -> Option:
    keys: Changes
    if train.departures is None:
        per_day = min(share * train.mean_per_day, _MOST_PER_DAY)
        per_day = math.ceil(per_day) if train.mean_per_day >= 2 else round(per_day, 6)
        keys = {"per_day": per_day}
    else:
        keys = {"departures": _departures(train.departures, share)[:_MOST_PER_DAY]}
        per_day = len(keys["departures"])
    return Option(f"{per_day:g} a day", per_day, {name: keys})


def _number_control(name: str, trains: list[Train]) -> Control:
    per_day = trains[0].mean_per_day
    options = {per_day: Option(f"{per_day:g} a day", per_day, {})}
    for share in (*_FIRST_SHARES, *_MORE_SHARES):
        option = _number_option(name, trains[0], share)
        options.setdefault(option.figure, option)
    has_exhaust = any(train.locomotive for train in trains)
    return Control("number", [name], has_exhaust, list(options.values()))


def _protection_label(train: Train) -> str:
    name = train.protection if isinstance(train.protection, str) else "your figure"
    label = name.replace("_", " ").capitalize()
    return f"{label}, removes {train.share_removed:.0%}" if train.share_removed else label


def _protection_control(coal: dict[str, list[Train]]) -> Control:
    trains = [train for named in coal.values() for train in named]
    labels = {_protection_label(train) for train in trains}
    present = labels.pop() if len(labels) == 1 else "Mixed"
    options = [Option(present, min(train.share_removed for train in trains), {})]
    for protection in reversed(protections()):
        fitted = trains[0].model_copy(update={"protection": protection})
        if any(train.protection != protection for train in trains):
            change = {name: {"protection": protection} for name in coal}
            options.append(Option(_protection_label(fitted), fitted.share_removed, change))
    return Control("protection", list(coal), False, options)


def _importance(trains: list[Train]) -> tuple[float, ...]:
    """Coal trains come first, then diesels, each by how much of them passes."""
    return (
        sum(train.mean_per_day * (train.wagons + train.empty_wagons) for train in trains),
        sum(train.mean_per_day * train.locomotive.power_kw for train in trains if train.locomotive),
        sum(train.mean_per_day for train in trains),
    )


def _controls(plan: Plan) -> list[Control]:
    """Nothing was solved for a train that never runs, or for dust that is all held back."""
    running = {}
    for name, entries in entries_by_name(plan).items():
        trains = [entry.keys_in(plan.scenario) for entry in entries]
        if all(train.mean_per_day for train in trains):
            running[name] = trains
    of_one_timetable = [
        name
        for name, trains in running.items()
        if len({repr((train.per_day, train.departures)) for train in trains}) == 1
    ]
    of_one_timetable.sort(key=lambda name: _importance(running[name]), reverse=True)
    controls = [_number_control(name, running[name]) for name in of_one_timetable[:_MOST_TRAINS]]
    coal = {
        name: trains
        for name, trains in running.items()
        if all((train.wagons or train.empty_wagons) and train.share_removed < 1 for train in trains)
    }
    if coal:
        controls.append(_protection_control(coal))
    return controls


def _most_useful_first(controls: list[Control]) -> Iterator[Settings]:
    """Yield each change by itself, and each number of a coal train with each protection."""
    ranked: list[tuple[tuple[int, ...], dict[int, int]]] = []
    last = len(controls) - 1
    for at, control in enumerate(controls):
        for option in range(1, len(control.options)):
            if control.kind == "protection":
                ranked.append(((0 if option <= _STRONG_PROTECTIONS else 3, option), {at: option}))
                continue
            is_first = option <= len(_FIRST_SHARES)
            ranked.append(((1 if is_first else 4, option), {at: option}))
            if controls[last].kind == "protection" and control.names[0] in controls[last].names:
                for fitted in range(1, len(controls[last].options)):
                    is_strong = fitted <= _STRONG_PROTECTIONS
                    rank = 2 if is_first and is_strong else 5
                    ranked.append(((rank, fitted, option), {at: option, last: fitted}))
    for _, chosen in sorted(ranked, key=lambda pair: pair[0]):
        yield tuple(chosen.get(at, 0) for at in range(len(controls)))


def _is_all_coal_dust(plan: Plan) -> bool:
    """One kind of source has one range, so its estimates need no hours of their own."""
    entries = [entry for entry in plan.cases[0].entries if entry.table != "barriers"]
    if any(entry.table != "trains" for entry in entries):
        return False
    return not any(entry.keys_in(plan.scenario).locomotive for entry in entries)


def _is_a_strong_protection(controls: list[Control], settings: Settings) -> bool:
    is_alone = controls[-1].kind == "protection" and not any(settings[:-1])
    return is_alone and settings[-1] <= _STRONG_PROTECTIONS


def choices_of(plan: Plan) -> Choices:
    controls = _controls(plan)
    run = (0,) * len(controls)
    choices = Choices(controls, offered=[run], with_range=[run])
    is_range_cheap = bool(plan.hours.condition) or _is_all_coal_dust(plan)
    budget = _BUDGET_OF_A_TILE if plan.site.tile_span_m else _BUDGET_OF_A_PERIOD
    cost_with_exhaust = _COST_WITH_EXHAUST
    if plan.hours.condition:
        budget = _BUDGET_OF_A_CONDITION
        cost_with_exhaust = 1
    for settings in _most_useful_first(controls):
        alone = [
            tuple(option if other == at else 0 for other in range(len(settings)))
            for at, option in enumerate(settings)
        ]
        if not all(each == settings or each in choices.offered for each in alone):
            continue
        cost = cost_with_exhaust if choices.with_the_same_exhaust(settings) == settings else 1
        if cost <= budget:
            choices.offered.append(settings)
            budget -= cost
            if is_range_cheap or _is_a_strong_protection(controls, settings):
                choices.with_range.append(settings)
    return choices
