"""Group the sources into parts, each of which a control of the map changes by one factor."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from corridor.dispersion.emitters import Emitter
from corridor.emissions.train import OfTrain
from corridor.pollution import substances
from corridor.results.estimates import BOUNDS, at_bound
from corridor.results.measures import protections
from corridor.results.variants import Change, Variants
from corridor.scenario import Train

ONE_AN_HOUR = 24
# The hours are built again for each. A train with departures is two timetables, one for each half.
_MOST_TIMETABLES = 12
Span = tuple[float, float]


@dataclass(frozen=True)
class Part:
    """Of a train with no departures, one a day; of one with them, every other one."""

    train: int | None = None  # None: no train's controls change it.
    half: int = 0
    by_protection: tuple[float, ...] = ()  # What each of `protections()` leaves of it.
    # The least and the most that it becomes at the low estimate, and at the high. Only NO2's differ.
    by_estimate: tuple[Span, ...] = ((1.0, 1.0), (1.0, 1.0))


def halves(train: Train) -> list[list[str]]:
    times = sorted(train.departures or [])
    return [times[first::2] for first in range(len(times[:2]))]


def adjustable_trains(trains: list[Train]) -> list[int]:
    """Return the most frequent trains. One that never runs was not solved."""
    chosen, timetables = [], 0
    for index in sorted(range(len(trains)), key=lambda index: -trains[index].mean_per_day):
        timetables += len(halves(trains[index])) or 1
        if trains[index].mean_per_day and timetables <= _MOST_TIMETABLES:
            chosen.append(index)
    return sorted(chosen)


def owner_of(emitter: Emitter, adjustable: list[int]) -> int | None:
    """Return the train of `[[trains]]` whose controls change an emitter. All else is held fixed."""
    source = emitter.source
    owner = source.train_index if isinstance(source, OfTrain) else None
    return owner if owner in adjustable else None


def _with_keys(emitter: Emitter, variants: Variants, **keys: object) -> Emitter:
    """Another timetable or protection moves no release, so there is always such an emitter."""
    made = variants.of_entry(Change(emitter.source.entry, keys)) or []
    return next(each for each in made if each.index == emitter.index)


def _left_by_protections(emitter: Emitter, variants: Variants) -> tuple[float, ...]:
    fitted = (_with_keys(emitter, variants, protection=name) for name in protections())
    return tuple(round(float(each.event_kg.sum() / emitter.event_kg.sum()), 9) for each in fitted)


def _timetables(emitter: Emitter, variants: Variants, train: Train | None) -> Iterator[Emitter]:
    if train is None:
        yield emitter
    elif train.departures is None:
        yield _with_keys(emitter, variants, per_day=ONE_AN_HOUR)
    else:
        for times in halves(train):
            yield _with_keys(emitter, variants, departures=times)


def _factors(emitter: Emitter, pollutant: str) -> dict[str, tuple[float, ...]]:
    """Return what each estimate makes of each of an emitter's substances that count in a pollutant."""
    counted = substances.parts_of("nox" if pollutant == "no2" else pollutant)
    ends = [at_bound(emitter, name).source.shares for name in BOUNDS]
    return {
        name: tuple(round(end[name] / share, 9) for end in ends)
        for name, share in emitter.source.shares.items()
        if share and name in counted
    }


def _spans_of_no2(factors: list[tuple[float, ...]]) -> tuple[Span, ...]:
    """More NOx never gives less NO2, and never more than in proportion."""
    return tuple(
        (min(own) / max(*own, 1), max(own) / min(*own, 1)) for own in zip(*factors, strict=True)
    )


def parts_of(
    pollutant: str, emitters: list[Emitter], trains: list[Train], variants: Variants
) -> dict[Part, list[Emitter]]:
    adjustable = adjustable_trains(trains)
    factors = {e: own for e in emitters if e.event_kg.any() and (own := _factors(e, pollutant))}
    of_no2 = _spans_of_no2([ends for own in factors.values() for ends in own.values()])
    parts: dict[Part, list[Emitter]] = defaultdict(list)
    for whole, by_substance in factors.items():
        owner = owner_of(whole, adjustable)
        left = () if owner is None else _left_by_protections(whole, variants)
        alike: dict[tuple[Span, ...], dict[str, float]] = defaultdict(dict)
        for name, ends in by_substance.items():
            spans = of_no2 if pollutant == "no2" else tuple((end, end) for end in ends)
            alike[spans][name] = whole.source.shares[name]
        for half, emitter in enumerate(
            _timetables(whole, variants, None if owner is None else trains[owner])
        ):
            for spans, shares in alike.items():
                source = replace(emitter.source, shares=shares)
                parts[Part(owner, half, left, spans)].append(replace(emitter, source=source))
    return dict(parts)
