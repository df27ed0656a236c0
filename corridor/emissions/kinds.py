"""Every kind of source, and the sources of a scenario."""

from dataclasses import replace

from corridor.emissions import area, dust, exhaust, point, road, spill, track, wear, yard
from corridor.emissions.journey import journeys_of
from corridor.emissions.source import Setting, Source

_OF_A_TRAIN = (dust.sources, exhaust.sources, wear.sources)
_BY_KIND = {
    "track": track.sources,
    "point": point.sources,
    "spill": spill.sources,
    "yard": yard.sources,
    "road": road.sources,
    "area": area.sources,
}


def all_sources(setting: Setting) -> list[Source]:
    sources: list[Source] = []
    for journey in journeys_of(setting):
        parts = (own for kind in _OF_A_TRAIN for own in kind(journey, setting))
        existing = journey.service.train.existing
        sources += (replace(own, existing=existing, part=part) for part, own in enumerate(parts))
    for index, keys in enumerate(setting.scenario.sources):
        made = _BY_KIND[keys.kind](keys, index, setting)
        sources += (replace(own, existing=keys.existing) for own in made)
    return sources
