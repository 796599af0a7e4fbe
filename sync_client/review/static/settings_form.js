// Forms for a method's settings, made from their schema so that none can be missing.
// They write into the table that they are given, and then call `changed` with the field's path.

import { ask } from "./api.js";
import { button, capitalized, fill, make, options, typedNumber } from "./elements.js";

const UNITS = { ml_min: "mL/min", min: "min", s: "s", pct: "%", hz: "Hz", ul: "µL", mm: "mm", nm: "nm", deg: "°", mau: "mAU", m: "m" };
const WORDS = { rt: "retention time", rrt: "RRT", lod: "LOD", loq: "LOQ", rsd: "RSD" };
// What a list's item shows first; the rest is folded away.
const MAIN = {
  Compound: ["name", "rt_min", "window_min", "window_pct", "levels", "amount", "required", "reference"],
  Group: ["name", "compounds", "start_min", "end_min", "levels"],
  Limit: ["figure", "compound", "min", "max", "max_rsd_pct", "types"],
  Quantitation: ["unit", "fit", "weight", "origin", "response", "internal_standard"],
};
// What holds where neither a compound nor this table says.
const USUAL = { "quantitation.fit": "linear", "quantitation.weight": "none", "quantitation.origin": "ignore", "quantitation.response": "area" };
const NAMING_COMPOUNDS = ["compound", "internal_standard", "relative_to", "calibrated_as", "resolved_from"];
let loading;

export const methodSchema = () => (loading ??= ask("method-schema"));

export function titleOf(key) {
  const unit = Object.keys(UNITS).find((ending) => key.endsWith(`_${ending}`));
  const words = (unit ? key.slice(0, -unit.length - 1) : key).split("_").map((word) => WORDS[word] ?? word);
  return capitalized(words.join(" ").replace("r squared", "R²")) + (unit ? ` (${UNITS[unit]})` : "");
}

// A comma between digits may be a decimal one, so it does not separate.
const typedList = (text, isOfNumbers) => {
  const between = text.includes(";") ? ";" : isOfNumbers ? /,?\s+/ : /,\s+/;
  const words = text.split(between).map((word) => word.trim()).filter(Boolean);
  return isOfNumbers ? words.map(typedNumber) : words;
};

const told = (value) => (Array.isArray(value) ? value.join("; ") : String(value ?? ""));

export class SettingsForm {
  // `suggest` gives the compounds' and the channels' names.
  constructor(schema, changed, suggest) {
    Object.assign(this, { schema, changed, suggest });
    this.root = this.resolved(schema);
  }

  resolved(kind) {
    if (kind.$ref) return this.schema.$defs[kind.$ref.split("/").pop()];
    const kinds = kind.anyOf?.filter((each) => each.type !== "null");
    return kinds?.length === 1 ? this.resolved(kinds[0]) : kind;
  }

  // The kinds that a list's items can have, by their `type` if there are several.
  itemKinds(list) {
    const kinds = (list.items.anyOf ?? [list.items]).map((each) => this.resolved(each));
    return new Map(kinds.map((kind) => [kind.properties?.type?.enum?.[0] ?? "", kind]));
  }

  // `table` is a function, so that a table is made only once something is put into it.
  fields(kind, table, path, keys) {
    const all = Object.keys(kind.properties).filter((key) => !["type", "format", "calibration", "references"].includes(key));
    const main = keys ?? MAIN[kind.title] ?? all;
    const shown = (some) => make("div.settings", some.map((key) => this.field(kind.properties[key], table, key, path ? `${path}.${key}` : key)));
    const rest = keys ? [] : all.filter((key) => !main.includes(key));
    return [shown(main), rest.length > 0 && folded("More settings", () => shown(rest))];
  }

  field(given, table, key, path) {
    const kind = this.resolved(given);
    const put = (value) => {
      if (value === undefined) delete table(true)[key];
      else table(true)[key] = value;
      this.changed(path);
    };
    const inner = (empty) => (isWriting) => (isWriting ? (table(true)[key] ??= empty()) : table()[key] ?? empty());
    if (kind.properties) return given.anyOf ? this.optional(kind, table, key, path, put) : this.group(key, this.fields(kind, inner(Object), path));
    if (kind.additionalProperties) return this.group(key, this.named(kind, inner(Object), path));
    if (kind.items && [...this.itemKinds(kind).values()][0].properties) return this.group(key, this.list(kind, inner(Array), path));
    return make("label", { title: key }, titleOf(key), this.control(kind, given.default ?? USUAL[path], table()[key], key, path, put));
  }

  group(key, parts) {
    return make("div", make("h3", titleOf(key)), parts);
  }

  optional(kind, table, key, path, put) {
    const holder = make("div");
    const draw = () => fill(holder, table()[key] && this.fields(kind, () => table()[key], path));
    const first = kind.required?.flatMap((name) => kind.properties[name].enum?.slice(0, 1).map((value) => [name, value]) ?? []);
    const onchange = ({ target }) => {
      put(target.checked ? Object.fromEntries(first ?? []) : undefined);
      draw();
    };
    const tick = make("input", { type: "checkbox", checked: Boolean(table()[key]), onchange, "data-key": path });
    return make("div", make("label.tick", tick, titleOf(key)), draw());
  }

