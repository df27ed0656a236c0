"""What Windows does differently, played on any system."""

import io
import json
import os
import signal
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from corridor.dispersion.responses.cache import FieldCache
from corridor.export.folder.replacing import check_destination, replacing
from corridor.runs.tiles.engines import local_engine
from corridor.support import console, files
from corridor.support.messages import InputError


@pytest.fixture
def hold(monkeypatch):
    """Keep a file from being renamed or replaced, as a program that has it open does."""
    refusals = {}

    def replace(source, target, real=Path.replace):
        for path in {source, target} & set(refusals):
            refusals[path] -= 1
            if refusals[path] >= 0:
                raise PermissionError(13, "The process cannot access the file", str(path))
        return real(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr(files, "_WAITS_S", (0, 0, 0))
    return lambda path, times=1000: refusals.update({path: times})


def write_results(out, text):
    with replacing(out) as draft:
        with closing(sqlite3.connect(draft / "results.gpkg")) as database:
            database.execute(f"CREATE TABLE {text} (value)")
        (draft / "summary.json").write_text(json.dumps({"files": ["results.gpkg", "summary.json"]}))


def test_a_result_that_a_gis_holds_open_is_named_before_solving_and_kept(tmp_path, hold):
    write_results(tmp_path, "old")
    hold(tmp_path / "results.gpkg")
    for attempt in (check_destination, lambda out: write_results(out, "new")):
        with pytest.raises(InputError, match=r"results\.gpkg: .*open in another program"):
            attempt(tmp_path)
    assert b"TABLE old" in (tmp_path / "results.gpkg").read_bytes()
    assert len(list(tmp_path.iterdir())) == 3


def test_a_scanner_that_holds_a_file_for_a_moment_is_waited_for(tmp_path, hold):
    write_results(tmp_path, "old")
    hold(tmp_path / "results.gpkg", times=2)
    write_results(tmp_path, "new")
    assert b"TABLE new" in (tmp_path / "results.gpkg").read_bytes()


def test_edits_pending_in_the_old_geopackage_never_meet_the_new_one(tmp_path):
    write_results(tmp_path, "old")
    (tmp_path / "results.gpkg-wal").write_text("pending")
    with pytest.raises(InputError, match="not finished saving"):
        write_results(tmp_path, "new")


def test_a_folder_too_deep_for_the_results_is_refused_before_solving(tmp_path, monkeypatch):
    def touch(path, real=Path.touch):
        if len(str(path)) >= 260:
            raise FileNotFoundError(2, "The system cannot find the path specified")
        real(path)

    monkeypatch.setattr(Path, "touch", touch)
    check_destination(tmp_path / "out")
    with pytest.raises(InputError, match="shorter path"):
        check_destination(Path(f"{tmp_path}{os.sep}".ljust(220, "a")))
    assert not list(tmp_path.iterdir())


def test_a_field_that_another_run_is_reading_leaves_the_cache_in_use(tmp_path, hold, monkeypatch):
    monkeypatch.setenv("CORRIDOR_CACHE", str(tmp_path))
    cache, key = FieldCache(1e6), "a" * 64
    cache.store(key, np.ones(3))
    hold(tmp_path / f"{key}.field")
    cache.store(key, np.ones(3))
    assert not cache.unwritable and len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize(
    ("code_page", "shown"),
    [("cp1252", r"5 µg/m³, \u0414"), ("cp866", r"5 \xb5g/m\xb3, Д")],
)
def test_nothing_is_lost_in_a_legacy_code_page(monkeypatch, code_page, shown):
    stream = io.TextIOWrapper(io.BytesIO(), code_page)
    monkeypatch.setattr(sys, "stdout", stream)
    console.allow_any_code_page()
    console.say("5 µg/m³, Д")
    assert stream.buffer.getvalue().decode(code_page).strip() == shown


def test_workers_leave_ctrl_c_to_the_run():
    with local_engine(1) as (pool, _):
        assert pool.submit(signal.getsignal, signal.SIGINT).result() == signal.SIG_IGN
