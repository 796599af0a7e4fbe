// Two revisions' baselines on one trace.

import { address, ask } from "./api.js";
import { Chromatogram } from "./chromatogram.js";
import { byId } from "./elements.js";
import { attachGestures } from "./plot_gestures.js";

const { runId, first, second } = byId("comparison").dataset;
const refuse = (error) => { byId("refusal").textContent = error.message; };
const plot = new Chromatogram(byId("chromatogram"), refuse);
const select = (selected) => plot.mark({ ...plot.marks, selected });
attachGestures(plot, { tool: "zoom", handles: () => [], select }, byId("readout"));

Promise.all([first, second].map((revision) => ask(address(`runs/${runId}/review`, { revision })))).then((reviews) => {
  const show = () => {
    const [before, after] = reviews.map(({ channels }) => channels.find(({ result }) => result.name === byId("channel").value));
    plot.mark({ peaks: after.result.peaks, names: after.names, flags: after.flags, unit: after.result.unit, earlier: before.result.peaks });
    plot.load(runId, after.result.name);
  };
  byId("channel").onchange = show;
  show();
}).catch(refuse);