  control(kind, usual, value, key, path, put) {
    const choices = kind.type === "boolean" ? [true, false] : kind.enum;
    if (choices) {
      const text = (choice) => ({ true: "yes", false: "no" })[choice] ?? String(choice).replaceAll("_", " ");
      const none = ["", usual === null || usual === undefined ? "not set" : `${text(usual)} (usual)`];
      const onchange = ({ target }) => put(choices.find((choice) => String(choice) === target.value));
      return make("select", { onchange, "data-key": path }, options([none, ...choices.map((each) => [String(each), text(each)])], told(value)));
    }
    const isOfNumbers = ["number", "integer"].includes((kind.items || kind.prefixItems?.[0])?.type);
    const read = (text) => {
      if (kind.type === "array") return typedList(text, isOfNumbers);
      return kind.type === "string" ? text : typedNumber(text);
    };
    const input = make("input", {
      value: told(value),
      placeholder: told(usual) || (isOfNumbers ? "1; 2; …" : ""),
      autocomplete: "off",
      "data-key": path,
      oninput: () => put(input.value.trim() ? read(input.value.trim()) : undefined),
    });
    const names = key === "figure" ? this.schema["x-figures"] : this.suggest(NAMING_COMPOUNDS.includes(key) ? "compound" : key);
    if (!names) return input;
    input.setAttribute("list", `list ${path}`.replaceAll(/\s/g, "-"));
    return [input, make("datalist", { id: input.getAttribute("list") }, options(names))];
  }

  // `openAt` is the index of an item to begin with open.
  list(kind, items, path, openAt) {
    const kinds = this.itemKinds(kind);
    const holder = make("div");
    const choice = kinds.size > 1 && make("select", { "aria-label": "Kind to add" }, options([...kinds.keys()].map((tag) => [tag, titleOf(tag)])));
    const noun = kinds.size > 1 ? "" : ` ${[...kinds.values()][0].title.replace(/\B[A-Z]/g, " $&").toLowerCase()}`;
    const adder = button(`Add${noun}`, () => {
      items(true).push(choice ? { type: choice.value } : {});
      this.changed();
      draw(items().length - 1).querySelector("details[open] :is(input, select)")?.focus();
    });
    const row = (item, index, isOpen) => {
      const body = () => this.fields(kinds.get(item.type ?? ""), () => item, `${path}[${index + 1}]`);
      const details = folded(summaryOf(item, index), body, isOpen);
      details.addEventListener("input", () => { details.firstChild.textContent = summaryOf(item, index); });
      return removable(details, `number ${index + 1}`, () => {
        items(true).splice(index, 1);
        this.changed();
        draw();
        adder.focus();
      });
    };
    const draw = (open) => fill(holder, items().map((item, index) => row(item, index, index === open)));
    return [draw(openAt), make("div.actions.adding", choice, adder)];
  }

  // A table whose keys are the user's own, as for channels.
  named(kind, table, path) {
    const own = this.resolved(kind.additionalProperties);
    const holder = make("div");
    const name = make("input", { "aria-label": "Name to add", placeholder: "Name" });
    const body = (key) => (own.properties
      ? folded(key, () => this.fields(own, () => table()[key], `${path}.${key}`))
      : make("label", key, this.control(own, null, table()[key], "", `${path}.${key}`, (value) => {
        table()[key] = value ?? "";
        this.changed(`${path}.${key}`);
      })));
    const edit = (action) => () => {
      action(table(true));
      this.changed();
      draw();
      name.focus();
    };
    const draw = () => fill(holder, Object.keys(table()).map((key) => removable(body(key), key, edit((all) => delete all[key]))));
    const add = edit((all) => {
      if (name.value.trim()) all[name.value.trim()] ??= own.properties ? {} : 1;
      name.value = "";
    });
    return [draw(), make("div.actions.adding", name, button("Add", add))];
  }
}

function summaryOf(item, index) {
  const { type, name, figure, ...rest } = item;
  const said = Object.entries(rest)
    .filter(([, value]) => typeof value !== "object" || typeof value[0] === "number")
    .slice(0, 3).map(([key, value]) => {
      const [, title, unit = ""] = titleOf(key).match(/^(.*?)(?: \((.*)\))?$/);
      return `${key === "rt_min" ? "at" : title.toLowerCase()} ${told(value)} ${unit}`.trim();
    });
  return `${index + 1}. ${[[name ?? figure ?? (type && titleOf(type))].filter(Boolean), said].flat().join(", ") || "New"}`;
}

const removable = (body, name, remove) => (
  make("div.item", body, button("Remove", remove, { className: "plain", ariaLabel: `Remove ${name}` }))
);

// Its contents are made when it is first opened, as a method may have hundreds.
export function folded(title, contents, isOpen = false) {
  const details = make("details", { open: isOpen }, make("summary", title), isOpen && contents());
  details.addEventListener("toggle", () => {
    if (details.open && details.children.length === 1) fill(details, details.firstChild, contents());
  });
  return details;
}
