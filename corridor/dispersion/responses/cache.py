"""Solved fields kept on disk, under a digest of all that they depend on.

A file is whole or absent, and one that is damaged is solved again. So the cache changes how long a
run takes and nothing else, and may be deleted at any time.
"""

import contextlib
import hashlib
import os
import re
import threading
import time
from pathlib import Path

import numpy as np
import platformdirs

from corridor.support.digest import Digester, code_digest
from corridor.support.files import write_whole
from solver.grid import Field

FORMAT = 1
# All that can shape a field. What lies above dispersion only reads one.
SHAPING = (
    "solver",
    "corridor.dispersion",
    "corridor.emissions",
    "corridor.pollution",
    "corridor.inputs",
    "corridor.scenario",
    "corridor.support",
    "corridor.data",
)
_OUR_FILES = re.compile(r"[0-9a-f]{64}\.(field|\w+\.draft)")
_ABANDONED_S = 3600.0


class FieldCache:
    def __init__(self, limit_bytes: float) -> None:
        default = Path(platformdirs.user_cache_dir("corridor"), "fields")
        self.folder = Path(os.environ.get("CORRIDOR_CACHE") or default)
        self.unwritable = False
        self._limit_bytes = limit_bytes
        self._lock = threading.Lock()
        self._room_bytes = 0.0
        self._digest = Digester()

    def key(self, *arguments: object) -> str:
        """Name what our code makes of some arguments."""
        return self._digest(FORMAT, code_digest(*SHAPING), arguments)

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.field"

    def has(self, key: str) -> bool:
        return self._limit_bytes > 0 and os.path.isfile(self._path(key))  # noqa: PTH113 (never raises)

    def load(self, key: str) -> Field | None:
        if not self.has(key):
            return None
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        with contextlib.suppress(OSError):
            os.utime(self._path(key))
        is_whole = hashlib.sha256(key.encode() + content[32:]).digest() == content[:32]
        return np.frombuffer(content, "<f4", offset=32) if is_whole else None

    def store(self, key: str, values: Field) -> None:
        content = values.astype("<f4").tobytes()
        content = hashlib.sha256(key.encode() + content).digest() + content
        if len(content) > self._limit_bytes:
            return
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with self._lock:
                if len(content) > self._room_bytes:
                    self.trim(max(len(content), 0.05 * self._limit_bytes))
                self._room_bytes -= len(content)
            write_whole(self._path(key), content)
        except OSError:
            # On Windows, another run that is reading the same field keeps us from replacing it.
            self.unwritable = self.unwritable or self.load(key) is None

    def trim(self, wanted_bytes: float = 0) -> None:
        """Delete our own files, those used longest ago first, until this much more would fit."""
        files = []
        for path in self.folder.glob("*") if self._limit_bytes else ():
            with contextlib.suppress(OSError):
                if _OUR_FILES.fullmatch(path.name):
                    status = path.stat()
                    if path.suffix == ".field":
                        files.append((status.st_mtime, status.st_size, path))
                    elif status.st_mtime < time.time() - _ABANDONED_S:
                        path.unlink()
        self._room_bytes = self._limit_bytes - sum(size for _, size, _ in files)
        for _, size, path in sorted(files):
            if self._room_bytes >= wanted_bytes:
                break
            with contextlib.suppress(OSError):
                path.unlink()
                self._room_bytes += size
