// One channel's trace with exactly the baselines, drop lines and skims that were integrated.
// It is drawn here and not by Plotly, which takes a second to start and cannot drag a baseline.

import { address, ask, latestOnly } from "./api.js";
import { fill, shape } from "./elements.js";

const MARGIN = { left: 68, right: 14, top: 10, bottom: 38 };
const LABEL_THICKNESS = 12;
// How much longer the selected peak's label is.
const BOLD = 1.17;
const MOST_LABELS_TRIED = 400;
const MOST_OUTLINES = 1000;
const NAME_LENGTH = 22;
const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: "11px system-ui, sans-serif" });
const lengthOf = (text) => ruler.measureText(text).width;

function ticks(low, high, most) {
  const rough = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const size = Math.max(-low, high);
  const digits = Math.min(20, Math.max(0, Math.floor(Math.log10(size)) - Math.floor(Math.log10(step) + 1e-9)));
  const text = (value) => (size >= 1e7 || size < 1e-4 ? value.toExponential(digits) : value.toFixed(Math.min(decimals, 20)));
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, n) => (first + n) * step + 0)
    .map((value) => [value, value ? text(value) : "0"]);
}

export function levelAt(corners, time) {
  let [low, high] = [0, corners.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (corners[middle][0] <= time) low = middle;
    else high = middle;
  }
  const [[start, before], [end, after]] = [corners[low], corners[high]];
  return before + (after - before) * Math.min(1, Math.max(0, (time - start) / (end - start || 1)));
}

const topOf = (peak) => levelAt(peak.baseline, peak.rt_min) + peak.height;

export class Chromatogram {
  // `refuse` is told if a part of the trace cannot be had.
  constructor(svg, refuse) {
    Object.assign(this, { svg, refuse, view: {}, corners: [], marks: { peaks: [] }, onDraw() {} });
    this.latest = latestOnly();
    new ResizeObserver(() => this.draw()).observe(svg);
  }

  // The zoom stays, so that the same place can be seen in run after run.
  async load(runId, channel) {
    if (channel !== this.channel) this.view = {};
    Object.assign(this, { runId, channel, whole: undefined, corners: [] });
    const whole = await this.part({}).catch((error) => this.refuse(error));
    if (!whole || runId !== this.runId || channel !== this.channel) return;
    this.whole = whole;
    this.zoom(this.view);
  }

  async part({ x0, x1 }) {
    const query = { channel: this.channel, start_min: x0, end_min: x1 };
    const part = await ask(address(`runs/${this.runId}/trace`, query));
    return { corners: part.time_min.map((time, index) => [time, part.signal[index]]), isWhole: part.is_whole };
  }

  // `peaks`, and perhaps `names`, `flags`, `unit`, `selected`, `bands`, `events` and `earlier` peaks.
  mark(marks) {
    this.marks = marks;
    this.draw();
  }

  // Any of x0, x1, y0, y1. What is left out follows the data.
  zoom(view) {
    const whole = this.whole;
    if (!whole?.corners.length) return this.draw();
    const [first, last] = [whole.corners[0][0], whole.corners.at(-1)[0]];
    const span = Math.max(view.x1 - view.x0, (last - first) * 1e-7);
    const x0 = Math.max(first, Math.min(view.x0, last - span));
    this.view = span < last - first ? { ...view, x0, x1: x0 + span } : { ...view, x0: undefined, x1: undefined };
    const isDetailed = this.view.x0 !== undefined && !whole.isWhole;
    Object.assign(this, whole);
    this.draw();
    this.latest(isDetailed ? this.part(this.view) : whole, (part) => {
      if (!isDetailed || whole !== this.whole) return;
      Object.assign(this, part);
      this.draw();
    }, this.refuse);
  }

  zoomTo(peak) {
    const room = peak.end_min - peak.start_min;
    this.zoom({ x0: peak.start_min - room, x1: peak.end_min + room });
  }

  x(time) { return this.left + ((time - this.x0) / (this.x1 - this.x0)) * (this.right - this.left); }
  y(level) { return this.bottom - ((level - this.y0) / (this.y1 - this.y0)) * (this.bottom - this.top); }
  timeAt(x) { return this.x0 + ((x - this.left) / (this.right - this.left)) * (this.x1 - this.x0); }
  levelAtY(y) { return this.y0 + ((this.bottom - y) / (this.bottom - this.top)) * (this.y1 - this.y0); }
  signalAt(time) { return levelAt(this.corners, time); }

  path(lines) {
    // Far outside the picture, a browser's own arithmetic gives out.
    const near = (value) => Math.max(-1e6, Math.min(1e6, value)).toFixed(1);
    return lines.map((line) => `M${line.map(([time, level]) => `${near(this.x(time))} ${near(this.y(level))}`).join("L")}`).join("");
  }

