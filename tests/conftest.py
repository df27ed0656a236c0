import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from unittest import mock

import pytest
from corridor.data import table
from hypothesis import settings
from playwright.sync_api import sync_playwright

from corridor.support.messages import Notices
from tests.builders import OpenField, Town, data_folder

settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True, scope="session")
def _empty_field_cache(tmp_path_factory):
    os.environ["CORRIDOR_CACHE"] = str(tmp_path_factory.mktemp("fields"))


@pytest.fixture(autouse=True, scope="session")
def _only_listed_warnings():
    """Fail any test that raises a warning whose code is not in data/warnings.toml."""
    listed = {*table("warnings")["grave"], *table("warnings")["lesser"]}
    add = Notices.add

    def add_if_listed(self, code, message, **figures):
        assert code in listed, (
            f"List {code} in data/warnings.toml, and raise it in tests/warnings/."
        )
        add(self, code, message, **figures)

    with mock.patch.object(Notices, "add", add_if_listed):
        yield


@pytest.fixture(scope="session")
def data():
    if data_folder() is None:
        pytest.skip("CORRIDOR_TEST_DATA is not set")
    return data_folder()


@pytest.fixture
def town(tmp_path):
    return Town(tmp_path / "town")


@pytest.fixture(scope="module")
def field(tmp_path_factory):
    return OpenField(tmp_path_factory.mktemp("field"))


@contextmanager
def _in_this_process(workers):
    with ThreadPoolExecutor(1) as pool:
        yield pool, 1


@pytest.fixture
def in_this_process(monkeypatch):
    """Spare the tests of anything but the engines the start of new processes."""
    monkeypatch.setattr("corridor.runs.tiles.route.local_engine", _in_this_process)


@pytest.fixture(scope="module")
def browser():
    chromium = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    with sync_playwright() as playwright:
        try:
            yield playwright.chromium.launch(executable_path=chromium)
        except Exception:
            if chromium:
                raise
            pytest.skip("Chromium is not installed")
