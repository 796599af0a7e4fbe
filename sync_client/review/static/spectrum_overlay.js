// Spectra over each other, and the table of their similarities. The desk does all the arithmetic.

import { button, make, shape } from "./elements.js";
import { axis, draw, lineStyle, plain } from "./plotly.js";

export const MOST_KEPT = 12;
const KEPT = "kept spectra";
const DASH_ARRAYS = { dash: "7 5", dot: "2 3", dashdot: "7 3 2 3", longdash: "12 5" };

// They last as long as the tab, so that spectra of several runs and libraries can be compared.
export const keptSpectra = () => JSON.parse(sessionStorage.getItem(KEPT) ?? "[]");
export const setKept = (entries) => sessionStorage.setItem(KEPT, JSON.stringify(entries));

export function keep(entry) {
  const others = keptSpectra().filter((each) => JSON.stringify(each) !== JSON.stringify(entry));
  if (others.length >= MOST_KEPT) throw new Error(`At most ${MOST_KEPT} spectra can be kept; remove one first.`);
  setKept([...others, entry]);
}

export const decimals = (value, digits = 4) => value?.toFixed(digits) ?? "-";

export function drawSpectra(target, curves, { normalize, cursorNm }) {
  const traces = curves.map(({ name, wavelength_nm: x, values }, index) => {
    const size = (normalize && values.reduce((most, value) => Math.max(most, Math.abs(value)), 0)) || 1;
    return {
      x, y: values.map((value) => value / size), customdata: values, name: plain(name.slice(0, 40)), mode: "lines",
      line: lineStyle(index), hovertemplate: "%{x:.5g} nm, %{customdata:.5g}",
    };
  });
  const units = [...new Set(curves.map(({ unit }) => unit || "no unit"))].join(", ");
  const cursor = { type: "line", x0: cursorNm, x1: cursorNm, yref: "paper", y0: 0, y1: 1, line: { color: "#566573", width: 1 } };
  const isOnPlot = curves.some(({ wavelength_nm: nm }) => nm[0] <= cursorNm && cursorNm <= nm.at(-1));
  return draw(target, traces, {
    xaxis: axis("Wavelength (nm)"), yaxis: axis(normalize ? "Share of the highest" : units, { fixedrange: true }),
    shapes: isOnPlot ? [cursor] : [], uirevision: "kept", hovermode: "closest", hoverdistance: -1,
  });
}

function stroke(index) {
  const { color, dash } = lineStyle(index);
  return shape("svg", { class: "stroke", "aria-hidden": true },
    shape("path", { d: "M0 5H32", stroke: color, "stroke-width": 2, "stroke-dasharray": DASH_ARRAYS[dash] ?? "" }));
}

export function table(titles, rows, numeric) {
  const kind = (tag, column) => tag + (numeric.includes(column) ? ".number" : "");
  return make("table",
    make("thead", make("tr", titles.map((title, column) => make(kind("th", column), { scope: "col" }, title)))),
    make("tbody", rows.map((cells) => make("tr", cells.map((cell, column) => make(kind("td", column), cell))))));
}

// `remove` has the action for a row, or nothing if that row stays.
export function similarityTable(curves, reference, choose, remove = () => {}) {
  const rows = curves.map((curve, index) => [
    make("input", { type: "radio", name: "reference", checked: index === reference, ariaLabel: `Compare with ${curve.name}`, "data-key": `reference ${index}`, onchange: () => choose(index) }),
    [stroke(index), curve.name, curve.operations.length > 0 && make("small", curve.operations.join(", "))],
    curve.maxima_nm.join(", ") || "-", curve.minima_nm.join(", ") || "-", decimals(curve.cosine), decimals(curve.correlation),
    remove(index) && button("✕", remove(index), { className: "plain", ariaLabel: `Remove ${curve.name}` }),
  ]);
  return make("div.scroll", table(["Against", "Spectrum", "λ max", "λ min", "Cosine", "Correlation", make("span.unseen", "Remove")], rows, [4, 5]));
}

export const curveNotes = (curves) => curves.filter(({ note }) => note).map(({ name, note }) => `${name}: ${note}.`);
