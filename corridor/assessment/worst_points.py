"""The worst of the receptors that belong together, as those of a building do. It is taken last."""

import numpy as np
import xarray as xr

from solver.grid import Field, Indices

NONE = -1


def worst_of_each(scores: np.ndarray, groups: Indices, count: int) -> Indices:
    """Return each group's receptor with the highest score, or `NONE` if it has no score.

    `scores` and `groups` are by receptor, and the groups are numbered from 0 to under `count`.
    """
    highest = np.full(count, np.nan, scores.dtype)
    np.fmax.at(highest, groups, scores)
    (receptors,) = np.nonzero(scores == highest[groups])
    worst = np.full(count, NONE)
    worst[groups[receptors[::-1]]] = receptors[::-1]
    return worst


def taken(values: np.ndarray, receptors: Indices) -> np.ndarray:
    """Return values by (..., receptor) at some receptors, and NaN for `NONE`."""
    padding = np.full((*values.shape[:-1], 1), np.nan, np.result_type(values, np.float32))
    return np.concatenate([values, padding], axis=-1)[..., receptors]


def _signed(name: object, values: np.ndarray) -> np.ndarray:
    """The worst arrival is the earliest."""
    return -values if name == "arrival_s" else values


def _highest(values: Field, groups: Indices, count: int) -> Field:
    """Take (..., receptor) in the order of the groups, and return (..., group)."""
    highest = np.full((*values.shape[:-1], count), np.nan, values.dtype)
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    if len(starts):
        highest[..., groups[starts]] = np.fmax.reduceat(values, starts, axis=-1)
    return highest


def worst_by_group(dataset: xr.Dataset, groups: Indices, count: int) -> xr.Dataset:
    """Return each variable's worst value in each group, as a dataset whose receptors are the groups."""
    order = np.argsort(groups, kind="stable")
    variables = {}
    for name, variable in dataset.data_vars.items():
        highest = _highest(_signed(name, variable.values[..., order]), groups[order], count)
        variables[name] = variable.dims, _signed(name, highest)
    return xr.Dataset(variables, {name: dataset[name].variable for name in dataset.indexes})


def ever_the_worst(
    dataset: xr.Dataset, receptors: Indices, groups: Indices, more_scores: list[np.ndarray]
) -> Indices:
    """Return those of some receptors that are the worst of their group in any value.

    The others can never show in a finding, so a long route need not hold them.
    """
    order = np.argsort(groups, kind="stable")
    receptors = receptors[order]
    groups = np.unique(groups[order], return_inverse=True)[1]
    rows = list(more_scores)
    for name, variable in dataset.data_vars.items():
        rows += list(_signed(name, variable.values).reshape(-1, variable.shape[-1]))
    is_kept = np.zeros(len(receptors), bool)
    for row in rows if len(receptors) else ():
        scores = row[receptors]
        (tied,) = np.nonzero(scores == _highest(scores, groups, groups[-1] + 1)[groups])
        is_kept[tied[np.diff(groups[tied], prepend=-1) > 0]] = True
    return receptors[is_kept]
