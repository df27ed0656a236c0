"""The measures that might bring a limit back, each as a ladder of ever stronger steps."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import Literal

from corridor import data
from corridor.pollution.standards import Limit
from corridor.pollution.substances import DUST_FALL, DUST_SIZES
from corridor.results.plan import Plan
from corridor.results.variants import Change, busiest_day_trips, kept_evenly
from corridor.scenario import Locomotive, Train
from corridor.scenario.study import Entry, is_existing

MeasureKind = Literal[
    "cut_all", "cut_railway", "cut", "protection", "fewer", "slower", "engine", "idling"
]
# Ladders of these kinds come in the order in which we would use them, and one that is enough will do.
ONE_WILL_DO = ("fewer", "slower", "engine", "idling")
# The smallest sources are left alone, as long as together they give under this share of all.
_TRIFLING = 0.02
# Of the others, those go first that give this share of what the largest of their kind does.
_HEAVY = 0.1
_CLEANER_TIERS = (("2", "stage3a"), ("3", "stage3b"), ("4", "stage5"))
_TIERS = ("uncontrolled", "0", "0+", "1", "1+", "2", "2+", "3", "4")
_STAGES = ("uic2", "stage3a", "stage3b", "stage5")
_FINE_STEPS = 1000
_PERCENT = 100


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

    @property
    def name(self) -> str:
        """It is the same in every tile."""
        entries = ",".join(f"{entry.table}{entry.index}" for entry in self.entries)
        return f"{self.kind} {self.option} {entries}"


@dataclass(frozen=True)
class Blame:
    """Which sources a measure should fall on."""

    # What each source that emits the pollutant gives of the mean at the worst receptor, by its name.
    given_ug_m3: dict[str, float]
    strictness: float = 1.0  # A factor on both thresholds. At 0, every source that emits counts.

    def counted(self) -> list[str]:
        smallest_first = sorted(self.given_ug_m3, key=self.given_ug_m3.__getitem__)
        so_far_ug_m3 = accumulate(self.given_ug_m3[name] for name in smallest_first)
        least_ug_m3 = self.strictness * _TRIFLING * sum(self.given_ug_m3.values())
        running = zip(smallest_first, so_far_ug_m3, strict=True)
        # Sources that give the same are treated alike.
        smallest_ug_m3 = next((self.given_ug_m3[n] for n, up in running if up >= least_ug_m3), 0.0)
        return [name for name in smallest_first if self.given_ug_m3[name] >= smallest_ug_m3]

    def heavy(self, names: list[str]) -> list[str]:
        largest_ug_m3 = max((self.given_ug_m3.get(name, 0.0) for name in names), default=0.0)
        least_ug_m3 = self.strictness * _HEAVY * largest_ug_m3
        return [n for n in self.counted() if n in names and self.given_ug_m3[n] >= least_ug_m3]


def protections() -> list[str]:
    table = data.table("coal_dust")["protections"]
    return sorted(table, key=lambda name: table[name]["removed"])


def _listed(kind: MeasureKind, entries: list[Entry], steps: list[Step], option: str = "") -> Ladder:
    steps = [step for step in steps if step.changes]
    return Ladder(kind, entries, len(steps), steps.__getitem__, option)


def distinct(ladders: Iterable[Ladder]) -> list[Ladder]:
    """Return each ladder that changes something, once."""
    return list({each.name: each for each in ladders if each.count and each.entries}.values())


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
        for entry in self.entries:
            services = [service for service in plan.site.services if service.entry == entry]
            if not services:
                continue
            self._trains[entry] = services[0].train
            if entry.table == "timetables":
                self._per_day[entry] = busiest_day_trips(services)
            else:
                self._per_day[entry] = services[0].train.mean_per_day

    def name_of(self, entry: Entry) -> str:
        return entry.name_in(self._scenario)

    def _named(self, entries: list[Entry], names: Collection[str]) -> list[Entry]:
        return [entry for entry in entries if self.name_of(entry) in names]

    def _heavy(self, entries: list[Entry], blame: Blame) -> list[Entry]:
        return self._named(entries, blame.heavy([self.name_of(entry) for entry in entries]))

    def _groups(self, entries: list[Entry], blame: Blame) -> list[list[Entry]]:
        """The scheme's sources go before today's, and those that give little go last."""
        heavy = self._heavy(entries, blame)
        new = [entry for entry in heavy if not is_existing(entry.keys_in(self._scenario))]
        return [new, heavy, self._named(entries, blame.counted())]

    def _counts(self, entries: list[Entry], total: int) -> dict[Entry, float]:
        """Share out some trains a day, as near to the present mix as whole trains allow."""
        now = {entry: self._per_day[entry] for entry in entries}
        if any(count % 1 for count in now.values()):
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
            return Change(entry, most_trips=math.floor(per_day + 1e-9))
        departures = self._trains[entry].departures
        if departures is None:
            return Change(entry, {"per_day": math.floor(1000 * per_day + 1e-6) / 1000})
        is_kept = kept_evenly(len(departures), math.floor(per_day + 1e-9))
        times = [time for time, keep in zip(sorted(departures), is_kept, strict=True) if keep]
        return Change(entry, {"departures": times})

    def _per_day_after(self, change: Change) -> float:
        if "departures" in change.keys:
            return len(change.keys["departures"])
        if change.most_trips is not None:
            return change.most_trips
        return float(change.keys.get("per_day", self._per_day[change.entry]))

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

    def _slower(self, entries: list[Entry]) -> Iterator[Ladder]:
        """Down to half the speed. A timetable's trains have times to keep.

        Each speed is a ladder of one step, as a lower one can give more exhaust than a higher.
        """
        speeds_kmh = {e: self._trains[e].speed_kmh for e in entries if e.table == "trains"}
        top_kmh = max(speeds_kmh.values(), default=0.0)
        step_kmh = 10 if top_kmh > 40 else 5
        for cap_kmh in range(step_kmh * math.ceil(top_kmh / step_kmh - 1), 0, -step_kmh):
            if cap_kmh >= top_kmh / 2:
                faster = [entry for entry, speed in speeds_kmh.items() if speed > cap_kmh]
                changes = [Change(entry, {"speed_kmh": float(cap_kmh)}) for entry in faster]
                yield _listed("slower", faster, [Step(cap_kmh, changes)], str(cap_kmh))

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

    def _idling(self, entries: list[Entry]) -> Ladder:
        stops_min = {}
        for entry in entries:
            train = self._trains[entry]
            if entry.table == "trains" and train.locomotive and (train.stop_min or 0) > 1:
                stops_min[entry] = train.stop_min or 0
        steps = []
        for cap_min in range(math.ceil(max(stops_min.values(), default=0)) - 1, 0, -1):
            longer = [entry for entry, stop_min in stops_min.items() if stop_min > cap_min]
            changes = [Change(entry, {"stop_min": float(cap_min)}) for entry in longer]
            steps.append(Step(cap_min, changes))
        return _listed("idling", list(stops_min), steps)

    def cut_in_everything(self) -> Ladder:
        return _cuts("cut_all", self.entries, _FINE_STEPS)

    def _running(self) -> list[Entry]:
        return [entry for entry in self._trains if self._per_day[entry]]

    def slower_trains(self, limit: Limit, blame: Blame) -> list[Ladder]:
        # A peak comes from following the cloud at the train's own speed.
        if limit.judges[1] == "peak":
            return []
        groups = self._groups(self._running(), blame)
        return distinct(ladder for group in groups for ladder in self._slower(group))

    def _thinnings(self, limit: Limit, blame: Blame) -> list[Ladder]:
        groups = self._groups(self._running(), blame)
        # A rare train can make the worst hour, and yet give little of the mean.
        if limit.judges[1].endswith(("_1h", "peak")):
            groups.append(self._named(self._running(), blame.given_ug_m3))
        return [self._fewer(group) for group in groups]

    def ladders(self, limit: Limit, blame: Blame) -> list[Ladder]:
        ladders = [self.cut_in_everything()]
        railway = list(dict.fromkeys(e.source.entry for e in self._emitters if e.source.of_railway))
        if railway != self.entries:
            ladders.append(_cuts("cut_railway", railway, _PERCENT))
        for name in map(self.name_of, self._heavy(self.entries, blame)):
            named = self._named(self.entries, [name])
            if named != self.entries:
                ladders.append(_cuts("cut", named, _PERCENT))
        if limit.pollutant in (*DUST_SIZES, DUST_FALL):
            ladders += self._protections()
        ladders += self._thinnings(limit, blame)
        ladders += self.slower_trains(limit, blame)
        if limit.pollutant not in ("so2", DUST_FALL):
            ladders += map(self._engines, self._groups(railway, blame))
        ladders += map(self._idling, self._groups(self._running(), blame))
        return distinct(ladders)
