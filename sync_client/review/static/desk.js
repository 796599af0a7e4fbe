// What every page does: dialogs, forms that post to the API, and choices that apply at once.

import { ask, onSubmit } from "./api.js";
import { byId } from "./elements.js";

document.addEventListener("click", ({ target }) => {
  const opener = target.closest("[data-opens]");
  if (opener) {
    const dialog = byId(opener.dataset.opens);
    dialog.querySelector(".refusal")?.replaceChildren();
    dialog.showModal();
  }
  target.closest("[data-closes]")?.closest("dialog").close();
});

// A password does not stay in the page.
document.addEventListener("close", ({ target }) => {
  for (const field of target.querySelectorAll("[type=password]")) field.value = "";
}, true);

for (const form of document.querySelectorAll("form[data-posts]")) {
  onSubmit(form, async (values) => {
    const given = Object.entries(values).filter(([, value]) => value !== "");
    await ask(form.dataset.posts, { ...JSON.parse(form.dataset.with ?? "{}"), ...Object.fromEntries(given) });
    location.reload();
  });
}

// Only a choice made with the pointer, as arrow keys go through the options one by one.
for (const form of document.querySelectorAll("form[data-at-once]")) {
  let byPointer = false;
  form.addEventListener("pointerdown", () => { byPointer = true; });
  form.addEventListener("keydown", () => { byPointer = false; });
  form.addEventListener("change", ({ target }) => byPointer && target.matches("select") && form.requestSubmit());
}

// A list that is being watched keeps up, unless somebody is at work in it.
const { refreshS } = document.querySelector("[data-refresh-s]")?.dataset ?? {};
if (refreshS) {
  let isTouched = false;
  document.addEventListener("input", () => { isTouched = true; });
  setInterval(() => {
    const isIdle = !isTouched && document.activeElement === document.body && !document.querySelector("dialog[open]");
    if (isIdle && !document.hidden) location.reload();
  }, 1000 * refreshS);
}
