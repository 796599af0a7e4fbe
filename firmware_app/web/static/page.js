// Polls the box, and decides what is worth fetching again.

import { isOpen, learnSession, shutOut } from "./account.js";
import { ask, commands } from "./api.js";
import { byId } from "./elements.js";
import { History } from "./history.js";
import { InstrumentCard } from "./instrument_card.js";
import { isEditing, methods, showLastResult, shownRun, showRun } from "./run_panel.js";
import { Sequences } from "./sequences.js";
import { showLost, showVerdict } from "./verdict.js";

// With the sampler's 50 ms, a decided peak is on the page within a second.
const POLL_MS = 500;
const PLOT_MS = 1400;
const BASELINE_MS = 2000;
const HISTORY_MS = 5000;

let cards = { key: null, list: [] };
let chosenId = null; // null follows the newest run
let lastHeard = null;
const fetched = new Map();

function choose(id) {
  chosenId = id === history.newestId ? null : id;
  byId("details").open = false;
  byId("run").scrollIntoView({ behavior: "smooth" });
}

const history = new History(choose, () => fetched.delete("history"));
const sequences = new Sequences(choose, () => fetched.delete("sequences"));

commands.addEventListener("done", ({ detail: path }) => {
  fetched.clear();
  if (path === "runs") chosenId = null;
});

// Does the work if what it rests on has changed, or if it was last done too long ago.
async function refresh(name, restsOn, everyMs, work) {
  const [key, last] = [JSON.stringify(restsOn), fetched.get(name)];
  if (last?.key === key && performance.now() - last.at < everyMs) return;
  fetched.set(name, { key, at: performance.now() });
  await work();
}

function showInstruments(instruments) {
  const key = JSON.stringify(instruments.map(({ name, channels }) => [name, channels.length]));
  if (key !== cards.key) {
    cards = { key, list: instruments.map(() => new InstrumentCard()) };
    byId("instruments").replaceChildren(...cards.list.map((card) => card.element));
  }
  instruments.forEach((instrument, index) => cards.list[index].show(instrument));
  instruments.forEach(({ name, method }) => methods.set(name, method));
}

async function refreshDetails({ instruments, alerts, problems, unsynced_runs: unsynced }) {
  const stages = instruments.map(({ state, run }) => [state, run?.id]);
  const steps = instruments.map(({ sequence }) => [sequence?.id, sequence?.revision]);
  const news = [stages, steps, alerts.length, problems.length, unsynced];
  await refresh("history", news, HISTORY_MS, () => history.load());
  await refresh("sequences", [stages, steps], HISTORY_MS, () => sequences.load(instruments));
  sequences.showProgress(instruments);
  const id = isEditing() ? shownRun().id : chosenId ?? history.newestId;
  history.show(id, instruments.length > 1);
  const livePeaks = instruments.map(({ run }) => run?.live_peaks);
  const isSettled = shownRun()?.id === id && shownRun().state !== "running";
  if (id && !isSettled) await refresh("run", [id, stages, livePeaks], PLOT_MS, () => showRun(id));
  else if (id && shownRun().provisional) await refresh("run", [id, steps], HISTORY_MS, () => showRun(id));
  const isJudged = instruments.some(({ method }) => method.has_compounds);
  const last = isJudged && shownRun()?.state === "running" ? history.lastFinished : null;
  await refresh("last", [last, stages], Infinity, () => showLastResult(last?.id));
  await refresh("baselines", stages, BASELINE_MS, () =>
    Promise.all(cards.list.map((card) => card.refreshBaselines())));
}

async function poll() {
  const began = performance.now();
  try {
    if (isOpen()) await learnSession();
    const box = await ask(isOpen() ? "status" : "health");
    lastHeard = Date.now();
    showVerdict(box);
    showInstruments(box.instruments);
    if (isOpen() && !document.hidden) {
      // The verdict is still true if runs cannot be read, and the facts say that they cannot.
      await refreshDetails(box).catch((error) => {
        if (!error.status) throw error;
      });
    }
  } catch (error) {
    fetched.clear();
    if ([401, 403].includes(error.status)) shutOut(error.status);
    else showLost(error.status ? error.message : "The box does not answer.", lastHeard);
  }
  setTimeout(poll, Math.max(50, POLL_MS - (performance.now() - began)));
}

poll();
