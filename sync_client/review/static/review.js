// A run's page: puts the plot, the tables and the panels together, and steps through a batch.

import { address, ask, latestOnly, mayChange, onSubmit, session } from "./api.js";
import { Chromatogram, troubles } from "./chromatogram.js";
import { badge, button, byId, capitalized, fill, make, notes, options, titled, when } from "./elements.js";
import { PeakEditor } from "./peak_editor.js";
import { peakTable } from "./peak_table.js";
import { attachGestures } from "./plot_gestures.js";
import { historyPanel, integrationPanel, methodPanel, peakPanel, samplePanel, showAutomatic } from "./review_panels.js";
import { methodSchema, SettingsForm, titleOf } from "./settings_form.js";
import { tabs } from "./tabs.js";
import { Workbench } from "./workbench.js";

const HINTS = {
  zoom: "Drag to zoom, double-click to see all. Click a peak, then drag its handles.",
  baseline: "Drag a line under the peaks that are to stand on it.",
  add: "Drag the new peak's baseline.",
  split: "Click where the drop line is to go.",
  event: "Drag over the event's range, or click its time.",
};
const given = new URLSearchParams(location.search);
const refuse = (error) => { byId("refusal").textContent = capitalized(error.message); };
const bench = new Workbench();
const suggest = (kind) => ({ compound: bench.shown.analytes, channel: bench.shown.channels.map(({ result }) => result.name) })[kind];
const editor = new PeakEditor(bench, new SettingsForm(await methodSchema(), (field) => bench.commit(field), suggest));
const plot = new Chromatogram(byId("chromatogram"), refuse);
const showPeaks = peakTable(byId("peaks"), editor, plot);
const opening = latestOnly();
let batch = { query: {}, runs: [] };
let openEvent;
// The run that is on its way, if any.
let awaited;

const panels = tabs(byId("panel-tabs"), byId("panel"), {
  Peak: () => peakPanel(editor),
  Integration: () => {
    queueMicrotask(() => showAutomatic(byId("panel"), editor.shown.result.settings));
    const others = batch.runs.filter((run) => run.id !== bench.stored.run.id);
    return integrationPanel(editor, others, () => panels.show(), openEvent);
  },
  Method: () => methodPanel(editor, refuse),
  Sample: () => samplePanel(bench),
  History: () => historyPanel(bench, (revision) => open(bench.stored.run.id, revision)),
});

const link = (text, path, query) => make("a", { href: address(path, query) }, text);

// If the control that had the focus is gone, the plot gets it.
function keepingFocus(change) {
  const hadFocus = document.activeElement !== document.body;
  change();
  if (hadFocus && (document.activeElement === document.body || document.activeElement.disabled)) plot.svg.focus({ preventScroll: true });
}

function showHeading() {
  const { shown, stored, isChanged } = bench;
  const { run, method_revision: method, calibration } = shown;
  const signed = stored.revisions[stored.revision - 1].signatures.at(-1);
  const standing = !isChanged && signed?.meaning !== "reopened" && signed;
  document.title = `${shown.sample.name} · Peakdesk`;
  fill(byId("sample"), shown.sample.name || run.id);
  fill(byId("badges"), run.state !== "complete" && badge(run.state), shown.verdict && badge(shown.verdict),
    shown.is_provisional && badge("provisional"), isChanged && badge("unsaved", "Not saved"),
    standing && badge(standing.meaning, `${capitalized(standing.meaning)} by ${standing.signer}`),
    !isChanged && standing?.meaning !== "approved" && badge("unapproved", "Not approved"));
  fill(byId("about"), [
    [shown.sample.type !== "sample" && `${shown.sample.type === "qc" ? "QC" : capitalized(shown.sample.type)}, `, shown.source || [...new Set([run.box, run.instrument])].filter(Boolean).join(" / "), run.started_at && `, ${when(run.started_at)}`],
    `result revision ${stored.revision}`,
    method ? link(`${method.name}, revision ${method.number}`, `/methods/${method.id}`) : `${shown.method.name}, changed`,
    calibration && link(`calibration ${calibration.id.slice(0, 8)}`, `/calibrations/${calibration.id}`, { method: method?.id }),
    run.sequence && link("its sequence", `/sequences/${run.sequence}`),
  ].filter(Boolean).flatMap((part, index) => [index > 0 && " · ", part]));
  const said = [
    !bench.isLatest && [`This is revision ${stored.revision} of ${stored.revisions.length}. `, link("Show the latest", `/runs/${run.id}`, batch.query), "."],
    ...shown.cautions,
  ];
  fill(byId("cautions"), said.filter(Boolean).map((each) => make("p.warning", each)));
  Object.assign(byId("spectra"), { href: `/runs/${run.id}/spectra`, hidden: !shown.has_diode_array || run.trace_freed });
  Object.assign(byId("scans"), { href: `/runs/${run.id}/mass-spectra`, hidden: !shown.has_mass_spectra });
  byId("report").href = address("/reports", { runs: run.id, revision: bench.isLatest ? undefined : stored.revision });
}