  caption(index) {
    const { peaks, names, flags } = this.marks;
    const name = [...(names?.[index] ?? "")];
    const short = name.length > NAME_LENGTH ? `${name.slice(0, NAME_LENGTH - 1).join("")}…` : name.join("");
    return `${peaks[index].rt_min.toFixed(3)}${flags?.[index].length ? " !" : ""} ${short}`.trim();
  }

  draw() {
    const { width, height } = this.svg.getBoundingClientRect();
    if (this.corners.length < 2 || !width) return void fill(this.svg);
    Object.assign(this, { left: MARGIN.left, right: width - MARGIN.right, top: MARGIN.top, bottom: height - MARGIN.bottom });
    this.x0 = this.view.x0 ?? this.whole.corners[0][0];
    this.x1 = this.view.x1 ?? this.whole.corners.at(-1)[0];
    const isInView = (peak) => peak.end_min > this.x0 && peak.start_min < this.x1;
    const { peaks, names, selected, earlier = [] } = this.marks;
    const visible = [...peaks.keys()].filter((index) => isInView(peaks[index]));
    const rank = (index) => (index === selected) * 2 + Boolean(names?.[index]);
    const labelled = visible.filter((index) => peaks[index].rt_min >= this.x0 && peaks[index].rt_min <= this.x1)
      .sort((a, b) => rank(b) - rank(a) || Math.abs(peaks[b].height) - Math.abs(peaks[a].height)).slice(0, MOST_LABELS_TRIED);
    const lanes = this.eventLanes();
    this.scale(labelled, 16 * lanes.length);
    // Thousands that are under a pixel wide would only be slow.
    const isWide = (peak) => visible.length < MOST_OUTLINES || this.x(peak.end_min) - this.x(peak.start_min) >= 1;
    const outlines = (some, kind) => shape("path", { class: kind, d: this.path(some.filter(isWide).flatMap((peak) => this.outline(peak))) });
    const [wide, high] = [this.right - this.left, this.bottom - this.top];
    fill(this.svg, this.axes(),
      shape("svg", { x: this.left, y: this.top, width: wide, height: high, viewBox: `${this.left} ${this.top} ${wide} ${high}` },
        ...this.bands(), ...lanes.flat(),
        ...(peaks[selected] ? [shape("path", { class: "chosen", d: `${this.path([this.area(peaks[selected])])}Z` })] : []),
        shape("path", { class: "trace", d: this.path([this.corners]) }),
        outlines(earlier.filter(isInView), "earlier"),
        outlines(visible.map((index) => peaks[index]), "baseline"),
        ...this.labels(labelled)));
    this.onDraw();
  }

  // Leaves room for the labels above their peaks, and for the events below.
  scale(labelled, below) {
    const inView = ([time]) => time >= this.x0 && time <= this.x1;
    const levels = [...this.corners, ...labelled.flatMap((index) => this.marks.peaks[index].baseline)]
      .filter(inView).map(([, level]) => level).concat(this.signalAt(this.x0), this.signalAt(this.x1));
    const [low, high] = [Math.min, Math.max].map((extreme) => levels.reduce((a, b) => extreme(a, b)));
    const pixels = this.bottom - this.top;
    const isNegative = (index) => this.marks.peaks[index].height < 0;
    const floor = Math.min(0.35, (14 + below + 50 * labelled.some(isNegative)) / pixels);
    let span = (high - low || Math.abs(high) || 1) / (0.96 - floor);
    for (const index of labelled.filter((each) => !isNegative(each))) {
      const room = Math.min(0.42, (BOLD * lengthOf(this.caption(index)) + 10) / pixels);
      span = Math.max(span, (Math.min(high, topOf(this.marks.peaks[index])) - low) / (1 - floor - room));
    }
    this.y0 = this.view.y0 ?? low - floor * span;
    this.y1 = this.view.y1 ?? low + (1 - floor) * span;
  }

  axes() {
    const { left, right, top, bottom } = this;
    const text = (x, y, anchor, words, more) => shape("text", { x, y, "text-anchor": anchor, ...more }, words);
    const across = ticks(this.x0, this.x1, Math.max(4, (right - left) / 80));
    const up = ticks(this.y0, this.y1, (bottom - top) / 45);
    return shape("g", { class: "axes" },
      shape("path", { class: "grid", d: across.map(([at]) => `M${this.x(at)} ${top}V${bottom}`).join("") + up.map(([at]) => `M${left} ${this.y(at)}H${right}`).join("") }),
      shape("path", { class: "edge", d: `M${left} ${top}V${bottom}H${right}` }),
      ...across.map(([at, words]) => text(this.x(at), bottom + 15, "middle", words)),
      ...up.map(([at, words]) => text(left - 5, this.y(at) + 4, "end", words)),
      text((left + right) / 2, bottom + 32, "middle", "Time (min)"),
      text(-(top + bottom) / 2, 11, "middle", this.marks.unit || "Signal", { transform: "rotate(-90)" }));
  }

