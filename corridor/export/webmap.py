"""map.html: one file, with Leaflet inside it and a base map drawn from the user's own layers.

Users' text travels only as JSON, is inserted after Folium's templates have run, and is shown
through textContent, so none of it can ever be read as markup or code.
"""

import html
import json
import math
import re
from pathlib import Path
from typing import Any

import folium
import numpy as np
import shapely
from xstatic.pkg import leaflet

from corridor import verdict
from corridor.assessment import Assessment
from corridor.export.colours import scale_for
from corridor.export.overlay import Overlay
from corridor.standards import describe

_PAGE = Path(__file__).with_name("page")
_COORDINATE_DECIMALS = 6


def _lat_lons(geometry: shapely.Geometry) -> list[Any]:
    """Return nested [lat, lon] lists, as Leaflet's shapes take them."""
    if isinstance(geometry, shapely.Point):
        return [round(geometry.y, _COORDINATE_DECIMALS), round(geometry.x, _COORDINATE_DECIMALS)]
    if isinstance(geometry, shapely.LineString):
        return list(
            np.round(shapely.get_coordinates(geometry)[:, ::-1], _COORDINATE_DECIMALS).tolist()
        )
    if isinstance(geometry, shapely.Polygon):
        return [_lat_lons(ring) for ring in (geometry.exterior, *geometry.interiors)]
    dimension = shapely.get_dimensions(geometry)
    return [_lat_lons(part) for part in geometry.geoms if shapely.get_dimensions(part) == dimension]


def _shapes(overlay: Overlay, geometries: Any) -> list[Any]:
    return [
        _lat_lons(g) for g in shapely.transform(np.asarray(geometries, object), overlay.lon_lat)
    ]


def _numbers(values: Any) -> list[float | None]:
    return [float(f"{value:.5g}") if math.isfinite(value) else None for value in values]


def _views(assessment: Assessment, overlay: Overlay) -> list[dict[str, Any]]:
    """Return what the switch offers: each limit, the worst first, then every other result."""
    zones, views = assessment.layers["zones"], []
    findings = {
        f"hq_{f['pollutant']}_{f['statistic']}": f for f in verdict.worst_first(assessment.findings)
    }
    for name in dict.fromkeys([*findings, *assessment.surfaces]):
        surface = assessment.surfaces[name]
        scale = scale_for(surface)
        view: dict[str, Any] = {
            "name": name,
            "title": surface.title,
            "unit": surface.unit,
            "isHq": surface.is_hq,
            "image": overlay.image(surface.values, scale),
            "breaks": scale.breaks,
            "colours": scale.colours,
            "labels": scale.labels,
        }
        if finding := findings.get(name):
            own = (zones["pollutant"] == finding["pollutant"]) & (
                zones["statistic"] == finding["statistic"]
            )
            view |= {
                "title": describe(finding["pollutant"], finding["statistic"]),
                "limit": verdict.limit_in_words(finding),
                "background": finding["background_ug_m3"],
                "extent": verdict.extent_in_words(finding),
                "occupational": finding["occupational"],
                "zone": _shapes(overlay, zones[own & (zones["hq_min"] == 1)].simplify(0.1)),
            }
        views.append(view)
    return views


def _receptors(assessment: Assessment, overlay: Overlay) -> dict[str, Any]:
    values, first = {}, assessment.layers["receptors"]
    for (pollutant, statistic), first in assessment.layers["receptors"].groupby(
        ["pollutant", "statistic"]
    ):
        values[f"{pollutant}_{statistic}"] = _numbers(first["ug_m3"])
        if f"hq_{pollutant}_{statistic}" in assessment.surfaces:
            values[f"hq_{pollutant}_{statistic}"] = _numbers(first["hq"])
    return {
        "shapes": _shapes(overlay, first.geometry),
        "names": list(first["name"]),
        "notes": [f"Receptor, {height_m:g} m above the ground" for height_m in first["height_m"]],
        "values": values,
    }


