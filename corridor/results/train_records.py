"""What each train emits on the route, for the summary and its warnings."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from corridor.dispersion.domain import Domain
from corridor.dispersion.emitters import Emitter
from corridor.emissions import dust, exhaust, wear
from corridor.emissions.calendar import Calendar
from corridor.emissions.engines import IDLE, notch_share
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
    per_week: float | None = (
        only_if_set()
    )  # In its season. None only in a folder that is older than it.
    # In the corridor, and only of a driven train. The NOx includes its stops there.
    slowest_kmh: float | None = only_if_set()
    fastest_kmh: float | None = only_if_set()
    nox_g_km: float | None = only_if_set()


def _with_driving(record: TrainRecord, source: OfTrain, here: Mask) -> TrainRecord:
    way, engine = source.journey.way, source.train.locomotive
    speeds_kmh = 3.6 * way.drive.speed_m_s[np.append(here, False) | np.append(False, here)]
    stops = [
        s for s in source.journey.service.stops if here[np.abs(way.along_m - s.along_m).argmin()]
    ]
    record = replace(
        record,
        slowest_kmh=0.0 if stops else float(speeds_kmh.min()),
        fastest_kmh=float(speeds_kmh.max()),
    )
    engines = source.journey.engines
    if not engine or not engines:
        return record
    at_full_s = float((exhaust.power_shares(source.journey, engine) * way.drive.time_s)[here].sum())
    nox_kg = at_full_s * engines.rates_kg_s(1.0)["nox"]
    nox_kg += sum(stop.dwell_s for stop in stops) * engines.rates_kg_s(notch_share(IDLE))["nox"]
    return replace(record, nox_g_km=1e6 * nox_kg / float(way.lengths_m[here].sum()))


def _record(
    source: OfTrain, emitter: Emitter, domain: Domain, calendar: Calendar, notices: Notices
) -> TrainRecord:
    train, service, way = source.train, source.journey.service, source.journey.way
    track, events = domain.tracks[service.line], calendar.events(source.timing).even
    events = events if events.any() else np.ones(len(events))
    here = np.interp(way.along_m, track.along_m, track.assessed, 0, 0) > 0.5
    here = here if here.any() else way.within(0.0)
    open_m = way.lengths_m * (np.interp(way.along_m, track.along_m, track.open_share) > 0.5)
    # Pieces on which it moves alike are worked out together.
    velocities_m_s = (way.speeds_m_s * np.exp(1j * way.headings_rad))[here]
    alike = np.c_[np.degrees(way.headings_rad) % 360, 50 * np.log(way.speeds_m_s)][here].round()
    groups = np.unique(alike, axis=0, return_inverse=True)[1]
    means_m_s = [velocities_m_s[groups == group].mean() for group in range(groups.max() + 1)]
    lengths_m = np.bincount(groups, open_m[here])
    fastest_m_s = max(float(np.abs(emitter.wind_m_s[events > 0] - own).max()) for own in means_m_s)

    def mean_g_km(law: Callable[[Train, Floats, float], Floats]) -> float:
        losses = [
            np.average(law(train, np.abs(emitter.wind_m_s - own), abs(own)), weights=events)
            for own in means_m_s
        ]
        return float(losses @ lengths_m / (lengths_m.sum() or 1) * (1 - train.share_removed))

    has_coal = bool(train.wagons or train.empty_wagons)
    loss_g_km = mean_g_km(dust.bare_g_km) if has_coal else 0.0
    dust.note_emission(train, service.name, fastest_m_s, loss_g_km, notices)
    engine = train.locomotive
    notch = exhaust.FULL_POWER if train.is_driven or not engine else engine.notch
    rates_kg_s = (
        source.journey.engines.rates_kg_s(notch_share(notch)) if source.journey.engines else {}
    )
    nox, soot, so2 = (1e3 * rates_kg_s[s] if engine else None for s in ("nox", "soot", "so2"))
    record = TrainRecord(
        service.name,
        train.mean_per_day,
        loss_g_km,
        train.share_removed,
        fastest_m_s,
        nox,
        soot,
        so2,
        None if train.wear is None else wear.wear_g_km(train),
        mean_g_km(dust.laboratory_g_km) if has_coal else None,
        mean_g_km(dust.field_g_km) if has_coal else None,
        train.mean_per_day * len(train.days or WEEKDAYS),
    )
    return _with_driving(record, source, here) if train.is_driven else record


def describe_trains(
    emitters: list[Emitter], domain: Domain, calendar: Calendar, notices: Notices
) -> list[TrainRecord]:
    """Return a record for each of the scenario's own trains. A feed's get their warnings only."""
    records: dict[str, tuple[TrainRecord, bool]] = {}
    for emitter in emitters:
        if isinstance(source := emitter.source, OfTrain):
            service = source.journey.service
            if service.key not in records:
                record = _record(source, emitter, domain, calendar, notices)
                records[service.key] = record, service.times is None
    return [record for record, is_own in records.values() if is_own]
