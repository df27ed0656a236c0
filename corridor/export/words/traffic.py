"""Trains, timetables, storeys and the railway's share, in words."""

import geopandas as gpd
import numpy as np
import shapely
from shapely.ops import substring

from corridor.assessment.finding import Finding
from corridor.assessment.surfaces import Surface
from corridor.export.words.rounding import rough
from corridor.export.words.verdict import result_name
from corridor.inputs.site.railway import Railway
from corridor.inputs.site.services import Service, place_of
from corridor.inputs.timetables.kinds import TimetableRecord
from corridor.scenario import Train
from corridor.support.messages import counted, duration


def storey_in_words(storey: float) -> str:
    return f"floor {storey:.0f}" if storey else "the ground floor"


def calendar_in_words(train: Train) -> str:
    """Return what follows a number of trains a day."""
    days = f" on {', '.join(day.capitalize() for day in train.days)}" if train.days else ""
    return days + f", from {train.from_date} to {train.to_date}" * bool(train.from_date)


def timetable_in_words(record: TimetableRecord) -> str:
    return (
        f"{record.name} runs {counted(record.per_week, 'train')} in the week of {record.week_of}, of which "
        f"{record.stopping_per_week:,} stop in the corridor. Its feed covers {record.first_date} to "
        f"{record.last_date}, and on other dates that week is repeated."
    )


def way_in_words(service: Service, railway: Railway) -> str:
    line, frame = railway.lines[service.line], railway.frame
    way = "runs on the site's route" + " backwards" * (not service.forward)
    if service.line:
        own = substring(line.track, line.start_m, line.stop_m)
        first, last = shapely.get_point(own, [0, -1])[:: 1 if service.forward else -1]
        middle = railway.route.segment.interpolate(0.5, normalized=True)
        way = (
            f"runs {own.length:,.0f} m of its own path, from {frame.describe(first)} to {frame.describe(last)}, "
            f"passing {line.track.distance(middle):.0f} m from the route's middle"
        )
    stops = (
        f"; stands at {frame.describe(place_of(stop, line))}"
        + f" for {duration(stop.dwell_s)}" * bool(stop.dwell_s)
        for stop in service.stops
    )
    return way + "".join(stops)


def railway_share_in_words(finding: Finding) -> str | None:
    if not (own := finding.railway) or not own.total_ug_m3:
        return None
    total, railway = (
        rough(value, finding.limit_ug_m3) for value in (own.total_ug_m3, own.railway_ug_m3)
    )
    return (
        f"{finding.title}: the total where people are most exposed is {total} µg/m³. The railway alone gives "
        f"{railway} µg/m³ there, or {own.railway_ug_m3 / own.total_ug_m3:.0%} of it."
    )


def railway_share_briefly(finding: Finding) -> str:
    if not (own := finding.railway) or not own.total_ug_m3:
        return ""
    return f"The railway alone gives {own.railway_ug_m3 / own.total_ug_m3:.0%} of that total."


def storeys_in_words(finding: Finding) -> str | None:
    """Say from which floor a window may open, at all the homes together."""
    if not (counts := finding.storeys):
        return None
    worst, over = (
        max(counts, key=lambda own: own.max_hq),
        [own.storey for own in counts if own.buildings],
    )
    name = result_name(finding)
    said = f"{name[0].upper()}{name[1:]} is highest on {storey_in_words(worst.storey)}."
    if not over:
        return f"{said} The limit is met on every floor."
    if over[-1] == counts[-1].storey:
        return f"{said} The limit is exceeded as far up as the highest floor."
    return f"{said} The limit is met at every home from {storey_in_words(over[-1] + 1)} up."


def _storey_note(worst: float, clean: float) -> str:
    if np.isnan(worst):
        return ""
    if np.isnan(clean):
        return f"Worst on {storey_in_words(worst)}, and over the limit on its top floor."
    where = f"from {storey_in_words(clean)} up" if clean else "on every floor"
    return f"Worst on {storey_in_words(worst)}, and under the limit {where}."


def storey_notes(buildings: gpd.GeoDataFrame, surface: Surface) -> list[str]:
    """Return a few words on each building's storeys for one limit, or none if they were not judged."""
    name = surface.finding and surface.finding.name
    if f"worst_storey_{name}" not in buildings:
        return []
    rows = buildings[[f"worst_storey_{name}", f"clean_from_storey_{name}"]].to_numpy(float)
    return [_storey_note(*row) for row in rows]
