"""The map's controls, with the scenario line for each choice, and the columns that they weigh."""

import json
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from corridor.assessment.breakdown import Breakdown, Rows
from corridor.export.summary import Outcome, Summary
from corridor.export.webmap.packing import pack_columns, pack_steps
from corridor.export.words.rounding import round_step
from corridor.inputs.site.homes import HOMES
from corridor.pollution.standards import Limit
from corridor.pollution.statistic_names import rank_of
from corridor.pollution.substances import label_of
from corridor.results.canvas import Canvas
from corridor.results.measures import protections
from corridor.results.parts import adjustable_trains, halves
from corridor.results.splitting import CROWDING, Split
from corridor.scenario import Scenario, Train
from corridor.support.messages import listed
from corridor.support.parallel import each_on_a_core
from solver.grid import Indices

Json = dict[str, Any]

_MOST_PER_DAY = 1440
_MOST_GROUND_VALUES = 4e6  # They take about a byte each.
# As shares of a value. Homes are counted from theirs, whereas the ground is only coloured and clicked.
_FINE_STEP, _GROUND_STEP = 3e-4, 0.01
_DEPARTURES = {
    (0, 0): "none",
    (1, 0): "every other one",
    (1, 1): "as timetabled",
    (2, 1): "every other one doubled",
    (2, 2): "each one doubled",
}


@dataclass(frozen=True)
class _Number:
    """One stop of a train's slider."""

    label: str
    counts: list[float]  # Trains a day; with departures, how many times each half of them runs.
    line: str


