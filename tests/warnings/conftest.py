import pytest

from corridor.support.messages import Notices
from tests.warnings.raising import Study


@pytest.fixture
def study(tmp_path, capsys, monkeypatch):
    notices = []
    include = Notices.include

    def recorded(self, notice):
        notices.append(notice)
        include(self, notice)

    monkeypatch.setattr(Notices, "include", recorded)
    return Study(tmp_path, capsys, notices)
