"""Follow a train's dust or exhaust through time."""

from functools import partial

import numpy as np

from corridor.dispersion.domain import Domain
from corridor.dispersion.emitters import Emitter
from corridor.emissions.train import OfTrain
from corridor.pollution import substances
from corridor.pollution.reactions import Reactions
from corridor.support.units import UG_PER_KG
from solver import chemistry
from solver.atmosphere import Atmosphere
from solver.grid import Floats, Indices
from solver.particles import Settling
from solver.passage import MovingLine, Reaction, Watch
from solver.transient import Cloud


def pieces_run(emitter: Emitter, meander_rad: float) -> Indices:
    """Return the pieces of track from the first that emits to the last, in the train's own order."""
    emitting = np.flatnonzero(emitter.pieces_kg(meander_rad))
    source = emitter.source
    if not isinstance(source, OfTrain) or not source.passing.velocity_m_s or not len(emitting):
        return emitting[:0]
    return np.arange(emitting[0], emitting[-1] + 1)[:: 1 if source.journey.service.forward else -1]


def run_of_m(source: OfTrain, domain: Domain, pieces: Indices) -> Floats:
    """Return where along its line a train enters some pieces, and where it leaves them."""
    service = source.journey.service
    track = domain.tracks[service.line]
    ends_m = track.first_m + track.edges_m[[pieces.min(), pieces.max() + 1]]
    return np.asarray(ends_m if service.forward else ends_m[::-1])


def moving_line(emitter: Emitter, domain: Domain, meander_rad: float = 0.0) -> MovingLine | None:
    """Return a source as the transient solver takes it, or None if it emits nothing on the move."""
    pieces = pieces_run(emitter, meander_rad)
    source = emitter.source
    if not isinstance(source, OfTrain) or not len(pieces):
        return None
    lengths_m = domain.tracks[source.journey.service.line].lengths_m[pieces]
    from_m, to_m = run_of_m(source, domain, pieces)
    journey = source.journey
    return MovingLine(
        piece_edges_m=np.concatenate([[0], np.cumsum(lengths_m)]),
        rates_kg_s_m=emitter.pieces_kg(meander_rad)[pieces] / lengths_m / source.passing.lasts_s,
        columns=emitter.release.columns[pieces],
        layers=emitter.release.layers,
        length_m=source.length_m,
        speed_m_s=abs(source.passing.velocity_m_s),
        schedule=journey.schedule(from_m, to_m, source.length_m)
        if journey.service.is_driven
        else None,
    )


def _react(
    reactions: Reactions, nox_share: float, cloud: Cloud, unit_kg_m3: float, time_s: float
) -> None:
    chemistry.react_cloud(
        cloud.fields,
        cloud.box,
        UG_PER_KG * unit_kg_m3 * nox_share / chemistry.NO2_UG_M3_PER_PPB,
        float(reactions.ozone_ug_m3[0]) / chemistry.O3_UG_M3_PER_PPB,
        float(reactions.photolysis_per_s[0]),
        time_s,
    )


def carried(
    shares: dict[str, float],
    domain: Domain,
    atmosphere: Atmosphere,
    pollutants: list[str],
    reactions: Reactions,
) -> tuple[list[tuple[Settling, float]], Watch, Reaction | None]:
    """Return the fields to step with their shares, how pollutants are made of them, and how they react."""
    lowest_m = float(domain.grid.centres_m[2][0])
    by_settling = substances.carriers(
        {substance: substances.settling_of(substance, atmosphere, lowest_m) for substance in shares}
    )
    groups = [
        {substance: shares[substance] * part[substance] for substance in part}
        for part in by_settling.values()
    ]
    fields = [
        (settling, sum(group.values())) for settling, group in zip(by_settling, groups, strict=True)
    ]
    sums = [
        [
            sum(
                group[substance]
                for substance in group
                if substance in substances.parts_of(pollutant)
            )
            / sum(group.values())
            for group in groups
        ]
        for pollutant in pollutants
    ]
    reaction = None
    if nox_share := shares.get("nox"):
        # Exhaust is one field. A second is that field times the share of its NOx that is NO2.
        fields.append((Settling(), chemistry.PRIMARY_NO2_SHARE))
        sums = [
            [*row, nox_share if pollutant == "no2" else 0.0]
            for row, pollutant in zip(sums, pollutants, strict=True)
        ]
        reaction = partial(_react, reactions, nox_share)
    return (
        fields,
        Watch(domain.breathing_height_m, domain.point_weights, np.array(sums)),
        reaction,
    )
