// A run's spectra: two cursors that link the contour, the chromatogram and the spectrum.

import { address, ask, onSubmit } from "./api.js";
import { Chromatogram, troubles } from "./chromatogram.js";
import { Contour, cursorLines } from "./contour.js";
import { byId, capitalized, fill, options, shape } from "./elements.js";
import { PurityPanel } from "./purity_panel.js";
import { oneAtATime, SpectrumPanel } from "./spectrum_panel.js";
import { surfaceIn } from "./surface.js";

const LEAST_DRAG = 5;
const BAND = /^[\d.]+(?=$|[/@-])/;
const outline = JSON.parse(byId("spectra").dataset.outline);
const { series, channels, wavelength_nm: grid, time_min: [first, last] } = outline;
const path = `runs/${outline.run_id}/spectra`;
const given = new URLSearchParams(location.search);
const fields = byId("cursors");
const channelField = byId("extracting").channel;
const refuse = (error) => { byId("refusal").textContent = capitalized(error.message); };
const nearestNm = (nm) => grid.reduce((best, each) => (Math.abs(each - nm) < Math.abs(best - nm) ? each : best));
const named = (name) => channels.find(({ result }) => result.name === name);

class Extracted extends Chromatogram {
  async part({ x0, x1 }, channel = this.channel) {
    const part = await ask(address(`${path}/trace`, { series, channel, start_min: x0, end_min: x1 }));
    return { corners: part.time_min.map((time, index) => [time, part.signal[index]]), isWhole: part.is_whole, unit: part.unit };
  }

  // The last channel stays until the new one has come, so that a drag does not flicker.
  async follow(channel) {
    try {
      Object.assign(this, { channel, whole: await this.part({}, channel) });
    } catch (error) {
      Object.assign(this, { channel, whole: undefined, corners: [] }).draw();
      throw error;
    }
  }
}

const plot = new Extracted(byId("chromatogram"), refuse);
const contour = new Contour(byId("contour"), byId("key"));
const drawSurface = surfaceIn(byId("surface"));
let judged = named(given.get("channel")) ?? channels.find(({ result }) => result.peaks.length) ?? channels[0];
let view = {};
let remembering;

const cursor = {
  time: first,
  nm: nearestNm(254),
  // The index of the peak whose own spectrum is wanted, rather than that at the time.
  peak: undefined,
  place: () => ({ time_min: cursor.time, channel: judged.result.name, peak: cursor.peak }),
  moveTo({ time, nm, peak }) {
    byId("refusal").textContent = "";
    if (time !== undefined) {
      Object.assign(cursor, { time: Math.min(last, Math.max(first, time)), peak });
      const half = (view.x1 - view.x0) / 2;
      if (cursor.time < view.x0 || cursor.time > view.x1) zoom(cursor.time - half, cursor.time + half);
      if (peakAtCursor() >= 0) purity.show(peakAtCursor());
      spectrum.update();
    }
    if (nm !== undefined) {
      cursor.nm = nearestNm(nm);
      const { value } = channelField;
      const isBand = BAND.test(value) && !outline.recorded.includes(value);
      channelField.value = isBand ? value.replace(BAND, cursor.nm) : `${cursor.nm}/4${outline.suffix}`;
      showChannel();
      spectrum.draw();
    }
    showCursors();
  },
};
const spectrum = new SpectrumPanel(outline, cursor, refuse);
const pickPeak = (peak) => cursor.moveTo({ time: judged.result.peaks[peak].rt_min, peak });
const purity = new PurityPanel(path, series, pickPeak, refuse);

function peakAtCursor() {
  return cursor.peak ?? judged.result.peaks.findLastIndex((peak) => peak.start_min <= cursor.time && cursor.time <= peak.end_min);
}

function markPlot() {
  const own = named(plot.channel);
  const picked = judged.result.peaks[peakAtCursor()];
  const flaws = troubles(outline);
  plot.mark({
    peaks: own?.result.peaks ?? [], names: own?.names, flags: own?.flags, unit: plot.whole?.unit, events: flaws,
    selected: own === judged ? peakAtCursor() : undefined,
    bands: picked && own !== judged ? [...flaws, { start: picked.start_min, end: picked.end_min, kind: "picked" }] : flaws,
  });
}

