"""Tables and demo inputs, installed as `corridor.data`."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent
DEMO_SCENARIO = FOLDER / "enugu" / "scenario.toml"


@cache
def table(name: str) -> dict[str, Any]:
    return tomllib.loads((FOLDER / f"{name}.toml").read_text(encoding="utf-8"))
