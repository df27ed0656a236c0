"""Read a scenario's TOML, and turn whatever is wrong with it into one plain message."""

import re
import tomllib
import typing
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from corridor.scenario.frames import Frame
from corridor.support import limits
from corridor.support.messages import InputError, Notices, nearest
from corridor.support.text import decode, name_lookalike, read_bytes

_BOUNDS = {
    "greater_than": "more than {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than_equal": "at most {le:g}",
}
Model = TypeVar("Model", bound=BaseModel)
Root = type[BaseModel]


def read_keys(path: Path, model: type[Model]) -> tuple[Model, Notices]:
    notices = Notices()
    text = decode(read_bytes(path, limits.SCENARIO_BYTES), path, notices)
    try:
        keys = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        raise InputError(
            f"is not valid TOML: {error}. {_toml_cure(str(error), text)}", path
        ) from None
    keys.setdefault("name", path.stem)
    return checked_keys(keys, model, path), notices


def checked_keys(keys: dict[str, Any], model: type[Model], path: Path | None = None) -> Model:
    try:
        return model.model_validate(keys, context=path and {"folder": path.absolute().parent})
    except ValidationError as error:
        raise InputError(explain_fault(model, error), path) from None


def explain_fault(root: Root, error: ValidationError) -> str:
    # A misspelt key also leaves the right one missing: the misspelling is the news.
    first = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    return _explain(root, first)


def _toml_cure(problem: str, text: str) -> str:
    if place := re.search(r"at line (\d+), column (\d+)", problem):
        line = text.split("\n")[int(place[1]) - 1]
        # A quote that is closed by a curly one is only missed at the end of the line.
        rest = line[int(place[2]) - 1 :][:1] or line[::-1]
        if name := name_lookalike(rest):
            return f"That line holds a {name}, as word processors write. Type the plain character."
    if "\\" in problem or "hex value" in problem:
        return "Write a Windows path with forward slashes, or in 'single quotes'."
    return 'Put text in straight "quotes", write decimals with a point, and give each key once.'


def _place(root: Root, location: tuple[int | str, ...]) -> str:
    parts = [part for part in location if "[" not in str(part)]  # Pydantic's own labels.
    if len(parts) > 1 and isinstance(parts[1], int):
        table = f"[[{parts[0]}]] number {parts[1] + 1}"
        parts = parts[2:]
    elif parts and _table_at(root, tuple(parts[:1])):
        table = f"[{parts[0]}]"
        parts = parts[1:]
    else:
        table = ""
    key = " ".join(f"number {part + 1}" if isinstance(part, int) else part for part in parts)
    return f"{table} {key}".strip() or "the scenario"


def _table_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_table_in, typing.get_args(annotation))), None)


def _table_at(root: Root, location: tuple[int | str, ...]) -> type[BaseModel] | None:
    table: type[BaseModel] | None = root
    for part in location:
        if table and isinstance(part, str):
            field = table.model_fields.get(part)
            table = _table_in(field.annotation) if field else None
    return table


def _explain_unknown_key(root: Root, location: tuple[int | str, ...]) -> str:
    key = str(location[-1])
    table = _table_at(root, location[:-1])
    known = list(table.model_fields) if table else []
    problem = f"{_place(root, location[:-1])} has an unknown key {key!r}."
    for name, field in root.model_fields.items():
        other = _table_at(root, (name,))
        if other and key in other.model_fields and key not in ("name", *root.model_fields):
            brackets = f"[[{name}]]" if typing.get_origin(field.annotation) is list else f"[{name}]"
            return f"{problem} Move it under {brackets}."
    if meant := nearest(key, known):
        return f"{problem} Did you mean {meant!r}?"
    return f"{problem} The keys here are {', '.join(known)}."


def _explain(root: Root, fault: ErrorDetails) -> str:
    kind = fault["type"]
    location = fault["loc"]
    given = fault["input"]
    place = _place(root, location)
    if kind == "extra_forbidden":
        return _explain_unknown_key(root, location)
    if kind == "missing":
        return f"{place} is missing. Add it."
    if isinstance(given, Frame):
        if kind == "value_error":
            return f"{place} {fault['ctx']['error']}."
        return f"{place} cannot be a {type(given).__name__}. Only layers, weather and monitors can."
    if location == ("format",):
        return (
            f"format is {given!r}, and this version of Corridor reads format 1. Upgrade Corridor."
        )
    if kind == "list_type" and isinstance(given, dict):
        return f"{place} needs double brackets. Write [[{'.'.join(map(str, location))}]]."
    if kind == "model_type":
        return f"{place} must be one table of keys, under a heading in single brackets."
    if kind in _BOUNDS:
        return f"{place} is {given!r}. It must be {_BOUNDS[kind].format(**fault['ctx'])}."
    rule = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
    if isinstance(given, dict):
        return f"{place}: {rule}."
    return f"{place} is {str(given)[:80]!r}. It {rule}."