function drawCursor(on) {
  on.svg.querySelector(".cursors")?.remove();
  const across = on === contour && on.y0 <= cursor.nm && cursor.nm <= on.y1 ? `M${on.left} ${on.y(cursor.nm)}H${on.right}` : "";
  const isInView = on.x0 <= cursor.time && cursor.time <= on.x1;
  // Over the grid, and under the trace and its labels.
  on.svg.firstChild?.after(cursorLines((isInView ? `M${on.x(cursor.time)} ${on.top}V${on.bottom}` : "") + across));
}

function showCursors() {
  fields.time.value = cursor.time.toFixed(4);
  fields.wavelength.value = cursor.nm;
  markPlot();
  drawCursor(contour);
  clearTimeout(remembering);
  remembering = setTimeout(() => history.replaceState(null, "", place()), 300);
}

// So that a reload, or a copy of the address, comes back to the same place.
function place(channel = judged.result.name) {
  return address(location.pathname, { series: given.get("series"), channel, shown: channelField.value, time_min: cursor.time.toFixed(5) });
}

const showChannel = oneAtATime(async () => {
  const name = channelField.value.trim() || `max${outline.suffix}`;
  byId("add-channel").disabled = true;
  await plot.follow(name);
  byId("add-channel").disabled = Boolean(named(name));
  fill(byId("added-channel"), name);
  markPlot();
  plot.zoom(view);
}, refuse);

const showMap = oneAtATime(async () => {
  const isSurface = !byId("surface").hidden;
  const [start_min, end_min] = [view.x0 ?? first, view.x1 ?? last];
  const size = isSurface ? { times: 250, wavelengths: 100 } : { times: Math.min(1000, Math.max(100, contour.pixels)) };
  const [from_nm, to_nm] = spectrum.range() ?? [0, grid.at(-1)];
  const map = await ask(address(`${path}/map`, { series, start_min, end_min, from_nm, to_nm, levelled: fields.levelled.checked, ...size }));
  if (isSurface) await drawSurface(map, outline.unit, fields.top.valueAsNumber);
  else contour.show(map, [start_min, end_min], [Math.max(from_nm, grid[0]), Math.min(to_nm, grid.at(-1))], fields.top.valueAsNumber);
}, refuse);

function zoom(x0, x1) {
  const span = Math.max(x1 - x0, 4 * outline.step_min);
  const start = Math.max(first, Math.min(x0, last - span));
  view = span < last - first ? { x0: start, x1: start + span } : {};
  plot.zoom(view);
  showMap();
}

function zoomBy(factor) {
  const [x0, x1] = [view.x0 ?? first, view.x1 ?? last].map((end) => cursor.time + factor * (end - cursor.time));
  zoom(x0, x1);
}

function stepPeak(by) {
  const { peaks } = judged.result;
  const index = by > 0 ? peaks.findIndex((peak) => peak.rt_min > cursor.time) : peaks.findLastIndex((peak) => peak.rt_min < cursor.time);
  if (index >= 0) pickPeak(index);
}

function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const stride = event.shiftKey ? 10 : 1;
  const inTime = (by) => () => cursor.moveTo({ time: cursor.time + by * stride * outline.step_min });
  const inNm = (by) => () => cursor.moveTo({ nm: grid[Math.min(grid.length - 1, Math.max(0, grid.indexOf(cursor.nm) + by * stride))] });
  const action = {
    ArrowLeft: inTime(-1), ArrowRight: inTime(1), ArrowUp: inNm(1), ArrowDown: inNm(-1), n: () => stepPeak(1), p: () => stepPeak(-1),
    "+": () => zoomBy(0.5), "=": () => zoomBy(0.5), "-": () => zoomBy(2), 0: () => zoom(first, last), k: () => spectrum.keepCursor(),
  }[event.key.length === 1 ? event.key.toLowerCase() : event.key];
  if (!action) return;
  event.preventDefault();
  action();
}

