// The panels beside a run's plot.

import { address, ask } from "./api.js";
import { badge, button, capitalized, figure, make, notes, options, typedNumber, when } from "./elements.js";
import { folded, titleOf } from "./settings_form.js";

const OF_DETECTOR = {
  apex: ["apex_threshold", "liftoff_pct", "touchdown_pct", "skim_riders", "bridge_spikes"],
  slope: ["threshold", "noise_threshold", "area_threshold", "noise_range_min", "follow_width"],
  counts: [],
};
export const SAMPLE_TYPES = ["sample", "standard", "qc", "blank", "suitability", "duplicate", "spike"];

const editable = (bench, ...parts) => make("fieldset", { disabled: !bench.mayEdit }, parts);

// `fields` has each label's first value. `action` gets the typed numbers in that order.
function numbersForm(verb, fields, action) {
  const inputs = Object.entries(fields).map(([label, value]) => make("input", { value, required: true, inputMode: "decimal", "data-key": label }));
  const onsubmit = (event) => {
    event.preventDefault();
    action(...inputs.map((input) => typedNumber(input.value.trim())));
  };
  return make("form.row", { onsubmit }, Object.keys(fields).map((label, n) => make("label", label, inputs[n])), make("button", { "data-key": verb }, verb));
}

function selectedPeak(editor) {
  const { peak, selected, shown, bench } = editor;
  const unit = shown.result.unit || "units";
  const name = make("input", { value: shown.names[selected], maxLength: 200, list: "compound-names", autocomplete: "off", "data-key": "name" });
  const onsubmit = (event) => {
    event.preventDefault();
    editor.rename(name.value.trim());
  };
  const makeCompound = () => editor.makeCompound(name.value.trim() || `Peak ${selected + 1}`);
  const [start, end] = [peak.start_min, peak.end_min].map((time) => Number(time.toFixed(4)));
  const [low, high] = [peak.baseline[0], peak.baseline.at(-1)].map(([, level]) => Number(level.toPrecision(7)));
  const moved = (from, to) => editor.move({ ...(from !== start && { start: from }), ...(to !== end && { end: to }) });
  const join = (text, side, time) => button(text, () => editor.join(time), { disabled: peak.code[side].toUpperCase() !== "V" });
  return [
    make("h2", `Peak ${selected + 1}, at ${peak.rt_min.toFixed(3)} min`),
    make("p.faint", [`Area ${figure(peak.area)} ${unit}·s`, shown.amounts[selected]].filter(Boolean).join(", amount ")),
    editable(bench,
      make("form.row", { onsubmit }, make("label", "Name", name), make("datalist", { id: "compound-names" }, options(bench.shown.analytes)), make("button", { "data-key": "Rename" }, "Rename")),
      make("p.actions", button("Add to the method as a compound", makeCompound, { disabled: bench.shown.analytes.includes(shown.names[selected]) })),
      numbersForm("Move limits", { "Start (min)": start, "End (min)": end }, moved),
      numbersForm("Move baseline", { "Level at start": low, "Level at end": high }, (first, last) => (
        editor.baseline({ time: start, level: first }, { time: end, level: last }))),
      numbersForm("Split", { "Split at (min)": "" }, (time) => editor.split({ time })),
      make("p.actions", join("Join earlier", 0, peak.start_min), join("Join later", 1, peak.end_min), button("Delete", () => editor.remove()))),
  ];
}

function editText({ type, at_min, start_min, end_min, to_min, to }) {
  const place = at_min === undefined ? `from ${start_min.toFixed(3)} to ${end_min.toFixed(3)}` : `at ${at_min.toFixed(3)}`;
  return `${titleOf(type)} ${place} min${to_min === undefined ? "" : `, to ${to_min.toFixed(3)}`}${to === undefined ? "" : `: ${to || "no name"}`}`;
}

export function peakPanel(editor) {
  const remover = (index) => button("Remove", () => editor.edit([], (_, n) => n === index), { className: "plain", ariaLabel: `Remove edit ${index + 1}` });
  const { edits } = editor.shown.result;
  return [
    editor.peak ? selectedPeak(editor) : make("p.faint", "Pick a peak on the plot or in the table to name it, move its baseline, split it or delete it."),
    editable(editor.bench,
      make("h3", "Add a peak"),
      numbersForm("Add", { "From (min)": "", "To (min)": "" }, (from, to) => editor.add({ time: from }, { time: to })),
      edits.length > 0 && [make("h3", "Manual edits"), edits.map((edit, index) => make("div.item", editText(edit), remover(index)))]),
  ];
}

