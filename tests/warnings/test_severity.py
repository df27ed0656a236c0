"""A warning's severity and figures are data, and do not depend on its wording."""

import json

import pytest

from corridor.support.json_form import from_json, to_json
from corridor.support.messages import Notice
from tests.builders import track_source
from tests.weather_files import made_up_hours


@pytest.mark.parametrize(("calm_hours", "severity"), [(4, "lesser"), (12, "grave")])
def test_the_summary_gives_a_warning_s_share_and_severity(field, tmp_path, calm_hours, severity):
    hours = made_up_hours()[:48].assign(speed=4.0, deg=180.0)
    hours.loc[hours.index[:calm_hours], "speed"] = 0.0
    field.run(hours, out=tmp_path / "out", sources=[track_source()])
    warnings = json.loads((tmp_path / "out/summary.json").read_text())["warnings"]
    (calm,) = [warning for warning in warnings if warning["code"] == "calm"]
    assert calm["share"] == pytest.approx(calm_hours / 48)
    assert calm["severity"] == severity


def test_a_percentage_in_a_name_does_not_change_the_severity():
    notice = Notice("calm", "9 calm hours (1%) were modelled.", share=0.01)
    assert notice.prefixed("50% more trains").severity == "lesser"
    assert Notice("calm", "1% gradient: The air is calm.").severity == "grave"


def test_a_stored_warning_comes_back_whole():
    notice = Notice("calm", "", share=0.01)
    assert from_json(Notice, to_json(notice)) == notice


@pytest.mark.parametrize(("code", "severity"), [("crs-assumed", "lesser"), ("retired", "grave")])
def test_a_warning_stored_with_only_its_code_and_message_loads(code, severity):
    assert from_json(Notice, {"code": code, "message": ""}).severity == severity
