// The cursor's spectrum with those that are kept, library search, and adding it to a library.

import { ask, onSubmit } from "./api.js";
import { button, byId, fill, make, notes, redraw } from "./elements.js";
import { curveNotes, decimals, drawSpectra, keep, keptSpectra, setKept, similarityTable, table } from "./spectrum_overlay.js";

const numberIn = (input) => (input.value === "" ? null : input.valueAsNumber);

// Only one question is open at a time, and the last wish is the one that is asked next.
export function oneAtATime(work, refuse) {
  let [running, isWanted] = [undefined, false];
  return () => {
    isWanted = true;
    running ??= (async () => {
      while (isWanted) {
        isWanted = false;
        await work().catch(refuse);
      }
      running = undefined;
    })();
    return running;
  };
}

export class SpectrumPanel {
  #form = byId("treatment");

  #reference = 0;

  // `cursor` has `place()`, `nm`, `time` and `moveTo`.
  constructor(outline, cursor, refuse) {
    Object.assign(this, { outline, cursor, refuse, path: `runs/${outline.run_id}/spectra` });
    this.update = oneAtATime(() => this.#update(), refuse);
    [this.#form.from_nm.value, this.#form.to_nm.value] = outline.range_nm ?? ["", ""];
    this.#form.onsubmit = (event) => event.preventDefault();
    this.#form.onchange = ({ target }) => {
      if (target === this.#form.background) {
        this.markedMin = cursor.time;
        target.options[1].text = target.value === "marked" ? `That at ${cursor.time.toFixed(3)} min` : "The spectrum here";
      }
      byId("refusal").textContent = "";
      if (target.type !== "checkbox") byId("hits")?.replaceChildren();
      this.update();
    };
    byId("keep").onclick = () => this.keepCursor();
    byId("add-entry").addEventListener("click", () => {
      fill(byId("added-entry"), `${[this.view.cursor.name, ...this.view.cursor.operations ?? []].join(", ")}. It is stored whole, with no filter.`);
      byId("adding-entry").querySelector("[name=name]").value = this.view.compound;
    });
    onSubmit(byId("adding-entry").firstElementChild, async (values) => {
      await ask(`${this.path}/entries`, { ...values, replace: Boolean(values.replace), pick: this.#pick() });
      location.reload();
    });
    if (byId("search")) onSubmit(byId("search"), (values) => this.#search(values));
  }

  async keepCursor() {
    await this.update();
    this.#keep(this.view.cursor);
  }

  #keep(entry) {
    try {
      keep(entry);
    } catch (error) {
      this.refuse(error);
    }
    this.update();
  }

  #pick() {
    const { value } = this.#form.background;
    return { ...this.cursor.place(), series: this.outline.series, background: value === "marked" ? this.markedMin : value };
  }

  range() {
    const [from, to] = [this.#form.from_nm, this.#form.to_nm].map(numberIn);
    return from === null && to === null ? null : [from ?? 1, to ?? 1e5];
  }

  async #update() {
    const { filter, interpolate } = this.#form;
    const kept = keptSpectra();
    if (this.#reference > kept.length) this.#reference = 0;
    const treatment = { filter: filter.value, interpolate: interpolate.checked, range_nm: this.range(), reference: this.#reference };
    const view = this.view = await ask(`${this.path}/views`, { pick: this.#pick(), kept, treatment });
    fill(byId("spectrum-title"), `Spectrum at ${view.cursor.rt_min.toFixed(3)} min`);
    const choose = (index) => {
      this.#reference = index;
      this.update();
    };
    redraw(byId("similarities"), similarityTable(view.curves, this.#reference, choose, (index) => index > 0 && (() => {
      setKept(kept.toSpliced(index - 1, 1));
      choose(0);
      byId("keep").focus();
    })));
    fill(byId("spectrum-notes"), notes([...view.notes, ...curveNotes(view.curves)]));
    await this.draw();
  }

  async draw() {
    if (!this.view) return;
    const target = byId("spectrum");
    await drawSpectra(target, this.view.curves, { normalize: this.#form.normalize.checked, cursorNm: this.cursor.nm });
    target.removeAllListeners("plotly_click");
    target.on("plotly_click", ({ points }) => this.cursor.moveTo({ nm: points[0].x }));
  }

  async #search({ library, index, threshold, window_min: window, maxima, name_part }) {
    fill(byId("hits"));
    const found = await ask(`${this.path}/searches`, {
      pick: this.#pick(), library: library || null, index, threshold: Number(threshold), window_min: window ? Number(window) : null,
      maxima_nm: maxima.split(/[ ,]+/).filter(Boolean).map(Number), name_part, filter: this.#form.filter.value, range_nm: this.range(),
    });
    const rows = found.hits.map(({ similarity, library: title, entry }) => [
      entry.name, decimals(similarity), title, decimals(entry.rt_min, 3), entry.comment,
      button("Overlay", () => {
        this.#form.normalize.checked = true;
        this.#keep(entry);
        byId("spectrum").scrollIntoView({ block: "center" });
      }, { className: "plain", ariaLabel: `Overlay ${entry.name}` }),
    ]);
    fill(byId("hits"), make("p", `${found.searched}: ${rows.length ? "the best first" : `nothing is more alike than ${threshold}`}.`),
      rows.length > 0 && make("div.scroll", table(["Name", "Similarity", "Library", "Time (min)", "Comment", make("span.unseen", "Overlay")], rows, [1, 3])));
  }
}
