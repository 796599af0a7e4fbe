// Everything reaches the page as text, never as markup.

export const byId = (id) => document.getElementById(id);

// `make("a.button", { href }, "Text")`. A key with a hyphen is an attribute, any other a property.
export function make(name, ...parts) {
  const [tag, ...classes] = name.split(".");
  const made = document.createElement(tag);
  if (classes.length) made.className = classes.join(" ");
  if (parts[0]?.constructor === Object) {
    for (const [key, value] of Object.entries(parts.shift())) {
      if (value === undefined) continue;
      if (key.includes("-") || key === "list") made.setAttribute(key, value);
      else made[key] = value;
    }
  }
  return fill(made, parts);
}

export function fill(parent, ...children) {
  const wanted = children.flat(Infinity).filter((child) => child || child === 0);
  parent.replaceChildren(...wanted);
  return parent;
}

// Redraws, and gives the focus back to the control that has the same `data-key`.
export function redraw(parent, ...children) {
  const focused = parent.contains(document.activeElement) ? document.activeElement : undefined;
  const key = focused?.dataset.key;
  fill(parent, children);
  if (key) parent.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

export function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.append(...children);
  return made;
}

export const capitalized = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const badge = (word, text = capitalized(word)) => make("span", { className: `badge ${word}` }, text);

export const button = (text, onclick, more = {}) => (
  make("button", { type: "button", onclick, "data-key": text, ...more }, text)
);

export const options = (choices, chosen) => choices.map((choice) => {
  const [value, text] = Array.isArray(choice) ? choice : [choice, choice];
  return make("option", { value, selected: value === chosen }, text);
});

export const notes = (lines) => lines.length > 0 && make("ul.notes", lines.map((line) => make("li", line)));

export const when = (moment) => (moment ?? "").replace("T", " ").replace(/:\d\d(\.\d+)?(?=\+|$)/, "").replace("+00:00", " UTC");

// Five significant figures, as in reports.
export function figure(value) {
  if (value === null || value === undefined) return "-";
  const size = Math.abs(value);
  if (size >= 1e4 && size < 1e12) return value.toFixed(0);
  return size !== 0 && size < 1e-4 ? value.toExponential(4) : value.toPrecision(5);
}

const VERDICTS = ["PASS", "REVIEW", "FAIL"];

// A table as the server words it: `columns`, `rows` of cells, and which columns are `numeric`.
export function titled({ columns, rows, numeric }) {
  const kind = (tag, column) => tag + (numeric.includes(column) ? ".number" : "");
  const shown = (cell, column) => (
    columns[column] === "Verdict" && VERDICTS.includes(cell) ? badge(cell.toLowerCase()) : cell
  );
  return make("div.scroll", make("table",
    make("thead", make("tr", columns.map((title, column) => make(kind("th", column), { scope: "col" }, title)))),
    make("tbody", rows.map((cells) => make("tr", cells.map((cell, column) => make(kind("td", column), shown(cell, column)))))),
  ));
}

// What is not plainly a number stays text, for the server to refuse by name. 1,000 is such text.
export function typedNumber(text) {
  const isPlain = /^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d{1,2})?$/i.test(text) && !/^[-+]?[1-9]\d{0,2},\d{3}$/.test(text);
  return isPlain ? Number(text.replace(",", ".")) : text;
}
