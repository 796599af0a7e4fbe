// The page of runs: picking some for a batch, and importing what is dropped or chosen.

import { address, ask, mayChange, onSubmit } from "./api.js";
import { badge, byId, fill, make, notes } from "./elements.js";

const ticks = [...document.querySelectorAll("[name=run]")];

function showPicked() {
  const runs = ticks.filter((tick) => tick.checked).map((tick) => tick.value);
  byId("picked").textContent = `${runs.length || "None"} picked`;
  for (const each of document.querySelectorAll("[data-goes]")) {
    each.disabled = !runs.length;
    each.onclick = () => location.assign(each.dataset.goes + runs.join(","));
  }
}

if (ticks.length) {
  byId("all").onchange = ({ target }) => ticks.forEach((tick) => { tick.checked = target.checked; });
  byId("all").closest("table").addEventListener("change", showPicked);
  addEventListener("pageshow", showPicked);
  showPicked();
}

// Each with its path from what was dropped, as an instrument's run may be a folder.
async function filesIn(entry) {
  if (entry.isFile) return [[await new Promise((...ends) => { entry.file(...ends); }), entry.fullPath.slice(1)]];
  const [reader, found] = [entry.createReader(), []];
  for (let some; (some = await new Promise((...ends) => { reader.readEntries(...ends); })).length;) {
    for (const each of some) found.push(...await filesIn(each));
  }
  return found;
}

function showOutcomes(outcomes) {
  const ids = [...new Set(outcomes.map((each) => each.run_id?.slice(0, 13)).filter(Boolean))];
  const count = (status) => outcomes.filter((each) => each.status === status).length;
  const state = { imported: badge("pass", "Imported"), skipped: badge("skipped", "Here already"), failed: badge("fail", "Failed") };
  const row = (each) => make("tr", make("td", each.file), make("td", state[each.status].cloneNode(true)),
    make("td", each.run_id && make("a", { href: address(`/runs/${each.run_id}`, { runs: ids.slice(0, 500).join(",") }) }, each.sample ?? each.run_id.slice(0, 8))),
    make("td", each.error, notes(each.notes)));
  fill(byId("imported"),
    make("div.heading", make("h2", `Imported ${count("imported")}, here already ${count("skipped")}, failed ${count("failed")}`),
      make("div.actions", ids.length > 0 && ids.length <= 500 && make("a.button.main", { href: `/batch?runs=${ids.join(",")}` }, "Open them as a batch"),
        make("a.button", { href: "/" }, "Show all runs"))),
    make("div.scroll", make("table", make("thead", make("tr", ["File", "Outcome", "Sample", "Notes"].map((title) => make("th", title)))), make("tbody", outcomes.map(row)))));
  byId("listing").hidden = ids.length > 0;
}

async function send(files) {
  const { limitMb, limitFiles } = byId("imported").dataset;
  if (!files.length) throw new Error("Choose files or a folder first.");
  if (files.length > limitFiles || files.reduce((sum, [file]) => sum + file.size, 0) > limitMb * 0.99e6) {
    throw new Error(`At most ${limitMb} MB and ${limitFiles} files go at once.`);
  }
  const body = new FormData();
  for (const each of byId("importing").querySelectorAll("[name]:not([type=file])")) body.append(each.name, each.value);
  for (const [file, path] of files) body.append("files", file, path);
  document.dispatchEvent(new Event("input"));
  fill(byId("imported"), `Importing ${files.length} file${files.length > 1 ? "s" : ""}…`).hidden = false;
  try {
    showOutcomes(await ask("imports", body));
  } catch (error) {
    byId("imported").hidden = true;
    throw error;
  }
}

if (mayChange) {
  const form = byId("importing").firstElementChild;
  onSubmit(form, async () => {
    await send([...form.files.files, ...form.folder.files].map((file) => [file, file.webkitRelativePath || file.name]));
    form.files.value = form.folder.value = "";
  });
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.add("dropping");
  });
  addEventListener("dragleave", ({ relatedTarget }) => relatedTarget || document.body.classList.remove("dropping"));
  addEventListener("drop", async (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.remove("dropping");
    byId("importing").close();
    const found = [...event.dataTransfer.items].filter((item) => item.kind === "file").map((item) => {
      const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
      return entry ? filesIn(entry) : [[file, file.name]];
    });
    try {
      await send((await Promise.all(found)).flat());
    } catch (error) {
      fill(byId("imported"), make("p.refusal", error.message)).hidden = false;
    }
  });
}
