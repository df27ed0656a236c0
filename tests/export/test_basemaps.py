import http.server
import io
import threading

import pytest
from PIL import Image
from playwright.sync_api import expect

import corridor
from corridor.scenario import Output
from tests.builders import command

pytestmark = pytest.mark.slow


@pytest.fixture
def tile_server():
    asked, picture = [], io.BytesIO()
    Image.new("RGB", (256, 256), "tan").save(picture, "PNG")

    class Tiles(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(404 if "gone" in self.path else 200)
            self.end_headers()
            self.wfile.write(b"" if "gone" in self.path else picture.getvalue())

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", asked
        server.shutdown()


def test_a_users_own_tiles_load_once_chosen_and_their_words_stay_text(
    town, browser, tile_server, capsys
):
    address, asked = tile_server
    basemap = {
        "url": address + "/{z}/{x}/{y}.png?key=k&a=b",
        "name": "<b>Ours",
        "credit": "<i>Survey</i>",
    }
    scenario = town.scenario(
        output={"basemaps": [basemap | {"max_zoom": 15}, address + "/gone/{z}/{x}/{y}"]}
    )
    assert command(capsys, "run", scenario, "--out", town.folder / "out")[0] == 0
    page = browser.new_page()
    page.route("https://**", lambda route: route.abort())
    page.goto((town.folder / "out" / "map.html").as_uri())
    page.wait_for_selector("body[data-shown]", state="attached")
    assert page.locator("#tiles option").count() == 5 and not asked
    page.select_option("#tiles", label="<b>Ours (needs a network)")
    page.wait_for_selector(".leaflet-tile-loaded")
    # The tile of Enugu, by the usual formula for this zoom.
    assert "/15/17066/15796.png?key=k&a=b" in asked
    expect(page.locator(".leaflet-control-attribution")).to_contain_text("<i>Survey</i>")
    expect(page.locator("#no-tiles")).to_be_hidden()
    page.select_option("#tiles", label="Your own map (needs a network)")
    expect(page.locator("#no-tiles")).to_be_visible()
    page.close()


@pytest.mark.parametrize(
    "url",
    ["https://a.example/map", "javascript:{z}{x}{y}", "https://a.example/{z}/{x}/{y}?k={apikey}"],
)
def test_an_address_that_could_give_no_tiles_is_refused(town, url):
    with pytest.raises(corridor.InputError, match=r"basemaps.*\{z\}, \{x\} and \{y\}"):
        corridor.Scenario.load(town.scenario(output={"basemaps": url}))
    assert Output(basemaps="https://{s}.example/{z}/{x}/{-y}{r}.png").basemaps
