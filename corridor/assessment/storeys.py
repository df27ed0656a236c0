"""Which storeys of each building are over a limit, and how many people live on them."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np

from corridor.assessment.exposure import Exposure
from corridor.assessment.finding import StoreyCount
from corridor.inputs.site.homes import SENSITIVE
from corridor.pollution.standards import Limit
from corridor.results.dataset import hazard_quotients
from solver.grid import Floats, Indices


@dataclass(frozen=True)
class Storeys:
    """A building's people are shared evenly among its storeys. The ground floor is storey 0."""

    exposure: Exposure
    buildings: gpd.GeoDataFrame

    @cached_property
    def _places(self) -> tuple[Indices, Indices]:
        facades = self.exposure.facades
        return facades["feature"].values, facades["storey"].values

    @cached_property
    def counts(self) -> Indices:
        """How many of each building's storeys were judged."""
        counts = np.ones(len(self.buildings), int)
        np.maximum.at(counts, self._places[0], self._places[1] + 1)
        return counts

    def _hq(self, limit: Limit) -> Floats:
        """Return the highest by (building, storey), and NaN where there is no wall."""
        highest = np.full((len(self.buildings), self.counts.max(initial=1)), np.nan)
        np.fmax.at(highest, self._places, hazard_quotients(self.exposure.facades, limit)[1])
        return highest

    def worst(self, limit: Limit) -> Floats:
        hq = self._hq(limit)
        return np.where(np.isnan(hq).all(axis=1), np.nan, np.nan_to_num(hq, nan=-1).argmax(axis=1))

    def clean_from(self, limit: Limit) -> Floats:
        """Return the lowest storey from which all are under the limit; NaN if the top one is over it."""
        hq = self._hq(limit)
        lowest = ((hq > 1) * (1 + np.arange(hq.shape[1]))).max(axis=1)
        return np.where((lowest < self.counts) & ~np.isnan(hq).all(axis=1), lowest, np.nan)

    def share_over(self, limits: list[Limit]) -> Floats:
        """Return the share of each building's storeys that are over any of some limits.

        Dust falls on the ground round a building, and so counts for all who live in it.
        """
        is_over = np.zeros((len(self.buildings), self.counts.max(initial=1)), bool)
        for limit in limits:
            over = self._hq(limit) > 1
            is_over |= over.any(axis=1, keepdims=True) if limit.is_dust_fall else over
        return np.asarray(np.minimum(is_over.sum(axis=1) / self.counts, 1))

    def counted(self, limit: Limit) -> list[StoreyCount]:
        """Return each storey of all the homes, schools and hospitals together."""
        is_lived_in = self.buildings["kind"].isin(SENSITIVE).to_numpy()
        people = (self.buildings["people"].to_numpy(float) / self.counts)[is_lived_in]
        is_known = bool(self.buildings["people"].notna().any())
        return [
            StoreyCount(
                storey=storey,
                max_hq=float(np.nanmax(hq)),
                buildings=int((hq > 1).sum()),
                people=float(np.nansum(people[hq > 1])) if is_known else None,
            )
            for storey, hq in enumerate(self._hq(limit)[is_lived_in].T)
            if not np.isnan(hq).all()
        ]
