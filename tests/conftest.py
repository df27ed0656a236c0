import os

import pytest
from hypothesis import settings

from tests.builders import Town, data_folder

settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True, scope="session")
def _own_field_cache(tmp_path_factory):
    os.environ["CORRIDOR_CACHE"] = str(tmp_path_factory.mktemp("fields"))


@pytest.fixture(scope="session")
def data():
    if data_folder() is None:
        pytest.skip("CORRIDOR_TEST_DATA is not set")
    return data_folder()


@pytest.fixture
def town(tmp_path):
    return Town(tmp_path / "town")
