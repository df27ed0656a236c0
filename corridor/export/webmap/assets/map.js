"use strict";

const PAPER_PX = 680, FRAME_MS = 220, ZONE_OUTLINED_FROM_M = 1.6;
const FIXED = { interactive: false };

// Sources come first, then stations. A label that would cover something waits for a closer zoom.
function drawLabels(map, content) {
  const labels = [];
  const kinds = [[content.sources, "source", "right"], [content.stations, "", "right"], [content.settlements, "town", "center"]];
  for (const [at] of content.sources.labelsAt.map(unpackShape)) {
    L.circleMarker(at[0], { ...FIXED, radius: 6, color: "#14181c", weight: 3, fillColor: "#fff", fillOpacity: 1 }).addTo(map);
  }
  for (const [places, className, direction] of kinds) {
    places.names.forEach((name, index) => {
      const text = element("span", className ? name : `■ ${name || "Station"}`);
      const label = L.tooltip({ permanent: true, direction, className: `place ${className}` }).setContent(text);
      if (text.textContent) labels.push(label.setLatLng(unpackShape(places.labelsAt[index])[0][0]).addTo(map).getElement());
    });
  }
  function declutter() {
    const taken = [byId("wind").getBoundingClientRect()];
    for (const [label, box] of labels.map((node) => [node, node.getBoundingClientRect()])) {
      const free = taken.every((other) => box.right < other.left || box.left > other.right || box.bottom < other.top || box.top > other.bottom);
      label.style.visibility = free ? "" : "hidden";
      if (free) taken.push(box);
    }
  }
  map.on("moveend", declutter);
  declutter();
}

function drawBase(map, content) {
  // Results go between the land and what stands on it.
  for (const [name, zIndex] of Object.entries({ land: 250, results: 300, near: 320, zone: 330, buildings: 350, track: 360, sections: 380 })) map.createPane(name).style.zIndex = zIndex;
  const area = (shape, style) => shape.length && L.polygon(unpackShape(shape), { ...FIXED, ...style }).addTo(map);
  const land = { pane: "land", stroke: false, fillOpacity: 1 };
  for (const shape of content.settlements.shapes) {
    area(shape, { ...land, fillColor: "#e4ecd7" });
    area(shape, { color: "#5f8a3c", weight: 1.2, fill: false });
  }
  area(content.corridor, { ...land, fillColor: "#fff" });
  for (const shape of content.otherBuildings) area(shape, { pane: "near", color: "#b5b5b0", weight: 0.7, fillColor: "#dcdcd8", fillOpacity: 1 });
  area(content.corridor, { pane: "near", color: "#69737c", weight: 1.2, dashArray: "6 5", fill: false });
}

function drawTrack(map, content) {
  const line = (shape, style) => shape.length && L.polyline(unpackShape(shape), { ...FIXED, pane: "track", ...style }).addTo(map);
  for (const shape of content.contours) line(shape, { pane: "near", color: "#8c6d46", weight: 0.8, opacity: 0.8 });
  for (const shape of content.trees) line(shape, { color: "#2f7d32", weight: 1.6 });
  for (const shape of content.barriers) line(shape, { color: "#c2188b", weight: 3 });
  byId("contour-step").textContent = content.contourStepM;
  for (const shape of content.rail) line(shape, { color: "#6d767e", weight: 1, opacity: 0.7 });
  for (const shape of content.tunnels) line(shape, { color: "#14181c", weight: 3, dashArray: "1 6" });
  for (const shape of content.route) line(shape, { color: "#14181c", weight: 3 });
}

// Paths share rails, so pointing at a name in the key picks its own out.
function drawTraffic(map, content) {
  for (const { name, shape, isArea, colour } of content.traffic) {
    const style = { ...FIXED, pane: "track", color: colour, weight: 2, dashArray: isArea ? "5 4" : null, fill: false };
    const drawn = (isArea ? L.polygon : L.polyline)(unpackShape(shape), style).addTo(map);
    const item = Object.assign(element("li", name), { tabIndex: 0 });
    item.insertBefore(element("i", undefined, "line"), item.firstChild).style.borderTop = `3px ${isArea ? "dashed" : "solid"} ${colour}`;
    for (const event of ["mouseenter", "focus"]) item.addEventListener(event, () => drawn.setStyle({ weight: 7 }).bringToFront());
    for (const event of ["mouseleave", "blur"]) item.addEventListener(event, () => drawn.setStyle(style));
    byId("traffic").append(item);
  }
  for (const [[at]] of content.stops.labelsAt.map(unpackShape)) {
    L.circleMarker(at, { ...FIXED, radius: 4, color: "#fff", weight: 1.5, fillColor: "#14181c", fillOpacity: 1 }).addTo(map);
  }
}

