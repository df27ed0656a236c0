import json
import re
import shlex
import shutil
import tomllib
import typing
from pathlib import Path

import pytest
import tomli_w
from corridor.data import DEMO_SCENARIO
from pydantic import BaseModel

import corridor
from tests.builders import command, data_folder
from tests.doc_tables import ROOT

pytestmark = pytest.mark.slow


def test_the_tutorial_runs_as_written(tmp_path, monkeypatch, capsys):
    shutil.copytree(
        DEMO_SCENARIO.parent, tmp_path / "mine", ignore=shutil.ignore_patterns("*.toml")
    )
    monkeypatch.chdir(tmp_path / "mine")
    for kind, text in re.findall(
        r"(?s)```(\w+)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    ):
        if kind == "toml":
            (tmp_path / "mine/scenario.toml").write_text(text)
        elif kind == "python":
            exec(text)
        else:
            status, _, error = command(capsys, *shlex.split(text)[1:])
            assert status == 0, error
    assert "Buildings that change sides" in (tmp_path / "mine/options/report.html").read_text(
        encoding="utf-8"
    )


def test_the_worked_study_runs_as_written_and_reaches_its_decision(tmp_path, monkeypatch, capsys):
    """With the real data at hand it runs the whole year, which is slow. Otherwise it runs a day."""
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/study.md").read_text(encoding="utf-8")
    for kind, text in re.findall(r"(?s)```(\w+)\n(.*?)```", page):
        if kind == "python":
            exec(text)
            lines = Path("weather.csv").read_text().splitlines(keepends=True)
            Path("weather.csv").write_text("".join(lines[: None if data_folder() else 2 + 24]))
        elif kind == "toml":
            Path("plan.toml").write_text(text, encoding="utf-8")
            for name, change in re.findall(r"\| `(\w+\.toml)` \| `(.*)` \|", page):
                keys = tomllib.loads(text)
                keys["trains"][0] |= tomllib.loads(change)
                Path(name).write_text(tomli_w.dumps(keys), encoding="utf-8")
        else:
            for line in text.splitlines():
                status, printed, error = command(capsys, *shlex.split(line)[1:])
                assert status == 0, error
    assert "“covers” does best" in " ".join(printed.split())
    if not data_folder():
        return
    quoted = re.findall(r"\| `(\w+)` \| (\d+) \| (\d+) \| (\w+)", page)
    assert len(quoted) == 3
    for run, central, high, word in quoted:
        limits = json.loads(Path(run, "summary.json").read_text(encoding="utf-8"))["limits"]
        found = next(
            f["at_people"] for f in limits if (f["pollutant"], f["statistic"]) == ("pm10", "mean")
        )
        assert found["confidence"] == word.replace("possibly", "possible")
        assert [15 * found["max_hq"], 15 * found["max_hq_high"]] == pytest.approx(
            [int(central), int(high)], rel=0.05
        )


def test_every_page_of_the_manual_is_in_the_readme():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"docs/{page.name}" not in readme] == []


def test_every_key_is_in_the_reference():
    reference = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/*.md"))

    def keys_of(annotation):
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            for key, field in annotation.model_fields.items():
                yield key
                yield from keys_of(field.annotation)
        for part in typing.get_args(annotation):
            yield from keys_of(part)

    keys = set(keys_of(corridor.Scenario))
    assert {"rail", "swap_axes", "tier"} < keys
    assert [key for key in keys if not re.search(rf"`\[*{key}\b", reference)] == []


def test_every_link_in_the_manual_leads_somewhere():
    for page in [ROOT / "README.md", ROOT / "maps/README.md", *ROOT.glob("docs/*.md")]:
        text = page.read_text(encoding="utf-8")
        for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", text):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name}: {file}"
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
                anchors = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
                assert anchor in anchors, f"{page.name}: {file}#{anchor}"


def test_the_architecture_names_only_files_and_names_that_exist():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")

    def found(name):
        return next(
            (path for path in (ROOT / "corridor" / name, ROOT / name) if path.exists()), None
        )

    files = re.findall(r"`([\w/]+(?:\.py|/))`", page)
    assert len(files) > 30
    assert [name for name in files if not found(name)] == []
    for name, file in re.findall(r"`(\w+)` in `([\w/]+\.py)`", page):
        source = found(file).read_text(encoding="utf-8")
        assert re.search(rf"(?m)^(def |class )?{name}\b", source), f"{name} in {file}"
