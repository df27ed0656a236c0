"""The map as a Folium object, with a user's layers on it."""

import io

import folium
import pytest
import shapely
from PIL import Image
from playwright.sync_api import expect

import corridor
from corridor.export.webmap.page import map_from_page
from tests.browsing import opened
from tests.builders import Town, train

pytestmark = pytest.mark.slow

ODD = "Дом </script> <!-- {{7*7}} {% raw %} ${x} `a` &amp; \"'"


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    town = Town(tmp_path_factory.mktemp("folium"))
    town.layer("buildings", [shapely.box(-40, 8, -20, 20)], name=[ODD])
    scenario = town.scenario({"cell_m": 8}, name=ODD, trains=[train(name=ODD)])
    corridor.run(scenario, town.folder / "out")
    return town


@pytest.fixture
def web_map(town):
    return map_from_page((town.folder / "out/map.html").read_text(encoding="utf-8"))


def colour_at(page, lon, lat):
    x, y = page.evaluate(
        """([lon, lat]) => {
            const at = corridorMap.latLngToContainerPoint([lat, lon]);
            return [corridorMap.getContainer().offsetLeft + at.x, at.y];
        }""",
        [lon, lat],
    )
    return Image.open(io.BytesIO(page.screenshot())).convert("RGB").getpixel((x, y))


def test_a_users_layers_lie_on_top_and_need_no_network(browser, town, web_map, tmp_path):
    plot = town.placed([shapely.box(-50, -10, -10, 30)]).to_crs(4326)
    green = {"fillColor": "#00ff00", "fillOpacity": 1}
    folium.GeoJson(plot, name="Plot", style_function=lambda _: green).add_to(web_map)
    folium.Marker(town.lon_lat(20, 20)[::-1], popup="Our mast").add_to(web_map)
    folium.Marker(town.lon_lat(40, 20)[::-1], icon=folium.Icon("red")).add_to(web_map)
    folium.LayerControl().add_to(web_map)
    web_map.save(tmp_path / "first.html")
    web_map.save(tmp_path / "map.html")
    with opened(browser, tmp_path / "map.html") as page:
        assert page.locator("#panel").count() == 1
        assert page.title() == page.inner_text("#name") == ODD
        on_building = town.lon_lat(-30, 14)
        assert colour_at(page, *on_building) == (0, 255, 0)
        assert colour_at(page, *town.lon_lat(-30, 0)) == (0, 255, 0)
        expect(page.locator(".pin span")).to_have_css("border-top-color", "rgb(255, 0, 0)")
        marker = page.locator("img.leaflet-marker-icon")
        assert marker.evaluate("image => image.naturalWidth") > 0
        marker.click()
        expect(page.locator(".leaflet-popup-content")).to_have_text("Our mast")
        assert page.locator(".leaflet-popup-content").bounding_box()["height"] < 45
        page.hover(".leaflet-control-layers")
        page.get_by_label("Plot").uncheck()
        page.wait_for_timeout(100)
        assert colour_at(page, *on_building) != (0, 255, 0)


@pytest.mark.parametrize("in_a_figure", [False, True])
def test_it_shows_in_a_notebooks_frame(browser, web_map, tmp_path, in_a_figure):
    shown = folium.Figure(height=500).add_child(web_map) if in_a_figure else web_map
    cell = f'<meta charset="utf-8">{shown._repr_html_()}'
    (tmp_path / "notebook.html").write_text(cell, encoding="utf-8")
    with opened(browser, tmp_path / "notebook.html") as page:
        frame = page.frame_locator("iframe")
        expect(frame.locator("#exposed-list span")).to_have_text(ODD)
        assert frame.locator(".folium-map").bounding_box()["height"] > 400
        assert frame.get_by_text("Open the report").count() == 0


def test_rendering_changes_nothing_and_a_saved_map_can_be_read_again(web_map):
    assert isinstance(web_map, folium.Map)
    page = web_map.get_root().render()
    assert web_map.get_root().render() == page
    assert map_from_page(page).get_bounds() == web_map.get_bounds()


def test_a_page_that_is_not_ours_is_refused():
    with pytest.raises(corridor.InputError, match=r"map\.html.*run its scenario again"):
        map_from_page('<script id="content">{}</script>')
