// A method's page: every setting as a form, or as the text of its file.

import { ask, latestOnly, mayChange, onSubmit } from "./api.js";
import { badge, button, byId, capitalized, fill, make, options } from "./elements.js";
import { methodSchema, SettingsForm } from "./settings_form.js";
import { tabs } from "./tabs.js";

const SECTIONS = {
  Compounds: ["compounds", "groups", "unknowns", "identification"],
  Quantitation: ["quantitation", "columns"],
  Integration: ["integration", "channels"],
  Limits: ["limits", "suitability"],
  Spectra: ["spectra"],
  Acquisition: ["duration_s", "storage_rate_hz", "timetable"],
};
const { revision, parent } = byId("method").dataset;
const refuse = (error) => { byId("refusal").textContent = capitalized(error.message); };
const latest = latestOnly();
const stored = revision ? await ask(`methods/${revision}`) : { settings: { name: "" }, text: "", warnings: [], calibrations: [], analytes: [] };
let view = stored;
let settings = structuredClone(stored.settings);
let isSaved = false;
let timer;
// Text of the file that has not been taken, because it is wrong or still being typed.
let draft;

const isChanged = () => !isSaved && JSON.stringify(settings) !== JSON.stringify(stored.settings);

function show(isValid) {
  fill(byId("warnings"), isValid && view.warnings.map((each) => make("p.warning", each)));
  fill(byId("badges"), isChanged() && badge("unsaved", "Not saved"));
  // The forms hold the settings from before the draft, and would undo it or be undone by it.
  byId("tabs").inert = byId("name").readOnly = draft !== undefined;
  byId("save").disabled = !mayChange || !isValid || draft !== undefined || (!isChanged() && revision === parent);
  if (byId("send")) byId("send").disabled = isChanged();
}

function take(question, then = () => {}) {
  return latest(question, (answer) => {
    view = answer;
    then();
    byId("refusal").textContent = "";
    show(true);
  }, (error) => {
    refuse(error);
    show(false);
  });
}

function check() {
  clearTimeout(timer);
  timer = setTimeout(() => take(ask("methods/trials", { settings })), 250);
}

const read = (file) => take(ask("methods/read", file), () => {
  [settings, draft] = [structuredClone(view.settings), undefined];
  byId("name").value = settings.name;
  sections.show();
});

function filePanel() {
  const text = make("textarea", { value: view.text, rows: 26, spellcheck: false, ariaLabel: "The method as TOML" });
  const chooser = make("input", { type: "file", accept: ".toml", onchange: () => chooser.files[0] && read(chooser.files[0]) });
  text.oninput = () => {
    draft = text.value;
    show(false);
  };
  const discard = () => {
    draft = undefined;
    sections.show();
    check();
  };
  return [text, make("div.fields", button("Take this text", () => read(text.value || " ")), button("Discard it", discard), make("label", "Or take a method file", chooser))];
}

const form = new SettingsForm(await methodSchema(), check, (kind) => (kind === "compound" ? view.analytes : undefined));
const claimed = ["format", "name", "calibration", ...Object.values(SECTIONS).flat()];
const others = Object.keys(form.root.properties).filter((key) => !claimed.includes(key));
const panel = (keys) => () => make("fieldset", { disabled: !mayChange }, form.fields(form.root, () => settings, "", keys));
const sections = tabs(byId("tabs"), byId("panel"), {
  ...Object.fromEntries(Object.entries({ ...SECTIONS, ...(others.length > 0 && { More: others }) }).map(([title, keys]) => [title, panel(keys)])),
  File: () => make("fieldset", { disabled: !mayChange }, filePanel()),
});

Object.assign(byId("name"), { value: settings.name, disabled: !mayChange }).oninput = ({ target }) => {
  settings.name = target.value.trim();
  check();
};
onSubmit(byId("saving").firstElementChild, async ({ reason }) => {
  const saved = await ask("methods", { settings, parent: parent || null, reason });
  isSaved = true;
  location.assign(`/methods/${saved.revision.id}`);
});
addEventListener("beforeunload", (event) => (isChanged() || (draft && !isSaved)) && event.preventDefault());

if (stored.calibrations.length) {
  fill(byId("calibrations"), stored.calibrations.slice(0, 8).map((each) => (
    make("div.revision", make("a", { href: `/calibrations/${each.id}?method=${revision}` }, each.title), make("p.faint", `${each.actor}: ${each.reason}`)))));
}
const sending = byId("sending")?.firstElementChild;
if (sending) {
  fill(sending.calibration, options([...stored.calibrations.map((each) => [each.id, each.title]), ["", "None"]]));
  onSubmit(sending, async ({ box, instrument, calibration, replace, reason }) => {
    await ask(`boxes/${encodeURIComponent(box)}/methods`, {
      method: stored.settings, calibration: calibration ? await ask(`calibrations/${calibration}`) : null,
      instrument: instrument || null, replace: Boolean(replace), reason,
    });
    location.assign("/boxes");
  });
}
sections.show();
show(Boolean(revision));
