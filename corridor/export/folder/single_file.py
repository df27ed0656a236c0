"""Write a lone file, such as a picture, over an earlier one only if that is as we wrote it."""

import itertools
import os
from collections.abc import Callable
from enum import Enum, auto
from pathlib import Path

from corridor.support.files import move, write_whole
from corridor.support.messages import InputError


class Origin(Enum):
    UNCHANGED = auto()
    WITHOUT_CHECKSUM = auto()  # Of an earlier release.
    CHANGED_OR_FOREIGN = auto()


def replace_file(path: Path, content: bytes, origin_of: Callable[[Path], Origin]) -> None:
    try:
        if os.path.lexists(path):
            origin = origin_of(path)
            if origin is Origin.CHANGED_OR_FOREIGN:
                raise InputError(
                    "would be overwritten, and is not as Corridor wrote it. Move it, or choose another name.",
                    path,
                )
            if origin is Origin.WITHOUT_CHECKSUM:
                move(path, _free_path(path))
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, content)
    except OSError as error:
        raise InputError(
            f"cannot be written ({error.strerror}). Choose another name.", path
        ) from None


def _free_path(path: Path) -> Path:
    paths = (path.with_stem(f"{path.stem}-earlier-{number}") for number in itertools.count(1))
    return next(itertools.filterfalse(os.path.lexists, paths))
