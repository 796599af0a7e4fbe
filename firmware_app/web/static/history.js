// Past runs and the logbook, a page of each at a time.

import { badge } from "./amounts.js";
import { ask, command } from "./api.js";
import { byId, element, fill, link, row, when } from "./elements.js";

class Pages {
  items = [];

  offset = 0;

  constructor(path, size, onTurn) {
    Object.assign(this, { path, size, nav: byId(`${path}-pages`) });
    [-size, size].forEach((step, index) => {
      this.nav.children[index].onclick = () => {
        this.offset = Math.max(0, this.offset + step);
        onTurn();
      };
    });
  }

  async load() {
    const items = await ask(`${this.path}?limit=${this.size + 1}&offset=${this.offset}`);
    const [newer, older] = this.nav.children;
    newer.disabled = this.offset === 0;
    older.disabled = items.length <= this.size;
    this.nav.hidden = newer.disabled && older.disabled;
    this.items = items.slice(0, this.size);
  }
}

export class History {
  newestId = null;

  lastFinished = null;

  // `onChoose` is given a run's id; `onChange` asks for a fresh load.
  constructor(onChoose, onChange) {
    this.onChoose = onChoose;
    this.runs = new Pages("runs", 10, onChange);
    this.logbook = new Pages("logbook", 10, onChange);
    byId("note-form").onsubmit = async (event) => {
      event.preventDefault();
      const { target: form, submitter } = event;
      if (await command(submitter, "logbook", { text: form.text.value })) form.reset();
    };
  }

  async load() {
    await Promise.all([this.runs.load(), this.logbook.load()]);
    if (this.runs.offset > 0) return;
    this.newestId = this.runs.items[0]?.id ?? null;
    this.lastFinished = this.runs.items.find(({ sha256 }) => sha256);
  }

  show(shownId, namesInstruments) {
    const runs = this.runs.items;
    const whose = ({ instrument }) => (namesInstruments && instrument ? ` · ${instrument}` : "");
    byId("history").hidden = false;
    byId("no-runs").hidden = runs.length > 0;
    byId("runs").hidden = runs.length === 0;
    fill(byId("runs").tBodies[0], runs.map((run) => [run, run.id === shownId]), ([run, isShown]) => {
      const button = element("button", run.sample ?? run.id);
      button.onclick = () => this.onChoose(run.id);
      const peaks = run.sha256 ? link("peaks", `/api/v1/runs/${run.id}/peaks.csv`) : "";
      const started = when(run.started_at) + whose(run);
      const sync = element("small", (run.provisional ? "provisional, " : "") + (run.synced ? "synced" : "not yet synced"));
      const line = row([button, started, element("span", run.state, " ", badge(run.verdict), sync), peaks]);
      line.classList.toggle("shown", isShown);
      return line;
    });
    fill(byId("logbook"), this.logbook.items, (entry) => {
      const into = entry.time_min === null ? "" : ` · at ${entry.time_min.toFixed(2)} min`;
      const heading = element("time", when(entry.at, "medium") + whose(entry) + into);
      return Object.assign(element("li", heading, entry.text), { className: entry.level });
    });
  }
}
