// A batch's signals over or above each other. The desk aligns and subtracts, before it thins.

import { ask, latestOnly } from "./api.js";
import { byId, notes, fill } from "./elements.js";
import { axis, draw, lineStyle, plain } from "./plotly.js";

const form = byId("overlay");
const target = byId("plot");
const latest = latestOnly();
const nameOf = (id) => form.querySelector(`[name=run][value="${id}"]`).dataset.name;
let range;

async function show(runs) {
  const drawn = runs.filter(({ trace }) => trace);
  const spans = drawn.map(({ trace }) => Math.max(...trace.signal) - Math.min(...trace.signal));
  const lift = form.arrangement.value === "stack" ? 0.6 * Math.max(0, ...spans) : 0;
  const isMirrored = (index) => form.arrangement.value === "mirror" && index > 0;
  const traces = drawn.map(({ run_id: id, trace }, index) => ({
    x: trace.time_min, y: trace.signal.map((level) => (isMirrored(index) ? -level : level) + index * lift), customdata: trace.signal,
    name: plain(nameOf(id).slice(0, 40)), mode: "lines", line: { ...lineStyle(index), simplify: false },
    hovertemplate: "%{x:.3f} min, %{customdata:.5g}",
  }));
  const how = [form.subtract.checked && "less the reference", lift && "stacked", isMirrored(1) && "others mirrored"];
  await draw(target, traces, {
    showlegend: true, legend: { traceorder: lift ? "reversed" : "normal", itemwidth: 45 },
    xaxis: axis("Time (min)", { range, autorange: !range }),
    yaxis: axis([drawn[0].unit || "Signal", ...how].filter(Boolean).join(", "), { fixedrange: true }),
  });
  target.removeAllListeners("plotly_relayout");
  target.on("plotly_relayout", (change) => {
    if (!("xaxis.range[0]" in change || "xaxis.autorange" in change)) return;
    [form.start.value, form.end.value] = [0, 1].map((end) => change[`xaxis.range[${end}]`]?.toFixed(5) ?? "");
    update();
  });
  fill(byId("notes"), notes(runs.filter(({ note }) => note).map((run) => `${nameOf(run.run_id)}${run.trace ? "" : " is not shown"}: ${run.note}.`)));
  byId("refusal").textContent = "";
  target.hidden = false;
}

function update() {
  const ticked = [...form.querySelectorAll("[name=run]:checked")].map((tick) => tick.value);
  const [start_min, end_min] = [form.start, form.end].map((input) => (input.value === "" ? null : Number(input.value)));
  range = start_min === null || end_min === null ? undefined : [start_min, end_min];
  const order = {
    runs: [...new Set([form.reference.value, ...ticked])], channel: form.channel.value,
    align: form.align.value || null, compound: form.compound.value || null,
    scale: form.scale.checked, subtract: form.subtract.checked, start_min, end_min,
  };
  latest(ask("batch/overlays", order), show, (error) => {
    byId("refusal").textContent = error.message;
    target.hidden = true;
  });
}

form.addEventListener("change", update);
form.addEventListener("submit", (event) => event.preventDefault());
update();
