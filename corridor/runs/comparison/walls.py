"""Every run's values at the same points on the baseline's walls."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import xarray as xr
from scipy.spatial import KDTree

from corridor.results.dataset import Statistic, statistic_of, values_of
from corridor.runs.comparison.runs import UNMATCHED, Run
from corridor.scenario.case_keys import MAIN
from solver.grid import Floats, Indices

PLACE = ["feature", "x", "y", "height_m", "storey", "is_wall_section"]
# In the search for the nearest point, this puts every other building further than any wall is long.
_BETWEEN_BUILDINGS_M = 1e5


def _for_searching_m(points: pd.DataFrame) -> Floats:
    places_m = points[["x", "y", "height_m", "feature"]].to_numpy(float)
    return np.asarray(places_m * [1, 1, 1, _BETWEEN_BUILDINGS_M])


class FacadePlaces:
    """Where a run's façade receptors are. Their values stay on disk until they are asked for."""

    def __init__(self, run: Run, buildings: gpd.GeoDataFrame) -> None:
        self._run = run
        rows = run.rows_of_buildings(buildings)
        (matched,) = np.nonzero(rows != UNMATCHED)
        ids = pd.DataFrame(
            {"id": run.buildings["id"].to_numpy()[rows[matched]], "feature": matched}
        )
        to_first = pyproj.Transformer.from_crs(run.rasters.crs, buildings.crs, always_xy=True)
        tables = []
        for file, name in enumerate(run.stored.dataset_files):
            with run.stored.opened_dataset(name) as dataset:
                (places,) = np.nonzero(dataset["kind"].values == "facade")
                table = pd.DataFrame({key: dataset[key].values[places] for key in PLACE})
            table["x"], table["y"] = to_first.transform(
                table["x"].to_numpy(), table["y"].to_numpy()
            )
            table = table.rename(columns={"feature": "id"}).astype({"id": ids["id"].dtype})
            tables.append(table.assign(file=file, place=places).merge(ids).drop(columns="id"))
        self._points = pd.concat(tables, ignore_index=True)

    def points_on(self, buildings: Indices) -> pd.DataFrame:
        return self._points[self._points["feature"].isin(buildings)]

    def fill_in(
        self, case_values: xr.Dataset, shared: pd.DataFrame, statistics: list[Statistic]
    ) -> None:
        """Give each of the shared points the values at this run's nearest on the same building."""
        points = self.points_on(shared["feature"].to_numpy())
        if points.empty:
            return
        nearest = points.iloc[KDTree(_for_searching_m(points)).query(_for_searching_m(shared))[1]]
        is_matched = nearest["feature"].to_numpy() == shared["feature"].to_numpy()
        for file in nearest["file"][is_matched].unique():
            (targets,) = np.nonzero(is_matched & (nearest["file"] == file))
            stored = self._read(file, nearest["place"].to_numpy()[targets])
            values_of(case_values, "deposition")[:, targets] = values_of(stored, "deposition")
            for variable in {"sources", "total", "railway"} & {*stored} & {*case_values}:
                for statistic in statistics:
                    given = statistic_of(stored, str(variable), statistic)
                    statistic_of(case_values, str(variable), statistic)[..., targets] = given

    def _read(self, file: int, places: Indices) -> xr.Dataset:
        """One slice is far quicker to read than scattered places."""
        with self._run.stored.opened_dataset(self._run.stored.dataset_files[file]) as dataset:
            wanted = [
                name for name in ("sources", "total", "railway", "deposition") if name in dataset
            ]
            dataset = dataset[wanted].reset_coords(drop=True).sel(case=MAIN, drop=True)
            span = dataset.isel(receptor=slice(places.min(), places.max() + 1)).load()
        return span.isel(receptor=places - places.min())


def shared_points(walls: list[FacadePlaces], buildings: Indices) -> pd.DataFrame:
    """Return every run's points on some buildings, once each, so that none loses its worst."""
    points = pd.concat([each.points_on(buildings)[PLACE] for each in walls], ignore_index=True)
    return points[~points.round(2).duplicated()].reset_index(drop=True)
