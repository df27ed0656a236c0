"""Small sites with mixed sources, each made from a seed."""

import numpy as np
import shapely

import corridor
from tests.builders import Town
from tests.verdicts.reruns import finding_of, user_limit
from tests.weather_files import made_up_hours, own_csv

BACKGROUND_UG_M3 = {"pm10": 8.0, "pm2_5": 3.0, "no2": 6.0}


class RandomSite:
    """Its PM10 and NO2 have limits of their own, which `set_limits` puts near what the site gets."""

    def __init__(self, folder, seed, is_period):
        self.random = np.random.default_rng(seed)
        self.town = Town(folder, turn_deg=float(self.random.uniform(0, 360)))
        self.town.site |= {"length_m": 80, "half_width_m": 56, "cell_m": 8, "track_beyond": "ends"}
        self.town.layer("rail", [shapely.LineString([(-200, 0), (200, 0)])])
        if self._happens(0.25):
            self.town.site |= {"viaduct": True, "track_level_m": 7}
        self._build()
        self.weather = self._period() if is_period else self._condition()
        statistics = ["mean", "max_24h", "rank3_1h"] if is_period else ["max_24h", "max_1h", "peak"]
        self.judged = [(pollutant, self._one_of(statistics)) for pollutant in ("pm10", "no2")]
        self.tables = {
            "trains": self._trains(),
            "sources": self._sources(),
            "assessment": {"background_ug_m3": BACKGROUND_UG_M3},
            "compute": {"workers": 1},
        }

    def _happens(self, chance):
        return self.random.random() < chance

    def _one_of(self, choices):
        return choices[self.random.integers(len(choices))]

    def _build(self):
        shapes = []
        for x_m in (-36, -8, 20):
            side = self._one_of([1, 1, -1])
            front_m = self.random.uniform(12, 30)
            shapes.append(shapely.box(x_m, side * front_m, x_m + 16, side * (front_m + 14)))
        self.town.layer(
            "buildings",
            shapes,
            levels=self.random.integers(1, 7, 3),
            building=["house", self._one_of(["yes", "school", "hut"]), "warehouse"],
        )
        self.town.receptors([(self.random.uniform(-30, 30), 50, self._one_of([1.7, 9]))])

    def _wind_from_deg(self, count):
        return (self.random.uniform(120, 240, count) - self.town.turn_deg).round() % 360

    def _condition(self):
        return {
            "wind_from_deg": float(self._wind_from_deg(1)[0]),
            "wind_speed_m_s": self._one_of([2, 3, 5]),
            "stability": self._one_of("BDE"),
        }

    def _period(self):
        hours = made_up_hours(3).assign(deg=np.resize(self._wind_from_deg(2), 72))
        hours["speed"] = self.random.uniform(2.8, 3.4, 72).round(1)
        (self.town.folder / "w.csv").write_text(own_csv(hours))
        return {"file": "w.csv"}

    def _timetable(self):
        if self._happens(0.35):
            hours = np.sort(self.random.choice(24, self.random.integers(4, 12), replace=False))
            return {"departures": [f"{hour:02d}:20" for hour in hours]}
        return {"per_day": self._one_of([2.5, 6, 14, 40])}

    def _trains(self):
        coal = {"name": "Coal", "wagons": 10, "speed_kmh": 70, "dust_factor": 6.0}
        coal["dust_law"] = self._one_of(["field", "laboratory"])
        engine = {"tier": self._one_of([0, 1, 2]), "power_kw": 2000}
        if self._happens(0.4):
            engine["notch"] = 6
        diesel = {"name": "Diesel", "wagons": 0, "speed_kmh": 60, "locomotive": engine}
        diesel["existing"] = bool(self._happens(0.4))
        if self._happens(0.4):
            diesel |= {"stop_at": self.town.lon_lat(self.random.uniform(-30, 30), 0), "stop_min": 8}
        if self._happens(0.25):
            diesel["mass_t"] = 300
        return [coal | self._timetable(), diesel | self._timetable()]

    def _sources(self):
        sources = []
        if self._happens(0.5):
            line = shapely.LineString([(-60, -9), (60, -9)])
            keys = {"vehicles_per_day": 1500.0, "g_km_vehicle": {"pm10": 0.05, "nox": 0.4}}
            sources.append(self.town.source("road", [line], name="Road", **keys))
        if self._happens(0.3):
            at = self.town.lon_lat(self.random.uniform(-30, 30), -6)
            height_m = self._one_of([3, 14])
            stack = {"kind": "point", "name": "Stack", "pollutant": "pm10", "rate_g_s": 0.002}
            sources.append(stack | {"at": at, "height_m": height_m})
        return sources

    def run(self, tables=None, site=None, out=None):
        return corridor.run(self.town.scenario(site, self.weather, **tables or self.tables), out)

    def set_limits(self, share_of):
        """`share_of` takes a finding, and returns how much the sources may add to its background."""
        keys = self.tables["assessment"]
        keys["limits"] = [user_limit(*judged, 1e6) for judged in self.judged]
        first = self.run()
        for limit, judged in zip(keys["limits"], self.judged, strict=True):
            finding = finding_of(first, *judged)
            limit["limit_ug_m3"] = finding["background_ug_m3"] + float(share_of(finding))


def added_ug_m3(finding, hq):
    return hq * finding["limit_ug_m3"] - finding["background_ug_m3"]
