"""No command loses an input, or a file that is not as Corridor wrote it."""

import json
import shutil
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pytest
import shapely
from PIL import Image, PngImagePlugin

import corridor
from corridor.export.folder.replacing import copy_results
from tests.builders import OpenField, command, track_source
from tests.doc_tables import ROOT

pytestmark = pytest.mark.slow

LIMIT = {"pollutant": "tracer", "statistic": "max_1h", "limit_ug_m3": 60}


def content_of(folder):
    paths = filter(Path.is_file, folder.rglob("*"))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def scenario_of(field, site=None, **tables):
    return field.scenario(site, sources=[track_source()], **tables)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    field = OpenField(tmp_path_factory.mktemp("finished"))
    tables = {"assessment": {"limits": [LIMIT]}, "output": {"zones": ["geojson"]}}
    corridor.run(scenario_of(field, **tables), field.folder / "out")
    return field.folder / "out"


@pytest.fixture
def field(tmp_path):
    return OpenField(tmp_path)


@pytest.fixture
def out(finished, field):
    """A copy of a finished run, whose files have new times."""
    return shutil.copytree(finished, field.folder / "out", copy_function=shutil.copyfile)


@pytest.fixture
def released(tmp_path):
    source = ROOT / "tests/released/85e53ce/condition"
    return shutil.copytree(source, tmp_path / "released", copy_function=shutil.copyfile)


@pytest.fixture
def refused(capsys, tmp_path):
    """Run a command that must be refused before it solves, and return the message."""

    def run(*arguments):
        before = content_of(tmp_path)
        status, _, error = command(capsys, *arguments)
        assert status == 2
        assert len(error.splitlines()) == 1  # Solving would have logged its stages.
        assert content_of(tmp_path) == before
        return error

    return run


def execute(package, statement):
    with closing(sqlite3.connect(package, isolation_level=None)) as database:
        database.execute(statement)


def append(path):
    with path.open("a") as file:
        file.write("\n")


def add_layer(path):
    gpd.GeoDataFrame(geometry=[shapely.Point(1, 2)], crs=4326).to_file(path, layer="mine")


def add_table(path):
    execute(path, "CREATE TABLE notes (text)")


def edit_style(path):
    execute(path, "UPDATE layer_styles SET styleName = 'Mine' WHERE fid = 1")


def overwrite(path):
    path.write_text("name,lon,lat\nSchool,7.49,6.44\n")


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("results.gpkg", add_layer),
        ("results.gpkg", add_table),
        ("results.gpkg", edit_style),
        ("results.gpkg", overwrite),
        ("receptors.csv", append),
        ("summary.json", append),
        ("rasters/tracer_max_1h.qml", append),
    ],
)
def test_a_changed_result_is_refused_until_it_is_moved(field, out, refused, name, change):
    change(out / name)
    error = refused("run", scenario_of(field), "--out", out)
    assert f"{out / name}: has been changed" in error
    (out / name).rename(out / "mine")
    corridor.run(scenario_of(field), out)


def test_opening_the_geopackage_is_no_change(field, out):
    before = (out / "results.gpkg").read_bytes()
    for statement in ("PRAGMA journal_mode = WAL", "VACUUM"):
        execute(out / "results.gpkg", statement)
    assert (out / "results.gpkg").read_bytes() != before
    summary = corridor.run(scenario_of(field), out).summary
    assert sorted(content_of(out)) == summary["files"]


def test_what_a_rerun_does_not_write_is_removed_only_if_unchanged(field, out):
    append(out / "zones.geojson")
    (out / "rasters/mine.tif").write_text("mine")
    before = content_of(out)
    for _ in range(2):
        corridor.run(scenario_of(field), out)
    after = content_of(out)
    assert "rasters/hq_tracer_max_1h.tif" in before.keys() - after.keys()
    for name in ("zones.geojson", "rasters/mine.tif"):
        assert after[name] == before[name]


@pytest.mark.parametrize("name", ["map.html", "zones.dbf", "rasters/tracer_peak.tif"])
def test_a_file_that_is_not_ours_is_never_overwritten(field, refused, name):
    out = field.folder / "out"
    (out / "rasters").mkdir(parents=True)
    (out / name).write_text("mine")
    error = refused("run", scenario_of(field), "--out", out, "--zones", "shp")
    assert f"{out / name}: would be overwritten, and is not from an earlier run" in error


def test_an_input_with_the_name_of_a_result_is_refused(field, out, refused):
    shutil.copyfile(field.folder / "receptors.csv", out / "receptors.csv")
    scenario = scenario_of(field, {"receptors": "out/receptors.csv"})
    assert "receptors.csv: is an input" in refused("run", scenario, "--out", out)


def test_an_unchanged_result_that_is_an_input_is_refused(field, out, refused):
    scenario = scenario_of(
        field, {"settlements": {"path": "out/results.gpkg", "layer": "corridor"}}
    )
    assert "results.gpkg: is an input" in refused("run", scenario, "--out", out)


