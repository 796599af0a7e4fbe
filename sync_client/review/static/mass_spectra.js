// A run's ion chromatograms, the spectrum of a time in them, and that spectrum's library hits.

import { address, ask, latestOnly, onSubmit } from "./api.js";
import { button, byId, fill, make, redraw, titled } from "./elements.js";
import { drawSpectrum, drawTraces, mzText, tallest } from "./mass_plots.js";

const MOST_TRACES = 8;
const { runId } = byId("mass-spectra").dataset;
const [ions, times, search] = ["ions", "times", "search"].map(byId);
const [chromatogram, plot] = [byId("chromatogram"), byId("spectrum")];
const [lastTraces, lastSpectrum, lastHits] = [latestOnly(), latestOnly(), latestOnly()];
const shown = { traces: [], hits: [] };

const valuesOf = (form) => Object.fromEntries(new FormData(form));
const choice = () => ({ series: ions.elements.series.value, ...valuesOf(times) });
const say = (form, error) => { form.querySelector(".refusal").textContent = error?.message ?? ""; };
const words = (text) => text.replace(/\s*([-+~±])\s*/g, "$1").split(/[\s;]+|,\s/).filter(Boolean);

function spansIn(text) {
  const spans = words(text).map((each) => each.replaceAll(",", ".").split("-").map(Number));
  return spans.map((ends) => [ends[0], ends.at(-1)]).filter((ends) => ends.every(Number.isFinite));
}

function showTraces() {
  const marks = [
    ...spansIn(times.elements.at.value).map((span) => ({ span })),
    ...spansIn(times.elements.background.value).map((span) => ({ span, isBackground: true })),
  ];
  const how = { isScaled: byId("scaled").checked, isZooming: byId("dragging").value === "zoom", revision: runId };
  return drawTraces(chromatogram, shown.traces, marks, how);
}

function loadTraces() {
  const { series, traces } = valuesOf(ions);
  const names = words(traces || "TIC").map((each) => (/^\d/.test(each) ? `mz:${each}` : each));
  const questions = names.length > MOST_TRACES
    ? Promise.reject(new Error(`Up to ${MOST_TRACES} traces are drawn at once.`))
    : Promise.all(names.map(async (name) => ({
      name, ...await ask(address(`runs/${runId}/trace`, { channel: `${name}@${series}`, points: 50000 })),
    })));
  byId("precursor").hidden = series.startsWith("MS1");
  if (byId("precursor").hidden) times.elements.precursor.value = "";
  return lastTraces(questions, (answers) => {
    say(ions);
    shown.traces = answers;
    remember();
    return showTraces();
  }, (error) => say(ions, error));
}

function addIon(mz) {
  // An accurate mass is known by its neighbours, which only such an analyser keeps apart.
  const width = shown.spectrum.is_resolved ? "~10ppm" : "";
  const kept = words(ions.elements.traces.value).slice(0, MOST_TRACES - 1);
  ions.elements.traces.value = [...new Set([...kept, mzText(mz) + width])].join(" ");
  loadTraces();
}

function showSpectrum() {
  const { spectrum, zoom } = shown;
  const peaks = spectrum ? tallest(spectrum, 0, zoom).map((i) => spectrum.mz[i]) : [];
  redraw(byId("tallest"), peaks.length > 0 && make("span.faint", "Draw the ion:"), peaks.map((mz) => (
    button(mzText(mz), () => addIon(mz), { className: "plain" })
  )));
  return drawSpectrum(plot, spectrum ?? { mz: [], intensity: [] }, shown.hits[shown.mirrored], zoom);
}

function takeSpectrum(spectrum) {
  Object.assign(shown, { spectrum, hits: [] });
  byId("description").textContent = spectrum ? `${spectrum.description}.` : "";
  byId("download").href = address(`/runs/${runId}/spectrum.msp`, choice());
  byId("download").hidden = !spectrum;
  return Promise.all([showSpectrum(), loadHits()]);
}

function loadSpectrum() {
  showTraces();
  remember();
  return lastSpectrum(ask(address(`runs/${runId}/mass-spectrum`, choice())), (spectrum) => {
    say(times);
    return takeSpectrum(spectrum);
  }, (error) => {
    say(times, error);
    return takeSpectrum(undefined);
  });
}

