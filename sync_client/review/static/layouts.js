// The editor of a report's layout.

import { ask, onSubmit } from "./api.js";
import { byId, typedNumber } from "./elements.js";

const MOST_LOGO_BYTES = 1_000_000;
const form = byId("layout");
const ticked = (parent, selector = "") => [...parent.querySelectorAll(`${selector}:checked`)].map((box) => box.value);
const listed = (text) => text.split(",").map((name) => name.trim()).filter(Boolean);

for (const adder of form.querySelectorAll("[data-adds-to]")) {
  const field = form.elements[adder.dataset.addsTo];
  const choice = form.querySelector(`[data-adds="${field.name}"]`);
  adder.addEventListener("click", () => {
    field.value = [...new Set([...listed(field.value || field.placeholder), choice.value])].join(", ");
  });
}

// The fields whose names begin with `table` and a dot, but for the empty ones.
function tableOf(values, table, read) {
  const given = Object.entries(values).filter(([name, text]) => name.startsWith(`${table}.`) && text.trim());
  return Object.fromEntries(given.map(([name, text]) => [name.split(".")[1], read(text.trim())]));
}

// Only of the kinds that differ from the usual, so that the others gain a later version's sections.
function sections() {
  const changed = {};
  for (const group of form.querySelectorAll("[data-kind]")) {
    const names = ticked(group);
    if (!names.length) throw new Error(`${group.querySelector("legend").textContent}: tick at least one section`);
    if (names.join() !== group.dataset.usual) changed[group.dataset.kind] = names;
  }
  return changed;
}

async function logoOf({ logo, no_logo: isRemoved }) {
  if (!logo.name) return isRemoved ? "" : undefined;
  if (!logo.size || logo.size > MOST_LOGO_BYTES) throw new Error("logo: the file is empty, or larger than the limit of 1 MB");
  return btoa(Array.from(new Uint8Array(await logo.arrayBuffer()), (byte) => String.fromCharCode(byte)).join(""));
}

onSubmit(form, async (values) => {
  const { name, reason, heading, address, footer, paper, template } = values;
  const kinds = ticked(form, "[name=template_for]");
  if (template.trim() && !kinds.length) throw new Error("Tick the kinds of report that the template is for");
  const layout = {
    heading, address, footer, paper,
    landscape: "landscape" in values,
    sections: sections(),
    columns: tableOf(values, "columns", listed),
    chromatogram: tableOf(values, "chromatogram", typedNumber),
    template_for: template.trim() ? kinds : undefined,
  };
  const saved = await ask("layouts", { name, reason, after: Number(form.dataset.after), layout, template, logo: await logoOf(values) });
  const query = new URLSearchParams(location.search);
  query.delete("new");
  query.set("layout", saved.name);
  location.assign(`${location.pathname}?${query}`);
});
