// One sequence: its progress, its controls, any question that it has, and each injection's verdict.

import { badge } from "./amounts.js";
import { ask, command } from "./api.js";
import { element, fill, fromTemplate, row, setText, span, when } from "./elements.js";
import { button, line } from "./form_fields.js";
import { openEditor, rowFields } from "./sequence_editor.js";

const ACTIVE = ["running", "scheduled", "paused"];
// The states in which each command can be given.
const COMMANDS = {
  start: ["loaded"],
  pause: ["running", "scheduled"],
  resume: ["paused"],
  skip: ACTIVE,
  reinject: ["running", "paused", "asking"],
  stop: ["loaded", ...ACTIVE, "asking"],
  abort: [...ACTIVE, "asking", "stopping"],
};
const MOST_CHOICES = 200;

const called = ({ sample, vial }) => sample + (vial && ` (vial ${vial})`);
const kindOf = ({ type, level, attempt }) =>
  [type !== "sample" && type, level && `level ${level}`, attempt > 1 && `attempt ${attempt}`].filter(Boolean).join(", ");

export class SequenceCard {
  element = fromTemplate("sequence");

  #view;

  #part = (name) => this.element.querySelector(name);

  // `onChoose` is given a run's id.
  constructor(id, onChoose) {
    Object.assign(this, { id, onChoose });
    for (const name of Object.keys(COMMANDS)) this.#part(`.${name}`).onclick = ({ target }) => this.#control(target, name);
    this.#part(".edit").onclick = () => {
      const { sequence: table, locked_rows: locked, instrument, edition } = this.#view;
      openEditor({ table, id, edition, locked, instrument });
    };
    this.#part(".priority").ontoggle = ({ target }) => target.open && this.#offerPriority(target);
  }

  async load() {
    const view = await ask(`sequences/${this.id}`);
    this.#view = view;
    const { state } = view;
    setText(this.#part("h2 .name"), view.name + (view.sequence.repeat ? `, round ${view.round}` : ""));
    setText(this.#part("h2 .state"), state === "asking" ? "needs an answer" : state);
    setText(this.#part(".reason"), view.reason);
    for (const [name, states] of Object.entries(COMMANDS)) this.#part(`.${name}`).hidden = !states.includes(state);
    setText(this.#part(".stop"), state === "loaded" ? "Discard" : "Stop after this run");
    this.#part(".edit").hidden = !COMMANDS.stop.includes(state);
    this.#part(".priority").hidden = !ACTIVE.includes(state);
    fill(this.#part(".question"), state === "asking" ? [view.revision] : [], () => this.#question(view));
    fill(this.#part(".closings"), view.closings.filter(({ result }) => result !== "pass"), ({ condition, result, text }) =>
      element("li", `${condition} ${result === "review" ? "needs review" : "failed"}: ${text}`));
    fill(this.#part("tbody"), [...view.past, ...view.upcoming], (each, index) => this.#line(each, index));
  }

  // `run` is the instrument's, if one is going.
  showProgress(run) {
    if (!this.#view) return;
    const { done, total, left_s: left, next, state, due_at: due, past } = this.#view;
    const isOwn = Boolean(run) && past.at(-1)?.run_id === run.id;
    const remaining = left + (isOwn ? run.duration_s - run.elapsed_s : 0);
    setText(this.#part(".progress span"), [
      `${done - isOwn} of ${total} injections`,
      state === "scheduled" && `due ${when(due)}`,
      remaining > 0 && `at least ${span(remaining)} left`,
      next && `next: ${called(next)}`,
    ].filter(Boolean).join(" · "));
    this.#part("progress").value = (done - (isOwn ? 1 - run.elapsed_s / run.duration_s : 0)) / total;
  }

  #line(each, index) {
    const name = each.run_id ? button(each.sample, () => this.onChoose(each.run_id), "plain") : each.sample;
    const remark = [each.provisional && "provisional", each.note].filter(Boolean).join("; ");
    const made = row([
      String(index + 1),
      each.vial,
      element("span", name, element("small", kindOf(each))),
      element("span", each.verdict ? badge(each.verdict) : each.state, element("small", remark)),
    ]);
    made.className = each.state === "running" ? "shown" : each.run_id ? "" : "planned";
    return made;
  }

  #control(control, name) {
    const { next, past, revision, state } = this.#view;
    const doubts = {
      skip: next && `Skip ${called(next)}?`,
      reinject: past.length && "Inject the last sample, or its whole set of standards, again?",
      stop: state === "loaded" ? "Discard this sequence?" : "Stop once the run in progress has ended? It cannot be resumed.",
      abort: "Abort? Any run ends and is kept, the sequence ends, and the outputs go safe.",
    };
    if (!doubts[name] || confirm(doubts[name])) command(control, `sequences/${this.id}/control`, { command: name, revision });
  }

  #question({ upcoming, past, unidentified, revision }) {
    const choices = upcoming.slice(0, MOST_CHOICES).map((each, index) => new Option(`${past.length + index + 1}: ${called(each)}`, index + 1));
    const select = (title, ...others) => {
      const input = Object.assign(element("select", ...others.slice(0, 1), ...choices.map((each) => each.cloneNode(true)), ...others.slice(1)), { required: true, ariaLabel: title });
      return [Object.assign(element("label", title, input), { className: "wide" }), input];
    };
    // Nothing is chosen beforehand: the point is that the box does not know.
    const blank = () => new Option("Choose", "");
    const runs = unidentified.map((id) => [id, ...select(`Run ${past.findIndex((each) => each.run_id === id) + 1} was`, blank(), new Option("None of these", 0))]);
    const [label, next] = select("The next injection is", blank(), ...(upcoming.length > MOST_CHOICES ? [] : [new Option("None is left", upcoming.length + 1)]));
    const form = element("form", ...runs.map(([, each]) => each), label, element("button", "Confirm"));
    form.onsubmit = (event) => {
      event.preventDefault();
      const named = runs.map(([id, , input]) => [id, Number(input.value)]).filter(([, number]) => number);
      const lost = Number(next.value) - 1 - named.length;
      if (lost > 0 && !confirm(`Injections that will be entered as skipped: ${lost}. Go on?`)) return;
      command(event.submitter, `sequences/${this.id}/confirm`, { revision, next: Number(next.value), runs: Object.fromEntries(named) });
    };
    return form;
  }

  async #offerPriority(details) {
    const entry = {};
    const methods = await ask(`methods?instrument=${encodeURIComponent(this.#view.instrument)}`);
    const add = async ({ target }) => {
      if (await command(target, `sequences/${this.id}/priority`, { row: entry })) details.open = false;
    };
    details.replaceChildren(details.firstElementChild, line(...rowFields(entry, methods), button("Inject it next", add, "")));
  }
}