def _untimed_numbers(now: float) -> tuple[list[_Number], int]:
    most = min(max(2 * now, 4), _MOST_PER_DAY)
    usual = np.arange(0, most, max(round_step(most / 20), 1)).tolist()
    counts = sorted({*usual, float(now / 2 if now < 2 else now // 2), float(now), float(most)})
    numbers = [_Number(f"{n:.4g} a day", [n], f"per_day = {n:.15g}") for n in counts]
    return numbers, counts.index(now)


def _timed_numbers(train: Train) -> tuple[list[_Number], int]:
    numbers, by_half = [], halves(train)
    for counts, words in _DEPARTURES.items():
        if len(by_half) == 2 or counts[0] == counts[1]:
            times = sorted(t for own, n in zip(by_half, counts, strict=False) for t in own * n)
            label, line = f"{len(times)} a day: {words}", f"departures = {json.dumps(times)}"
            numbers.append(_Number(label, list(counts), line))
    return numbers, len(numbers) // 2


def _control(index: int, train: Train) -> Json:
    numbers, now = (
        _untimed_numbers(train.mean_per_day) if train.departures is None else _timed_numbers(train)
    )
    # A line break would end the comment, and turn the rest of the name into keys.
    name = "".join(letter if letter.isprintable() else " " for letter in train.label(index))
    # What a perfect protection holds back was never worked out.
    has_dust = bool(train.wagons or train.empty_wagons) and train.share_removed < 1
    fitted = {name: train.model_copy(update={"protection": name}) for name in protections()}
    return {
        "index": index,
        "name": train.label(index),
        "heading": f"# In [[trains]] number {index + 1} ({name}):",
        "isTimed": train.departures is not None,
        "numbers": [vars(own) for own in numbers],
        "number": now,
        "protections": [
            {"label": _protection_in_words(own), "line": f'protection = "{name}"'}
            for name, own in fitted.items()
            if has_dust
        ],
        "protection": list(fitted).index(train.protection) if train.protection in fitted else -1,
        "ownProtection": _protection_in_words(train),
    }


def _protection_in_words(train: Train) -> str:
    name = train.protection if isinstance(train.protection, str) else "your own figure"
    effect = f" (removes {train.share_removed:.0%})" * bool(train.share_removed)
    return name.replace("_", " ").capitalize() + effect


def _held_fixed(scenario: Scenario) -> str:
    adjustable = adjustable_trains(scenario.trains)
    names = [own.label(at) for at, own in enumerate(scenario.trains) if at not in adjustable]
    names += ["the trains of the timetable feeds"] * bool(getattr(scenario, "timetables", None))
    names += [own.label(at) for at, own in enumerate(scenario.sources)]
    return f"No control changes the traffic or rate of {listed(names)}." if names else ""


def _packed(rows: Rows, split: Split, step: float) -> Json:
    rows = rows.at(np.argsort(rows.owners, kind="stable"))
    # Where a statistic adds, the run's own totals tell the page nothing more.
    is_needed = [bool(column.part) or not split.adds for column in split.columns]
    return {
        "owners": pack_steps(2 * rows.owners + rows.is_envelope),
        "step": step,
        **pack_columns(rows.values[:, is_needed], step),
    }


def _thinned(ground: Rows, canvas: Canvas, stride: int) -> Rows:
    """Keep the middle pixel of each square block, or the nearest to it that is drawn."""
    (row, down), (column, across) = (
        np.divmod(own, stride) for own in np.divmod(ground.owners, canvas.shape[1])
    )
    order = np.argsort(np.hypot(down + 0.5 - stride / 2, across + 0.5 - stride / 2), kind="stable")
    blocks = row * math.ceil(canvas.shape[1] / stride) + column
    owners, first = np.unique(blocks[order], return_index=True)
    return replace(ground.at(order[first]), owners=owners)


def _limit(limit: Limit, split: Split, layers: dict[str, Rows], homes: int) -> Json:
    ranked = rank_of(limit.judges[1])
    return {
        "pollutant": limit.pollutant,
        "label": label_of(limit.pollutant),
        "limit": limit.limit_ug_m3,
        "unit": limit.unit,
        "background": limit.background_ug_m3,
        "homes": homes,
        "isMonitored": split.is_monitored,
        "holdsBackground": split.holds_background,
        "isHighest": ranked is None or ranked[0] == 1,
        "method": split.method,
        "parts": [vars(part) for part in split.parts],
        "columns": [
            vars(column) | {"part": column.part and split.parts.index(column.part)}
            for column in split.columns
            if column.part or not split.adds
        ],
        "layers": {
            name: _packed(rows, split, _GROUND_STEP if name == "ground" else _FINE_STEP)
            for name, rows in layers.items()
        },
    }


def _stride(breakdowns: list[Breakdown]) -> int:
    values = sum(own.rows["ground"].values.size for own in breakdowns if "ground" in own.rows)
    return max(math.ceil(math.sqrt(values / _MOST_GROUND_VALUES)), 1)


def what_if(outcome: Outcome, order: Indices) -> Json | None:
    """`order` holds the rows of the buildings as the map has them. A comparison has no what-if."""
    if not isinstance(outcome.summary, Summary) or not outcome.breakdowns:
        return None
    scenario, stride = outcome.scenario, _stride(list(outcome.breakdowns.values()))

    def described(name: str) -> tuple[str, Json]:
        own = outcome.breakdowns[name]
        finding, layers = outcome.surfaces[name].finding, dict(own.rows)
        assert finding
        walls = layers["buildings"]
        layers["buildings"] = replace(walls, owners=np.argsort(order)[walls.owners])
        if "ground" in layers and stride > 1:
            layers["ground"] = _thinned(layers["ground"], outcome.canvas, stride)
        return name, _limit(finding, own.split, layers, finding.homes)

    is_home = outcome.layers["buildings"]["kind"].isin(HOMES).to_numpy()[order]
    return {
        "trains": [_control(at, scenario.trains[at]) for at in adjustable_trains(scenario.trains)],
        "heldFixed": _held_fixed(scenario),
        "backgrounds": scenario.assessment.background_ug_m3,
        "crowding": CROWDING,
        "isHome": "".join(np.where(is_home, "1", "0")),
        "stride": stride,
        "groundCellM": stride * outcome.canvas.cell_m,
        "limits": dict(each_on_a_core(described, outcome.breakdowns)),
    }
