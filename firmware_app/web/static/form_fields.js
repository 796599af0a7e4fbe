// Inputs that write straight into a plain object. An empty one leaves its key out.

import { element } from "./elements.js";

function store(target, key, value) {
  if (value === "" || value === null) delete target[key];
  else target[key] = value;
}

// `kind` is "text", "number", "checkbox", or a list of choices, of which "" is the default.
export function field(target, key, title, kind = "text", more = {}) {
  let input;
  if (Array.isArray(kind)) {
    const given = target[key] ?? "";
    const choices = kind.includes(given) ? kind : [...kind, given];
    input = element("select", ...choices.map((each) => new Option(each || more.placeholder || "", each)));
    Object.assign(input, { value: given, ariaLabel: title });
    input.onchange = () => store(target, key, input.value);
  } else if (kind === "checkbox") {
    input = Object.assign(element("input"), { type: kind, checked: target[key] ?? more.usual ?? false });
    input.onchange = () => store(target, key, input.checked);
  } else {
    input = Object.assign(element("input"), { type: kind, step: "any", value: target[key] ?? "", autocomplete: "off" });
    input.placeholder = more.placeholder ?? "";
    // What the browser cannot read as a number goes on as text, so that the box refuses it.
    const number = () => (input.validity.badInput ? "not a number" : input.value && input.valueAsNumber);
    input.oninput = () => store(target, key, kind === "number" ? number() : input.value);
  }
  const label = element("label", title, input);
  label.className = more.className ?? (kind === "checkbox" ? "tick" : "");
  return label;
}

export function button(text, onclick, className = "quiet") {
  return Object.assign(element("button", text), { type: "button", className, onclick });
}

export const line = (...children) => Object.assign(element("div", ...children), { className: "row" });

// Its contents are made when it is first opened.
export function folded(title, contents) {
  const details = Object.assign(element("details", element("summary", title)), { className: "fields" });
  details.addEventListener("toggle", () => details.append(...contents()), { once: true });
  return details;
}
