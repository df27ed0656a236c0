"""The order in which warnings are shown, which is that of data/warnings.toml."""

from collections.abc import Iterable

from corridor import data
from corridor.support.messages import Notice


def gravest_first(notices: Iterable[Notice]) -> list[Notice]:
    """Return the grave warnings in their order, then any that are not listed, then the lesser ones."""
    places = {code: place for place, code in enumerate(data.table("warnings")["grave"])}

    def rank(notice: Notice) -> tuple[bool, int]:
        return notice.severity == "lesser", places.get(notice.code, len(places))

    return sorted(notices, key=rank)


def grave_and_lesser(notices: Iterable[Notice]) -> tuple[list[Notice], list[Notice]]:
    ranked = gravest_first(notices)
    grave = [notice for notice in ranked if notice.severity == "grave"]
    lesser = [notice for notice in ranked if notice.severity == "lesser"]
    return grave, lesser
