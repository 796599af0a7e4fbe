// The changes to one run's result that are not saved yet, with undo, and what they give.

import { address, ask, latestOnly, mayChange } from "./api.js";

const TYPING_MS = 200;

// It sends "result" when what is shown has changed, and "state" when the forms must be filled anew.
export class Workbench extends EventTarget {
  latest = latestOnly();
  // While another run is being fetched.
  isLeaving = false;

  open(runId, revision) {
    return ask(address(`runs/${runId}/review`, { revision }));
  }

  begin(review) {
    const byChannel = (value) => Object.fromEntries(review.channels.map(({ result }) => [result.name, value(result)]));
    this.stored = review;
    this.steps = [JSON.stringify({
      revision: review.revision,
      method: review.method,
      calibration: review.calibration?.id ?? "",
      edits: byChannel((result) => result.edits),
      blanks: byChannel((result) => result.blank ?? ""),
      details: {},
    })];
    this.shown = review;
    this.go(0);
  }

  get isChanged() { return this.steps[this.place] !== this.steps[0]; }
  get isLatest() { return this.stored.revision === this.stored.revisions.length; }
  get isLocked() { return this.stored.run.standing === "approved"; }
  get mayEdit() { return mayChange && !this.isLeaving && !this.isLocked && !this.stored.run.trace_freed; }
  get maySave() { return this.mayEdit && !this.problem && !this.isWaiting && (this.isChanged || !this.isLatest); }
  get mayUndo() { return this.place > 0; }
  get mayRedo() { return this.place < this.steps.length - 1; }

  undo() { if (this.mayUndo) this.go(this.place - 1); }
  redo() { if (this.mayRedo) this.go(this.place + 1); }

  go(place) {
    Object.assign(this, { place, state: JSON.parse(this.steps[place]), field: undefined });
    this.try();
    this.dispatchEvent(new Event("state"));
  }

  // After a form has changed `state`. Typing on in one field is one step to undo.
  commit(field) {
    const place = field && field === this.field ? this.place : this.place + 1;
    this.steps.splice(place, Infinity, JSON.stringify(this.state));
    Object.assign(this, { place, field });
    this.try(field ? TYPING_MS : 0);
  }

  // For a click or a drag, which is taken back if it cannot be done. Its promise says whether it was.
  async attempt(change) {
    if (!this.mayEdit) return false;
    const [steps, place] = [[...this.steps], this.place];
    change(this.state);
    this.commit();
    const mine = this.trying;
    await mine;
    if (mine !== this.trying) return false;
    const { problem } = this;
    if (problem) {
      this.steps = steps;
      this.go(place);
      await this.trying;
      this.refusal = problem.replace(/^run \w+, channel .*?: edits\[\d+\] \((.*?)\)/, "$1");
      this.dispatchEvent(new Event("result"));
    } else this.dispatchEvent(new Event("state"));
    return !problem;
  }

  try(delayMs = 0) {
    const [step, { id }] = [this.steps[this.place], this.stored.run];
    const done = (more) => {
      Object.assign(this, { isWaiting: false, problem: undefined, refusal: undefined }, more);
      this.dispatchEvent(new Event("result"));
    };
    const answer = async () => {
      if (!this.isChanged) return this.stored;
      await new Promise((resolve) => { setTimeout(resolve, delayMs); });
      return step === this.steps[this.place] ? ask(`runs/${id}/trials`, JSON.parse(step)) : this.shown;
    };
    this.isWaiting = true;
    this.dispatchEvent(new Event("waiting"));
    this.trying = this.latest(answer(), (shown) => done({ shown }), (error) => done({ problem: error.message }));
  }

  async save(reason) {
    await this.trying;
    const parent = this.stored.revisions.at(-1).id;
    this.begin(await ask(`runs/${this.stored.run.id}/results`, { ...this.state, parent, reason }));
  }
}
