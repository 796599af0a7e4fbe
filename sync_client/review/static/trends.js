// Control charts. The table under each holds the same, for those who do not see it.

import { when } from "./elements.js";
import { axis, BLUE, draw, ORANGE, plain } from "./plotly.js";

const LINES = [[3, "+3σ", "solid"], [2, "+2σ", "dot"], [0, "mean", "dash"], [-2, "−2σ", "dot"], [-3, "−3σ", "solid"]];
const KINDS = [
  ["In control", (point) => !point.rules.length && !point.flags.length, { color: BLUE, size: 7 }],
  ["Flagged", (point) => !point.rules.length && point.flags.length, { color: BLUE, size: 9, symbol: "square-open", line: { width: 2 } }],
  ["Breaks a rule", (point) => point.rules.length, { color: ORANGE, size: 12, symbol: "diamond" }],
];

for (const target of document.querySelectorAll("[data-chart]")) {
  const { points, limits, basis } = JSON.parse(target.dataset.chart);
  const numbered = points.map((point, index) => ({ ...point, number: index + 1 }));
  const places = (some) => ({ x: some.map((point) => point.number), y: some.map((point) => point.value) });
  const marked = KINDS.map(([name, fits, marker], kind) => {
    const some = numbered.filter(fits);
    const told = (point) => [point.sample.slice(0, 60), when(point.at), ...point.rules, ...point.flags].map(plain).join("<br>");
    return {
      ...places(some), name: kind || limits ? name : "Runs", marker, mode: "markers", cliponaxis: false,
      customdata: some.map((point) => point.run_id), text: some.map(told), hovertemplate: "%{y:.6g}<br>%{text}<extra></extra>",
    };
  });
  const lines = limits ? LINES.map(([sigmas, text, dash]) => ({ y: limits.centre + sigmas * limits.sigma, text, dash })) : [];
  const levels = [...points.map((point) => point.value), ...lines.map(({ y }) => y)];
  const hasRoom = limits && limits.sigma > (Math.max(...levels) - Math.min(...levels)) / 18;
  await draw(target, [{ ...places(numbered), mode: "lines", line: { color: "#8b98a5", width: 1 }, hoverinfo: "skip", showlegend: false }, ...marked], {
    showlegend: true, legend: { orientation: "h", y: 1, yanchor: "bottom" }, margin: { l: 10, r: 48, t: 10, b: 10 },
    xaxis: axis("Run, in order of injection", { range: [0.5, points.length + 0.5], ...(points.length < 12 && { dtick: 1 }) }),
    yaxis: axis(target.dataset.title),
    shapes: [
      ...lines.map(({ y, dash }) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color: "#566573", width: 1, dash }, layer: "below" })),
      ...(limits && basis < points.length ? [{ type: "rect", yref: "paper", x0: 0.5, x1: basis + 0.5, y0: 0, y1: 1, fillcolor: "#125fa60d", line: { width: 0 }, layer: "below" }] : []),
    ],
    annotations: lines.filter(({ text }) => hasRoom || text === "mean").map(({ y, text }) => ({ xref: "paper", x: 1, xanchor: "left", y, text, showarrow: false })),
  });
  target.on("plotly_click", (clicked) => location.assign(`/runs/${clicked.points[0].customdata}`));
}
