"""OpenAQ's Explorer downloads and its archive. Both stamp the end of the hour."""

from corridor.inputs.monitors.names import pollutant_named
from corridor.inputs.monitors.sheet import POSITION, Sheet, SheetContent


def read(content: SheetContent) -> Sheet | None:
    if not content.has_headings("location_?id", "parameter", "value", "date_?time(_?utc)?"):
        return None
    needed = {
        "time": ["date_?time_?utc", "date_?time"],
        "pollutant": ["parameter"],
        "value": ["value"],
        "unit": ["units?"],
    }
    station = {"station": ["location_?id"], "name": ["location(_name)?"]}
    table = content.table(needed | station | POSITION, list(needed))
    rows = content.long_rows(table, content.times(table, ending=True), pollutant_named)
    return Sheet("OpenAQ", rows, usual_offset_h=0)
