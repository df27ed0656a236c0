"""Each kind of measure is offered where it would do, falls on the source that matters, and holds."""

import pytest
import shapely

import corridor
from tests.builders import OpenField
from tests.runs.test_feeds import write_feed
from tests.verdicts.reruns import finding_of, highest_hq, user_limit, with_measure
from tests.weather_files import steady_hours

pytestmark = pytest.mark.slow

COAL = {"name": "Coal", "wagons": 10, "speed_kmh": 80, "per_day": 20, "dust_factor": 1.0}
DIESEL = {
    "name": "Diesel",
    "wagons": 0,
    "speed_kmh": 60,
    "per_day": 20,
    "locomotive": {"tier": 0, "power_kw": 2000},
}
DAY = steady_hours(1)


class Overrun:
    """A field whose sources give more than a limit allows: it allows only `share` of that."""

    def __init__(self, field, share, pollutant="pm10", statistic="mean", hours=DAY, **tables):
        self._field = field
        self._judged = pollutant, statistic
        self._hours = hours
        limit = user_limit(pollutant, statistic, 1e6)
        self.tables = tables | {"assessment": {"limits": [limit]}}
        limit["limit_ug_m3"] = share * 1e6 * highest_hq(self.finding(self.tables))
        self.remedy = self.finding(self.tables)["remedy"]

    def finding(self, tables):
        return finding_of(self._field.run(self._hours, **tables), *self._judged)

    def offered(self, kind):
        return [each for each in self.remedy["measures"] if each["kind"] == kind]

    def proven(self, kind):
        """Return the one measure of a kind, once a run with it has met the limit."""
        (measure,) = self.offered(kind)
        assert highest_hq(self.finding(with_measure(self.tables, measure))) <= 1
        return measure


def test_fractions_of_trains_are_shared_out(field):
    trains = [COAL | {"name": f"T{number}", "per_day": 0.8} for number in range(5)]
    overrun = Overrun(field, 0.6, trains=trains)
    assert overrun.proven("fewer")["figure"] == overrun.remedy["most_trains_per_day"] == 2
    assert [each["per_day"] for each in overrun.remedy["trains"]] == [0.4] * 5


def test_departures_are_thinned(field):
    times = [f"{hour:02d}:30" for hour in range(6, 16)]
    coal = {key: value for key, value in COAL.items() if key != "per_day"}
    overrun = Overrun(field, 0.65, trains=[coal | {"departures": times}])
    kept = overrun.proven("fewer")["change"]["Coal"]["departures"]
    assert len(kept) == 6
    assert set(kept) < set(times)


def test_a_feeds_trains_are_thinned_and_can_have_cleaner_engines(tmp_path):
    field = OpenField(tmp_path)
    field.layer("rail", [shapely.LineString([(-3000, 0), (3000, 0)])])
    feed = write_feed(field)
    feed["train"] = feed["train"] | {"name": "S1"}
    overrun = Overrun(field, 0.98, "nox", "max_24h", None, trains=[], timetables=[feed])
    # The feed has two trips a day, which are unlike, so that to drop either is enough.
    assert [(each["sources"], each["figure"]) for each in overrun.offered("fewer")] == [(["S1"], 1)]
    assert overrun.proven("engine")["sources"] == ["S1"]


@pytest.mark.parametrize("hours", [None, DAY], ids=["condition", "period"])
def test_slower_trains_lose_less_dust(field, hours):
    overrun = Overrun(field, 0.7, "pm10", "max_24h", hours, trains=[COAL])
    # The loss goes nearly as the square of the speed, which allows 66 km/h.
    assert overrun.proven("slower")["figure"] in (50, 60)


def test_a_train_that_stops_out_of_sight_can_be_slowed(tmp_path):
    field = OpenField(tmp_path)
    field.layer("rail", [shapely.LineString([(-300, 0), (3000, 0)])])
    coal = COAL | {"stop_at": field.lon_lat(1500, 0), "mass_t": 100, "power_kw": 4000}
    overrun = Overrun(field, 0.8, "pm10", "max_24h", None, trains=[coal])
    overrun.proven("slower")
    assert overrun.remedy["untried"] == []


def test_slowing_an_engine_that_stops_here_is_said_to_need_a_run(field):
    overrun = Overrun(field, 0.5, "nox", trains=[DIESEL | {"stop_at": field.lon_lat(0, 0)}])
    assert overrun.remedy["untried"] == ["slower"]


