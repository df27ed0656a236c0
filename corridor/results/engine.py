"""The one way from responses to a statistic, for the run itself and for every what-if."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from corridor.dispersion.clouds.follow import Clouds
from corridor.dispersion.emitters import Emitter
from corridor.dispersion.responses import Responses
from corridor.emissions.calendar import Calendar
from corridor.emissions.spill import Spill
from corridor.pollution.reactions import Reactions
from corridor.pollution.standards import Limit
from corridor.results.activity import Activity
from corridor.results.background import Background
from corridor.results.hourly import NodeChunk
from corridor.results.peaks import Peaks
from corridor.results.statistics import Series
from corridor.scenario import Train
from solver.grid import Field, Floats, Indices

_KEPT_WHAT_IFS = 16


@dataclass(frozen=True)
class Engine:
    emitters: list[Emitter]
    calendar: Calendar
    reactions: Reactions
    responses: Responses
    backgrounds: dict[str, Background] = field(default_factory=dict)
    clouds: Clouds | None = None  # Only of one condition.
    solved_for: list[Emitter] | None = None  # In a what-if: the emitters of the run itself.

    @cached_property
    def activity(self) -> Activity:
        lasting = [e for e in self.emitters if not isinstance(e.source, Spill)]
        return Activity(lasting, self.calendar, self.responses)

    @cached_property
    def _peaks(self) -> Peaks | None:
        if self.clouds is None:
            return None
        return Peaks(self.clouds, self.solved_for or self.emitters, self.emitters, self.responses)

    def under(self, trains: list[Train], scale: float = 1.0) -> "Engine":
        """Return the engine with other protections or timetables, and all emission scaled. Nothing is solved."""
        # Each limit tries the same protections, so the last few are kept.
        if (key := (repr(trains), scale)) not in self._what_ifs:
            if len(self._what_ifs) >= _KEPT_WHAT_IFS:
                del self._what_ifs[next(iter(self._what_ifs))]
            self._what_ifs[key] = self.with_emitters(
                [e.under(trains, scale) for e in self.emitters]
            )
        return self._what_ifs[key]

    @cached_property
    def _what_ifs(self) -> dict[tuple[str, float], "Engine"]:
        return {}

    def with_emitters(self, emitters: list[Emitter]) -> "Engine":
        """Take some of the run's emitters, changed in anything but where they release."""
        return replace(self, emitters=emitters, solved_for=self.solved_for or self.emitters)

    def chunks(self, nodes: Indices) -> list[Indices]:
        hours = len(self.calendar.hour_numbers)
        return self.responses.chunks(nodes, hours, len(self.activity.untimed) + 4)

    def patch(self, chunk: Indices) -> NodeChunk:
        return NodeChunk(chunk, self.responses, self.reactions)

    def patches(self, nodes: Indices) -> Iterator[NodeChunk]:
        return map(self.patch, self.chunks(nodes))

    def series(
        self, pollutant: str, patch: NodeChunk, all_nox_ug_m3: Field | None = None
    ) -> Series:
        return Series(pollutant, patch, self.activity, self.calendar, all_nox_ug_m3)

    def statistics_ug_m3(self, series: Series, names: Iterable[str]) -> dict[str, Floats]:
        """Return the statistics that are named; of one condition, all that it has."""
        if self._peaks is None:
            return {name: series.statistic(name) for name in names}
        values = {name: series.statistic(name) for name in ("max_1h", "max_24h")}
        return self._peaks.added_to(values, series)

    def background(self, pollutant: str) -> Background:
        return self.backgrounds.get(pollutant, Background())

    def totals_ug_m3(
        self, series: Series, names: Iterable[str], own: dict[str, Floats] | None = None
    ) -> dict[str, Floats]:
        """Return statistics with the background. `own` are those without it, where they are known."""
        background = self.background(series.pollutant)
        simple = [name for name in names if background.adds_simply(name)]
        own = own or self.statistics_ug_m3(series, simple)
        return {
            name: own[name] + background.alone_ug_m3(name, self.calendar)
            if name in simple
            else series.statistic(name, background)
            for name in names
        }

    def judged_ug_m3(self, limit: Limit, patches: list[NodeChunk]) -> Floats:
        """Return the total that a limit is set on, for the patches' nodes in their own order."""
        pollutant, name = limit.judges
        return np.concatenate(
            [self.totals_ug_m3(self.series(pollutant, patch), [name])[name] for patch in patches]
        )

    def mean_ug_m3(self, emitter: Emitter, pollutant: str, nodes: Indices) -> Floats:
        """Return what one emitter adds to the mean of a pollutant as it is emitted."""
        group, means = (
            Activity([emitter], self.calendar, self.responses).overall,
            np.zeros(nodes.max(initial=0) + 1),
        )
        for patch in self.patches(nodes) if group.emits(pollutant) else ():
            sums = patch.emitted_ug_m3(group, pollutant, self.calendar.for_mean)
            means[patch.nodes] = self.calendar.mean(sums)
        return means[nodes]
