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
        parts = (source for kind in _OF_A_TRAIN for source in kind(journey, setting))
        for part, of_train in enumerate(parts):
            sources.append(replace(of_train, existing=journey.service.train.existing, part=part))
    for index, keys in enumerate(setting.scenario.sources):
        for source in _BY_KIND[keys.kind](keys, index, setting):
            sources.append(replace(source, existing=keys.existing))
    return sources
