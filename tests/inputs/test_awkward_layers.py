"""The awkward layers of the test data, each held to the outcome in their README."""

import re
import shutil
from functools import cache

import numpy as np
import pytest
import shapely

import corridor
from tests.builders import make_plan

pytestmark = pytest.mark.slow

# Each case, with the scenario whose site it must give, and words that its warnings must hold.
ALIKE = {
    "road-as-track": ("clean", "1 road"),
    "overture-road": ("clean", "1 road"),
    "overture-subway": ("clean", "1 subway, 1 tram"),
    "overture-tunnel": ("tunnel", ""),
    "other-tags": ("tunnel", ""),
    **{
        f"tunnel-columns/{name}": ("tunnel", "")
        for name in ("scenario", "kunstbaute", "location", "geofabrik")
    },
    "underground-building": ("no-buildings", "1 underground"),
    "raised-building": ("no-buildings", "wind passes beneath"),
    "roof-building": ("no-buildings", "open-sided"),
    "geofabrik-bus-stops": ("clean", "bus_stop"),
    "geofabrik-population": ("clean", "where it is unknown"),
    "curved-track": ("curved-track/dense", ""),
    "podium-building": ("podium-building/plain", ""),
    "around-picks-tunnel": ("clean", "open track 35 m"),
    "null-geometry-count": ("clean", r"no geometry \(1\)"),
    **dict.fromkeys(
        [
            *(f"receptors-{name}" for name in ("projected", "xlsx", "dms")),
            *(f"formats/{name}" for name in ("scenario", "gml", "dxf", "parquet", "fgb", "kmz")),
            *(f"dbf-language-driver/{name}" for name in ("scenario", "cp949", "cp932")),
            *("filegdb", "filegdb/folder", "feet-columns", "feet-columns/heightroof"),
        ],
        ("clean", ""),
    ),
}
WARNED = {
    "feet-decimal-heights": "height_ft",
    "receptor-z": "Z .* not used.* z_is_height",
    "receptor-z-elevation": "Z .* not used.* above the sea",
    "bridge-gap-message": r"gap 20.0 m wide at \[-77.20000, 39.50018\].* also .* span_gaps_m",
    "bridge-gap-message/start-end": "end = .* moved 40 m",
    "track-end-warning": "taken to run straight on",
}
REFUSED = {
    "receptors-projected/no-crs": "crs = ",
    "euc-kr": 'a guess. Set encoding = "cp949"',
    "bridge-gap-message/far-end": r"20.0 m wide, at \[-77.20000, 39.50018\].* also .* span_gaps_m",
    "toml-nbsp": "no-break space",
    "toml-nbsp/curly-quotes": "quotation mark",
}


@pytest.fixture(scope="module")
def plan_of(data, tmp_path_factory):
    folder = shutil.copytree(
        data / "layers",
        tmp_path_factory.mktemp("awkward") / "layers",
        copy_function=shutil.copyfile,
    )
    (folder / "filegdb").chmod(0o755)
    shutil.unpack_archive(folder / "filegdb" / "site.gdb.zip", folder / "filegdb")

    @cache
    def plan_of(case):
        name = (
            case
            if "/" in case
            else f"{case}/scenario"
            if (folder / case).is_dir()
            else f"common/{case}"
        )
        return make_plan(folder / f"{name}.toml")

    return plan_of


def said(plan):
    return "\n".join(notice.message for notice in plan.notices)


def shapes(site):
    """Return the open track, solid buildings and receptors, on one map."""
    solid = site.buildings[site.buildings["solid"]]
    parts = [
        site.route.segment,
        site.route.open_track.intersection(site.route.segment.buffer(20)),
        *([solid.union_all()] if len(solid) else []),
        *site.receptors.geometry,
    ]
    return [site.frame.export(part, site.frame.utm) for part in parts], [
        *solid["height_m"],
        *site.receptors["height_m"],
    ]


@pytest.mark.parametrize("case", ALIKE)
def test_a_case_gives_the_site_that_it_means(plan_of, case):
    (found, heights_m), (meant, meant_m) = (
        shapes(plan_of(case).site),
        shapes(plan_of(ALIKE[case][0]).site),
    )
    assert heights_m == pytest.approx(meant_m, abs=0.01)
    assert shapely.hausdorff_distance(found, meant, densify=0.1).max() < 0.05
    assert re.search(ALIKE[case][1], said(plan_of(case)))
    assert not {"encoding-guessed", "values-unknown"} & {n.code for n in plan_of(case).notices}


@pytest.mark.parametrize("case", WARNED)
def test_a_case_is_warned_of(plan_of, case):
    assert re.search(WARNED[case], said(plan_of(case)))


@pytest.mark.parametrize("case", REFUSED)
def test_a_case_is_refused_with_its_cause(plan_of, case):
    with pytest.raises(corridor.InputError, match=REFUSED[case]):
        plan_of(case)


def test_the_cases_of_attributes(plan_of):
    buildings = plan_of("overture-use").site.buildings
    assert dict(zip(buildings["name"], buildings["kind"], strict=True)) == {
        "Flats": "home",
        "School": "school",
        "Clinic": "hospital",
        "Works": "other",
        "Shop": "other",
    }
    for name in ("scenario", "unpacked"):
        buildings = plan_of(f"geojson-lines/{name}").site.buildings
        assert (
            list(buildings["height_from"]) == ["height", "assumed"]
            and buildings["height_m"][0] == 9
        )
    assert np.isnan(plan_of("geofabrik-population").site.buildings["people"][0])
    assert plan_of("receptor-z-elevation").site.receptors["height_m"].max() == 1.7


def test_the_cases_of_directions(plan_of, data):
    meant_deg = plan_of("day").hours.from_deg
    assert plan_of("negative-directions").hours.from_deg == pytest.approx(meant_deg)
    assert 'direction_unit = "tens"' in said(plan_of("tens-of-degrees"))
    keys = corridor.Scenario.load(data / "layers/tens-of-degrees/scenario.toml").model_dump()
    keys["weather"]["direction_unit"] = "tens"
    assert make_plan(corridor.Scenario(**keys)).hours.from_deg == pytest.approx(meant_deg)
