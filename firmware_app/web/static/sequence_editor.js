// Writing a sequence, or reading one from a file; checking it; and changing the rows still to run.

import { ask, commands, refuse } from "./api.js";
import { byId, counted, element, fill, row, setText, span } from "./elements.js";
import { button, field, folded, line } from "./form_fields.js";

const TYPES = ["", "standard", "blank", "qc", "suitability", "duplicate", "spike"];
const UPDATES = ["", "new", "add", "replace", "average", "weighted", "bracket", "none"];
const CONDITIONS = ["qc", "suitability", "calibration", "concentration", "hardware", "any"];
const ENDINGS = ["continue", "alarm", "pause", "stop", "abort", "shutdown"];
const MOST_FILE_BYTES = 2_000_000;

const editor = byId("editor");
let instruments = [];
// The table being edited, where it is to run, and the sequence that it is of, if it is loaded.
let draft;

export const knowInstruments = (all) => (instruments = all);

export function rowFields(entry, methods) {
  const others = Object.entries({ ...entry.amounts, ...entry.values }).map((pair) => pair.join(" "));
  const hidden = ["weight", "dilution", "multiplier", "injection_volume_ul", "amount", "internal_standard_amount", "update", "interval"]
    .filter((key) => key in entry).map((key) => `${key.replaceAll("_", " ")} ${entry[key]}`);
  const summary = [...hidden, ...others, entry.rules?.length && counted(entry.rules.length, "rule")].filter(Boolean);
  const more = folded(summary.length ? `More: ${summary.join(", ")}` : "More", () => [line(
    field(entry, "method", "Method", ["", ...methods], { placeholder: "usual" }),
    field(entry, "weight", "Weight", "number"),
    field(entry, "dilution", "Dilution", "number"),
    field(entry, "multiplier", "Multiplier", "number"),
    field(entry, "injection_volume_ul", "Volume (µL)", "number"),
    field(entry, "amount", "Amount", "number"),
    field(entry, "internal_standard_amount", "Int. standard", "number"),
    field(entry, "update", "Update", UPDATES, { placeholder: "usual" }),
    field(entry, "interval", "Interval", "number"),
    field(entry, "weight_pct", "Update %", "number"),
    field(entry, "of", "Made from"),
    field(entry, "lims_id", "LIMS id"),
    field(entry, "comment", "Comment", "text", { className: "wide" }),
  )]);
  // Once its fields show, the summary would go out of date.
  more.addEventListener("toggle", () => setText(more.firstChild, others.length ? `More: ${others.join(", ")}` : "More"));
  return [
    field(entry, "sample", "Sample name", "text", { className: "wide" }),
    field(entry, "vial", "Vial"),
    field(entry, "type", "Type", TYPES, { placeholder: "sample" }),
    field(entry, "level", "Level", "number"),
    field(entry, "injections", "Times", "number", { placeholder: "1" }),
    more,
  ];
}

function showList(parent, list, fields, isLocked = () => false) {
  const again = () => showList(parent, list, fields, isLocked);
  parent.replaceChildren(...list.map((entry, index) => {
    const move = (by) => () => {
      list.splice(index + by, 0, ...list.splice(index, 1));
      again();
    };
    const remove = () => {
      list.splice(index, 1);
      again();
    };
    const up = Object.assign(button("↑", move(-1)), { ariaLabel: "Move up", disabled: index === 0 });
    const away = Object.assign(button("✕", remove), { ariaLabel: "Remove" });
    const inputs = fields(entry);
    const last = inputs.at(-1).tagName === "DETAILS" ? [inputs.pop()] : [];
    const legend = element("legend", `${parent.dataset.noun} ${index + 1}`);
    return Object.assign(element("fieldset", legend, line(...inputs, up, away, ...last)), { disabled: isLocked(index + 1) });
  }));
}

function ruleFields(rule) {
  return [
    field(rule, "on", "On", CONDITIONS),
    field(rule, "result", "Result", ["", "pass", "review", "below", "above"], { placeholder: "fail" }),
    field(rule, "action", "Do", [...ENDINGS, "reinject", "goto"]),
    field(rule, "times", "At most", "number", { placeholder: "1" }),
    field(rule, "row", "Go to row", "number"),
    field(rule, "then", "Then", ["", ...ENDINGS], { placeholder: "pause" }),
  ];
}

function settingFields({ table, repeat, methods, instrument }) {
  const { outputs } = instruments.find(({ name }) => name === instrument);
  const named = (isRelay) => ["", ...outputs.filter(({ states }) => states.includes("on") === isRelay).map(({ name }) => name)];
  return [line(
    field(table, "method", "Method", ["", ...methods], { placeholder: "the instrument's" }),
    field(table, "trigger", "Injected by", ["", "autosampler", "box"], { placeholder: "as wired" }),
    field(table, "vial_valve", "Vial valve", named(false), { placeholder: "none" }),
    field(table, "load_relay", "Load relay", named(true), { placeholder: "none" }),
    field(table, "load_s", "Load (s)", "number"),
    field(table, "wait_s", "Wait (s)", "number"),
    field(table, "ready_timeout_s", "Timeout (s)", "number"),
    field(repeat, "every_min", "Repeat (min)", "number", { placeholder: repeat.at?.join(" ") }),
    field(repeat, "rounds", "Rounds", "number"),
    field(table, "shutdown_method", "Shutdown", ["", ...methods], { placeholder: "none" }),
    field(table, "operator", "Operator"),
  ), line(
    field(table, "shutdown_at_end", "Shut down at the end", "checkbox"),
    field(table, "resume_after_restart", "Go on after a power cut", "checkbox"),
    field(table, "keep_calibration", "Keep its calibration", "checkbox", { usual: true }),
  )];
}

