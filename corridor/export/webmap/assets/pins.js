"use strict";

// folium.Icon calls a plugin whose pictures and fonts are on the network. This draws its pin, with a dot for the symbol.

// Those of Folium's colours that CSS does not know.
const PIN_COLOURS = { lightred: "#ff8e7f", darkpurple: "#5b396b" };

L.AwesomeMarkers = {
  icon({ markerColor, iconColor }) {
    const pin = element("span");
    // Folium passes a hex code without its "#".
    pin.style.borderColor = PIN_COLOURS[markerColor] ?? (CSS.supports("color", markerColor) ? markerColor : `#${markerColor}`);
    pin.style.background = iconColor;
    return L.divIcon({ html: pin.outerHTML, className: "pin", iconSize: [24, 24], iconAnchor: [12, 29], popupAnchor: [0, -26] });
  },
};
