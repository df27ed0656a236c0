"""Dataclasses to JSON's plain values and back. Only what writes or reads a file needs this."""

import math
from collections.abc import Callable
from dataclasses import field, fields, is_dataclass
from functools import cache
from pathlib import PurePath
from typing import Any, TypeVar, cast

from pydantic import BaseModel, TypeAdapter

Record = TypeVar("Record")
_ONLY_IF_SET = "only_if_set"


def only_if_set(written_as: Callable[[Any], Any] | None = None) -> Any:
    """Declare a field that is None by default, and has no key in JSON while it is."""
    return field(default=None, metadata={_ONLY_IF_SET: written_as})


def renaming(old: str, new: str) -> Callable[[Any], Any]:
    """Return what changes the ending of the keys of a JSON object, as from one unit to another."""
    return lambda plain: (
        {key.replace(old, new): item for key, item in plain.items()}
        if isinstance(plain, dict)
        else plain
    )


def _same(plain: Any) -> Any:
    return plain


def to_json(value: Any) -> Any:
    """Return dictionaries, lists and plain numbers. NaN, which JSON lacks, becomes None."""
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if is_dataclass(value):
        plain = {}
        for member in fields(value):
            item = getattr(value, member.name)
            if item is None and _ONLY_IF_SET in member.metadata:
                continue
            written_as = member.metadata.get(_ONLY_IF_SET) or _same
            plain[member.name] = written_as(to_json(item))
        return plain
    if hasattr(value, "tolist"):  # NumPy's, which `corridor --help` does not load.
        value = value.tolist()
    if isinstance(value, dict):
        return {key: to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    if isinstance(value, float) and math.isnan(value):
        return None
    return str(value) if isinstance(value, PurePath) else value


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def from_json(kind: type[Record], plain: Any) -> Record:
    """Rebuild a dataclass, or raise ValueError. Paths stay as they were stored."""
    return cast(Record, _adapter(cast(type, kind)).validate_python(plain, context={"stored": True}))