def _buildings(assessment: Assessment, overlay: Overlay) -> dict[str, Any]:
    table = assessment.layers["buildings"]
    columns = {
        name: name if s.is_hq else f"{name}_ug_m3" for name, s in assessment.surfaces.items()
    }
    notes = [
        f"{f'{row.use}, ' if row.use else ''}{row.distance_m:.0f} m from the track, "
        f"{row.height_m:g} m high{' (assumed)' if row.height_from == 'assumed' else ''}"
        for row in table.itertuples()
    ]
    return {
        "shapes": _shapes(overlay, table.geometry),
        "names": list(table["name"]),
        "notes": notes,
        "values": {
            name: _numbers(table[column]) for name, column in columns.items() if column in table
        },
    }


def _wind(weather: dict[str, Any]) -> dict[str, Any]:
    if not weather["wind_speed_m_s"]:
        return {"fromDeg": None, "text": "Calm"}
    points = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()  # noqa: SIM905
    point = points[round(weather["wind_from_deg"] / 22.5) % 16]
    return {
        "fromDeg": weather["wind_from_deg"],
        "text": f"Wind from {point}, {weather['wind_speed_m_s']:g} m/s",
    }


def _content(assessment: Assessment, overlay: Overlay) -> dict[str, Any]:
    summary, scenery = assessment.summary, assessment.scenery
    settlements, stations = scenery["settlements"], scenery["stations"]
    settlements = settlements[~settlements.is_empty]
    return {
        "name": summary["name"],
        "verdict": summary["verdict"],
        "exceeded": any(
            verdict.is_exceeded(f) and not f["occupational"] for f in assessment.findings
        ),
        "warnings": [warning["message"] for warning in summary["warnings"]],
        "upperBound": any(
            warning["code"] == "emission-upper-bound" for warning in summary["warnings"]
        ),
        "heightM": summary["scenario"]["site"]["breathing_height_m"],
        "wind": _wind(summary["scenario"]["weather"]),
        "bounds": overlay.bounds,
        "views": _views(assessment, overlay),
        "corridor": _shapes(overlay, [assessment.canvas.corridor]),
        "route": _shapes(overlay, scenery["open_route"]),
        "tunnels": _shapes(overlay, scenery["tunnels"]),
        "rail": _shapes(overlay, scenery["rail"]),
        "otherBuildings": _shapes(overlay, scenery["buildings"]),
        "settlements": {
            "shapes": _shapes(overlay, settlements.geometry),
            "labelsAt": _shapes(overlay, settlements.representative_point()),
            "names": list(settlements["name"]),
        },
        "stations": {
            "shapes": _shapes(overlay, stations.geometry),
            "names": list(stations["name"]),
        },
        "buildings": _buildings(assessment, overlay),
        "receptors": _receptors(assessment, overlay),
    }


def _inert_json(content: object) -> str:
    text = json.dumps(content, separators=(",", ":"), allow_nan=False)
    return text.replace("<", "\\u003c").replace(">", "\\u003e").replace("&", "\\u0026")


def _leaflet(name: str) -> str:
    text = Path(leaflet.BASE_DIR, name).read_text(encoding="utf-8")
    # Source maps and marker icons are files beside the library, which this page has none of.
    return re.sub(r"//# sourceMappingURL=.*|url\(images/[^)]*\)", "", text)


def render_map(assessment: Assessment) -> str:
    overlay = Overlay(assessment.canvas)
    base = folium.Map(
        np.mean(overlay.bounds, axis=0).tolist(),
        tiles=None,
        prefer_canvas=True,
        zoom_control="topright",
        zoom_snap=0.25,
        maxZoom=22,
    )
    base.default_js, base.default_css = [], []
    before, after = base.get_root().render().split("</head>")
    body, scripts = after.replace("</html>", "").split("</body>")
    own = {
        name: (_PAGE / f"map.{name}").read_text(encoding="utf-8") for name in ("css", "html", "js")
    }
    return "".join(
        [
            before.replace("<html>", '<html lang="en">'),
            f"<title>{html.escape(assessment.summary['name'])}</title>",
            '<link rel="icon" href="data:,">',
            f"<style>{_leaflet('leaflet.css')}\n{own['css']}</style>",
            f"<script>{_leaflet('leaflet.js')}</script></head>{body}{own['html']}{scripts}",
            f'<script type="application/json" id="content">{_inert_json(_content(assessment, overlay))}</script>',
            f"<script>{own['js']}\nshowAssessment({base.get_name()});</script></body></html>\n",
        ]
    )