function offerTiles(map, raster, basemaps) {
  let tiles;
  basemaps.forEach(({ name }, index) => byId("tiles").add(new Option(`${name} (needs a network)`, index)));
  byId("tiles").addEventListener("change", (event) => {
    const chosen = basemaps[event.target.value];
    tiles?.remove();
    byId("no-tiles").hidden = true;
    // Leaflet takes a credit as markup, and this one may be a user's text.
    const attribution = Object.assign(document.createElement("span"), { textContent: chosen?.credit }).innerHTML;
    tiles = chosen && L.tileLayer(chosen.url, { attribution, maxNativeZoom: chosen.max_zoom, maxZoom: 22 });
    tiles?.on("tileerror", () => (byId("no-tiles").hidden = false)).addTo(map);
  });
  // Our plain land gives way to any tiles, also to those that a user has added in Python.
  const tileLayers = new Set();
  map.on("layeradd layerremove", ({ type, layer }) => {
    if (!(layer instanceof L.GridLayer)) return;
    if (type === "layeradd") tileLayers.add(layer);
    else tileLayers.delete(layer);
    map.getPane("land").hidden = tileLayers.size > 0;
    raster.overlay.setOpacity(tileLayers.size ? 0.65 : 0.9);
  });
}

function offerFilm(film, show) {
  const slider = byId("time");
  let timer;
  function stop() {
    timer = clearInterval(timer);
    byId("play").textContent = "▶ Play the cloud";
  }
  function seek(frame) {
    slider.value = frame;
    byId("view").value = film.name;
    show();
  }
  slider.max = film.frames.length - 1;
  slider.addEventListener("input", () => (stop(), seek(slider.value)));
  byId("view").addEventListener("change", stop);
  byId("play").addEventListener("click", () => {
    if (timer) return stop();
    byId("play").textContent = "❚❚ Pause";
    seek(slider.value === slider.max ? 0 : slider.value);
    timer = setInterval(() => (slider.value === slider.max ? stop() : seek(Number(slider.value) + 1)), FRAME_MS);
  });
}

// What a view shows of the run itself: a value for each pixel, building, section and receptor.
async function asRun(content, view, packed) {
  const shown = { homesOver: content.sections.homesOver?.[view.name], ground: packed && (await unpackRaster(packed)) };
  for (const layer of ["buildings", "sections", "receptors"]) {
    const values = content[layer].values[view.name];
    shown[layer] = Float64Array.from(content[layer].names, (_, index) => values?.[index] ?? NaN);
  }
  return shown;
}

// On paper the map keeps its size on the screen and is scaled. Chromium prints no canvas that is drawn as printing begins.
function keepSizeForPaper(map) {
  function keep() {
    const { x, y } = map.getSize(), { style } = document.body;
    style.setProperty("--map-width", `${x}px`);
    style.setProperty("--map-height", `${y}px`);
    style.setProperty("--paper-scale", Math.min(PAPER_PX / x, PAPER_PX / y, 1));
  }
  map.on("resize", keep);
  keep();
}

// The map takes the arrow keys by itself. Enter stands for a click at its middle.
function offerKeys(map) {
  const box = map.getContainer();
  let opener;
  box.setAttribute("role", "application");
  box.setAttribute("aria-label", "Map. The arrow keys move it, plus and minus zoom, and Enter gives the values at its middle.");
  box.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && event.target === box) map.fire("click", { latlng: map.getCenter() });
    if (event.key === "Escape") map.closePopup();
  });
  map.on("popupopen", ({ popup }) => {
    opener = document.activeElement;
    const text = popup.getElement().querySelector(".leaflet-popup-content");
    text.tabIndex = 0;
    if (opener.matches(":focus-visible")) text.focus({ preventScroll: true });
  });
  map.on("popupclose", ({ popup }) => popup.getElement().contains(document.activeElement) && opener.focus({ preventScroll: true }));
}

