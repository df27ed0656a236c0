"""The measures that might bring a limit back, each as a ladder of ever stronger steps."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from corridor import data
from corridor.pollution.standards import Limit
from corridor.pollution.substances import DUST_FALL, DUST_SIZES
from corridor.results.plan import Plan
from corridor.results.variants import Change, kept_evenly
from corridor.scenario import Locomotive, Train
from corridor.scenario.study import Entry, is_existing

MeasureKind = Literal[
    "cut_all", "cut_railway", "cut", "protection", "fewer", "slower", "engine", "idling"
]
# A source matters if it gives this share of what the largest does.
_MATTERS = 0.1
_CLEANER_TIERS = (("2", "stage3a"), ("3", "stage3b"), ("4", "stage5"))
_TIERS = ("uncontrolled", "0", "0+", "1", "1+", "2", "2+", "3", "4")
_STAGES = ("uic2", "stage3a", "stage3b", "stage5")
_FINE_STEPS, _PERCENT = 1000, 100


@dataclass(frozen=True)
class Step:
    # The share that is cut, the trains a day, the km/h, the minutes, or a protection's or a tier's name.
    figure: float | str
    changes: list[Change]


@dataclass(frozen=True)
class Ladder:
    kind: MeasureKind
    entries: list[Entry]
    count: int
    step: Callable[[int], Step]
    option: str = ""  # Tells apart ladders of one kind for the same entries.


def protections() -> list[str]:
    table = data.table("coal_dust")["protections"]
    return sorted(table, key=lambda name: table[name]["removed"])


def _listed(kind: MeasureKind, entries: list[Entry], steps: list[Step], option: str = "") -> Ladder:
    steps = [step for step in steps if step.changes]
    return Ladder(kind, entries, len(steps), steps.__getitem__, option)


def _cuts(kind: MeasureKind, entries: list[Entry], count: int) -> Ladder:
    def step(number: int) -> Step:
        share = (number + 1) / count
        return Step(share, [Change(entry, scale=1 - share) for entry in entries])

    return Ladder(kind, entries, count, step)


class Measures:
    """Those for the case `main`."""

    def __init__(self, plan: Plan) -> None:
        self._scenario = plan.scenario
        self._emitters = plan.cases[0].emitters
        self.entries = list(dict.fromkeys(emitter.source.entry for emitter in self._emitters))
        self._trains: dict[Entry, Train] = {}
        self._per_day: dict[Entry, float] = {}
        for service in plan.site.services:
            if service.entry in self.entries:
                self._trains.setdefault(service.entry, service.train)
                so_far = self._per_day.get(service.entry, 0.0)
                self._per_day[service.entry] = so_far + service.train.mean_per_day

    def name_of(self, entry: Entry) -> str:
        return entry.name_in(self._scenario)

    def _that_matter(self, entries: list[Entry], shares: dict[str, float]) -> list[Entry]:
        given = {entry: shares.get(self.name_of(entry), 0.0) for entry in entries}
        least = _MATTERS * max(given.values(), default=0.0)
        return [entry for entry in entries if given[entry] > 0 and given[entry] >= least]

    def _counts(self, entries: list[Entry], total: int) -> dict[Entry, float]:
        """Share out some trains a day, as near to the present mix as whole trains allow."""
        now = {entry: self._per_day[entry] for entry in entries}
        if any(count % 1 or entry.table == "timetables" for entry, count in now.items()):
            return {entry: count * total / sum(now.values()) for entry, count in now.items()}
        slots = [
            ((slot + 0.5) / count, entry)
            for entry, count in now.items()
            for slot in range(int(count))
        ]
        kept = [entry for _, entry in sorted(slots, key=lambda slot: slot[0])[:total]]
        return {entry: kept.count(entry) for entry in entries}

    def _thinned(self, entry: Entry, per_day: float) -> Change:
        if entry.table == "timetables":
            return Change(entry, trips_kept=per_day / self._per_day[entry])
        departures = self._trains[entry].departures
        if departures is None:
            return Change(entry, {"per_day": math.floor(1000 * per_day + 1e-6) / 1000})
        is_kept = kept_evenly(len(departures), math.floor(per_day + 1e-9))
        times = [time for time, keep in zip(sorted(departures), is_kept, strict=True) if keep]
        return Change(entry, {"departures": times})

    def _per_day_after(self, change: Change) -> float:
        if "departures" in change.keys:
            return len(change.keys["departures"])
        return float(change.keys.get("per_day", change.trips_kept * self._per_day[change.entry]))

    def traffic_after(self, step: Step) -> dict[Entry, tuple[float | None, list[str] | None]]:
        """Return every train's and timetable's number a day, or else its departures."""
        changes = {change.entry: change for change in step.changes}
        traffic: dict[Entry, tuple[float | None, list[str] | None]] = {}
        for entry, train in self._trains.items():
            change = changes.get(entry, Change(entry))
            if train.departures is None:
                traffic[entry] = self._per_day_after(change), None
            else:
                traffic[entry] = None, change.keys.get("departures", train.departures)
        return traffic

    def _fewer(self, entries: list[Entry]) -> Ladder:
        most = math.ceil(sum(self._per_day[entry] for entry in entries) - 1e-9) - 1

        def step(number: int) -> Step:
            counts = self._counts(entries, most - number)
            changes = [self._thinned(entry, count) for entry, count in counts.items()]
            return Step(round(sum(map(self._per_day_after, changes)), 1), changes)

        return Ladder("fewer", entries, most + 1, step)

    def _protections(self) -> Iterator[Ladder]:
        coal = {
            entry: train
            for entry, train in self._trains.items()
            if train.wagons or train.empty_wagons
        }
        for name in protections():
            removed = data.table("coal_dust")["protections"][name]["removed"]
            weaker = [entry for entry, train in coal.items() if train.share_removed < removed]
            changes = [Change(entry, {"protection": name}) for entry in weaker]
            yield _listed("protection", weaker, [Step(name, changes)], name)

    def _slower(self, entries: list[Entry]) -> Ladder:
        """Down to half the speed. A timetable's trains have times to keep."""
        speeds_kmh = {e: self._trains[e].speed_kmh for e in entries if e.table == "trains"}
        top_kmh = max(speeds_kmh.values(), default=0.0)
        step_kmh = 10 if top_kmh > 40 else 5
        steps = []
        for cap_kmh in range(step_kmh * math.ceil(top_kmh / step_kmh - 1), 0, -step_kmh):
            if cap_kmh >= top_kmh / 2:
                faster = [entry for entry, speed in speeds_kmh.items() if speed > cap_kmh]
                changes = [Change(entry, {"speed_kmh": float(cap_kmh)}) for entry in faster]
                steps.append(Step(cap_kmh, changes))
        return _listed("slower", list(speeds_kmh), steps)

    def _locomotive(self, entry: Entry) -> Locomotive | None:
        keys = self._trains[entry] if entry in self._trains else entry.keys_in(self._scenario)
        return keys.locomotive

    def _engines(self, entries: list[Entry]) -> Ladder:
        tiers = {}
        for entry in entries:
            engine = self._locomotive(entry)
            # The user's own factors may be better than any tier's.
            if engine and engine.nox_g_kwh is None and engine.pm_g_kwh is None:
                tiers[entry] = str(engine.tier)
        steps = []
        for us_tier, stage in _CLEANER_TIERS:
            cleaner = {}
            for entry, tier in tiers.items():
                family, target = (_STAGES, stage) if tier in _STAGES else (_TIERS, us_tier)
                if family.index(tier) < family.index(target):
                    cleaner[entry] = target
            changes = [Change(e, {"locomotive": {"tier": tier}}) for e, tier in cleaner.items()]
            steps.append(Step(" ".join(dict.fromkeys(cleaner.values())), changes))
        return _listed("engine", list(tiers), steps)

    def _idling(self) -> Ladder:
        stops_min = {
            entry: train.stop_min
            for entry, train in self._trains.items()
            if entry.table == "trains"
            and train.locomotive
            and train.stop_min
            and train.stop_min > 1
        }
        steps = []
        for cap_min in range(math.ceil(max(stops_min.values(), default=0)) - 1, 0, -1):
            longer = [entry for entry, stop_min in stops_min.items() if stop_min > cap_min]
            changes = [Change(entry, {"stop_min": float(cap_min)}) for entry in longer]
            steps.append(Step(cap_min, changes))
        return _listed("idling", list(stops_min), steps)

    def _groups_to_thin(self, shares: dict[str, float]) -> list[list[Entry]]:
        """The scheme's trains go before today's, and those that give little go last."""
        running = [entry for entry in self._trains if self._per_day[entry]]
        heavy = self._that_matter(running, shares)
        new = [entry for entry in heavy if not is_existing(entry.keys_in(self._scenario))]
        emitting = [entry for entry in running if self.name_of(entry) in shares]
        groups = dict.fromkeys(map(tuple, (new, heavy, emitting)))
        return [list(group) for group in groups if group]

    def cut_in_everything(self) -> Ladder:
        return _cuts("cut_all", self.entries, _FINE_STEPS)

    def slower_trains(self, limit: Limit, shares: dict[str, float]) -> list[Ladder]:
        # A peak comes from following the cloud at the train's own speed.
        if limit.judges[1] == "peak":
            return []
        return [self._slower(self._that_matter(list(self._trains), shares))]

    def ladders(self, limit: Limit, shares: dict[str, float]) -> list[Ladder]:
        """`shares` are those of the sources that emit the pollutant, at the worst receptor, by name."""
        ladders = [self.cut_in_everything()]
        railway = list(dict.fromkeys(e.source.entry for e in self._emitters if e.source.of_railway))
        if railway != self.entries:
            ladders.append(_cuts("cut_railway", railway, _PERCENT))
        for name in dict.fromkeys(map(self.name_of, self._that_matter(self.entries, shares))):
            named = [entry for entry in self.entries if self.name_of(entry) == name]
            if named != self.entries:
                ladders.append(_cuts("cut", named, _PERCENT))
        if limit.pollutant in (*DUST_SIZES, DUST_FALL):
            ladders += self._protections()
        ladders += map(self._fewer, self._groups_to_thin(shares))
        ladders += self.slower_trains(limit, shares)
        if limit.pollutant not in ("so2", DUST_FALL):
            of_railway = self._that_matter(railway, shares)
            ladders.append(self._engines(of_railway))
        ladders.append(self._idling())
        return [ladder for ladder in ladders if ladder.count and ladder.entries]
