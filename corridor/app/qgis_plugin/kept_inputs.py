"""Keep the form's scenario beside the results that it made, and overwrite nothing of the user's."""

from __future__ import annotations

import hashlib
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .installation import Refusal

SCENARIO, LAYERS = "scenario.toml", "scenario_layers.gpkg"
_HEADING = (
    "# Written by Corridor's form in QGIS. To repeat the run without QGIS, in this folder:\n"
    f"#   corridor run {SCENARIO} --out again\n\n"
)
_SEAL = "\n# The form replaces this file only while it matches: "
_LAYERS_SEAL = "\n# The form replaces its layers only while they match: "
_SQLITE_HEADER_BYTES = 100  # QGIS alters these on merely opening a GeoPackage.


def layers_seal(folder: Path) -> str:
    """Return the comment by which a scenario vouches for the layers in a folder, if it has any."""
    if not (folder / LAYERS).is_file():
        return ""
    content = (folder / LAYERS).read_bytes()[_SQLITE_HEADER_BYTES:]
    return f"{_LAYERS_SEAL}{hashlib.sha256(content).hexdigest()[:16]}"


def sealed(text: str) -> bytes:
    body = _HEADING + text
    return f"{body}{_SEAL}{hashlib.sha256(body.encode()).hexdigest()[:16]}\n".encode()


def _written_earlier(out: Path) -> list[str]:
    try:
        content = (out / SCENARIO).read_bytes()
        text = content.decode().rpartition(_SEAL)[0][len(_HEADING) :]
    except (OSError, UnicodeError):
        return []
    if sealed(text) != content:
        return []
    if f'"{LAYERS}"' not in text or not (out / LAYERS).exists():
        return [SCENARIO]
    if _LAYERS_SEAL in text and layers_seal(out) not in text:
        return [SCENARIO]
    return [SCENARIO, LAYERS]


def results_mark(out: Path) -> bytes | None:
    """Return what tells one run's results from the next's, or None if the folder holds none."""
    try:
        return (out / "summary.json").read_bytes()
    except OSError:
        return None


@contextmanager
def drafting(out: Path) -> Iterator[Path]:
    """Yield an empty folder for a new scenario and its layers."""
    ours = _written_earlier(out)
    for name in (SCENARIO, LAYERS):
        if os.path.lexists(out / name) and name not in ours:
            raise Refusal(
                f"{out / name}: would be overwritten, and is not as this form wrote it. Choose "
                'another output folder, or run the scenario itself with "Run a scenario file".'
            )
    draft = out / f".corridor-{secrets.token_hex(4)}"
    draft.mkdir()
    try:
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def in_place(draft: Path, out: Path) -> Iterator[Path]:
    """Yield the new scenario in its place. If earlier results outlast the run, theirs comes back."""
    before, earlier = results_mark(out), draft / "earlier"
    moves = [(out / name, earlier / name) for name in _written_earlier(out)]
    moves += [(draft / name, out / name) for name in (LAYERS, SCENARIO) if (draft / name).exists()]
    earlier.mkdir()
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
        yield out / SCENARIO
    except BaseException:
        if done != moves or (before is not None and results_mark(out) == before):
            for source, target in reversed(done):
                target.replace(source)
        raise