  outline(peak) {
    const tops = new Map(peak.ceilings.flatMap((ceiling) => [ceiling[0], ceiling.at(-1)]));
    // On a thinned trace, an end that lies on the signal would seem to be beside it.
    const drop = (time, letter) => (
      !this.isWhole && "BTX".includes(letter) ? [] : [[time, tops.get(time) ?? this.signalAt(time)]]
    );
    return [[...drop(peak.start_min, peak.code[0]), ...peak.baseline, ...drop(peak.end_min, peak.code[1])], ...peak.ceilings];
  }

  area(peak) {
    const [start, end] = [Math.max(peak.start_min, this.corners[0][0]), Math.min(peak.end_min, this.corners.at(-1)[0])];
    const isFree = ([time]) => time >= start && time <= end && !peak.ceilings.some((c) => time >= c[0][0] && time <= c.at(-1)[0]);
    const signal = [[start, this.signalAt(start)], ...this.corners, [end, this.signalAt(end)]].filter(isFree);
    return [...[...signal, ...peak.ceilings.flat()].sort((a, b) => a[0] - b[0]), ...peak.baseline.toReversed()];
  }

  // Any that would touch a more important one is left out until there is room.
  labels(indexes) {
    const taken = [];
    // For each column of pixels, the highest that the trace reaches.
    const skyline = new Map();
    for (const [time, level] of this.corners) {
      const column = Math.round(this.x(time));
      skyline.set(column, Math.min(skyline.get(column) ?? Infinity, this.y(level)));
    }
    const isCrossed = (x, foot) => [-5, -4, -3, -2, -1, 0, 1, 2, 3, 4, 5].some((n) => skyline.get(Math.round(x) + n) < foot - 3);
    return indexes.flatMap((index) => {
      const peak = this.marks.peaks[index];
      const text = this.caption(index);
      const length = lengthOf(text) * (index === this.marks.selected ? BOLD : 1);
      const wanted = this.y(topOf(peak)) + (peak.height < 0 ? length + 5 : -5);
      const foot = Math.min(Math.max(wanted, this.top + length + 1), this.bottom - 2);
      const aside = Math.abs(foot - wanted) > 4 ? LABEL_THICKNESS : 0;
      const x = Math.min(Math.max(this.x(peak.rt_min) + aside, this.left + 7), this.right - 7);
      const isWanted = index === this.marks.selected || this.marks.names?.[index] || aside;
      const isHidden = peak.height > 0 && (wanted > this.bottom || (!isWanted && isCrossed(x, foot)));
      if (isHidden || taken.some(([other, low, high]) => Math.abs(other - x) < LABEL_THICKNESS + 2 && foot + 4 > high && foot - length - 4 < low)) return [];
      taken.push([x, foot, foot - length]);
      const kind = index === this.marks.selected ? "label selected" : "label";
      return shape("text", { class: kind, transform: `translate(${x + 4} ${foot}) rotate(-90)` }, text);
    });
  }

  bands() {
    return (this.marks.bands ?? []).filter(({ start, end }) => end > this.x0 && start < this.x1).slice(0, 300).map(({ start, end, kind }) => {
      const [x, right] = [Math.max(this.x(start), this.left), Math.min(this.x(end), this.right)];
      return shape("rect", { class: `band ${kind}`, x, width: Math.max(right - x, 1), y: this.top - 2, height: this.bottom }, shape("title", {}, kind));
    });
  }

  // Timed events, gaps and clipping, as named bars in as few rows as keep their words apart.
  eventLanes() {
    const [lanes, ends] = [[], []];
    const inView = (this.marks.events ?? []).filter(({ start, end }) => end >= this.x0 && start <= this.x1);
    for (const { start, end, text } of inView.sort((a, b) => a.start - b.start).slice(0, 200)) {
      const [from, to] = [Math.max(this.x(start), this.left), Math.min(this.x(end), this.right)];
      const x = Math.min(from + 3, this.right - lengthOf(text) - 2);
      const free = ends.findIndex((reached) => reached < Math.min(from, x) - 4);
      const lane = free < 0 ? Math.min(ends.length, 3) : free;
      const hasRoom = free >= 0 || ends.length <= 3;
      ends[lane] = Math.max(to, hasRoom ? x + lengthOf(text) : ends[lane]);
      const y = this.bottom - 3 - 16 * lane;
      (lanes[lane] ??= []).push(shape("g", { class: "event" },
        shape("path", { d: `M${from} ${y - 10}V${y}H${to}v-5` }), shape("text", { x, y: y - 3 }, hasRoom ? text : "")));
    }
    return lanes;
  }
}

export function troubles(channel) {
  const spans = [["gap", channel.gaps], ["clipped", channel.clipped]];
  return spans.flatMap(([kind, each]) => each.map(([start, end]) => ({ start, end, kind, text: kind })));
}
