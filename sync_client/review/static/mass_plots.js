// Drawing ion chromatograms with the chosen times, and a spectrum with its mirror.

import { BLUE, ORANGE, axis, draw, lineStyle, plain } from "./plotly.js";

const LABELS = 12;
const LABELS_ACROSS = 16;

const top = (values) => values.reduce((most, value) => Math.max(most, value), 0) || 1;
export const mzText = (mz) => String(Number(mz.toFixed(4)));

// `marks` each have a span and a text.
export function drawTraces(target, traces, marks, { isScaled, isZooming, revision }) {
  const asShares = isScaled && traces.length > 1;
  const lines = traces.map(({ name, time_min, signal }, index) => {
    const factor = asShares ? 100 / top(signal) : 1;
    return {
      name: plain(name), x: time_min, y: signal.map((value) => value * factor), customdata: signal,
      mode: "lines", line: lineStyle(index), hovertemplate: "%{x:.3f} min: %{customdata:.5~s}",
    };
  });
  const shapes = marks.map(({ span: [x0, x1], isBackground }) => ({
    type: "rect", yref: "paper", x0, x1, y0: 0, y1: 1, fillcolor: isBackground ? "#56657326" : `${ORANGE}26`,
    line: { width: 1, color: isBackground ? "#566573" : ORANGE, dash: isBackground ? "dot" : "solid" },
  }));
  const annotations = marks.map(({ span, isBackground }) => ({
    x: (span[0] + span[1]) / 2, y: 1, yref: "paper", yanchor: "bottom", showarrow: false,
    text: isBackground ? "background" : "spectrum", font: { size: 11 },
  }));
  return draw(target, lines, {
    xaxis: axis("min"), yaxis: axis(asShares ? "%" : "Intensity"), shapes, annotations, selections: [],
    dragmode: isZooming ? "zoom" : "select", selectdirection: "h", hovermode: "x", uirevision: revision,
    showlegend: true, margin: { l: 10, r: 10, t: 20, b: 10 },
  });
}

// The tallest tops from `low` to `high`, none closer than `room` to a taller one.
export function tallest({ mz, intensity, is_profile: isProfile }, room, [low, high] = [0, Infinity]) {
  const isTop = (i) => !isProfile || (intensity[i] > intensity[i - 1] && intensity[i] >= intensity[i + 1]);
  const found = [...mz.keys()].filter((i) => intensity[i] > 0 && mz[i] >= low && mz[i] <= high && isTop(i));
  const kept = [];
  for (const i of found.sort((one, other) => intensity[other] - intensity[one]).slice(0, 500)) {
    const isClear = intensity[i] > intensity[found[0]] / 50 && kept.every((j) => Math.abs(mz[i] - mz[j]) > room);
    if (isClear && kept.length < LABELS) kept.push(i);
  }
  return kept;
}

function side(spectrum, sign, color, range, room) {
  const factor = (sign * 100) / top(spectrum.intensity);
  const { mz } = spectrum;
  const heights = spectrum.intensity.map((value) => value * factor);
  const points = spectrum.is_profile
    ? { x: mz, y: heights }
    : { x: mz.flatMap((each) => [each, each, null]), y: heights.flatMap((each) => [0, each, null]) };
  const hovered = { x: mz, y: heights, customdata: spectrum.intensity, mode: "lines", line: { width: 0 } };
  const shown = heights.filter((_, i) => mz[i] >= range[0] && mz[i] <= range[1]);
  return {
    traces: [
      { ...points, mode: "lines", line: { color, width: 1.4 }, hoverinfo: "skip" },
      { ...hovered, hovertemplate: "m/z %{x:.4f}: %{customdata:.5~s}<extra></extra>" },
    ],
    labels: tallest(spectrum, room, range).map((i) => ({
      x: mz[i], y: heights[i], text: mzText(mz[i]), showarrow: false, yanchor: sign > 0 ? "bottom" : "top", font: { size: 11 },
    })),
    shown,
  };
}

// Heights are in percent of each spectrum's base peak. The signal's axis follows the zoom.
export function drawSpectrum(target, spectrum, mirror, zoom) {
  const ends = [spectrum, mirror].flatMap((each) => (each?.mz.length ? [each.mz[0], each.mz.at(-1)] : []));
  const [low, high] = ends.length ? [Math.min(...ends), Math.max(...ends)] : [0, 100];
  const margin = Math.max((high - low) / 25, 1);
  const range = zoom ?? [low - margin, high + margin];
  const room = (range[1] - range[0]) / LABELS_ACROSS;
  const sides = [side(spectrum, 1, BLUE, range, room), ...(mirror ? [side(mirror, -1, ORANGE, range, room)] : [])];
  const shown = sides.flatMap((each) => each.shown);
  const [above, below] = [top(shown), shown.reduce((most, value) => Math.max(most, -value), 0)];
  const name = mirror && {
    x: 1, y: 0, xref: "paper", yref: "paper", xanchor: "right", yanchor: "bottom", showarrow: false,
    text: `Below: ${plain(mirror.name.slice(0, 80))}`,
  };
  return draw(target, sides.flatMap((each) => each.traces), {
    xaxis: axis("m/z", { range: [...range] }),
    yaxis: axis("% of the base peak", { range: [-(mirror ? 1.3 : 1.05) * below, 1.12 * above], fixedrange: true, zeroline: true }),
    annotations: [...sides.flatMap((each) => each.labels), ...(name ? [name] : [])],
  }, { doubleClick: "autosize" });
}
