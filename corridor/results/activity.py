"""Which sources emit together in each hour: those that are certain to, and the trains with no times."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Literal

from corridor.dispersion.emitters import Emitter
from corridor.dispersion.responses import Responses
from corridor.emissions.calendar import Calendar, EmissionEvents
from corridor.emissions.train import OfTrain
from corridor.results.hourly import Part, SourceGroup

Span = Literal["hours", "days", "mean"]


@dataclass(frozen=True)
class Untimed:
    """One kind of train that may come in any hour."""

    per_day: float
    lasts_h: float
    gain: float  # Of its mean, for the gaps in the weather.
    passage: SourceGroup  # One in every hour of the days that it runs on.
    in_an_hour: SourceGroup  # The same, unless it takes hours to pass.


class Activity:
    def __init__(self, emitters: list[Emitter], calendar: Calendar, responses: Responses) -> None:
        self._responses = responses
        events = {e: calendar.events(e.source.timing) for e in emitters if e.event_kg.any()}
        hours = self._group([Part(e, own.of_hours) for e, own in events.items()])
        self.certain: dict[Span, SourceGroup] = {"hours": hours, "days": hours, "mean": hours}
        if any((own.of_days != own.of_hours).any() for own in events.values()):
            self.certain["days"] = self._group([Part(e, own.of_days) for e, own in events.items()])
        if any((own.of_mean != own.of_hours).any() for own in events.values()):
            self.certain["mean"] = self._group([Part(e, own.of_mean) for e, own in events.items()])
        self.untimed = self._untimed(events)
        # Everything, with the untimed trains spread evenly: hour by hour, and for a mean.
        self.even = self._group([Part(e, own.even) for e, own in events.items()])
        self.overall = self._group([Part(e, own.overall) for e, own in events.items()])

    def _group(self, parts: list[Part]) -> SourceGroup:
        return SourceGroup([part for part in parts if part.events.any()], self._responses)

    def _untimed(self, events: dict[Emitter, EmissionEvents]) -> list[Untimed]:
        """A train's dust and exhaust come together, and like trains are one kind."""
        together: dict[tuple[int, float], dict[Hashable, Emitter]] = defaultdict(dict)
        for emitter, own in events.items():
            if isinstance(source := emitter.source, OfTrain) and own.untimed_per_day:
                together[source.train_index, own.untimed_per_day][source.likeness] = emitter
        kinds: dict[Hashable, Untimed] = {}
        for (_, per_day), parts in together.items():
            own = events[next(iter(parts.values()))]
            key = *parts, own.runs.tobytes()
            kind = kinds.get(key) or self._kind(list(parts.values()), own)
            kinds[key] = replace(kind, per_day=kind.per_day + per_day)
        return list(kinds.values())

    def _kind(self, emitters: list[Emitter], events: EmissionEvents) -> Untimed:
        lasts_h = {e: e.source.timing.lasts_h for e in emitters}
        passage = in_an_hour = self._group([Part(e, events.runs) for e in emitters])
        if max(lasts_h.values()) > 1:
            in_an_hour = self._group([Part(e, events.runs / lasts_h[e]) for e in emitters])
        return Untimed(0.0, max(lasts_h.values()), events.untimed_gain, passage, in_an_hour)
