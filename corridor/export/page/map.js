"use strict";

// Every text goes in through textContent: names come from the user's files.
function element(tag, text, className) {
  const node = document.createElement(tag);
  if (text !== undefined) node.textContent = text;
  if (className) node.className = className;
  return node;
}

function figure(value) {
  if (value === null || value === undefined) return "";
  if (value > 0 && value < 0.001) return "< 0.001";
  return value >= 100 ? Math.round(value).toLocaleString("en") : String(Number(value.toPrecision(3)));
}

function colourOf(view, value) {
  if (value === null || value === undefined) return "#dcdcd8";
  const index = view.breaks.filter((low) => value > low).length;
  return index ? view.colours[index - 1] : "#ffffff";
}

function valuesPopup(content, features, index, fallbackName) {
  const box = element("div");
  box.append(element("strong", features.names[index] || fallbackName), element("p", features.notes[index], "aside"));
  const views = content.views.filter((view) => !view.isHq && features.values[view.name]);
  if (features.values[views[0].name][index] === null) {
    box.append(element("p", "No values: it is outside the results, or has no outer wall."));
    return box;
  }
  const table = box.appendChild(element("table"));
  table.insertRow().append(element("th", "From the sources"), element("th", "µg/m³"), element("th", "HQ"));
  for (const view of views) {
    const judged = content.views.find((other) => other.name === `hq_${view.name}`);
    const hq = judged && features.values[judged.name][index];
    table.insertRow().append(
      element("td", view.title + (judged?.occupational ? " (occupational HQ)" : "")),
      element("td", figure(features.values[view.name][index])),
      element("td", figure(hq), hq > 1 ? "over" : ""),
    );
  }
  return box;
}

function drawBase(map, content) {
  // Results go between the land and what stands on it.
  map.createPane("land").style.zIndex = 250;
  map.createPane("results").style.zIndex = 300;
  const fixed = { interactive: false };
  const label = (name, className, direction) =>
    L.tooltip({ permanent: true, direction, className: `place ${className}` }).setContent(element("span", name));
  content.settlements.shapes.forEach((shape, index) => {
    L.polygon(shape, { ...fixed, pane: "land", stroke: false, fillColor: "#dfe9cf", fillOpacity: 0.8 }).addTo(map);
    L.polygon(shape, { ...fixed, color: "#5f8a3c", weight: 1.2, fill: false }).addTo(map);
    const name = content.settlements.names[index];
    if (name) label(name, "town", "center").setLatLng(content.settlements.labelsAt[index]).addTo(map);
  });
  for (const shape of content.otherBuildings) {
    L.polygon(shape, { ...fixed, color: "#b5b5b0", weight: 0.7, fillColor: "#dcdcd8", fillOpacity: 1 }).addTo(map);
  }
  L.polygon(content.corridor[0], { ...fixed, color: "#69737c", weight: 1.2, dashArray: "6 5", fill: false }).addTo(map);
  content.stations.shapes.forEach((at, index) => {
    const name = content.stations.names[index];
    label(`■ ${name || "Station"}`, "", "right").setLatLng(at).addTo(map).getElement().style.marginLeft = "-5px";
  });
}

function drawTrack(map, content) {
  const line = (shape, style) => shape.length && L.polyline(shape, { interactive: false, ...style }).addTo(map);
  for (const shape of content.rail) line(shape, { color: "#6d767e", weight: 1, opacity: 0.7 });
  for (const shape of content.tunnels) line(shape, { color: "#14181c", weight: 3, dashArray: "1 6" });
  for (const shape of content.route) line(shape, { color: "#14181c", weight: 3 });
}

function fillPanel(content) {
  const byId = (id) => document.getElementById(id);
  byId("name").textContent = content.name;
  byId("verdict").textContent = content.verdict;
  byId("verdict").classList.toggle("exceeded", content.exceeded);
  byId("upper-bound").hidden = !content.upperBound;
  for (const [title, isHq] of [["Against a limit (hazard quotient)", true], ["Amounts", false]]) {
    const group = Object.assign(element("optgroup"), { label: title });
    for (const view of content.views.filter((other) => other.isHq === isHq)) {
      group.append(new Option((isHq ? "HQ: " : "") + view.title + (view.occupational ? " (occupational)" : ""), view.name));
    }
    if (group.children.length) byId("view").append(group);
  }
  byId("warnings").hidden = !content.warnings.length;
  byId("warnings").firstChild.textContent = `Warnings and assumptions (${content.warnings.length})`;
  byId("warnings").lastChild.append(...content.warnings.map((text) => element("li", text)));
  for (const node of document.querySelectorAll("[data-for]")) {
    const drawn = content[node.dataset.for];
    if (drawn) node.hidden = !(drawn.shapes || drawn).length;
  }
  byId("wind-text").textContent = content.wind.text;
  if (content.wind.fromDeg === null) byId("arrow").remove();
  else byId("arrow").setAttribute("transform", `rotate(${content.wind.fromDeg})`);
}

