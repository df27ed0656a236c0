"""A process that is killed at any step of a swap, or of the recovery from one, loses nothing."""

import itertools
import json
import os
import shutil
import signal
import subprocess
import sys

import pytest

import corridor
from corridor.export.folder.replacing import files_for_summary, recover, replacing, sole_use
from tests.builders import OpenField, command, track_source
from tests.export.test_replacing import content_of

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork"),
    pytest.mark.filterwarnings("ignore:This process .* is multi-threaded"),
]
OLD = {"table.csv": "old", "cases/Été 2030 [a]/rasters/a.txt": "old", "cases/Gone/b.txt": "old"}
NEW = {"table.csv": "new", "cases/Été 2030 [a]/rasters/a.txt": "new", "results/1.nc": "new"}


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    summary = {"format": 1, "files": files_for_summary(folder)}
    (folder / "summary.json").write_text(json.dumps(summary))


def write(out, files):
    with sole_use(out), replacing(out) as draft:
        fill(draft, files)


def is_killed(step, work, *arguments):
    """Do the work in a process that dies just before its change to the disk of that number."""
    if child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (0, -signal.SIGKILL)
        return status != 0
    steps = itertools.count()

    def watch(event, _):
        if event in ("os.rename", "os.remove", "os.rmdir", "os.mkdir") and next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    try:
        sys.addaudithook(watch)
        work(*arguments)
        os._exit(0)
    finally:
        os._exit(1)


def state_of(folder):
    return content_of(folder), sorted(path.relative_to(folder) for path in folder.rglob("*"))


@pytest.mark.parametrize("start", ["empty", "with checksums", "without checksums"])
def test_a_kill_at_any_step_leaves_the_earlier_results_or_the_new(tmp_path, start):
    before = tmp_path / "before"
    before.mkdir()
    if start == "with checksums":
        write(before, OLD)
    elif start == "without checksums":
        fill(before, OLD)
    (before / "mine.txt").write_text("mine")
    after = shutil.copytree(before, tmp_path / "after")
    write(after, NEW)
    for step in itertools.count():
        out = shutil.copytree(before, tmp_path / f"read{step}")
        if not is_killed(step, write, out, NEW):
            break
        rerun = shutil.copytree(out, tmp_path / f"rerun{step}")
        recover(out)
        assert state_of(out) in (state_of(before), state_of(after))
        write(rerun, NEW)
        assert state_of(rerun) == state_of(after)
    assert step > 15


@pytest.fixture
def half_swapped(tmp_path):
    """A folder of the old results, and a copy that was killed with new files in place."""
    before = tmp_path / "before"
    write(before, OLD)
    for step in itertools.count():
        out = shutil.copytree(before, tmp_path / f"killed{step}")
        assert is_killed(step, write, out, NEW)
        if (out / "table.csv").exists() and (out / "results/1.nc").exists():
            return before, out


def test_a_kill_at_any_step_of_the_recovery_is_recovered_from(tmp_path, half_swapped):
    before, killed = half_swapped
    for step in itertools.count():
        out = shutil.copytree(killed, tmp_path / f"again{step}")
        if not is_killed(step, recover, out):
            break
        recover(out)
        assert state_of(out) == state_of(before)
    assert step > 15


def test_a_file_that_was_edited_after_the_kill_is_kept(half_swapped):
    _, out = half_swapped
    (out / "table.csv").write_text("mine")
    with pytest.raises(corridor.InputError, match="has been changed"):
        write(out, NEW)
    assert (out / "table.csv").read_text() == "mine"


def test_a_reader_leaves_the_draft_of_a_live_run_alone(tmp_path):
    with sole_use(tmp_path), replacing(tmp_path) as draft:
        fill(draft, NEW)
        recover(tmp_path)
    assert (tmp_path / "results/1.nc").exists()


@pytest.mark.parametrize("moves", range(9))
def test_a_swap_that_a_release_without_a_journal_left_is_put_right(tmp_path, moves):
    out = tmp_path / "out"
    work = out / ".corridor-0123abcd"
    for folder, files in ((out, OLD), (work / "new", NEW)):
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)
        summary = {"format": 1, "files": [*files, "summary.json"]}
        (folder / "summary.json").write_text(json.dumps(summary))
    planned = [(out / name, work / "old" / name) for name in ("summary.json", *OLD)]
    planned += [(work / "new" / name, out / name) for name in (*NEW, "summary.json")]
    for source, target in planned[:moves]:
        target.parent.mkdir(parents=True, exist_ok=True)
        source.rename(target)
    recover(out)
    content = {name: text.decode() for name, text in content_of(out).items()}
    assert content.pop("summary.json")
    assert content in (OLD, NEW)


_KILLED_AT_THE_GEOPACKAGE = """
import os, signal, sys
from corridor.app.cli import main

def watch(event, arguments):
    if event == "os.rename" and str(arguments[0]).endswith("draft/results.gpkg"):
        os.kill(os.getpid(), signal.SIGKILL)

sys.addaudithook(watch)
main()
"""


def test_compare_and_a_rerun_accept_the_folder_of_a_killed_command(tmp_path, capsys):
    field = OpenField(tmp_path)
    scenario = field.scenario(sources=[track_source()])
    out = field.folder / "out"
    corridor.run(scenario, out)
    before = state_of(out)
    killed = subprocess.run(
        [sys.executable, "-c", _KILLED_AT_THE_GEOPACKAGE, "run", scenario, "--out", out]
    )
    assert killed.returncode == -signal.SIGKILL
    assert not (out / "summary.json").exists()
    rerun = shutil.copytree(out, field.folder / "rerun")
    files = corridor.run(scenario, rerun).summary["files"]
    assert sorted(content_of(rerun)) == files
    assert command(capsys, "compare", out, rerun, "--out", field.folder / "both")[0] == 0
    assert state_of(out) == before
