// The banner that is read across the room, what is wrong, and the facts about the box.

import { command } from "./api.js";
import { byId, capitalized, counted, element, fill, setText, span, when } from "./elements.js";

const WORDS = { ready: "Ready", running: "Running", attention: "Needs attention" };
const MOST_REASONS = 3;

function showBanner(style, words, why) {
  byId("verdict").className = style;
  setText(byId("state"), words);
  setText(byId("why"), why);
  document.title = `${words} · ${byId("box-name").textContent || "Peakbox"}`;
  document.querySelector("main").classList.toggle("stale", style === "lost");
}

function activity({ state, run, halted, sequence }) {
  if (sequence?.state === "paused") return "the sequence is paused";
  if (sequence?.state === "scheduled" && !run) return `the next round is due ${when(sequence.due_at)}`;
  if (sequence?.state === "running") {
    const left = sequence.left_s + (run ? run.duration_s - run.elapsed_s : 0);
    return `injection ${Math.min(sequence.done + !run, sequence.total)} of ${sequence.total}, ${span(left)} left`;
  }
  if (run) return `${Math.ceil((run.duration_s - run.elapsed_s) / 6) / 10} min left`;
  if (halted) return "aborted, outputs held safe";
  return { armed: "armed, waiting for the start signal", ready: "idle" }[state] ?? state;
}

function why({ reasons, instruments }) {
  if (reasons.length) {
    const more = reasons.length > MOST_REASONS ? ["and more"] : [];
    return [...reasons.slice(0, MOST_REASONS).map(capitalized), ...more].join(" · ");
  }
  const whose = ({ name }) => (instruments.length > 1 ? `${name}: ` : "");
  return instruments.map((each) => capitalized(whose(each) + activity(each))).join(" · ");
}

function facts(box) {
  const days = box.disk_days_left;
  const clock = { true: "set by a time server", false: "not set by a time server" };
  return [
    ["Free disk", `${(box.disk_free_bytes / 1e9).toFixed(1)} GB`],
    ["Room to record", days >= 3650 ? "over 10 years" : counted(Math.floor(days), "day")],
    ["Not yet synced", box.unsynced_runs === null ? "the store cannot be read" : counted(box.unsynced_runs, "run")],
    ["Last sync", when(box.last_sync_at) || "never"],
    ["Wall clock", clock[box.clock_synced] ?? "unknown"],
    ["Board", box.temperature_c === null ? "no thermometer" : `${box.temperature_c.toFixed(0)} °C`],
    ...Object.entries(box.links ?? {}).map(([name, trouble]) => [name, trouble ?? "in contact"]),
  ];
}

// `box` is the status, or the health that anyone may see.
export function showVerdict(box) {
  const { problems = [], alerts = [] } = box;
  setText(byId("box-name"), box.name);
  showBanner(box.verdict, WORDS[box.verdict], why(box));
  byId("trouble").hidden = problems.length + alerts.length === 0;
  byId("acknowledge").hidden = alerts.length === 0;
  fill(byId("problems"), problems, (problem) => element("li", problem));
  const whose = ({ instrument }) => (instrument && box.instruments.length > 1 ? ` ${instrument}` : "");
  fill(byId("alerts"), alerts, (alert) =>
    element("li", element("time", when(alert.at) + whose(alert)), " ", alert.text));
  fill(byId("facts"), facts(box), ([name, value]) =>
    element("div", element("dt", name), element("dd", value)));
}

export function showLost(cause, lastHeard) {
  const since = lastHeard ? ` What is shown is from ${when(lastHeard, "medium")}.` : "";
  showBanner("lost", "No contact", cause + since);
}

byId("acknowledge").onclick = ({ target }) => command(target, "acknowledge");