function showControls() {
  byId("undo").disabled = !bench.mayUndo;
  byId("redo").disabled = !bench.mayRedo;
  byId("save").disabled = !bench.maySave;
  byId("save").textContent = bench.isLatest || bench.isChanged ? "Save…" : "Restore…";
  byId("sign").disabled = !mayChange || bench.isLeaving || bench.isChanged || !bench.isLatest || (bench.isLocked && session.role !== "manager");
  byId("sign").textContent = bench.isLocked ? "Reopen…" : "Sign…";
  byId("report").inert = bench.isChanged;
  byId("results").ariaBusy = String(bench.isWaiting);
  byId("results").classList.toggle("outdated", Boolean(bench.problem));
  if (!bench.mayEdit && !bench.isLeaving) editor.tool = "zoom";
  byId("panel").inert = Boolean(bench.isLeaving);
  for (const each of byId("tools").querySelectorAll("button")) {
    each.ariaPressed = String(each.value === editor.tool);
    each.disabled = each.value !== "zoom" && !bench.mayEdit;
  }
  byId("event-type").hidden = editor.tool !== "event";
  byId("hint").textContent = bench.isLocked ? "Approved, and so locked. Drag to zoom, double-click to see all." : HINTS[editor.tool];
}

function showPlot() {
  const { result, names, flags } = editor.shown;
  const events = editor.eventsInForce.map((each) => ({
    start: each.at_min ?? each.start_min ?? -Infinity, end: each.end_min ?? each.at_min ?? Infinity,
    kind: each.type, text: titleOf(each.type).toLowerCase(),
  })).filter(({ start, end }) => typeof start === "number" && typeof end === "number");
  const flaws = troubles(result);
  const bands = [...flaws, ...events.filter(({ kind }) => kind === "inhibit")];
  plot.mark({ peaks: result.peaks, names, flags, unit: result.unit, selected: editor.selected, bands, events: [...flaws, ...events] });
  keepingFocus(showPeaks);
}

function showProblem(problem, refusal) {
  const [, channel, number] = problem?.match(/channel (.*?): edits\[(\d+)\]/) ?? [];
  const remove = () => {
    bench.state.edits[channel].splice(number - 1, 1);
    bench.commit();
  };
  fill(byId("refusal"), refusal && `Not done: ${refusal}.`,
    problem && `${capitalized(problem)}\nThe results on show are from before this change. `, number && button("Remove that edit", remove));
}

function showResult() {
  const { shown, problem, refusal } = bench;
  const { result, remarks } = editor.shown;
  const isOtherRun = plot.runId !== shown.run.id;
  editor.follow(isOtherRun);
  if (isOtherRun || plot.channel !== result.name) {
    editor.channel = result.name;
    editor.isOwn = shown.channels.length > 1 || result.name in (bench.state.method.channels ?? {});
    if (shown.run.trace_freed) Object.assign(plot, { runId: shown.run.id, channel: result.name, corners: [], whole: undefined });
    else plot.load(shown.run.id, result.name);
  }
  showProblem(problem, refusal);
  fill(byId("channel"), options(shown.channels.map((each) => each.result.name), result.name)).parentElement.hidden = shown.channels.length < 2;
  byId("peak-count").textContent = `${result.peaks.length.toLocaleString()} peak${result.peaks.length === 1 ? "" : "s"}`;
  byId("unfold").parentElement.hidden = result.peaks.length < 10;
  fill(byId("peak-notes"), notes(remarks));
  fill(byId("analysis"), shown.tables.map((table) => make("section.card", make("h2", table.title), titled(table))),
    shown.remarks.length > 0 && make("section.card", make("h2", "Notes"), notes(shown.remarks)));
  fill(byId("consequences"), shown.consequences.map((each) => make("p.warning", each)));
  showHeading();
  showControls();
  showPlot();
  if (isOtherRun || panels.title === "Peak") keepingFocus(() => panels.show());
  showAutomatic(byId("panel"), result.settings);
}

function showBatch() {
  const { runs, query } = batch;
  const index = runs.findIndex((run) => run.id === bench.stored.run.id);
  byId("stepper").hidden = runs.length < 2;
  fill(byId("sibling"), options(runs.map((run, n) => [run.id, `${n + 1}. ${run.title}`]), runs[index]?.id));
  byId("previous").disabled = index <= 0;
  byId("next").disabled = index >= runs.length - 1;
  byId("batch").href = address("/batch", query);
}

const mayLeave = () => !bench.stored || !bench.isChanged || confirm("Leave this run, and lose the changes that are not saved?");

// Until the next one is there, nothing can be done to the one on show.
function awaiting(runId) {
  awaited = runId;
  byId("main").classList.toggle("loading", Boolean(runId));
  bench.isLeaving = Boolean(runId);
  if (bench.stored) showControls();
}

