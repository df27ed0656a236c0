"""What the trains on a railway do to the air at the homes beside it.

The public surface is what `__all__` names here; every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"
__all__ = [
    "Check",
    "Comparison",
    "InputError",
    "Result",
    "Scenario",
    "check",
    "compare",
    "open",
    "run",
]

if TYPE_CHECKING:
    import data as data  # Installed as corridor.data; the checker needs its place in the tree.
    from corridor.app.checking import Check, check
    from corridor.runs.comparing import Comparison, compare
    from corridor.runs.pipeline import run
    from corridor.runs.result import Result, open
    from corridor.scenario import Scenario
    from corridor.support.messages import InputError

_MODULES = {
    "Check": "app.checking",
    "Comparison": "runs.comparing",
    "InputError": "support.messages",
    "Result": "runs.result",
    "Scenario": "scenario",
    "check": "app.checking",
    "compare": "runs.comparing",
    "open": "runs.result",
    "run": "runs.pipeline",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `corridor --help` does not wait for GDAL and numba.
    if name not in _MODULES:
        raise AttributeError(f"module 'corridor' has no attribute {name!r}")
    return getattr(import_module(f"corridor.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