def test_slower_trains_are_not_offered_where_they_would_give_more_exhaust(field):
    diesel = DIESEL | {"locomotive": DIESEL["locomotive"] | {"notch": 6}}
    assert not Overrun(field, 0.95, "nox", trains=[diesel]).offered("slower")


def test_the_least_clean_engine_that_is_enough_is_named(field):
    # US EPA's factors for tiers 0, 2 and 4 are 8.6, 4.95 and 1.0 g of NOx for a horsepower-hour.
    for share, tier in ((0.6, "2"), (0.5, "4")):
        assert Overrun(field, share, "nox", trains=[DIESEL]).proven("engine")["figure"] == tier


def test_a_cut_in_the_peak_of_no2_allows_for_the_ozone_that_it_leaves(field):
    diesel = DIESEL | {"speed_kmh": 30, "locomotive": {"tier": 0, "power_kw": 6000, "notch": 8}}
    overrun = Overrun(field, 0.5, "no2", "peak", None, trains=[diesel])
    assert overrun.proven("cut_all")["figure"] < 0.7


@pytest.mark.parametrize("mass_t", [{}, {"mass_t": 150}], ids=["typical mass", "given mass"])
def test_a_long_stop_is_shortened(field, mass_t):
    diesel = DIESEL | {"stop_at": field.lon_lat(0, 0), "stop_min": 40} | mass_t
    overrun = Overrun(field, 0.8, "nox", trains=[diesel])
    minutes = overrun.proven("idling")["figure"]
    longer = overrun.tables | {"trains": [diesel | {"stop_min": minutes + 2}]}
    assert highest_hq(overrun.finding(longer)) > 1


def test_a_stack_that_matters_is_named(field):
    stack = {"kind": "point", "name": "Stack", "pollutant": "pm10", "rate_g_s": 0.05}
    overrun = Overrun(field, 0.505, trains=[COAL], sources=[stack | {"at": field.lon_lat(0, 0)}])
    cut = overrun.proven("cut")
    assert cut["sources"] == ["Stack"]
    assert cut["figure"] == pytest.approx(0.5, abs=0.03)
    assert overrun.remedy["protections"] == []
    assert overrun.remedy["most_trains_per_day"] is None


@pytest.mark.parametrize("share", [0.5, 0.2], ids=["fewer coal trains", "none"])
@pytest.mark.parametrize("existing", [False, True])
def test_trains_that_give_a_hundredth_are_left_alone(field, share, existing):
    local = COAL | {"name": "Local", "per_day": 60, "dust_factor": 4 / 6000, "existing": existing}
    overrun = Overrun(field, share, trains=[COAL | {"per_day": 4}, local])
    assert overrun.proven("fewer")["sources"] == ["Coal"]
    assert overrun.remedy["trains"][1] == {"name": "Local", "per_day": 60}
    assert all(each["sources"] == ["Coal"] for each in overrun.offered("slower"))


def test_existing_trains_are_left_alone_if_the_schemes_can_do_it(field):
    both = DIESEL | {"wagons": 10, "dust_factor": 20.0, "speed_kmh": 80}
    trains = [both | {"name": "Today", "existing": True}, both | {"name": "New"}]
    overrun = Overrun(field, 0.9, trains=trains)
    for kind in ("fewer", "slower"):
        assert overrun.proven(kind)["sources"] == ["New"]
    assert Overrun(field, 0.4, trains=trains).proven("fewer")["sources"] == ["Today", "New"]


def test_no_railway_measure_is_enough_beside_a_busy_road(data):
    result = corridor.run(data / "verdicts/remedy-road/scenario.toml")
    remedy = finding_of(result, "pm10", "mean")["remedy_at_people"]
    assert remedy["protections"] == []
    assert remedy["most_trains_per_day"] is None
    assert {each["kind"] for each in remedy["measures"]} <= {"cut_all", "cut"}


def test_five_entries_of_under_one_train_get_the_remedy_of_one_entry(data):
    five, one = (
        finding_of(corridor.run(data / f"verdicts/remedy-fractions/{name}.toml"), "pm10", "mean")
        for name in ("scenario", "one")
    )
    for key in ("remedy", "remedy_at_people"):
        assert five[key]["most_trains_per_day"] == one[key]["most_trains_per_day"]
    assert five["remedy_at_people"]["most_trains_per_day"] == 2