function showAssessment(map) {
  const content = JSON.parse(byId("content").textContent);
  const film = content.views.find((view) => view.kind === "film");
  const chosen = () => content.views.find((view) => view.name === byId("view").value);
  const packedOf = (view) => view.packed ?? view.frames?.[byId("time").value];
  fillPanel(content);
  byId("film").hidden = !film;
  map.invalidateSize(false);
  // A route ends in the corners, where the wind rose and the stations' names need room.
  const margin = content.sections.shapes.length ? [innerWidth > 760 ? 75 : 30, 40] : [12, 12];
  map.fitBounds(content.placement.bounds, { paddingTopLeft: margin, paddingBottomRight: [margin[0], film && innerWidth > 760 ? 64 : margin[1]], animate: false });
  map.attributionControl.setPrefix("Corridor screening result | Leaflet");
  if (content.credit) map.attributionControl.addAttribution(element("span", content.credit).outerHTML);
  L.control.scale({ imperial: false, maxWidth: 120 }).addTo(map);
  drawBase(map, content);
  const raster = new RasterLayer(map, content.placement, unpackShape(content.corridor));
  const zone = L.polygon([], { ...FIXED, pane: "zone", color: "#a31515", weight: 1.6, fill: false }).addTo(map);

  function openPopup(box, at) {
    const size = map.getSize();
    const width = Math.min(350, size.x - 80);
    L.popup({ className: "values-popup", minWidth: width, maxWidth: width, maxHeight: size.y - 110 }).setLatLng(at).setContent(box).openOn(map);
  }
  const buildings = new BuildingLayer(map, content.buildings);
  drawTrack(map, content);
  drawTraffic(map, content);
  const sections = new RouteAtAGlance(map, content);
  const train = L.polyline([], { ...FIXED, color: "#e08a00", weight: 7, lineCap: "butt" }).addTo(map);
  const receptors = content.receptors.shapes.map((shape) => L.circleMarker(unpackShape(shape)[0][0], { ...FIXED, radius: 5, color: "#14181c", weight: 2, fillOpacity: 1 }).addTo(map));
  drawLabels(map, content);
  const whatIf = new WhatIf(content, () => show());
  let shown, lastView, request = 0;

  // The zone's outline runs round every building in it, and would hide their colours from afar.
  function showZone() {
    const isTooFar = content.isOverview ? sections.isFar : metresPerPixel(map) > ZONE_OUTLINED_FROM_M;
    byId("zone-key").hidden = map.getPane("zone").hidden = isTooFar || zone.isEmpty();
  }
  map.on("zoomend", showZone);

  function describe(layer, index, at) {
    const features = content[layer], view = chosen();
    const values = shown.isChanged ? whatIf.valueAt(view, shown, layer, index) : valuesTable(content, (other) => features.values[other.name]?.[index], view);
    const box = featurePopup(features, index, "Receptor", values), storeys = features.storeys?.[view.name];
    const note = storeys?.texts[storeys.which[index]];
    if (note && !shown.isChanged) box.insertBefore(element("p", note, "storeys"), values);
    openPopup(box, at);
  }

  map.on("click", async ({ latlng }) => {
    const point = map.latLngToContainerPoint(latlng);
    const hits = {
      receptors: receptors.findIndex((receptor) => map.latLngToContainerPoint(receptor.getLatLng()).distanceTo(point) < 8),
      sections: sections.indexAt(latlng),
      buildings: sections.isFar ? -1 : buildings.indexAt(latlng),
    };
    for (const [layer, index] of Object.entries(hits)) if (index >= 0) return describe(layer, index, latlng);
    if (content.isOverview) return openPopup(element("p", "Click the route or a building for its values."), latlng);
    const pixel = await raster.pixelAt(latlng);
    if (pixel < 0) return openPopup(element("p", "No value here: it is outside the results, or at a building."), latlng);
    if (shown.isChanged) return openPopup(whatIf.valueAt(chosen(), shown, "ground", pixel), latlng);
    const views = chosen() === film ? [film] : content.views.filter((view) => view !== film);
    const values = await Promise.all(views.map(async (view) => [view, (await unpackRaster(packedOf(view)))[pixel]]));
    openPopup(groundPopup(content, latlng, new Map(values), chosen()), latlng);
  });

  function flyTo(layer, index) {
    const bounds = L.latLngBounds(unpackShape(content[layer].shapes[index]).flat());
    map.stop().closePopup();
    map.once("moveend", () => describe(layer, index, bounds.getCenter()));
    map.flyToBounds(bounds, { maxZoom: layer === "sections" ? 16 : 19, padding: [40, 40], duration: 0.7 });
  }

  async function show() {
    const view = chosen();
    const frame = byId("time").value;
    const thisRequest = ++request;
    document.body.dataset.busy = true;
    const next = (await whatIf.outcome(view)) ?? (await asRun(content, view, packedOf(view)));
    if (thisRequest !== request) return;
    shown = next;
    window.corridorShown = next;
    if (shown.ground) raster.draw(shown.ground, view);
    train.setLatLngs(view === film ? unpackShape(film.trains[frame] ?? []) : []);
    byId("clock").textContent = view === film ? `${Math.round(film.timesS[frame])} s` : "";
    if (lastView) map.closePopup(); // At first, only a user's own popup can be open.
    if (view !== film || lastView !== film) {
      const outline = shown.isChanged ? [] : unpackShape(view.zone);
      if (outline.length || !zone.isEmpty()) zone.setLatLngs(outline);
      buildings.colour(coloursOf(view, shown.buildings));
      coloursOf(view, shown.receptors).forEach((fillColor, index) => receptors[index].setStyle({ fillColor }));
      sections.colour(view, shown);
      whatIf.report(view, shown);
      fillLegend(view);
      showZone();
      const listed = content.buildings.names.length ? "buildings" : "sections";
      fillMostExposed(content[listed], shown[listed], view, listed, (index) => flyTo(listed, index));
    }
    lastView = view;
    Object.assign(document.body.dataset, { shown: view === film ? `${view.name} ${frame}` : view.name, busy: false });
  }
  offerKeys(map);
  keepSizeForPaper(map);
  byId("view").addEventListener("change", show);
  if (film) offerFilm(film, show);
  offerTiles(map, raster, content.basemaps);
  show();
  window.corridorMap = map;
}
