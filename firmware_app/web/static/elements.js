// Everything reaches the page as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

export const row = (cells) => element("tr", ...cells.map((cell) => element("td", cell)));

const drawnFrom = new WeakMap();

// Redraws only when the data has changed, which keeps focus, selection and screen readers still.
export function fill(parent, data, draw) {
  const key = JSON.stringify(data);
  if (drawnFrom.get(parent) === key) return;
  drawnFrom.set(parent, key);
  parent.replaceChildren(...data.map(draw));
}

export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

export function figure(value) {
  const size = Math.abs(value);
  if (size >= 1e5 && size < 1e12) return value.toFixed(0);
  return size !== 0 && size < 1e-4 ? value.toExponential(4) : value.toPrecision(5);
}

export const fromTemplate = (id) => byId(id).content.firstElementChild.cloneNode(true);

export const link = (text, href, more = {}) => Object.assign(element("a", text), { href }, more);

export const capitalized = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const counted = (count, noun) => `${count.toLocaleString()} ${noun}${count === 1 ? "" : "s"}`;

export function span(seconds) {
  const minutes = Math.ceil(seconds / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export const when = (moment, timeStyle = "short") => (
  moment ? new Date(moment).toLocaleString([], { dateStyle: "short", timeStyle }) : ""
);
