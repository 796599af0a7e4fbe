// Turns what is done to a peak, on the plot or in a form, into manual edits and timed events.

import { rounded } from "./plot_gestures.js";

const isDropLine = (letter) => letter.toUpperCase() === "V";

export class PeakEditor {
  tool = "zoom";
  eventType = "inhibit";
  // A channel's name, and an index into its peaks.
  channel;
  selected;
  // Whether settings and events are for this channel alone.
  isOwn = false;

  constructor(bench, form) {
    Object.assign(this, { bench, form, onSelect() {}, onEvent() {} });
  }

  get shown() {
    const { channels } = this.bench.shown;
    return channels.find(({ result }) => result.name === this.channel) ?? channels[0];
  }

  get peak() { return this.shown.result.peaks[this.selected]; }

  select(index) {
    this.selected = index;
    this.wanted = this.peak && { name: this.shown.names[index], time: this.peak.rt_min };
    this.onSelect();
  }

  // In new peaks, finds the one that was selected: by its time, or in another run by its name.
  follow(isOtherRun) {
    const { names, result: { peaks } } = this.shown;
    const { name, time } = this.wanted ?? {};
    const holding = [...peaks.keys()].filter((index) => peaks[index].start_min <= time && time <= peaks[index].end_min);
    const nearest = holding.sort((a, b) => Math.abs(peaks[a].rt_min - time) - Math.abs(peaks[b].rt_min - time))[0];
    this.selected = isOtherRun && name ? (names.includes(name) ? names.indexOf(name) : undefined) : nearest;
    if (this.peak) this.wanted = { name: names[this.selected], time: this.peak.rt_min };
  }

  // `isDropped` picks earlier edits that the new ones replace.
  edit(edits, isDropped = () => false) {
    const { name } = this.shown.result;
    return this.bench.attempt((state) => {
      state.edits[name] = [...(state.edits[name] ?? []).filter((each, index) => !isDropped(each, index)), ...edits];
    });
  }

  line(type, first, last) {
    if (type === "add_peak" || !this.peak) this.wanted = { time: (first.time + last.time) / 2 };
    return this.edit([{ type, start_min: first.time, end_min: last.time, start_level: first.level, end_level: last.level }]);
  }

  baseline(first, last) { return this.line("move_baseline", first, last); }
  add(first, last) { return this.line("add_peak", first, last); }
  split({ time }) { return this.edit([{ type: "split_peak", at_min: time }]); }
  join(time) { return this.edit([{ type: "join_peaks", at_min: rounded(time) }]); }

  move(limits) {
    const at_min = rounded(this.peak.rt_min);
    return this.edit(Object.entries(limits).map(([limit, to_min]) => ({ type: `move_${limit}`, at_min, to_min })));
  }

  isNameOfPeak(edit) {
    const away = (peak) => Math.abs(peak.rt_min - edit.at_min);
    return edit.type === "name_peak" && this.shown.result.peaks.every((other) => away(other) >= away(this.peak));
  }

  remove() {
    return this.edit([{ type: "delete_peak", at_min: rounded(this.peak.rt_min) }], (edit) => this.isNameOfPeak(edit));
  }

  rename(to) {
    const isCompound = this.bench.shown.analytes.includes(to);
    const isReplaced = (edit) => this.isNameOfPeak(edit) || (isCompound && edit.to === to);
    return this.edit([{ type: "name_peak", at_min: rounded(this.peak.rt_min), to }], isReplaced);
  }

  makeCompound(name) {
    const { result } = this.shown;
    const compound = { name, rt_min: Number(this.peak.rt_min.toFixed(4)) };
    if (this.peak.height < 0) compound.match = "closest_negative";
    return this.bench.attempt((state) => {
      // Another run may have more channels, and the compound must not pass to its first.
      const general = (state.method.identification ??= {});
      if (!state.method.compounds?.length && !state.method.groups?.length) general.channel = result.name;
      if (general.channel !== result.name) compound.channel = result.name;
      (state.method.compounds ??= []).push(compound);
      state.method.suitability ??= {};
      state.edits[result.name] = (state.edits[result.name] ?? []).filter((edit) => !this.isNameOfPeak(edit));
    });
  }

  // A round one moves that end of the baseline, under all peaks that share it; a square one a drop line.
  handles() {
    const { peak, shown: { result: { peaks } } } = this;
    if (!peak || !this.bench.mayEdit) return [];
    const farthest = (side, own, theirs) => {
      let reached = peak;
      for (let next = peak; next; next = isDropLine(reached.code[side]) && peaks.find((other) => other !== reached && other[theirs] === reached[own])) reached = next;
      return side ? reached.baseline.at(-1) : reached.baseline[0];
    };
    const [start, end] = [farthest(0, "start_min", "end_min"), farthest(1, "end_min", "start_min")];
    const fixed = ([time, level]) => ({ time: rounded(time), level: Number(level.toPrecision(10)) });
    const dropLine = (limit, at) => ({ at, title: `Drop line at the ${limit}`, moved: ({ time }) => this.move({ [limit]: time }) });
    return [
      { at: start, anchor: end, title: "Start of the baseline", moved: (to) => this.baseline(to, fixed(end)) },
      { at: end, anchor: start, title: "End of the baseline", moved: (to) => this.baseline(fixed(start), to) },
      ...(start === peak.baseline[0] ? [] : [dropLine("start", peak.baseline[0])]),
      ...(end === peak.baseline.at(-1) ? [] : [dropLine("end", peak.baseline.at(-1))]),
    ];
  }

  // As a settings form wants it: made only when something is written.
  integration = (isWriting) => {
    const { method } = this.bench.state;
    const { name } = this.shown.result;
    if (!this.isOwn) return (method.integration ??= {});
    return isWriting ? (((method.channels ??= {})[name] ??= {}).integration ??= {}) : method.channels?.[name]?.integration ?? {};
  };

  // A channel's own list replaces the method's, and so begins as a copy of it.
  events = (isWriting) => {
    const general = this.bench.state.method.integration?.events ?? [];
    return isWriting ? (this.integration(true).events ??= structuredClone(general)) : this.integration().events ?? general;
  };

  get ownSettings() { return this.bench.state.method.channels?.[this.shown.result.name]?.integration ?? {}; }
  get eventsInForce() { return this.ownSettings.events ?? this.bench.state.method.integration?.events ?? []; }

  get integrationKind() { return this.form.resolved(this.form.root.properties.integration); }
  get eventKinds() { return this.form.itemKinds(this.form.resolved(this.integrationKind.properties.events)); }

  async event(first, last) {
    const { properties } = this.eventKinds.get(this.eventType);
    const event = { type: this.eventType, [properties.at_min ? "at_min" : "start_min"]: first.time };
    if (last && properties.end_min) event.end_min = last.time;
    // It must set something, so it begins by setting what holds already.
    if (event.type === "set") event.min_area = this.shown.result.settings?.min_area ?? 0;
    if (await this.bench.attempt(() => this.events(true).push(event))) this.onEvent(this.events().length - 1);
  }
}
