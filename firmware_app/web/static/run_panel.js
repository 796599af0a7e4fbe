// The run on show: channel buttons, plot, notes and peak table.

import { byId, element, figure, fill, row, setText } from "./elements.js";
import { drawPlot } from "./plot.js";

const MOST_ROWS = 500;
let chosenChannel;

function notesOf(run, channel) {
  return [
    run.reason && `Ended because ${run.reason}.`,
    channel.lost > 0 && `${channel.lost} readings were lost.`,
    channel.gaps.length > 0 && `Gaps in the data: ${channel.gaps.length}.`,
    channel.clipped.length > 0 && "The signal left the input's range.",
    channel.peaks.length > MOST_ROWS && `Only the last ${MOST_ROWS} peaks are listed.`,
    ...(channel.notes ?? []),
  ].filter(Boolean);
}

function showPeaks(run, channel) {
  const count = channel.peaks.length;
  const kind = run.state === "running" ? "Live peaks, provisional until the run ends" : "Final peaks";
  setText(byId("peaks-caption"), `${kind}: ${count || "none"}`);
  const unit = channel.unit || "units";
  const titles = ["#", "Time (min)", `Area (${unit}·s)`, `Height (${unit})`, "Code", "Flags"];
  fill(byId("peaks").tHead.rows[0], titles, (title) => element("th", title));
  const rows = channel.peaks.map((peak, index) => [
    String(index + 1),
    peak.rt_min.toFixed(3),
    figure(peak.area),
    figure(peak.height),
    peak.code,
    peak.flags.join(", ").replaceAll("_", " "),
  ]);
  fill(byId("peaks").tBodies[0], rows.slice(-MOST_ROWS), row);
}

export function showRun(run, traces, onError) {
  byId("run").hidden = false;
  setText(byId("run-sample"), run.sample);
  setText(byId("run-state"), run.state);
  // A run whose processing failed has traces but no result.
  const channels = traces.map(
    ({ name }, index) =>
      run.channels[index] ??
      { name, unit: "", peaks: [], gaps: [], clipped: [], notes: ["This run has no result."] },
  );
  const index = Math.max(0, channels.findIndex(({ name }) => name === chosenChannel));
  const channel = channels[index];
  fill(byId("tabs"), channels.map(({ name }) => name), (name) => element("button", name));
  [...byId("tabs").children].forEach((button, number) => {
    button.setAttribute("aria-pressed", number === index);
    button.onclick = () => {
      chosenChannel = channels[number].name;
      showRun(run, traces, onError);
    };
  });
  fill(byId("notes"), notesOf(run, channel), (note) => element("li", note));
  showPeaks(run, channel);
  drawPlot(byId("plot"), run, channel, traces[index]).catch(onError);
}
