// One channel: its value, health and clock, and between runs its baseline.

import { capitalized, figure, fromTemplate, setText } from "./elements.js";
import { sketch } from "./sketch.js";

const brief = (value) => String(Number(value.toPrecision(2)));

function healthText({ health, lost, rate_hz, nominal_rate_hz }) {
  const parts = [health === "ok" ? "OK" : capitalized(health), `${lost.toLocaleString()} lost`];
  if (rate_hz) {
    const error = 100 * (rate_hz / nominal_rate_hz - 1);
    parts.push(`${rate_hz.toPrecision(4)} Hz (${error < 0 ? "−" : "+"}${Math.abs(error).toFixed(1)}%)`);
  }
  return parts.join(" · ");
}

export class ChannelTile {
  element = fromTemplate("channel");

  #unit = "";

  #part = (name) => this.element.querySelector(name);

  show(channel, isIdle) {
    const { name, unit, value, baseline } = channel;
    this.#unit = unit;
    this.element.classList.toggle("ailing", channel.health !== "ok");
    setText(this.#part(".name"), name);
    setText(this.#part(".value"), typeof value === "number" ? `${figure(value)} ${unit}` : "");
    setText(this.#part(".health"), healthText(channel));
    const hasBaseline = isIdle && typeof value === "number";
    for (const part of [".baseline", "svg", ".range"]) {
      this.#part(part).toggleAttribute("hidden", !hasBaseline);
    }
    setText(this.#part(".baseline"), baseline
      ? `Noise ${brief(baseline.noise)} ${unit} · drift ${brief(baseline.drift_per_hour)} ${unit}/h`
      : "Measuring noise and drift");
    this.#part("svg").setAttribute("aria-label", `Baseline of ${name}`);
  }

  drawBaseline(trace) {
    const height = sketch(this.#part("svg"), trace);
    setText(this.#part(".range"), trace.signal.length
      ? `Last ${brief(-trace.time_min[0])} min; full height ${brief(height)} ${this.#unit}`
      : "");
  }
}