function fillLegend(content, view) {
  const byId = (id) => document.getElementById(id);
  const height = view.name === "deposition" ? "" : `At ${content.heightM} m above the ground.`;
  const background = view.background ? `(${view.background} µg/m³ of background + concentration)` : "concentration";
  byId("legend-title").textContent = view.isHq ? `Hazard quotient (HQ): ${view.title}` : `${view.title}, ${view.unit}`;
  byId("legend-note").textContent = view.isHq
    ? `HQ = ${background} ÷ ${view.limit}. Over 1, the limit is exceeded. ${height}` +
      (view.occupational ? " This limit is for miners at work, not for homes." : "")
    : `From the modelled sources alone. ${height}`;
  const entry = (text, colour) => {
    const item = element("li", text);
    item.insertBefore(element("i"), item.firstChild).style.background = colour;
    return item;
  };
  byId("classes").replaceChildren(
    entry(`under ${view.breaks[0].toLocaleString("en", { maximumSignificantDigits: 3 })}`, "#fff"),
    ...view.labels.map((text, index) => entry(text, view.colours[index])),
  );
  byId("extent").textContent = view.extent ? `${view.extent}.` : "";
  document.querySelector("[data-for=zone]").hidden = !view.zone?.length;
}

function showAssessment(map) {
  const content = JSON.parse(document.getElementById("content").textContent);
  map.fitBounds(content.bounds, { padding: [12, 12], animate: false });
  map.attributionControl.setPrefix("Corridor screening result | Leaflet");
  L.control.scale({ imperial: false, maxWidth: 160 }).addTo(map);
  drawBase(map, content);
  const image = L.imageOverlay(content.views[0].image, content.bounds, { pane: "results", opacity: 0.85 }).addTo(map);
  const zone = L.polygon([], { interactive: false, color: "#a31515", weight: 1.6, fill: false }).addTo(map);
  const popup = { minWidth: Math.min(330, map.getSize().x - 70), maxHeight: map.getSize().y - 90 };
  const buildings = content.buildings.shapes.map((shape, index) =>
    L.polygon(shape, { color: "#262c31", weight: 0.8, fillOpacity: 1 })
      .bindPopup(() => valuesPopup(content, content.buildings, index, "Building"), popup)
      .addTo(map),
  );
  drawTrack(map, content);
  const receptors = content.receptors.shapes.map((at, index) =>
    L.circleMarker(at, { radius: 5, color: "#14181c", weight: 2, fillOpacity: 1 })
      .bindPopup(() => valuesPopup(content, content.receptors, index, "Receptor"), popup)
      .addTo(map),
  );
  fillPanel(content);

  const select = document.getElementById("view");
  function show() {
    const view = content.views.find((other) => other.name === select.value);
    image.setUrl(view.image);
    zone.setLatLngs(view.zone?.[0] ?? []);
    for (const [layers, features] of [[buildings, content.buildings], [receptors, content.receptors]]) {
      layers.forEach((layer, index) => layer.setStyle({ fillColor: colourOf(view, features.values[view.name]?.[index]) }));
    }
    fillLegend(content, view);
  }
  select.addEventListener("change", show);
  show();

  const tiles = L.tileLayer("https://basemaps.cartocdn.com/light_all/{z}/{x}/{y}.png", {
    attribution: "© OpenStreetMap contributors, © CARTO",
    maxNativeZoom: 19,
    maxZoom: 22,
  });
  document.getElementById("tiles").addEventListener("change", (event) => {
    if (event.target.checked) tiles.addTo(map);
    else tiles.remove();
    image.setOpacity(event.target.checked ? 0.65 : 0.85);
  });
  window.corridorMap = map;
}
