// Polls the box, and wires the controls.

import { byId, element, figure, fill, row, setText } from "./elements.js";
import { showRun } from "./run_panel.js";

// With the sampler's 50 ms, a decided peak is on the page well within a second.
const POLL_MS = 400;
const RUN_LIST_MS = 5000;

let status = null;
let runs = [];
let listed = { key: null, at: 0 };
let chosenId = null; // null follows the newest run
let finishedId = null; // a finished run on show, which need not be fetched again
let runProblem = null;

async function ask(path, body) {
  const response = await fetch(`/api/v1/${path}`, {
    method: body ? "POST" : "GET",
    headers: body && { "Content-Type": "application/json" },
    body: body && JSON.stringify(body),
    signal: AbortSignal.timeout(body ? 30000 : 8000),
  });
  const answer = await response.json();
  if (!response.ok) throw Object.assign(new Error(answer.error), { status: response.status });
  return answer;
}

function showState(text, style, problems) {
  setText(byId("state"), text);
  byId("state").className = style;
  document.querySelector("main").classList.toggle("stale", style === "lost");
  byId("problems").hidden = problems.length === 0;
  fill(byId("problems"), problems, (problem) => element("li", problem));
}

function showHealth(health, problems, moreFacts = []) {
  setText(byId("box-name"), health.name);
  showState(health.state[0].toUpperCase() + health.state.slice(1), health.state, problems);
  const facts = [
    ...moreFacts,
    ["Free disk", `${(health.disk_free_bytes / 1e9).toFixed(1)} GB`],
    ["Not yet synced", `${health.unsynced_runs} run${health.unsynced_runs === 1 ? "" : "s"}`],
  ];
  fill(byId("facts"), facts, ([name, value]) =>
    element("div", element("dt", name), element("dd", value)));
}

function showStatus() {
  const { run, method } = status;
  const signals = status.channels.map(({ name, unit, value }) =>
    [name, value === null ? "no signal" : `${figure(value)} ${unit}`]);
  const problems = [...status.problems, ...(runProblem ? [runProblem] : [])];
  showHealth(status, problems, [...signals, ["Method", method.name]]);
  byId("start-form").hidden = run !== null;
  byId("running").hidden = run === null;
  byId("minutes").defaultValue = Number((method.duration_s / 60).toFixed(4));
  if (run) {
    const [done, all] = [run.elapsed_s, run.duration_s].map((seconds) => (seconds / 60).toFixed(2));
    setText(byId("progress-text"), `${run.sample}: ${done} of ${all} min`);
    byId("progress").value = run.elapsed_s / run.duration_s;
  }
}

function runRow([run, isShown]) {
  const button = element("button", run.sample ?? run.id);
  button.onclick = () => {
    chosenId = run.id === runs[0].id ? null : run.id;
    byId("run").scrollIntoView({ behavior: "smooth" });
  };
  const started = run.started_at
    ? new Date(run.started_at).toLocaleString([], { dateStyle: "short", timeStyle: "short" })
    : "";
  const line = row([button, started, run.state, run.synced ? "yes" : "not yet"]);
  line.classList.toggle("shown", isShown);
  return line;
}

async function refreshRuns() {
  const key = JSON.stringify([status.state, status.run?.id, status.unsynced_runs]);
  if (key !== listed.key || performance.now() - listed.at > RUN_LIST_MS) {
    runs = await ask("runs?limit=10");
    listed = { key, at: performance.now() };
  }
  const id = chosenId ?? runs[0]?.id;
  byId("recent").hidden = false;
  byId("no-runs").hidden = runs.length > 0;
  byId("runs").hidden = runs.length === 0;
  fill(byId("runs").tBodies[0], runs.map((run) => [run, run.id === id]), runRow);
  if (id && id !== finishedId) await refreshRun(id);
}

async function refreshRun(id) {
  const report = (error) => (runProblem = `The run cannot be shown: ${error.message}`);
  try {
    // In this order, so that the trace reaches at least as far as the peaks.
    const run = await ask(`runs/${id}`);
    const traces = await ask(`runs/${id}/traces`);
    runProblem = null;
    showRun(run, traces.channels, report);
    finishedId = run.state === "running" ? null : id;
  } catch (error) {
    if (!error.status) throw error;
    report(error);
    byId("run").hidden = true;
    finishedId = id;
  }
}

async function refreshHealthOnly() {
  const health = await ask("health");
  const count = health.problem_count;
  showHealth(health, count ? [`The box needs attention: problems reported: ${count}.`] : []);
}

async function poll() {
  const began = performance.now();
  try {
    if (byId("closed").hidden) {
      status = await ask("status");
      showStatus();
      await refreshRuns();
    } else {
      await refreshHealthOnly();
    }
  } catch (error) {
    if (error.status === 403) {
      byId("closed").hidden = false;
    } else {
      const cause = error.status ? error.message : "The box does not answer.";
      showState("No contact", "lost", [`${cause} What is shown may be out of date.`]);
    }
  }
  setTimeout(poll, Math.max(50, POLL_MS - (performance.now() - began)));
}

async function command(button, path, body) {
  button.disabled = true;
  byId("refusal").hidden = true;
  try {
    await ask(path, body);
    chosenId = listed.key = null;
  } catch (error) {
    setText(byId("refusal"), error.status ? error.message : "The box did not answer.");
    byId("refusal").hidden = false;
  }
  button.disabled = false;
}

byId("start-form").onsubmit = (event) => {
  event.preventDefault();
  const minutes = byId("minutes");
  // The field shows the method's time rounded, so it is sent only if it was changed.
  const duration_s = minutes.value === minutes.defaultValue ? null : minutes.valueAsNumber * 60;
  command(byId("start"), "runs", { sample: byId("sample").value, duration_s });
};

byId("stop").onclick = () => {
  const { run } = status;
  if (run && confirm(`Stop ${run.sample} now? What has been recorded is kept.`)) {
    command(byId("stop"), `runs/${run.id}/stop`, {});
  }
};

poll();
