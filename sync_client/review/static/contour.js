// Absorbance by time and wavelength, as bands of colour that get darker as it rises.

import { Chromatogram } from "./chromatogram.js";
import { fill, make, shape } from "./elements.js";

// Those of the chromatogram under it, so that their times line up.
const MARGIN = { left: 68, right: 14, top: 10, bottom: 38 };
const STOPS = [[255, 255, 255], [199, 233, 180], [65, 182, 196], [34, 94, 168], [8, 29, 88]];
const BANDS = 20;
const COLOURS = Array.from({ length: BANDS }, (_, band) => {
  const place = (band / (BANDS - 1)) * (STOPS.length - 1);
  const low = Math.min(Math.floor(place), STOPS.length - 2);
  return STOPS[low].map((part, index) => Math.round(part + (place - low) * (STOPS[low + 1][index] - part)));
});
// The bands are even in the square root, so that small peaks show beside large ones.
const shareOf = (band) => (band / BANDS) ** 2;

export const COLOUR_SCALE = COLOURS.map((colour, band) => [band === BANDS - 1 ? 1 : shareOf(band), `rgb(${colour})`]);

// For each pixel: the grid line before it, and how far on to the next. A thinned grid is not
// blended, as that would lower its tops.
function places(grid, pixels, valueAt, isWhole) {
  let before = 0;
  return Array.from({ length: pixels }, (_, pixel) => {
    const value = valueAt((pixel + 0.5) / pixels);
    while (before < grid.length - 2 && grid[before + 1] <= value) before += 1;
    const share = Math.min(1, Math.max(0, (value - grid[before]) / (grid[before + 1] - grid[before]) || 0));
    return [before, Math.min(before + 1, grid.length - 1), isWhole ? share : Math.round(share)];
  });
}

export function cursorLines(d) {
  return shape("g", { class: "cursors" }, shape("path", { class: "halo", d }), shape("path", { class: "cursor", d }));
}

export class Contour extends Chromatogram {
  constructor(svg, key) {
    super(svg);
    Object.assign(this, { key, canvas: svg.previousElementSibling, marks: { unit: "Wavelength (nm)" } });
  }

  get pixels() { return Math.round(this.svg.parentElement.parentElement.clientWidth) - 120; }

  // `ceiling` is the value that gets the last colour.
  show(map, [x0, x1], [y0, y1], ceiling) {
    const floor = Math.max(0, map.lowest);
    const scale = ceiling > floor ? [floor, ceiling] : map.highest > floor ? [floor, map.highest] : [map.lowest, map.highest];
    Object.assign(this, { map, x0, x1, y0, y1, range: scale });
    fill(this.key, COLOURS.map((colour, band) => {
      const level = Number((scale[0] + shareOf(band) * (scale[1] - scale[0])).toPrecision(2));
      const made = make("span", band % 3 === 0 && `${level}`);
      made.style.borderTopColor = `rgb(${colour})`;
      return made;
    }));
    this.draw();
  }

  draw() {
    const { width, height } = this.svg.getBoundingClientRect();
    if (!this.map || width < 200) return;
    Object.assign(this, { left: MARGIN.left, right: Math.round(width) - MARGIN.right, top: MARGIN.top, bottom: Math.round(height) - MARGIN.bottom });
    this.paint(this.right - this.left, this.bottom - this.top);
    fill(this.svg, this.axes());
    this.onDraw();
  }

  paint(width, height) {
    const { canvas, map, range: [low, high] } = this;
    Object.assign(canvas, { width, height });
    Object.assign(canvas.style, { left: `${this.left}px`, top: `${this.top}px` });
    const image = new ImageData(width, height);
    const columns = places(map.time_min, width, (share) => this.x0 + share * (this.x1 - this.x0), map.has_every_time);
    const rows = places(map.wavelength_nm, height, (share) => this.y0 + share * (this.y1 - this.y0), map.has_every_wavelength);
    rows.forEach(([below, above, up], row) => {
      const line = map.values[below].map((value, index) => value + up * (map.values[above][index] - value));
      columns.forEach(([before, after, on], column) => {
        const share = (line[before] + on * (line[after] - line[before]) - low) / (high - low || 1);
        const at = 4 * ((height - 1 - row) * width + column);
        image.data.set(COLOURS[Math.min(BANDS - 1, Math.floor(BANDS * Math.sqrt(Math.max(0, share))))], at);
        image.data[at + 3] = 255;
      });
    });
    canvas.getContext("2d").putImageData(image, 0, 0);
  }
}