function open(runId, revision) {
  if (!awaited && !mayLeave()) return showBatch();
  const path = address(`/runs/${runId}`, { ...batch.query, revision });
  const isFirst = !bench.stored;
  awaiting(runId);
  return opening(bench.open(runId, revision), (review) => {
    if (!isFirst) history.replaceState(null, "", path);
    awaiting();
    bench.begin(review);
    showBatch();
  }, (error) => {
    awaiting();
    if (isFirst || !error.status) refuse(error);
    else location.assign(path);
  });
}

function step(by) {
  const { runs } = batch;
  const next = runs[runs.findIndex((run) => run.id === (awaited ?? bench.stored.run.id)) + by];
  if (next) open(next.id);
}

function useTool(tool) {
  editor.tool = tool;
  showControls();
  plot.draw();
}

editor.onSelect = () => {
  const time = editor.peak?.rt_min;
  const half = (plot.x1 - plot.x0) / 2;
  if (time < plot.x0 || time > plot.x1) plot.zoom({ x0: time - half, x1: time + half });
  showPlot();
  if (panels.title === "Peak") panels.show();
};
editor.onEvent = (index) => {
  openEvent = index;
  panels.show("Integration");
  openEvent = undefined;
};
bench.addEventListener("waiting", showControls);
bench.addEventListener("result", showResult);
bench.addEventListener("state", () => bench.trying.then(() => keepingFocus(() => panels.show())));
attachGestures(plot, editor, byId("readout"));

fill(byId("event-type"), options([...editor.eventKinds.keys()].map((type) => [type, titleOf(type)]), editor.eventType));
byId("event-type").onchange = ({ target }) => { editor.eventType = target.value; };
byId("tools").onclick = ({ target }) => target.matches("button") && useTool(target.value);
byId("channel").onchange = ({ target }) => {
  editor.channel = target.value;
  showResult();
  panels.show();
};
byId("whole").onclick = () => plot.zoom({});
byId("undo").onclick = () => bench.undo();
byId("redo").onclick = () => bench.redo();
byId("previous").onclick = () => step(-1);
byId("next").onclick = () => step(1);
byId("sibling").onchange = ({ target }) => open(target.value);

const saving = byId("saving").firstElementChild;
byId("save").addEventListener("click", () => {
  saving.method_name.value = bench.state.method.name;
  saving.method_name.parentElement.hidden = Boolean(bench.shown.method_revision);
});
saving.method_name.oninput = ({ target }) => {
  bench.state.method.name = target.value.trim();
  bench.commit("name");
};
byId("saving").addEventListener("close", () => {
  if (bench.isChanged && bench.field === "name") bench.undo();
  if (byId("save").disabled) plot.svg.focus({ preventScroll: true });
});
onSubmit(saving, async ({ reason }) => {
  await bench.save(reason);
  saving.reset();
  history.replaceState(null, "", address(location.pathname, batch.query));
});

const signing = byId("signing").firstElementChild;
let toSign;
byId("sign").addEventListener("click", () => {
  toSign = bench.stored;
  const meanings = bench.isLocked ? ["reopened"] : ["reviewed", "approved"].slice(0, session.role === "manager" ? 2 : 1);
  fill(signing.meaning, options(meanings.map((each) => [each, capitalized(each)])));
  fill(byId("signed"), `Revision ${bench.stored.revision} of ${bench.stored.sample.name}.`);
});
onSubmit(signing, async (values) => {
  const { run, revisions, revision } = toSign;
  await ask("signatures", { ...values, results: { [run.id]: revisions[revision - 1].id } });
  signing.reset();
  await open(run.id);
});

document.addEventListener("keydown", (event) => {
  if (!bench.stored || event.defaultPrevented || document.querySelector("dialog[open]")) return;
  const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  const isTyping = event.target.matches("input, select, textarea");
  const tool = (name) => () => bench.mayEdit && useTool(name);
  const withControl = { s: () => byId("save").click(), ...(!isTyping && { z: () => (event.shiftKey ? bench.redo() : bench.undo()), y: () => bench.redo() }) };
  const alone = isTyping || event.altKey ? {} : {
    n: () => step(1), p: () => step(-1), Escape: () => useTool("zoom"),
    z: tool("zoom"), b: tool("baseline"), a: tool("add"), s: tool("split"), e: tool("event"),
    Delete: () => editor.peak && editor.remove(), "?": () => byId("keys").showModal(),
  };
  const action = (event.ctrlKey || event.metaKey ? withControl : alone)[key];
  if (!action) return;
  event.preventDefault();
  action();
});
addEventListener("beforeunload", (event) => bench.stored && bench.isChanged && event.preventDefault());

const { runId, sequence } = byId("review").dataset;
batch.query = given.has("runs") ? { runs: given.get("runs") } : { sequence: given.get("sequence") ?? sequence };
editor.channel = given.get("channel") ?? undefined;
editor.wanted = given.has("compound") ? { name: given.get("compound") } : undefined;
await open(runId, given.get("revision"));
if (bench.stored && (batch.query.runs || batch.query.sequence)) {
  batch = { ...batch, runs: await ask(address("batch", batch.query)).catch((error) => refuse(error) ?? []) };
  showBatch();
}
