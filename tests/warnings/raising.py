"""Each test in this folder gives a command a small input, and names the warnings that it must raise."""

import functools
import json

import pandas as pd

from tests.builders import OpenField, command, train
from tests.weather_files import as_bytes, own_csv, steady_hours

# Filled on import, so it is whole whichever tests are then run.
TESTED_CODES = set()


def raises(*codes):
    """Fail a test unless the user of its `study` is given each of these warnings."""
    TESTED_CODES.update(codes)

    def decorate(test):
        @functools.wraps(test)
        def checked(*, study, **fixtures):
            test(study=study, **fixtures)
            missing = set(codes) - study.codes
            assert not missing, f"{sorted(missing)} not among {sorted(study.codes)}"

        return checked

    return decorate


def _unwrapped(text):
    return "".join(text.split())


class Study(OpenField):
    """A small site whose commands add to `codes` the warnings that reach the user."""

    def __init__(self, folder, capsys, notices):
        super().__init__(folder)
        self.codes = set()
        self._capsys = capsys
        self._notices = notices

    def write(self, name, content):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False)
        (self.folder / name).write_bytes(as_bytes(content))
        return name

    def weather_of(self, days):
        return {"file": self.write("w.csv", own_csv(steady_hours(days)))}

    def _command(self, *arguments):
        status, printed, error = command(self._capsys, *arguments)
        assert status == 0, error
        return printed

    def check(self, site=None, weather=None, **tables):
        """`corridor check` prints a warning's message, and not its code."""
        tables.setdefault("trains", [] if {"sources", "timetables"} & set(tables) else [train()])
        printed = _unwrapped(self._command("check", self.scenario(site, weather, **tables)))
        self.codes |= {n.code for n in self._notices if _unwrapped(n.message) in printed}

    def command(self, *arguments, out="out"):
        """Run a command that writes a folder, and return that."""
        folder = self.folder / out
        self._command(*arguments, "--out", folder)
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        self.codes |= {warning["code"] for warning in summary["warnings"]}
        return folder

    def solve(self, site=None, weather=None, out="out", **tables):
        return self.command("run", self.scenario(site, weather, **tables), out=out)
