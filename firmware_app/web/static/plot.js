// One channel's trace, with exactly the baselines and drop lines that were integrated.

import { peakNames } from "./amounts.js";
import { byId } from "./elements.js";
import { sketch } from "./sketch.js";

const MOST_LABELS = 30;
export const MOST_MARKED = 300;
let loading;

function plotly() {
  loading ??= new Promise((resolve, reject) => {
    const script = document.createElement("script");
    script.src = "/plotly.js";
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => {
      loading = undefined;
      reject(new Error("The plot's script could not be loaded."));
    };
    document.head.append(script);
  });
  return loading;
}

// Plotly reads tags in its labels.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

function signalAt(trace, time) {
  const after = trace.time_min.findIndex((candidate) => candidate >= time - 1e-6);
  return trace.signal.at(after);
}

function baselines(peaks, trace) {
  const corners = peaks.flatMap((peak) => {
    const tops = new Map(peak.ceilings.flatMap((ceiling) => [ceiling[0], ceiling.at(-1)]));
    // The trace may be thinned, so an end that lies on it gets no drop line.
    const drop = (time, letter) => (
      "BTX".includes(letter) ? [] : [[time, tops.get(time) ?? signalAt(trace, time)]]
    );
    const outline = [
      ...drop(peak.start_min, peak.code[0]), ...peak.baseline, ...drop(peak.end_min, peak.code[1]),
    ];
    return [outline, ...peak.ceilings].flatMap((line) => [...line, [null, null]]);
  });
  return { x: corners.map(([x]) => x), y: corners.map(([, y]) => y) };
}

function apexLevel(peak) {
  const after = Math.max(1, peak.baseline.findIndex(([time]) => time >= peak.rt_min));
  const [[start, low], [end, high]] = peak.baseline.slice(after - 1, after + 1);
  return low + ((high - low) * (peak.rt_min - start)) / (end - start || 1) + peak.height;
}

function bands(spans, text, fillcolor) {
  return spans.slice(0, 200).map(([x0, x1], index) => ({
    type: "rect", yref: "paper", x0, x1, y0: 0, y1: 1, fillcolor,
    line: { width: 1, color: fillcolor },
    label: { text: index < 5 ? text : "", textposition: "top center", font: { size: 11 } },
  }));
}

export async function drawPlot(target, run, channel, trace) {
  // Plotly takes a second to start, and longer on a phone, so the bare trace is shown meanwhile.
  if (byId("preview")) sketch(byId("preview"), trace);
  const Plotly = await plotly();
  byId("preview")?.remove();
  const peaks = channel.peaks.map((peak, index) => ({ ...peak, number: index + 1 }))
    .sort((a, b) => Math.abs(b.height) - Math.abs(a.height)).slice(0, MOST_MARKED);
  const tops = (some) => ({ x: some.map((peak) => peak.rt_min), y: some.map(apexLevel), hoverinfo: "skip" });
  const names = peakNames(run, channel.name);
  // Names need more room than a phone has; there the table's numbers stand for them.
  const room = target.clientWidth / 100 >= names.size;
  const caption = ({ number }) => plain((room && names.get(number - 1)?.slice(0, 16)) || String(number));
  const labelled = peaks.slice(0, MOST_LABELS);
  const axis = { gridcolor: "#eef1f4", linecolor: "#8b98a5", zeroline: false, automargin: true };
  const endMin = run.state === "running" ? run.duration_s / 60 : undefined;
  await Plotly.react(
    target,
    [
      { x: trace.time_min, y: trace.signal, mode: "lines", line: { color: "#125fa6", width: 1.4 },
        hovertemplate: "%{x:.3f} min, %{y:.5g}<extra></extra>" },
      { ...baselines(peaks, trace), mode: "lines", line: { color: "#c2410c", width: 1.2 },
        hoverinfo: "skip" },
      { ...tops(peaks), mode: "markers", cliponaxis: false, marker: { color: "#c2410c", size: 5 } },
      { ...tops(labelled), mode: "text", text: labelled.map(caption),
        textposition: "top center", cliponaxis: false },
    ],
    {
      // Keeps the user's zoom while new points arrive.
      uirevision: `${run.id} ${channel.name}`,
      // A finger on the plot should scroll the page.
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      showlegend: false,
      margin: { l: 10, r: 10, t: 24, b: 10 },
      font: { family: "system-ui, sans-serif", color: "#1b2733" },
      xaxis: { ...axis, title: { text: "min", standoff: 4 }, range: endMin && [0, endMin] },
      yaxis: { ...axis, title: { text: plain(channel.unit), standoff: 6 }, exponentformat: "e" },
      shapes: [
        ...bands(channel.gaps, "gap", "rgba(86, 101, 115, 0.25)"),
        ...bands(channel.clipped, "clipped", "rgba(166, 29, 29, 0.18)"),
      ],
    },
    { displayModeBar: false, responsive: true },
  );
}
