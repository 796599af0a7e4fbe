// A batch's form: each run's details, the method, and what to do about the calibration.

import { address, ask, latestOnly, onSubmit } from "./api.js";
import { byId, fill, make, notes, options } from "./elements.js";
import { SAMPLE_TYPES } from "./review_panels.js";
import { asSpreadsheet } from "./spreadsheet.js";

const form = byId("processing");
const offered = JSON.parse(form.dataset.form);
const given = new URLSearchParams(location.search);
// A calibration that was just saved is for the runs that have the one before it.
const isReplaced = (run) => run.calibration === given.get("replacing");
const isMeant = (run) => !given.has("replacing") || !offered.rows.some(isReplaced) || isReplaced(run);
const runs = offered.rows.map((run) => ({ ...run, details: {}, isChosen: !run.aside && isMeant(run) }));
const { sequence, link } = form.dataset;
const latest = latestOnly();
const FIRST = { name: "Sample", type: "Type", level: "Level" };
const LAST = { dilution: "Dilution", weight: "Weight", multiplier: "Multiplier", injection_volume_ul: "Volume (µL)" };
let method;
let shownKeys = [];

// What was typed for another method's compounds is kept, in case that is chosen again.
const typedFor = (run) => Object.fromEntries(Object.entries(run.details).filter(([key]) => shownKeys.includes(key)));

function cell(run, number, key, title, stored) {
  const value = run.details[key] ?? String(stored ?? "");
  const oninput = ({ target }) => {
    if (target.value.trim() === String(stored ?? "")) delete run.details[key];
    else run.details[key] = target.value.trim();
    if (key === "type") showChoices();
  };
  const more = { oninput, disabled: run.is_locked, ariaLabel: `${title} of run ${number}` };
  const control = key === "type" ? make("select", more, options(SAMPLE_TYPES, value)) : make("input", { value, size: 1, autocomplete: "off", ...more });
  return make("td", { className: key in FIRST ? key : "" }, control);
}

function showRuns() {
  const unitOf = (name) => [...(method.settings.compounds ?? []), ...(method.settings.groups ?? [])]
    .find((each) => each.name === name).unit ?? method.settings.quantitation?.unit;
  const own = (titles) => Object.entries(titles).map(([key, title]) => [key, title, (sample) => sample[key]]);
  const columns = [
    ...own(FIRST),
    ...method.analytes.map((name) => [name, name + (unitOf(name) ? ` (${unitOf(name)})` : ""), (sample) => sample.amounts[name]]),
    ...own(LAST),
    ...method.sample_values.map((name) => [name, name, (sample) => sample.values[name]]),
  ];
  shownKeys = columns.map(([key]) => key);
  const tick = (run, number) => make("label.tick", make("input", {
    type: "checkbox", checked: run.isChosen, ariaLabel: `Process run ${number}`,
    onchange: ({ target }) => { run.isChosen = target.checked; },
  }), number);
  const row = (run, index) => run.parent && make("tr", make("td", tick(run, index + 1)), make("td.faint", run.source || run.sample.vial),
    columns.map(([key, title, stored]) => cell(run, index + 1, key, title, stored(run.sample))),
    make("td.faint", run.is_locked ? "approved" : run.aside));
  fill(byId("runs"), make("thead", make("tr", ["#", "File or vial", ...columns.map(([, title]) => title), ""].map((title) => make("th", { scope: "col" }, title)))), make("tbody", runs.map(row)));
}

// Until somebody chooses, it follows what the runs are.
function showChoices() {
  const hasStandards = runs.some((run) => (run.details.type ?? run.sample.type) === "standard");
  const hasOne = form.calibration.length > 0 && method.analytes.length > 0;
  const choices = [
    sequence && ["sequence", "As the sequence calibrated, from its standards"],
    method.analytes.length > 0 && ["new", "A new one from the standards here"],
    ...(hasOne ? [["keep", "An existing one, as it is"], ["add", "An existing one, with these standards added"],
      ["replace", "An existing one, with these levels replaced"], ["average", "An existing one, averaged with these standards"]] : []),
    ["none", "None"],
  ].filter(Boolean);
  const usual = hasOne && (given.has("calibration") || !(sequence || hasStandards)) ? "keep" : choices[0][0];
  fill(form.plan, options(choices, form.plan.dataset.chosen ?? usual));
  form.calibration.parentElement.hidden = ["sequence", "new", "none"].includes(form.plan.value);
}

function takeMethod() {
  latest(ask(`methods/${form.method_id.value}`), (view) => {
    method = view;
    const lines = [...offered.calibrations, ...view.calibrations];
    const titles = new Map(lines.map(({ id, title }) => [id, offered.used.includes(id) ? `${title}, in use here` : title]));
    fill(form.calibration, options([...titles]));
    byId("later").hidden = view.revision.is_latest;
    byId("no-compounds").hidden = view.analytes.length > 0;
    showChoices();
    showRuns();
  }, (error) => { form.querySelector(".refusal").textContent = error.message; });
}

form.method_id.onchange = takeMethod;
form.plan.onchange = () => {
  form.plan.dataset.chosen = form.plan.value;
  showChoices();
};

onSubmit(form, async ({ method_id: methodId, plan, calibration, reason }) => {
  const left = runs.findIndex((run) => !run.isChosen && Object.keys(typedFor(run)).length);
  if (left >= 0) throw new Error(`Run ${left + 1} has changes, but is not ticked.`);
  const outcome = await ask("batch/results", {
    runs: runs.filter((run) => run.isChosen && run.parent).map((run) => ({ id: run.id, parent: run.parent, details: typedFor(run) })),
    method: methodId,
    calibration: ["sequence", "none"].includes(plan) ? null : (plan === "new" ? method.calibrations[0]?.id : calibration) ?? null,
    update: ["sequence", "none", "keep"].includes(plan) ? null : plan,
    sequence: plan === "sequence" ? sequence : null,
    reason,
  });
  const curves = outcome.calibration && `${address(`/calibrations/${outcome.calibration}`, { method: methodId })}&${link}`;
  const done = fill(byId("outcome"),
    make("p.done", `${outcome.results} run${outcome.results === 1 ? " has a new result" : "s have new results"}. The earlier ones are kept.`),
    notes(outcome.notes),
    make("p.actions", curves && make("a.button.main", { href: curves }, "Look at the curves"), make("a.button", { href: `/batch?${link}` }, "Look at the results")));
  [form.hidden, done.hidden] = [true, false];
  done.querySelector("a").focus();
});
asSpreadsheet(byId("runs"));
addEventListener("beforeunload", (event) => !form.hidden && runs.some(({ details }) => Object.keys(details).length) && event.preventDefault());
takeMethod();
