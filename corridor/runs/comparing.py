"""`corridor.compare`, and what it returns."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from corridor.export.folder.comparison import comparison_table
from corridor.runs.comparison import compare_runs
from corridor.runs.result import Result, as_html, stored_run_of
from corridor.runs.stored import StoredRun, read_folder
from corridor.support.json_form import to_json
from corridor.support.messages import InputError, counted, listed

Run = Result | str | os.PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Runs side by side. `summary` is the comparison's summary.json, and `table` its comparison.csv."""

    summary: dict[str, Any]
    table: pd.DataFrame

    def _lines(self) -> list[str]:
        labels = [run["label"] for run in self.summary["runs"]]
        warnings = counted(len(self.summary["warnings"]), "warning")
        return [f"Runs: {listed(labels, len(labels))}", f"See .table, and {warnings} in .summary"]

    def __repr__(self) -> str:
        return "\n  ".join(["<corridor.Comparison", self.summary["verdict"], *self._lines()]) + ">"

    def _repr_html_(self) -> str:
        table = self.table[["run", "pollutant", "statistic", "max_hq", "buildings", "confidence"]]
        return as_html(self.summary["name"], self.summary["verdict"], table, self._lines())


def _stored(run: Run) -> StoredRun:
    if isinstance(run, Result):
        return stored_run_of(run)
    if isinstance(run, str | os.PathLike):
        return read_folder(run)
    raise InputError(f"compare takes results or their folders, and not a {type(run).__name__}.")


def compare(
    results: Iterable[Run] | Mapping[str, Run], out: str | os.PathLike[str] | None = None
) -> Comparison:
    """Compare results or their folders with the first, and write the comparison to `out` if given.

    A dictionary's keys label the runs. Otherwise a run goes by its folder, or by its scenario's name.
    """
    if isinstance(results, Result | str | os.PathLike):
        raise InputError("compare takes a list of results or their folders, the baseline first.")
    # The list keeps a generator's results, and so their files, until the work is done.
    given = list(results.values() if isinstance(results, Mapping) else results)
    runs = [_stored(run) for run in given]
    if isinstance(results, Mapping):
        runs = [replace(run, label=str(key)) for run, key in zip(runs, results, strict=True)]
    summary = compare_runs(runs, None if out is None else Path(out))
    return Comparison(to_json(summary), comparison_table(summary))
