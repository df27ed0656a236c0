"""map.html: one file, with Leaflet inside it and a base map drawn from the user's own layers.

Users' text travels only as JSON, is inserted after Folium's templates have run, and is shown
through textContent, so none of it can ever be read as markup or code.
"""

import html
import json
import re
from pathlib import Path

import folium
import numpy as np
from xstatic.pkg import leaflet

from corridor.export.summary import Outcome
from corridor.export.webmap.content import map_content
from corridor.scenario.keys import Basemap

_PAGE = Path(__file__).with_name("assets")
_SCRIPTS = ("raster.js", "bounds.js", "panel.js", "shapes.js", "overview.js", "whatif.js", "map.js")
# A page that is opened as a file sends no Referer, which OpenStreetMap's own tiles and CARTO's ask
# for. These two ask for neither that nor a key, and allow commercial use with this credit.
_BASEMAPS = (
    Basemap(
        name="Streets and relief",
        url="https://{s}.tile.opentopomap.org/{z}/{x}/{y}.png",
        credit="Map data © OpenStreetMap contributors, SRTM. Map style © OpenTopoMap (CC BY-SA)",
        max_zoom=17,
    ),
    # Only this year's mosaic is CC BY. The later ones are for non-commercial use.
    Basemap(
        name="Satellite, 2016",
        url="https://tiles.maps.eox.at/wmts/1.0.0/s2cloudless_3857/default/g/{z}/{y}/{x}.jpg",
        credit="EOxCloudless https://cloudless.eox.at by EOX IT Services GmbH "
        "(Contains modified Copernicus Sentinel data 2016 & 2017), CC BY 4.0",
        max_zoom=14,
    ),
)


def _own(*names: str) -> str:
    return "\n".join((_PAGE / name).read_text(encoding="utf-8") for name in names)


def _inert_json(content: object) -> str:
    text = json.dumps(content, separators=(",", ":"), allow_nan=False)
    return text.replace("<", "\\u003c").replace(">", "\\u003e").replace("&", "\\u0026")


def _leaflet(name: str) -> str:
    text = Path(leaflet.BASE_DIR, name).read_text(encoding="utf-8")
    # Source maps and marker icons are files beside the library, which this page has none of.
    return re.sub(r"//# sourceMappingURL=.*|url\(images/[^)]*\)", "", text)


def render_map(outcome: Outcome) -> str:
    basemaps = [*outcome.scenario.output.basemaps, *_BASEMAPS]
    content = map_content(outcome)
    content["basemaps"] = [basemap.model_dump() for basemap in basemaps]
    base = folium.Map(
        np.mean(content["placement"]["bounds"], axis=0).tolist(),
        tiles=None,
        prefer_canvas=True,
        zoom_control="topright",
        zoom_snap=0.25,
        maxZoom=22,
    )
    base.default_js, base.default_css = [], []
    # Folium forbids zooming the page, which readers with poor sight need.
    whole = re.sub(r",\s*maximum-scale=[^\"]*", "", base.get_root().render())
    before, after = whole.split("</head>")
    body, scripts = after.replace("</html>", "").split("</body>")
    # The panel comes before the map, and so before its many marks, for the Tab key.
    body = body.replace("<body>", f"<body>{_own('map.html')}")
    return "".join(
        [
            before.replace("<html>", '<html lang="en">'),
            f"<title>{html.escape(outcome.summary.name)}</title>",
            '<link rel="icon" href="data:,">',
            f"<style>{_leaflet('leaflet.css')}\n{_own('map.css')}</style>",
            f"<script>{_leaflet('leaflet.js')}</script></head>{body}{scripts}",
            f'<script type="application/json" id="content">{_inert_json(content)}</script>',
            f"<script>{_own(*_SCRIPTS)}\nshowAssessment({base.get_name()});</script></body></html>\n",
        ]
    )