const showRows = () => showList(byId("editor-rows"), draft.table.rows, (entry) => rowFields(entry, draft.methods), (n) => draft.locked.includes(n));
const showRules = () => showList(byId("editor-rules"), draft.table.rules, ruleFields);

function showRemarks(notes, injections = [], totals = "") {
  fill(byId("editor-notes"), [...new Set([...draft.notes, ...notes])], (note) => element("li", note));
  setText(byId("editor-totals"), totals);
  byId("editor-plan").hidden = !injections.length;
  fill(byId("editor-plan").tBodies[0], injections, (each) =>
    row([String(each.number), each.vial, each.sample, [each.type, each.level, each.update].filter(Boolean).join(" ")]));
}

export async function openEditor({ table = { rows: [{}] }, id = null, edition, locked = [], instrument, notes = [] } = {}) {
  const name = instrument ?? instruments[0].name;
  const methods = await ask(`methods?instrument=${encodeURIComponent(name)}`);
  const { repeat = {}, ...rest } = structuredClone(table);
  draft = { table: { rules: [], ...rest }, repeat, id, edition, locked, instrument: name, methods, notes };
  const where = field(draft, "instrument", "Instrument", instruments.map((each) => each.name));
  where.hidden = instruments.length < 2 || Boolean(id);
  where.addEventListener("change", () => openEditor({ ...draft, table: whole() }));
  const reason = id ? [field(draft, "reason", "Reason for the change", "text", { className: "wide" })] : [];
  byId("editor-head").replaceChildren(field(draft.table, "name", "Sequence name", "text", { className: "wide" }), where, ...reason, folded("Settings", () => settingFields(draft)));
  showRows();
  showRules();
  showRemarks([]);
  for (const part of editor.querySelectorAll(".of-new")) part.hidden = Boolean(id);
  editor.querySelector(".refusal").hidden = true;
  editor.hidden = false;
  editor.scrollIntoView({ behavior: "smooth" });
}

const whole = () => ({ ...draft.table, ...(Object.keys(draft.repeat).length && { repeat: draft.repeat }) });

async function check() {
  const plan = await ask("sequences/plan", { sequence: whole(), instrument: draft.instrument });
  const totals = `${counted(plan.injections.length, "injection")}, at least ${span(plan.time_s)}, up to ${(plan.disk_bytes / 1e6).toFixed(1)} MB.`;
  showRemarks(plan.notes, plan.injections, totals);
  return plan;
}

async function save(start) {
  if (draft.id) {
    await ask(`sequences/${draft.id}/edit`, { sequence: whole(), edition: draft.edition, reason: draft.reason ?? "" });
  } else {
    const { notes } = await check();
    if (start && notes.length && !confirm(`${notes.slice(0, 5).join("\n")}\n\nStart all the same?`)) return;
    const { id } = await ask("sequences", { sequence: whole(), instrument: draft.instrument });
    // If it cannot start, it is loaded all the same, and must not be loaded twice.
    editor.hidden = true;
    if (start) await ask(`sequences/${id}/control`, { command: "start" }).catch((error) => refuse(byId("new-sequence"), error));
  }
  editor.hidden = true;
  commands.dispatchEvent(new CustomEvent("done", { detail: "sequences" }));
}

async function readFile(file) {
  if (file.size > MOST_FILE_BYTES) throw Object.assign(new Error(`${file.name}: it is over the limit of 2 MB`), { status: 413 });
  const data = await new Promise((resolve) => {
    const reader = Object.assign(new FileReader(), { onload: () => resolve(reader.result.split(",").at(-1)) });
    reader.readAsDataURL(file);
  });
  const { table, errors, notes } = await ask("sequences/read", { name: file.name.slice(-200), data });
  // A cell that could not be read is missing from the table, so the table must not be used.
  if (errors.length) throw Object.assign(new Error(errors.slice(0, 200).join("\n")), { status: 400 });
  await openEditor({ table, notes });
  await attempt(byId("editor-check"), check);
}

async function attempt(control, work) {
  control.disabled = control.closest("section").querySelector(".refusal").hidden = true;
  try {
    await work();
  } catch (error) {
    refuse(control, error);
  } finally {
    control.disabled = false;
  }
}

const onPress = (id, work) => (byId(id).onclick = ({ target }) => attempt(target, work));

onPress("new-sequence", () => openEditor());
onPress("editor-check", check);
onPress("editor-save", () => save(false));
onPress("editor-start", () => save(true));
onPress("editor-close", () => (editor.hidden = true));
onPress("editor-add-row", () => {
  const { vial = "" } = draft.table.rows.at(-1) ?? {};
  draft.table.rows.push(/^\d+$/.test(vial) ? { vial: String(Number(vial) + 1) } : {});
  showRows();
  byId("editor-rows").lastChild.querySelector("input").focus();
});
onPress("editor-add-rule", () => {
  draft.table.rules.push({ on: "qc", action: "reinject" });
  showRules();
});
byId("sequence-file").onchange = async ({ target }) => {
  if (target.files.length) await attempt(target, () => readFile(target.files[0]));
  target.value = "";
};
