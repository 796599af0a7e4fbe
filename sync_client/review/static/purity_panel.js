// Each peak's purity, and the picked peak's curve against its threshold.

import { address, ask, latestOnly } from "./api.js";
import { badge, button, byId, capitalized, fill, make } from "./elements.js";
import { axis, draw, lineStyle } from "./plotly.js";
import { decimals, table } from "./spectrum_overlay.js";

const BADGES = { pure: "pass", impure: "fail" };
const TICKS = [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 90];
const TITLES = ["Time (min)", "Name", "Purity", "Ratio", "Total", "3-point", "λ max (nm)"];

async function drawCurve(curve) {
  const target = byId("purity-curve");
  target.hidden = !curve.time_min.length;
  if (target.hidden) return;
  const lines = [["Angle to the apex's spectrum", curve.angle_deg], ["Threshold", curve.threshold_deg]];
  // At the apex the angle is 0, which a logarithmic axis must leave out.
  const range = [Math.min(...curve.threshold_deg) / 5, 1.2 * Math.max(...curve.threshold_deg, ...curve.angle_deg)].map(Math.log10);
  const highest = Math.max(...curve.heights);
  await draw(target, [
    { x: curve.peak_time_min, y: curve.heights.map((height) => height / highest), yaxis: "y2", name: "Peak", mode: "lines", fill: "tozeroy", line: { color: "#8b98a5", width: 1 }, fillcolor: "#8b98a522", hoverinfo: "skip" },
    ...lines.map(([name, y], index) => ({ x: curve.time_min, y, name, mode: "lines", line: lineStyle(index), hovertemplate: "%{x:.3f} min, %{y:.3g}°" })),
  ], {
    showlegend: true, legend: { orientation: "h", y: 1.02, yanchor: "bottom" },
    xaxis: axis("Time (min)"), yaxis: axis("Angle (°)", { type: "log", range, tickvals: TICKS, fixedrange: true }),
    yaxis2: { overlaying: "y", visible: false, range: [0, 1.05], fixedrange: true },
  });
}

export class PurityPanel {
  #latestTable = latestOnly();

  #latestCurve = latestOnly();

  // `onPick` is told the index of a peak that was chosen in the table.
  constructor(path, series, onPick, refuse) {
    Object.assign(this, { path, series, onPick, refuse });
  }

  load(channel) {
    Object.assign(this, { channel, picked: undefined });
    fill(byId("purity"), make("p.empty", "Judging the peaks…"));
    byId("purity-curve").hidden = true;
    fill(byId("purity-note"));
    return this.#latestTable(ask(address(`${this.path}/purity`, { series: this.series, channel })), (peaks) => {
      const rows = peaks.map((peak, index) => [
        button(peak.rt_min.toFixed(3), undefined, { className: "plain", "data-key": `peak ${index}` }), peak.name,
        make("span", { title: peak.note }, badge(BADGES[peak.outcome] ?? "review", capitalized(peak.outcome))),
        peak.ratio?.toPrecision(3) ?? "-", decimals(peak.total), make("span", { title: peak.three_point_note }, peak.three_point_note && "! ", decimals(peak.three_point)),
        peak.maxima_nm.join(", ") || "-",
      ]);
      const held = peaks.filter((peak) => peak.in_result).map((peak) => `${peak.in_result} at ${peak.rt_min.toFixed(3)} min`).join("; ");
      fill(byId("purity"), held && make("p.warning", `These are not the result's figures. It has ${held}.`), rows.length ? table(TITLES, rows, [3, 4, 5]) : make("p.empty", "This channel has no peaks."));
      byId("purity").querySelectorAll("tbody tr").forEach((row, index) => { row.onclick = () => this.onPick(index); });
      this.#mark();
    }, (error) => fill(byId("purity"), make("p.refusal", error.message)));
  }

  show(index) {
    if (index === this.picked) return;
    this.picked = index;
    this.#mark();
    this.#latestCurve(ask(address(`${this.path}/purity-curve`, { series: this.series, channel: this.channel, peak: index })), async (curve) => {
      const { rt_min: time, outcome, note, three_point_note: doubt } = curve.summary;
      await drawCurve(curve);
      fill(byId("purity-note"), `The peak at ${time.toFixed(3)} min: ${outcome}. `, note && `${capitalized(note)}. `,
        outcome === "pure" && "An impurity with the same spectrum, or with the same shape and time, would not show. ",
        doubt && `Of the 3-point purity: ${doubt}.`);
    }, this.refuse);
  }

  #mark() {
    byId("purity").querySelectorAll("tbody tr").forEach((row, index) => { row.ariaSelected = String(index === this.picked); });
  }
}