def test_a_change_made_while_solving_is_refused_at_the_swap(field, out, monkeypatch):
    def write_text(path, *arguments, real=Path.write_text, **keywords):
        if path.name == "report.html":
            add_layer(out / "results.gpkg")
        return real(path, *arguments, **keywords)

    before = content_of(out)
    monkeypatch.setattr(Path, "write_text", write_text)
    with pytest.raises(corridor.InputError, match="has been changed"):
        corridor.run(scenario_of(field), out)
    assert content_of(out) == before | {"results.gpkg": (out / "results.gpkg").read_bytes()}
    assert "mine" in set(gpd.list_layers(out / "results.gpkg")["name"])


def test_an_interrupted_run_leaves_the_earlier_results_whole(field, out, monkeypatch):
    before = content_of(out)
    moves = iter(range(1000))

    def interrupted(source, target, move=Path.replace):
        if source != target and out in source.parents and next(moves) == len(before) + 3:
            raise KeyboardInterrupt
        return move(source, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        corridor.run(scenario_of(field), out)
    assert content_of(out) == before


def test_a_record_that_names_files_outside_its_folder_is_not_followed(field, out):
    outside = shutil.copyfile(out / "map.html", field.folder / "map.html")
    record = json.loads((out / "checksums.json").read_text())
    checksums = record["corridor_checksums"]
    checksums |= dict.fromkeys(["../map.html", str(outside)], checksums["map.html"])
    (out / "checksums.json").write_text(json.dumps(record))
    corridor.run(scenario_of(field), out)
    assert outside.exists()


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("results.gpkg", add_layer),
        ("results.gpkg", add_table),
        ("receptors.csv", overwrite),
        ("rasters/deposition.tif", overwrite),
    ],
)
def test_a_change_that_shows_in_a_released_folder_is_refused(
    field, released, refused, name, change
):
    change(released / name)
    assert f"{released / name}: has been changed" in refused(
        "run", scenario_of(field), "--out", released
    )


def test_a_released_folders_files_are_kept_since_a_small_edit_cannot_be_seen(field, released):
    append(released / "receptors.csv")
    before = content_of(released)
    for _ in range(2):
        summary = corridor.run(scenario_of(field), released).summary
    assert content_of(released / "earlier-results") == before
    assert len(content_of(released)) == len(before) + len(summary["files"])


def test_a_copy_holds_the_results_alone_and_still_guards_a_change(field, out, refused):
    results = content_of(out)
    (out / "notes.txt").write_text("mine")
    copy = field.folder / "copy"
    for target in (copy, copy, out):
        copy_results(out, target)
    assert content_of(copy) == results
    add_layer(out / "results.gpkg")
    copy_results(out, copy)
    assert "has been changed" in refused("run", scenario_of(field), "--out", copy)
    with pytest.raises(corridor.InputError, match="has been changed"):
        copy_results(out, copy)


def test_a_changed_comparison_is_refused(finished, out, capsys, refused):
    arguments = ("compare", finished, out, "--out", out.with_name("both"))
    for _ in range(2):
        assert command(capsys, *arguments)[0] == 0
    add_layer(out.with_name("both") / "comparison.gpkg")
    assert "comparison.gpkg: has been changed" in refused(*arguments)


def test_a_changed_table_of_a_wagon_is_refused(tmp_path, capsys, refused):
    arguments = ("wagon", "--cell-m", 0.5, "--out", tmp_path / "wagon")
    assert command(capsys, *arguments)[0] == 0
    append(tmp_path / "wagon/emission.csv")
    assert "emission.csv: has been changed" in refused(*arguments)


def test_a_picture_that_was_drawn_on_is_refused(field, capsys, refused):
    path = field.folder / "site.png"
    arguments = ("check", scenario_of(field), "--picture", path)
    for _ in range(2):
        assert command(capsys, *arguments)[0] == 0
    with Image.open(path) as picture:
        notes = PngImagePlugin.PngInfo()
        for key, text in picture.text.items():
            notes.add_text(key, text)
        picture.putpixel((5, 5), (255, 0, 0))
        picture.save(path, pnginfo=notes)
    assert "not as Corridor wrote it" in refused(*arguments)


def test_a_changed_plugin_is_refused_and_one_without_a_checksum_is_kept(tmp_path, capsys, refused):
    path = tmp_path / "corridor.zip"
    assert command(capsys, "qgis-plugin", "--out", path)[0] == 0
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("corridor_qgis/mine.py", "")
    assert "not as Corridor wrote it" in refused("qgis-plugin", "--out", path)
    with zipfile.ZipFile(path, "a") as archive:
        archive.comment = b""
    before = path.read_bytes()
    assert command(capsys, "qgis-plugin", "--out", path)[0] == 0
    assert (tmp_path / "corridor-earlier-1.zip").read_bytes() == before
    assert len(content_of(tmp_path)) == 2
