"""Add what the clouds showed to the statistics of a condition's hours."""

from collections import defaultdict

import numpy as np

from corridor.dispersion.clouds.follow import Clouds
from corridor.dispersion.emitters import Emitter
from corridor.dispersion.responses import Responses
from corridor.emissions.geometry import Geometry
from corridor.emissions.source import Steady
from corridor.emissions.train import AtStop, OfTrain
from corridor.pollution import substances
from corridor.pollution.statistic_names import SPILL_WINDOWS_S
from corridor.results.hourly import EmitterEvents, SourceGroup
from corridor.results.statistics import Series
from corridor.support.units import HOUR_S, UG_PER_KG
from solver.chemistry import NO2_UG_M3_PER_PPB, O3_UG_M3_PER_PPB, PRIMARY_NO2_SHARE
from solver.grid import Floats, Indices


class Peaks:
    """Those of one case, whose emitters may be stronger or weaker than those that were followed."""

    def __init__(self, clouds: Clouds, emitters: list[Emitter], responses: Responses) -> None:
        self._clouds = clouds
        always = np.ones(24)
        self._now = [emitter for emitter in emitters if emitter.event_kg[0]]
        steady = [
            EmitterEvents(emitter, always * emitter.source.share_by_hour)
            for emitter in self._now
            if isinstance(emitter.source, Steady)
        ]
        self._steady = SourceGroup(steady, responses)
        # The steady plume of an idling engine, which a short stop does not quite reach.
        stops: dict[tuple[int, Geometry], list[EmitterEvents]] = defaultdict(list)
        for emitter in self._now:
            if isinstance(emitter.source, AtStop):
                events = always * HOUR_S / emitter.source.dwell_s
                stops[emitter.source.train_index, emitter.source.geometry].append(
                    EmitterEvents(emitter, events, held_steady=True)
                )
        self._stops = [SourceGroup(heights, responses) for heights in stops.values()]

    def _gain(self, now: Emitter, pollutant: str) -> float:
        """Return the µg that a kilogram of the followed cloud has become."""
        emitted = "nox" if pollutant == "no2" and "nox" in now.source.shares else pollutant

        def emitted_kg(emitter: Emitter) -> float:
            weights = substances.kind_weights(emitter.source.shares, emitted)
            return float(emitter.event_kg[0] * sum(weights.values()))

        followed_kg = emitted_kg(self._clouds.emitters[now.index])
        return UG_PER_KG * (emitted_kg(now) / followed_kg) if followed_kg else 0.0

    def _peak_ug_m3(self, now: Emitter, pollutant: str, nodes: Indices) -> Floats:
        """Return the peak of one passage, by node.

        NO2 falls more slowly than its NOx, since a thinner plume leaves more ozone. It forms at a
        rate in proportion to both, so it is at most what it would be with that ozone all along.
        """
        followed = self._clouds.peaks_kg_m3[now.index]
        gain = self._gain(now, pollutant) / UG_PER_KG
        peak_ug_m3 = UG_PER_KG * followed[pollutant][nodes]
        if pollutant != "no2" or not 0 < gain < 1 or not self._clouds.ozone_ug_m3:
            return gain * peak_ug_m3
        primary_ug_m3 = PRIMARY_NO2_SHARE * UG_PER_KG * followed["nox"][nodes]
        formed_ug_m3 = np.maximum(peak_ug_m3 - primary_ug_m3, 0)
        most_ug_m3 = self._clouds.ozone_ug_m3 * NO2_UG_M3_PER_PPB / O3_UG_M3_PER_PPB
        ozone_used = np.minimum(formed_ug_m3 / most_ug_m3, 1)
        return gain * (peak_ug_m3 - formed_ug_m3 + formed_ug_m3 / (1 - (1 - gain) * ozone_used))

    def added_to(self, values: dict[str, Floats], series: Series) -> dict[str, Floats]:
        """Return the highest hour and day with the peak, and the shorter times that a spill is judged by.

        `values` and the result hold µg/m³ by statistic, each (node,).
        """
        pollutant = series.pollutant
        nodes = series.chunk.nodes
        # A train's dust and exhaust are added, though their peaks come some seconds apart.
        by_train: dict[int, Floats] = defaultdict(lambda: np.zeros(len(nodes)))
        spilt = []
        for emitter in self._now:
            source = emitter.source
            index = emitter.index
            gain = self._gain(emitter, pollutant)
            if isinstance(source, OfTrain) and index in self._clouds.peaks_kg_m3:
                by_train[source.train_index] += self._peak_ug_m3(emitter, pollutant, nodes)
            elif index in self._clouds.spills_kg_m3 and gain:
                spilt.append((gain, self._clouds.spills_kg_m3[index]))
        hour = values["max_1h"]
        stops = [series.of(group)[0] for group in self._stops]
        passing = np.max([np.zeros_like(hour), *by_train.values(), *stops], axis=0)
        # Where clouds linger and overlap, or only a rare direction reaches, a mean can pass the
        # peak of one passage. The true peak is then at least that mean.
        values = {"peak": np.maximum(passing + series.of(self._steady).max(axis=0), hour)} | values
        for name, window_s in SPILL_WINDOWS_S.items():
            values[name] = np.minimum(values["peak"], hour * HOUR_S / window_s)
        # Spills are taken to happen together, each at its worst.
        return {
            name: ug_m3 + sum(gain * course[name][nodes] for gain, course in spilt)
            for name, ug_m3 in values.items()
        }