// `others` are the runs that can be a blank.
export function integrationPanel(editor, others, redrawn, openEvent) {
  const { bench, form, integrationKind: kind, shown: { result } } = editor;
  const detector = result.settings?.detector ?? "apex";
  const main = ["detector", "width_s", ...OF_DETECTOR[detector].slice(0, 1), "min_area", "min_height"];
  const rest = Object.keys(kind.properties).filter((key) => ![...main, "events"].includes(key));
  const ofOthers = Object.entries(OF_DETECTOR).flatMap(([name, keys]) => (name === detector ? [] : keys));
  const isInUse = (key) => !ofOthers.includes(key) || key in editor.integration();
  const scope = make("select", { "data-key": "scope", onchange: () => redrawn(editor.isOwn = scope.value === "own") },
    options([["own", `${result.name} alone`], ["all", "every channel"]], editor.isOwn ? "own" : "all"));
  const overridden = Object.keys(editor.ownSettings).map((key) => titleOf(key).toLowerCase());
  const chosen = bench.state.blanks[result.name] ?? "";
  const blanks = new Map([["", "none"], [chosen, chosen.slice(0, 8) || "none"], ...others.map((run) => [run.id, run.title])]);
  const blank = make("select", { "data-key": "blank", onchange: () => bench.attempt((state) => { state.blanks[result.name] = blank.value; }) }, options([...blanks], chosen));
  return editable(bench,
    (editor.isOwn || bench.shown.channels.length > 1) && make("label.spaced", "These settings are for", scope),
    !editor.isOwn && overridden.length > 0 && make("p.warning", `${result.name} has its own ${overridden.join(", ")}, which hold for it instead.`),
    form.fields(kind, editor.integration, "integration", main),
    folded("More settings", () => form.fields(kind, editor.integration, "integration", rest.filter(isInUse))),
    make("h3", "Timed events"),
    form.list(form.resolved(kind.properties.events), editor.events, "events", openEvent),
    blanks.size > 1 && make("label", "Blank to subtract", blank));
}

// What a setting that is left empty has become.
export function showAutomatic(panel, used) {
  for (const input of panel.querySelectorAll("input[data-key^='integration.']")) {
    const key = input.dataset.key.slice("integration.".length);
    if (typeof used?.[key] === "number") input.placeholder = `${used.automatic.includes(key) ? "auto " : ""}${Number(used[key].toPrecision(4))}`;
  }
}

export function methodPanel(editor, refuse) {
  const { bench, form } = editor;
  const { state, shown } = bench;
  const method = make("select", { "data-key": "method" }, options([["", state.method.name]]));
  const calibration = make("select", { "data-key": "calibration" });
  const calibrationText = (each) => [each.id, each.title];
  const listCalibrations = (lines) => {
    const choices = new Map([["", "none"], ...[shown.calibration, ...lines].filter(Boolean).map(calibrationText)]);
    calibration.replaceChildren(...options([...choices], state.calibration));
  };
  listCalibrations([]);
  ask("methods").then(async (methods) => {
    method.append(...options(methods.map((each) => [each.id, `Take ${each.name}, revision ${each.number} from ${each.place}`])));
    const own = methods.find((each) => each.name === state.method.name);
    if (own) listCalibrations((await ask(`methods/${own.id}`)).calibrations);
  }).catch(refuse);
  method.onchange = () => method.value && ask(`methods/${method.value}`).then((other) => bench.attempt((now) => {
    const kept = other.calibrations.find((each) => each.id === now.calibration) ?? other.calibrations[0];
    Object.assign(now, { method: other.settings, calibration: kept?.id ?? "" });
  })).catch(refuse);
  calibration.onchange = () => bench.attempt((now) => { now.calibration = calibration.value; });
  const part = (key) => form.field(form.root.properties[key], () => bench.state.method, key, key);
  return editable(bench,
    make("label.spaced", "Method", method), make("label.spaced", "Calibration", calibration),
    ["compounds", "quantitation", "limits"].map(part),
    folded("Identification, groups, suitability", () => ["identification", "groups", "unknowns", "suitability", "columns"].map(part)));
}

export function samplePanel(bench) {
  const { sample } = bench.stored;
  const field = (key, label, stored) => {
    const value = bench.state.details[key] ?? String(stored ?? "");
    const oninput = ({ target }) => {
      if (target.value.trim() === String(stored ?? "")) delete bench.state.details[key];
      else bench.state.details[key] = target.value.trim();
      bench.commit(`details.${key}`);
    };
    const more = { oninput, "data-key": `details.${key}` };
    return make("label", label, key === "type" ? make("select", more, options(SAMPLE_TYPES, value)) : make("input", { value, autocomplete: "off", ...more }));
  };
  const labels = { name: "Sample name", lims_id: "LIMS id", of: "Duplicate or spike of" };
  const own = ["name", "type", "level", "dilution", "weight", "multiplier", "injection_volume_ul", "vial", "operator", "lims_id", "of", "comment"];
  const group = (title, names, values) => names.length > 0 && [make("h3", title), make("div.settings", names.map((name) => field(name, name, values[name])))];
  return editable(bench,
    make("div.settings", own.map((key) => field(key, labels[key] ?? titleOf(key), sample[key]))),
    group("Known or added amounts", bench.shown.analytes, sample.amounts),
    group("Values for formulas", bench.shown.sample_values, sample.values));
}

export function historyPanel(bench, open) {
  const { run, revisions, revision, history } = bench.stored;
  const signature = (each) => make("p", badge(each.meaning), ` by ${each.signer}, ${when(each.at)}`, each.comment && `: ${each.comment}`);
  const entry = (each) => make("div.revision",
    make("div.actions", make("b", `Revision ${each.number}`),
      each.number === revision ? badge("shown") : button("Show", () => open(each.number), { className: "plain", ariaLabel: `Show revision ${each.number}` }),
      each.number > 1 && make("a", { href: address(`/runs/${run.id}/compare`, { first: each.number - 1, second: each.number }) }, "Compare")),
    make("p", capitalized(each.reason)), make("p.faint", `${each.actor}, ${when(each.at)}`), each.signatures.map(signature));
  return [
    revisions.toReversed().map(entry),
    history.length > 0 && [make("h3", "Details and logbook"), notes(history)],
    make("p.faint", "Run ", make("span.id", run.id), ", data SHA-256 ", make("span.id", run.sha256)),
    document.body.dataset.role === "manager" && make("a", { href: address("/audit", { run: run.id }) }, "This run in the audit trail"),
  ];
}
