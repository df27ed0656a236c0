import pytest

import corridor
from tests.runs.villages import scenario, village


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    town = village(tmp_path_factory.mktemp("local"))
    corridor.run(scenario(town), town.folder / "out")
    return town.folder / "out"