function showHits(mirrored) {
  shown.mirrored = mirrored;
  const name = (hit, index) => [
    button(hit.name, () => showHits(index === mirrored ? undefined : index), {
      className: "plain", ariaPressed: String(index === mirrored), "data-key": `hit ${index}`,
    }),
    make("div.faint", [hit.formula, hit.cas].filter(Boolean).join(", ")),
  ];
  const rows = shown.hits.map((hit, index) => [name(hit, index), hit.score.toFixed(3), hit.reverse_score.toFixed(3)]);
  redraw(byId("hits"), rows.length
    ? titled({ columns: ["Name", "Score", "Reverse"], rows, numeric: [1, 2] })
    : shown.spectrum && search.elements.library.value && make("p.faint", "No entry has a peak in common with this spectrum."));
  return showSpectrum();
}

function loadHits() {
  const take = (hits, error) => {
    say(search, error);
    shown.hits = hits;
    return error ? fill(byId("hits")) && showSpectrum() : showHits(0);
  };
  const isWanted = shown.spectrum && search.elements.library.value;
  const question = isWanted ? ask(address(`runs/${runId}/mass-hits`, { ...choice(), ...valuesOf(search) })) : [];
  return lastHits(question, (hits) => take(hits), (error) => take([], error));
}

// The address holds what is on show, so that it can be kept or sent.
function remember() {
  history.replaceState(null, "", address(location.pathname, { ...valuesOf(ions), ...choice() }));
}

function choose(field, text) {
  times.elements[field].value = text;
  loadSpectrum();
}

function step(by) {
  const scans = shown.traces[0]?.time_min ?? [];
  const [at] = spansIn(times.elements.at.value)[0] ?? [0];
  const nearest = scans.reduce((best, time, i) => (Math.abs(time - at) < Math.abs(scans[best] - at) ? i : best), 0);
  if (scans[nearest + by] !== undefined) choose("at", scans[nearest + by].toFixed(5));
}

function listen() {
  chromatogram.on("plotly_click", ({ points }) => choose("at", points[0].x.toFixed(5)));
  chromatogram.on("plotly_selected", (chosen) => {
    if (!chosen?.range) return;
    const field = byId("dragging").value;
    const earlier = field === "background" ? words(times.elements.background.value).slice(-1) : [];
    choose(field, [...earlier, chosen.range.x.map((time) => Math.max(time, 0).toFixed(3)).join("-")].join(" "));
  });
  chromatogram.addEventListener("keydown", (event) => {
    const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!by) return;
    event.preventDefault();
    step(event.shiftKey ? 10 * by : by);
  });
  plot.on("plotly_relayout", (change) => {
    if (!Object.keys(change).some((key) => key.startsWith("xaxis."))) return;
    shown.zoom = change["xaxis.autorange"] ? undefined : [...plot.layout.xaxis.range];
    showSpectrum();
  });
}

onSubmit(ions, loadTraces);
onSubmit(times, loadSpectrum);
onSubmit(search, loadHits);
ions.elements.series.onchange = () => loadTraces().then(loadSpectrum);
search.elements.library.onchange = loadHits;
search.elements.reverse.onchange = loadHits;
byId("dragging").onchange = showTraces;
byId("scaled").onchange = showTraces;
if (byId("upload")) {
  onSubmit(byId("upload"), async () => {
    const { name } = await ask("mass-libraries", new FormData(byId("upload")));
    const { library } = search.elements;
    if (![...library.options].some(({ value }) => value === name)) library.append(make("option", { value: name }, name));
    library.value = name;
    byId("adding").open = false;
    await loadHits();
  });
}

for (const [name, value] of new URLSearchParams(location.search)) {
  const field = [...ions.elements, ...times.elements].find((each) => each.name === name);
  if (field && (!field.options || [...field.options].some((option) => option.value === value))) field.value = value;
}
await loadTraces();
const [first] = shown.traces;
if (first && !times.elements.at.value) {
  const tallestAt = first.signal.reduce((best, value, i) => (value > first.signal[best] ? i : best), 0);
  times.elements.at.value = first.time_min[tallestAt].toFixed(5);
}
await Promise.all([showTraces(), showSpectrum()]);
listen();
if (times.elements.at.value) await loadSpectrum();
