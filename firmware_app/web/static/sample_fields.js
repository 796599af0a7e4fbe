// The details that amounts rest on, as fields of a form.

import { element } from "./elements.js";

const TYPES = ["sample", "standard", "blank", "qc", "suitability", "duplicate", "spike"];
const NUMBERS = {
  level: "Level", weight: "Weight", dilution: "Dilution", multiplier: "Multiplier", injection_volume_ul: "Volume (µL)",
};

function numberField(title, value, dataset) {
  const input = Object.assign(element("input"), { type: "number", step: "any", value: value ?? "" });
  Object.assign(input.dataset, dataset);
  return element("label", title, input);
}

// `amounts` and `values` name the compounds and formula values to ask for.
export function fillFields(parent, details, amounts, values) {
  const type = element("select", ...TYPES.map((each) => new Option(each)));
  Object.assign(type, { value: details.type ?? "sample", ariaLabel: "Type" });
  const keyed = (field, names, title) => [...new Set([...names, ...Object.keys(details[field] ?? {})])]
    .map((key) => numberField(title(key), details[field]?.[key], { field, key }));
  parent.replaceChildren(
    element("label", "Type", type),
    ...Object.entries(NUMBERS).map(([field, title]) => numberField(title, details[field], { field })),
    ...keyed("amounts", amounts, (name) => `Amount of ${name}`),
    ...keyed("values", values, (name) => name),
  );
}

export function readFields(parent) {
  if (!parent.children.length) return {};
  const details = { type: parent.querySelector("select").value, amounts: {}, values: {} };
  for (const { dataset: { field, key }, value, valueAsNumber } of parent.querySelectorAll("input")) {
    if (key === undefined) details[field] = value ? valueAsNumber : null;
    else if (value) details[field][key] = valueAsNumber;
  }
  return details;
}

export function describe(details) {
  const given = Object.entries(NUMBERS).map(([field, title]) => [title.toLowerCase(), details[field]]);
  const pairs = [...given, ...Object.entries({ ...details.amounts, ...details.values })];
  return [
    details.type !== "sample" && details.type,
    ...pairs.filter(([, value]) => value !== null && value !== undefined).map((pair) => pair.join(" ")),
  ].filter(Boolean).join(", ");
}
