"""Keys for what we keep, derived from all of its arguments and from the code that makes it."""

import hashlib
from dataclasses import fields, is_dataclass
from functools import cache
from importlib import import_module
from pathlib import Path, PurePath

import numpy as np
import pandas as pd
import pyproj
import shapely
from pydantic import BaseModel
from scipy import sparse


def source_files(*packages: str) -> list[Path]:
    """Return the code and the tables of some packages, wherever in them a file has moved to."""
    folders = [Path(str(import_module(name).__file__)).parent for name in packages]
    return [
        path
        for folder in folders
        for path in sorted([*folder.rglob("*.py"), *folder.glob("*.toml")], key=Path.as_posix)
    ]


@cache
def code_digest(*packages: str) -> str:
    texts = (path.read_bytes().replace(b"\r\n", b"\n") for path in source_files(*packages))
    return hashlib.sha256(b"".join(texts)).hexdigest()


def _parts(value: object) -> list[object]:
    """Return what a value is made of. A kind that is not known here is refused, never passed over."""
    if is_dataclass(value):
        return [
            getattr(value, member.name)
            for member in fields(value)
            if member.compare and member.repr
        ]
    if isinstance(value, BaseModel | list | tuple):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(value)
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, pd.DataFrame):
        return [value.index, *((name, column.to_numpy()) for name, column in value.items())]
    if isinstance(value, pd.Index):
        return [value.to_numpy()]
    if isinstance(value, np.ndarray):
        is_plain = value.dtype.kind != "O"
        return [str(value.dtype), value.shape, value.tobytes() if is_plain else value.tolist()]
    if isinstance(value, sparse.csr_array):
        return [value.shape, value.data, value.indices, value.indptr]
    if isinstance(value, shapely.Geometry):
        return [value.wkb]
    if isinstance(value, pyproj.CRS):
        return [value.srs]
    raise TypeError(f"no digest is defined for {type(value).__name__}")


class Digester:
    """Remembers each frozen dataclass that it has seen, so that a large one is read once.

    A field that is left out of its dataclass's comparison or repr shapes nothing, and is left out here.
    """

    def __init__(self) -> None:
        self._seen: dict[int, tuple[object, bytes]] = {}

    def _bytes(self, value: object) -> bytes:
        if isinstance(value, bytes):
            return hashlib.sha256(value).digest()
        if value is None or isinstance(value, str | int | float | np.generic | PurePath):
            return f"{value!r};".encode()
        if id(value) in self._seen:
            return self._seen[id(value)][1]
        content = b"".join(map(self._bytes, _parts(value)))
        result = hashlib.sha256(type(value).__name__.encode() + content).digest()
        if is_dataclass(value):
            self._seen[id(value)] = value, result
        return result

    def __call__(self, *values: object) -> str:
        return self._bytes(values).hex()


def digest(*values: object) -> str:
    return Digester()(*values)
