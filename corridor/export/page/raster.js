"use strict";

// Reads what packing.py writes, and draws rasters on the map.

function unpackShape(paths) {
  return paths.map((steps) => {
    const points = [];
    for (let i = 0, lat = 0, lon = 0; i < steps.length; i += 2) {
      points.push([(lat += steps[i]) / 1e6, (lon += steps[i + 1]) / 1e6]);
    }
    return points;
  });
}

const VALUE_OF_CODE = Float64Array.from({ length: 32768 }, (_, code) =>
  code ? Number(`${100 + ((code - 1) % 900)}e${Math.floor((code - 1) / 900) - 20}`) : 0,
);
const unpacked = new Map();

async function inflate(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const codes = new Int16Array(await new Response(stream).arrayBuffer());
  const values = new Float64Array(codes.length);
  codes.forEach((code, i) => (values[i] = code === -32768 ? NaN : Math.sign(code) * VALUE_OF_CODE[Math.abs(code)]));
  return values;
}

function unpackRaster(text) {
  if (!unpacked.has(text)) {
    if (unpacked.size > 24) unpacked.delete(unpacked.keys().next().value);
    unpacked.set(text, inflate(text));
  }
  return unpacked.get(text);
}

function classOf(breaks, value) {
  let count = 0;
  while (count < breaks.length && value > breaks[count]) count++;
  return count;
}

// The cubic in x that a fitted surface becomes along one row of the picture.
function cubicAt(c, y) {
  const terms = [c[0] + y * (c[1] + y * (c[2] + y * c[3])), c[4] + y * (c[5] + y * c[6]), c[7] + y * c[8], c[9]];
  return (x) => terms[0] + x * (terms[1] + x * (terms[2] + x * terms[3]));
}

class RasterLayer {
  constructor(map, placement, corridor) {
    this.placement = placement;
    const bounds = L.latLngBounds(placement.bounds);
    this.corner = L.Projection.SphericalMercator.project(bounds.getNorthWest());
    this.size = L.Projection.SphericalMercator.project(bounds.getSouthEast()).subtract(this.corner);
    const pixels = Math.min(16 * placement.shape[0] * placement.shape[1], 1.5e6);
    const aspect = -this.size.y / this.size.x;
    this.canvas = document.createElement("canvas");
    this.canvas.width = Math.ceil(Math.sqrt(pixels / aspect));
    this.canvas.height = Math.ceil(Math.sqrt(pixels * aspect));
    this.outline = new Path2D();
    for (const ring of corridor) {
      ring.forEach((at, index) => {
        const [x, y] = this.shares(L.latLng(at));
        this.outline[index ? "lineTo" : "moveTo"](x * this.canvas.width, y * this.canvas.height);
      });
    }
    this.overlay = L.svgOverlay(this.canvas, bounds, { pane: "results", opacity: 0.9 }).addTo(map);
  }

  shares(latLng) {
    const at = L.Projection.SphericalMercator.project(latLng).subtract(this.corner);
    return [at.x / this.size.x, at.y / this.size.y];
  }

  // The index of the GeoTIFF's pixel under a point, or -1 where that has no value.
  async pixelAt(latLng) {
    const [x, y] = this.shares(latLng);
    const [rows, columns] = this.placement.shape;
    const column = Math.floor(cubicAt(this.placement.column, y)(x));
    const row = Math.floor(cubicAt(this.placement.row, y)(x));
    const inside = Math.abs(x - 0.5) < 0.6 && Math.abs(y - 0.5) < 0.6 && column >= 0 && column < columns && row >= 0 && row < rows;
    return inside && (await unpackRaster(this.placement.valid))[row * columns + column] ? row * columns + column : -1;
  }

  draw(values, scale) {
    const { width, height } = this.canvas;
    const [rows, columns] = this.placement.shape;
    const context = this.canvas.getContext("2d");
    const image = context.createImageData(width, height);
    const pixels = new Uint32Array(image.data.buffer);
    const bytes = (colour) => (colour === "#ffffff" ? [0, 0, 0, 0] : [1, 3, 5].map((at) => parseInt(colour.substr(at, 2), 16)).concat(255));
    const palette = new Uint32Array(Uint8Array.from(scale.colours.flatMap(bytes)).buffer);
    for (let j = 0; j < height; j++) {
      const columnAt = cubicAt(this.placement.column, (j + 0.5) / height);
      const rowAt = cubicAt(this.placement.row, (j + 0.5) / height);
      for (let i = 0; i < width; i++) {
        const column = columnAt((i + 0.5) / width) - 0.5;
        const row = rowAt((i + 0.5) / width) - 0.5;
        if (!(column >= 0 && row >= 0 && column < columns - 1 && row < rows - 1)) continue;
        const across = column - (column | 0), down = row - (row | 0), at = (row | 0) * columns + (column | 0);
        const upper = values[at] + across * (values[at + 1] - values[at]);
        const lower = values[at + columns] + across * (values[at + columns + 1] - values[at + columns]);
        const value = upper + down * (lower - upper);
        if (value === value) pixels[j * width + i] = palette[classOf(scale.breaks, value)];
      }
    }
    context.putImageData(image, 0, 0);
    context.globalCompositeOperation = "destination-in";
    context.fill(this.outline, "evenodd");
  }
}
