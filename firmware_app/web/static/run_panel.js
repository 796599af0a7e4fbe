// The run on show: channel buttons, plot, notes, peak table, downloads and sample details.

import { peakNames, showAmounts, words } from "./amounts.js";
import { ask, command } from "./api.js";
import { byId, element, figure, fill, link, row, setText } from "./elements.js";
import { drawPlot, MOST_MARKED } from "./plot.js";
import { fillFields, readFields } from "./sample_fields.js";

const DETAILS = ["name", "vial", "operator", "comment"];

let shown = null;
let chosenChannel;
let plotProblem = null;
// The run whose details the form holds, which a newer run on show must not change.
let editedId = null;

function notesOf(run, channel) {
  const { vial, operator, comment, lims_id: lims } = run.details ?? {};
  return [
    [vial && `Vial ${vial}.`, lims && `LIMS id ${lims}.`, operator && `Operator: ${operator}.`, comment].filter(Boolean).join(" "),
    run.reason && `Ended because ${run.reason}.`,
    run.trace_freed && "The trace was freed, and is in the archive.",
    channel.lost > 0 && `${channel.lost} readings were lost.`,
    channel.gaps.length > 0 && `Gaps in the data: ${channel.gaps.length}.`,
    channel.clipped.length > 0 && "The signal left the input's range.",
    channel.peaks.length > MOST_MARKED
      && `Only the last ${MOST_MARKED} peaks are listed, and the ${MOST_MARKED} tallest marked.`,
    ...(channel.notes ?? []),
    ...(run.logbook ?? []).filter(({ level }) => level !== "info").map(({ text }) => text),
    plotProblem,
  ].filter(Boolean);
}

function showPeaks(run, channel) {
  const count = channel.peaks.length;
  const kind = run.state === "running" ? "Live peaks, provisional until the run ends" : "Final peaks";
  setText(byId("peaks-caption"), `${kind}: ${count || "none"}`);
  const unit = channel.unit || "units";
  const titles = ["#", "Time (min)", `Area (${unit}·s)`, `Height (${unit})`, "Code", "Flags"];
  const names = peakNames(run, channel.name);
  if (names.size) titles.push("Name");
  fill(byId("peaks").tHead.rows[0], titles, (title) => element("th", title));
  const skipped = Math.max(0, count - MOST_MARKED);
  const rows = channel.peaks.slice(skipped).map((peak, index) => [
    String(skipped + index + 1),
    peak.rt_min.toFixed(3),
    figure(peak.area),
    figure(peak.height),
    peak.code,
    words(peak.flags),
    ...(names.size ? [names.get(skipped + index) ?? ""] : []),
  ]);
  fill(byId("peaks").tBodies[0], rows, row);
}

function showDownloads(run, name) {
  const files = [
    [`${name} trace (CSV)`, `/trace.csv?channel=${encodeURIComponent(name)}`, ""],
    ["Peaks (CSV)", "/peaks.csv", ""],
    ["Result (JSON)", "", `${run.id}.json`],
  ].slice(run.trace_freed ? 1 : 0);
  const ready = run.state === "running" ? [] : files.map((file) => [run.id, ...file]);
  fill(byId("downloads"), ready, ([id, text, path, download]) =>
    link(text, `/api/v1/runs/${id}${path}`, { download }));
}

function showTabs(names, chosen) {
  fill(byId("tabs"), names, (name) => element("button", name));
  [...byId("tabs").children].forEach((button, number) => {
    button.setAttribute("aria-pressed", names[number] === chosen);
    button.onclick = () => {
      chosenChannel = names[number];
      showRun(shown.id).catch(() => (shown = null));
    };
  });
}

async function load(id) {
  // In this order, so that the trace reaches at least as far as the peaks.
  const run = await ask(`runs/${id}`);
  const known = run.channels.find(({ name }) => name === chosenChannel) ?? run.channels[0];
  const query = known ? `?channel=${encodeURIComponent(known.name)}` : "";
  const { channels: traces } = run.trace_freed
    ? { channels: [{ name: known.name, time_min: [], signal: [] }] }
    : await ask(`runs/${id}/traces${query}`);
  const trace = traces.find(({ name }) => name === chosenChannel) ?? traces[0];
  // A run whose processing failed has traces but no result.
  const channel = known
    ?? { name: trace.name, unit: "", peaks: [], gaps: [], clipped: [], notes: ["This run has no result."] };
  return { run, channel, trace, names: (known ? run.channels : traces).map(({ name }) => name) };
}

export async function showRun(id) {
  byId("run").hidden = false;
  try {
    const { run, channel, trace, names } = await load(id);
    shown = run;
    setText(byId("run-sample"), run.sample);
    setText(byId("run-state"), run.state + (run.instrument && run.instrument !== run.box ? ` · ${run.instrument}` : ""));
    showTabs(names, channel.name);
    fill(byId("notes"), notesOf(run, channel), (note) => element("li", note));
    showAmounts(byId("run-amounts"), run);
    showPeaks(run, channel);
    showDownloads(run, channel.name);
    byId("run").classList.remove("unreadable");
    byId("plot").hidden = run.trace_freed;
    if (run.trace_freed) return;
    drawPlot(byId("plot"), run, channel, trace)
      .then(() => (plotProblem = null), (error) => (plotProblem = error.message));
  } catch (error) {
    if (!error.status) throw error;
    shown = { id, state: "unreadable" };
    setText(byId("run-sample"), `The run cannot be shown: ${error.message}`);
    setText(byId("run-state"), "");
    byId("run").classList.add("unreadable");
  }
}

// While a run is going, the one before it keeps its verdict in view.
export async function showLastResult(id) {
  const run = id && await ask(`runs/${id}`);
  byId("last").hidden = !run?.analysis;
  if (!run?.analysis) return;
  setText(byId("last-sample"), run.sample);
  showAmounts(byId("last-amounts"), run);
}

// By instrument, for what the form of details should ask.
export const methods = new Map();

export const shownRun = () => shown;

export const isEditing = () => byId("details").open;

byId("details").ontoggle = () => {
  const { elements } = byId("details-form");
  editedId = shown.id;
  for (const field of DETAILS) elements[field].value = shown.details?.[field] ?? "";
  elements.reason.value = "";
  const fields = byId("details-form").querySelector(".fields");
  const method = methods.get(shown.instrument);
  fields.replaceChildren();
  if (shown.analysis || method?.has_compounds) {
    fillFields(fields, shown.details ?? {}, method?.internal_standards ?? [], method?.sample_values ?? []);
  }
};

byId("details-form").onsubmit = async (event) => {
  event.preventDefault();
  const texts = Object.fromEntries(new FormData(event.target));
  const body = { ...texts, ...readFields(event.target.querySelector(".fields")) };
  if (await command(event.submitter, `runs/${editedId}/sample`, body)) {
    byId("details").open = false;
    await showRun(editedId);
  }
};
