// One instrument: its controls, outputs and channels.

import { ask, command } from "./api.js";
import { ChannelTile } from "./channel_tile.js";
import { element, fill, fromTemplate, setText } from "./elements.js";
import { describe, fillFields, readFields } from "./sample_fields.js";

const minutes = (seconds) => (seconds / 60).toFixed(2);

function armedText({ armed }) {
  if (!armed) return "Every start signal is recorded; with no sample entered, as Unidentified.";
  const count = armed.injections ? `${armed.done} of ${armed.injections}` : armed.done;
  return `Armed for ${armed.sample}. Injections so far: ${count}.`;
}

export class InstrumentCard {
  element = fromTemplate("instrument");

  #instrument;

  #tiles = [];

  #asksFor;

  #part = (name) => this.element.querySelector(name);

  constructor() {
    this.#part("form").onsubmit = (event) => this.#submit(event);
    this.#part(".fields").oninput = () => this.#describeFields();
    this.#part(".disarm").onclick = ({ target }) => this.#command(target, "disarm");
    this.#part(".release").onclick = ({ target }) => this.#command(target, "release");
    this.#part(".extend").onclick = ({ target }) => this.#extend(target);
    this.#part(".stop").onclick = ({ target }) => {
      const { run } = this.#instrument;
      if (run && confirm(`Stop ${run.sample} now? What has been recorded is kept.`)) {
        command(target, `runs/${run.id}/stop`);
      }
    };
    this.#part(".abort").onclick = ({ target }) => {
      if (confirm("Abort? Any run ends and is kept, the box disarms, and the outputs go safe.")) {
        this.#command(target, "abort");
      }
    };
  }

  // With health alone there is no method, and there are no controls.
  show(instrument) {
    this.#instrument = instrument;
    const { name, method, run } = instrument;
    const state = instrument.halted && !run ? "aborted" : instrument.state;
    setText(this.#part("h2 .name"), name);
    setText(this.#part("h2 .state"), method ? `${state} · method ${method.name}` : state);
    // Another method may extract other channels from spectra.
    if (this.#tiles.length !== instrument.channels.length) {
      this.#tiles = instrument.channels.map(() => new ChannelTile());
      this.#part(".channels").replaceChildren(...this.#tiles.map((tile) => tile.element));
    }
    instrument.channels.forEach((channel, index) => this.#tiles[index].show(channel, !run));
    this.#part(".controls").hidden = !method;
    if (method) this.#showControls(instrument);
  }

  async refreshBaselines() {
    const { name, run } = this.#instrument;
    if (run) return;
    const { channels } = await ask(`baseline?instrument=${encodeURIComponent(name)}`);
    channels.forEach((trace, index) => this.#tiles[index]?.drawBaseline(trace));
  }

  #showControls(instrument) {
    const { state, method, run, armed, halted, outputs, sequence, can_arm: canArm } = instrument;
    const form = this.#part("form");
    // During a run the next sample can be entered, but not started.
    const isTaken = Boolean(sequence) && !["complete", "stopped", "aborted"].includes(sequence.state);
    form.hidden = isTaken || Boolean(armed) || (Boolean(run) && !canArm);
    setText(form.querySelector("span"), run ? "Next sample" : "Sample");
    form.querySelector("[value=runs]").hidden = Boolean(run);
    form.querySelectorAll(".arming").forEach((part) => (part.hidden = !canArm));
    form.minutes.defaultValue = Number((method.duration_s / 60).toFixed(4));
    const asksFor = JSON.stringify([method.has_compounds, method.internal_standards, method.sample_values]);
    if (asksFor !== this.#asksFor) this.#clearFields();
    this.#asksFor = asksFor;
    this.#part(".armed").hidden = isTaken || (!armed && state !== "armed");
    this.#part(".disarm").hidden = !armed;
    setText(this.#part(".armed p"), armedText(instrument));
    this.#part(".running").hidden = !run;
    if (run) {
      const text = `${run.sample}: ${minutes(run.elapsed_s)} of ${minutes(run.duration_s)} min`;
      setText(this.#part(".running span"), text);
      this.#part("progress").value = run.elapsed_s / run.duration_s;
    }
    this.#part(".release").hidden = !halted;
    fill(this.#part(".outputs"), outputs.map((output) => [output, Boolean(run) || halted || sequence?.state === "running"]),
      ([output, isLocked]) => this.#outputControl(output, isLocked));
  }

  #clearFields() {
    const { method } = this.#instrument;
    const fields = this.#part(".fields .row");
    this.#part(".fields").hidden = !method.has_compounds;
    fields.replaceChildren();
    if (method.has_compounds) fillFields(fields, {}, method.internal_standards, method.sample_values);
    this.#describeFields();
  }

  #describeFields() {
    const given = describe(readFields(this.#part(".fields .row")));
    setText(this.#part(".fields summary"), given ? `Details: ${given}` : "Type, weight, dilution");
  }

  #outputControl({ name, state, states }, isLocked) {
    const select = element("select", ...(state ? states : ["?", ...states]).map((each) => new Option(each)));
    Object.assign(select, { value: state ?? "?", disabled: isLocked, ariaLabel: name });
    select.onchange = () => {
      const wanted = select.value;
      // It shows what the box reports, not what was asked for.
      select.value = state ?? "?";
      this.#command(select, "outputs", { output: name, state: wanted });
    };
    return element("label", name, select);
  }

  async #submit(event) {
    event.preventDefault();
    const { sample, minutes: length, injections } = event.target;
    // Enter presses the first button even while it is hidden.
    const path = this.#instrument.run ? "arm" : event.submitter.value;
    const isTaken = await this.#command(event.submitter, path, {
      sample: sample.value,
      ...readFields(this.#part(".fields .row")),
      // The field shows the method's time rounded, so it is sent only if it was changed.
      duration_s: length.value === length.defaultValue ? null : length.valueAsNumber * 60,
      ...(path === "arm" && { injections: injections.value ? injections.valueAsNumber : null }),
    });
    // One sample's dilution must not pass to the next.
    if (isTaken) this.#clearFields();
  }

  #extend(button) {
    const { run } = this.#instrument;
    const answer = run && prompt(`Extend ${run.sample} by how many minutes?`, "5");
    if (answer) command(button, `runs/${run.id}/extend`, { by_s: 60 * Number(answer.replace(",", ".")) });
  }

  #command(control, path, body = {}) {
    return command(control, path, { instrument: this.#instrument.name, ...body });
  }
}
