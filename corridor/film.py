"""One passage as it happens: pictures of the cloud, and its course at the most exposed places."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse

from corridor.domain import Domain
from corridor.emitters import TrainEmitter
from solver.grid import Field, Floats, Indices
from solver.passage import MovingLine
from solver.release import level_weights, probe_weights
from solver.transient import Cloud

_FRAMES_WITH_TRAIN, _FRAMES_AFTER = 32, 12
_TRACED_PLACES = 64
_FAINT = 0.003


@dataclass(frozen=True)
class Film:
    """Total dust from one train. Time 0 is when its head enters the segment."""

    train: str
    times_s: Floats
    frames_ug_m3: Field  # (frame, watched column)
    train_spans_m: Floats  # (frame, 2): where its ends are, along the route's track.
    traced_reading: int
    trace_times_s: Floats
    trace_ug_m3: Floats


def _places_to_trace(domain: Domain, dose: Floats) -> Indices:
    """Return the most exposed receptors; failing those, places at a wall; failing those, any."""
    at_walls = ndimage.binary_dilation(domain.blocks.floor > 0)[domain.watched]
    is_receptor = np.arange(domain.reading_count) >= domain.watched_count
    choices = (is_receptor, np.append(at_walls, domain.receptors_in_reach), True)
    wanted = next((m for c in choices if (m := c & domain.in_corridor).any()), ~is_receptor)
    readings = np.flatnonzero(wanted)
    return np.sort(readings[np.argsort(-dose[readings], kind="stable")[:_TRACED_PLACES]])


class Camera:
    """An observer for `run_passage`. `dose` is any vector of readings that shows where dust goes."""

    def __init__(
        self, domain: Domain, emitter: TrainEmitter, line: MovingLine, run_m: Floats, dose: Floats
    ) -> None:
        """`run_m` is where the line's run begins and ends along the emitting track."""
        self._domain, self._name, self._line = domain, emitter.name, line
        self._sign = float(np.sign(run_m[1] - run_m[0]))
        self._start_m = domain.layout.emitting_m[0] + run_m[0]
        assessed = np.flatnonzero(domain.track.assessed)
        ends_m = domain.track.edges_m[[assessed[0], assessed[-1] + 1]]
        enters_m, leaves_m = np.clip(np.sort(self._sign * (ends_m - run_m[0])), 0, None)
        self._enters_s = float(enters_m) / line.speed_m_s
        leaves_s = min((leaves_m + line.length_m) / line.speed_m_s, line.duration_s)
        passing_s, gap_s = np.linspace(self._enters_s, leaves_s, _FRAMES_WITH_TRAIN, retstep=True)
        clearing_s = leaves_s + abs(gap_s) * np.cumsum(1.4 ** np.arange(_FRAMES_AFTER))
        self._due_s = np.sort(np.concatenate([passing_s, clearing_s]))
        self._readings = _places_to_trace(domain, dose)
        if self._readings[0] >= domain.watched_count:
            probes = domain.receptor_probes[self._readings - domain.watched_count]
        else:
            heights_m = np.full(len(self._readings), domain.breathing_height_m)
            xyz_m = np.c_[domain.places_m[self._readings], heights_m]
            probes = probe_weights(domain.grid, domain.blocks.floor, xyz_m)
        self._cells = np.unravel_index(probes.indices, domain.grid.shape)
        self._probes = sparse.csr_array((probes.data, np.arange(probes.nnz), probes.indptr))
        self._frames: dict[float, Field] = {}
        self._trace: dict[float, Floats] = {}

    def __call__(self, time_s: float, cloud: Cloud, unit_kg_m3: float) -> None:
        field, unit_ug_m3 = cloud.concentration, 1e9 * unit_kg_m3
        self._trace[time_s] = self._probes @ field[:, *self._cells].sum(axis=0) * unit_ug_m3
        if len(self._due_s) and time_s >= self._due_s[0]:
            self._due_s = self._due_s[self._due_s > time_s]
            layer, weight = level_weights(cloud.grid, self._domain.breathing_height_m)
            level = ((1 - weight) * field[..., layer] + weight * field[..., layer + 1]).sum(axis=0)
            self._frames[time_s] = (level[self._domain.watched] * unit_ug_m3).astype(np.float32)

    def film(self) -> Film | None:
        if not self._frames:
            return None
        frames, traces = np.array(list(self._frames.values())), np.array(list(self._trace.values()))
        highest = frames.max(axis=1)
        kept = np.flatnonzero(highest >= _FAINT * highest.max())[-1] + 2
        times_s = np.array(list(self._frames))[:kept]
        travelled_m = times_s[:, None] * self._line.speed_m_s - [self._line.length_m, 0]
        worst = int(traces.max(axis=0).argmax())
        return Film(
            self._name,
            times_s - self._enters_s,
            frames[:kept],
            np.sort(self._start_m + self._sign * travelled_m, axis=1),
            int(self._readings[worst]),
            np.array(list(self._trace)) - self._enters_s,
            traces[:, worst],
        )
