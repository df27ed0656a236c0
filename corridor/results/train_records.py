"""What each train emits on the route, for the summary and its warnings."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from corridor.dispersion.domain import Domain
from corridor.dispersion.emitters import Emitter
from corridor.emissions import dust, exhaust, wear
from corridor.emissions.calendar import Calendar
from corridor.emissions.engines import IDLE, Engines, notch_share
from corridor.emissions.journey import Journey
from corridor.emissions.train import OfTrain
from corridor.scenario import Train
from corridor.scenario.calendar_keys import WEEKDAYS
from corridor.support.json_form import only_if_set
from corridor.support.messages import Notices
from solver.grid import Floats, Mask


@dataclass(frozen=True)
class TrainRecord:
    name: str
    per_day: float
    per_week: float  # In its season.
    dust_g_km_wagon: float  # On open track, after its protection.
    share_removed: float
    highest_air_speed_m_s: float
    nox_g_s: float | None = only_if_set()
    diesel_pm_g_s: float | None = only_if_set()
    so2_g_s: float | None = only_if_set()
    wear_g_km: float | None = only_if_set()
    # What each law would give in place of dust_g_km_wagon, with no dust_factor. Only of a coal train.
    laboratory_g_km_wagon: float | None = only_if_set()
    field_g_km_wagon: float | None = only_if_set()
    # In the corridor, and only of a driven train. The NOx includes its stops there.
    slowest_kmh: float | None = only_if_set()
    fastest_kmh: float | None = only_if_set()
    nox_g_km: float | None = only_if_set()


def _with_exhaust(record: TrainRecord, journey: Journey, engines: Engines) -> TrainRecord:
    """The rates are at speed, or for a train with mass_t at full power."""
    share = 1.0 if journey.service.train.mass_t else exhaust.cruising_share(journey, engines)
    rates_kg_s = engines.rates_kg_s(share)
    return replace(
        record,
        nox_g_s=1e3 * rates_kg_s["nox"],
        diesel_pm_g_s=1e3 * rates_kg_s["soot"],
        so2_g_s=1e3 * rates_kg_s["so2"],
    )


def _with_driving(record: TrainRecord, journey: Journey, here: Mask) -> TrainRecord:
    """`here` (piece,) marks the way's pieces that are in the corridor."""
    way = journey.way
    speeds_kmh = 3.6 * way.drive.speed_m_s[np.append(here, False) | np.append(False, here)]
    stops = [stop for stop in journey.service.stops if here[way.piece_at(stop.along_m)]]
    record = replace(
        record,
        slowest_kmh=0.0 if stops else float(speeds_kmh.min()),
        fastest_kmh=float(speeds_kmh.max()),
    )
    if journey.engines is None:
        return record
    powers = exhaust.power_shares(journey, journey.engines)
    at_full_power_s = float((powers * way.drive.time_s)[here].sum())
    at_full_power_s += notch_share(IDLE) * sum(stop.dwell_s for stop in stops)
    nox_kg = at_full_power_s * journey.engines.rates_kg_s(1.0)["nox"]
    return replace(record, nox_g_km=1e6 * nox_kg / float(way.lengths_m[here].sum()))


def _record(
    source: OfTrain, emitter: Emitter, domain: Domain, calendar: Calendar, notices: Notices
) -> TrainRecord:
    train = source.train
    journey = source.journey
    way = journey.way
    track = domain.tracks[journey.service.line]
    events = calendar.events(source.timing).even
    events = events if events.any() else np.ones(len(events))
    here = np.interp(way.along_m, track.along_m, track.assessed, 0, 0) > 0.5
    here = here if here.any() else way.within(0.0)
    is_open = np.interp(way.along_m, track.along_m, track.open_share) > 0.5
    open_m = np.where(is_open, way.lengths_m, 0.0)
    # Pieces on which it moves alike are worked out together.
    velocities_m_s = (way.speeds_m_s * np.exp(1j * way.headings_rad))[here]
    alike = np.c_[np.degrees(way.headings_rad) % 360, 50 * np.log(way.speeds_m_s)][here].round()
    groups = np.unique(alike, axis=0, return_inverse=True)[1]
    means_m_s = [velocities_m_s[groups == group].mean() for group in range(groups.max() + 1)]
    lengths_m = np.bincount(groups, open_m[here])
    winds_m_s = emitter.wind_m_s
    fastest_m_s = max(float(np.abs(winds_m_s[events > 0] - mean).max()) for mean in means_m_s)

    def mean_g_km(law: Callable[[Train, Floats, float], Floats]) -> float:
        losses = [
            np.average(law(train, np.abs(winds_m_s - mean), abs(mean)), weights=events)
            for mean in means_m_s
        ]
        return float(losses @ lengths_m / (lengths_m.sum() or 1) * (1 - train.share_removed))

    has_coal = bool(train.wagons or train.empty_wagons)
    loss_g_km = mean_g_km(dust.bare_g_km) if has_coal else 0.0
    dust.note_emission(
        train,
        journey.service.name,
        fastest_air_m_s=fastest_m_s,
        loss_g_km=loss_g_km,
        notices=notices,
    )
    record = TrainRecord(
        name=journey.service.name,
        per_day=train.mean_per_day,
        dust_g_km_wagon=loss_g_km,
        share_removed=train.share_removed,
        highest_air_speed_m_s=fastest_m_s,
        wear_g_km=None if train.wear is None else wear.wear_g_km(train),
        laboratory_g_km_wagon=mean_g_km(dust.laboratory_g_km) if has_coal else None,
        field_g_km_wagon=mean_g_km(dust.field_g_km) if has_coal else None,
        per_week=train.mean_per_day * len(train.days or WEEKDAYS),
    )
    if journey.engines:
        record = _with_exhaust(record, journey, journey.engines)
    if journey.service.is_driven:
        record = _with_driving(record, journey, here)
    return record


def describe_trains(
    emitters: list[Emitter], domain: Domain, calendar: Calendar, notices: Notices
) -> list[TrainRecord]:
    """Return a record for each of the scenario's [[trains]]. A feed's get their warnings only."""
    records: dict[str, tuple[TrainRecord, bool]] = {}
    for emitter in emitters:
        if isinstance(source := emitter.source, OfTrain):
            service = source.journey.service
            if service.key not in records:
                record = _record(source, emitter, domain, calendar, notices)
                records[service.key] = record, service.times is None
    return [record for record, is_listed in records.values() if is_listed]