// Calls `moved` with where a drag began and where it is, in pixels, and whether it has ended.
function onDrag({ svg }, moved) {
  let began;
  const report = (event) => {
    const { left, top } = svg.getBoundingClientRect();
    const at = [event.clientX - left, event.clientY - top];
    if (event.type === "pointerdown" && event.button === 0 && svg.firstChild) {
      began = at;
      svg.setPointerCapture(event.pointerId);
    }
    if (began) moved(began, at, event.type === "pointerup");
    if (event.type === "pointerup") began = undefined;
  };
  Object.assign(svg, { onpointerdown: report, onpointermove: report, onpointerup: report, onpointercancel: () => { began = undefined; } });
}

onDrag(contour, (_, [x, y]) => cursor.moveTo({
  time: contour.timeAt(Math.min(contour.right, Math.max(contour.left, x))), nm: contour.levelAtY(y),
}));
onDrag(plot, ([from], [to], hasEnded) => {
  const [left, right] = [Math.min(from, to), Math.max(from, to)];
  plot.svg.querySelector(".sketch")?.remove();
  if (!hasEnded) plot.svg.append(shape("rect", { class: "sketch", x: left, width: right - left, y: plot.top, height: plot.bottom - plot.top }));
  else if (right - left < LEAST_DRAG) cursor.moveTo({ time: plot.timeAt(to) });
  else zoom(plot.timeAt(left), plot.timeAt(right));
});
for (const each of [plot, contour]) {
  each.onDraw = () => drawCursor(each);
  each.svg.onkeydown = onKey;
  each.svg.ondblclick = () => zoom(first, last);
}

fields.onsubmit = (event) => event.preventDefault();
fields.time.onchange = ({ target }) => cursor.moveTo({ time: target.value ? target.valueAsNumber : cursor.time });
fields.wavelength.onchange = ({ target }) => {
  // The field's own arrows go by 1 nm, which may be less than half a step.
  const by = Math.abs(target.valueAsNumber - cursor.nm) === 1 ? target.valueAsNumber - cursor.nm : 0;
  const next = by && nearestNm(target.valueAsNumber) === cursor.nm ? grid[grid.indexOf(cursor.nm) + by] : target.valueAsNumber;
  cursor.moveTo({ nm: next || cursor.nm });
};
for (const field of [fields.top, fields.levelled, ...byId("treatment").querySelectorAll("[type=number]")]) field.onchange = showMap;
byId("whole").onclick = () => zoom(first, last);
byId("views").onclick = ({ target }) => {
  if (!target.value) return;
  for (const each of byId("views").children) each.ariaPressed = String(each === target);
  byId("surface").hidden = target.value !== "surface";
  byId("map").hidden = byId("key").hidden = target.value === "surface";
  showMap();
};

function useChannel(name) {
  channelField.value = name;
  if (BAND.test(name) && !outline.recorded.includes(name)) cursor.nm = nearestNm(parseFloat(name));
  byId("refusal").textContent = "";
  showChannel();
  showCursors();
  spectrum.draw();
}

function judge(channel, time) {
  judged = channel;
  const { name, peaks } = channel.result;
  const highest = peaks.reduce((best, peak, index) => (Math.abs(peak.height) > Math.abs(peaks[best].height) ? index : best), 0);
  purity.load(name);
  if (time === undefined && peaks.length) pickPeak(highest);
  else cursor.moveTo({ time: time ?? cursor.time });
}

byId("extracting").onsubmit = (event) => event.preventDefault();
channelField.onchange = () => useChannel(channelField.value.trim());
byId("peaks-of").onchange = ({ target }) => {
  judge(named(target.value));
  useChannel(target.value);
};
onSubmit(byId("adding-channel").firstElementChild, async ({ reason }) => {
  await ask(`${path}/channels`, { channel: plot.channel, parent: outline.result_id, reason });
  location.replace(place(plot.channel));
});

const names = channels.map(({ result }) => result.name);
fill(byId("peaks-of"), options(names, judged.result.name));
fill(byId("channels"), options([...new Set([...names, `max${outline.suffix}`])]));
judge(judged, Number(given.get("time_min")) || undefined);
useChannel(given.get("shown") ?? judged.result.name);
showMap();
