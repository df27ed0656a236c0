"""Concentration against distance from the track."""

import math

import numpy as np
import pandas as pd
import shapely
from markupsafe import Markup
from scipy.spatial import KDTree

from corridor.assessment import Assessment
from corridor.assessment.surfaces import Surface
from corridor.export.report.charts import Curve, line_chart
from corridor.export.words.verdict import compass_point


class Profiles:
    def __init__(self, assessment: Assessment) -> None:
        self._canvas, self._surfaces = assessment.canvas, assessment.surfaces
        cell_m = self._canvas.cell_m
        track = shapely.remove_repeated_points(assessment.layers["route"].geometry.iloc[0])
        track_m = shapely.get_coordinates(track.segmentize(cell_m))
        pixels_m = self._canvas.centres_m(self._canvas.valid)
        distance_m, nearest = KDTree(track_m).query(pixels_m)
        ahead, away = np.gradient(track_m, axis=0)[nearest], pixels_m - track_m[nearest]
        to_the_right = np.sign(ahead[:, 1] * away[:, 0] - ahead[:, 0] * away[:, 1])
        self._offset_m = np.round(to_the_right * distance_m / cell_m) * cell_m
        bearing_deg = math.degrees(math.atan2(*(track_m[-1] - track_m[0])))
        self._title = f"← {compass_point(bearing_deg - 90)} side | metres from the track | {compass_point(bearing_deg + 90)} side →"

    def draw(self, surface: Surface) -> Markup | None:
        if not len(self._offset_m):
            return None
        amount, finding = (
            self._surfaces[surface.base] if surface.base else surface,
            surface.finding,
        )
        background = finding.background_ug_m3 if finding else 0.0
        groups = pd.Series(
            surface.values[self._canvas.valid] * (finding.limit_ug_m3 if finding else 1)
        ).groupby(self._offset_m)
        curves = [
            Curve(label, values.index.to_numpy(), values.to_numpy(float), colour)
            for label, values, colour in (
                ("Highest", groups.max(), "#1d4f7a"),
                ("Median", groups.median(), "#74add1"),
            )
        ]
        title = amount.unit + ", with the background" * bool(background)
        return line_chart(
            curves,
            self._title,
            title,
            finding.limit_ug_m3 if finding else None,
            logarithmic=not background,
            unsigned=True,
        )
