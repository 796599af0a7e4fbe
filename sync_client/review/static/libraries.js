// A library's page: its ticked spectra over each other, and its changes.

import { address, ask, latestOnly, onSubmit } from "./api.js";
import { byId, capitalized, fill, make, notes, redraw } from "./elements.js";
import { curveNotes, drawSpectra, MOST_KEPT, similarityTable } from "./spectrum_overlay.js";

const IMPORTED = "imported spectra";
const { name: library, revision } = byId("library")?.dataset ?? {};
const ticked = () => [...document.querySelectorAll("#entries :checked")].map((tick) => tick.value);
const latest = latestOnly();

function show(reference = 0) {
  const names = ticked();
  const { filter, normalize } = byId("treatment");
  if (byId("remove")) byId("remove").disabled = !names.length;
  byId("overlay").hidden = !names.length;
  if (!names.length) return;
  const order = { library, revision: Number(revision), names: names.slice(0, MOST_KEPT), treatment: { filter: filter.value, reference } };
  latest(ask("libraries/overlays", order), (curves) => {
    const unseen = names.length > MOST_KEPT ? [`Only the first ${MOST_KEPT} are shown.`] : [];
    redraw(byId("similarities"), similarityTable(curves, reference, show), notes([...unseen, ...curveNotes(curves)]));
    return drawSpectra(byId("spectrum"), curves, { normalize: normalize.checked });
  }, (error) => fill(byId("refusal"), capitalized(error.message)));
}

const importing = byId("importing").firstElementChild;
onSubmit(importing, async () => {
  const done = await ask("libraries/imports", new FormData(importing));
  sessionStorage.setItem(IMPORTED, JSON.stringify(done));
  location.assign(address("/libraries", { library: done.library.name }));
});
const imported = JSON.parse(sessionStorage.getItem(IMPORTED));
sessionStorage.removeItem(IMPORTED);
if (imported) fill(byId("imported"), make("p.done", `Spectra imported: ${imported.spectra}.`), imported.notes.map((note) => make("p.warning", note)));

if (library) {
  onSubmit(byId("removing").firstElementChild, async ({ reason }) => {
    await ask("libraries/removals", { library, names: ticked(), reason });
    location.assign(address("/libraries", { library }));
  });
  for (const part of [byId("entries"), byId("treatment")]) part?.addEventListener("change", () => show());
  show();
}
