// Absorbance by time and wavelength as a surface, turned by the mouse or the arrow keys.

import { COLOUR_SCALE } from "./contour.js";
import { axis, draw, plotly } from "./plotly.js";

const TURN = Math.PI / 18;
const DISTANCE = 2.3;

export function surfaceIn(target) {
  let [around, above] = [-1.05, 0.45];
  const eye = () => ({
    x: DISTANCE * Math.cos(above) * Math.cos(around), y: DISTANCE * Math.cos(above) * Math.sin(around), z: DISTANCE * Math.sin(above),
  });
  target.addEventListener("keydown", async (event) => {
    const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
    if (!step || !target.layout) return;
    event.preventDefault();
    around += TURN * step[0];
    above = Math.min(1.5, Math.max(0, above + TURN * step[1]));
    (await plotly()).relayout(target, { "scene.camera.eye": eye() });
  });
  return (map, unit, ceiling) => {
    if (!document.createElement("canvas").getContext("webgl")) throw new Error("The 3D surface needs WebGL, which this browser has turned off.");
    const top = ceiling > map.lowest ? ceiling : map.highest;
    return draw(target, [{
      type: "surface", x: map.time_min, y: map.wavelength_nm, z: map.values.map((row) => row.map((value) => Math.min(value, top))),
      colorscale: [[0, "#dfe8f0"], ...COLOUR_SCALE.slice(2)], cmin: Math.min(Math.max(0, map.lowest), top / 2), cmax: top, showscale: false,
      hovertemplate: "%{x:.3f} min, %{y:.0f} nm<extra></extra>",
    }], {
      margin: { l: 0, r: 0, t: 0, b: 0 }, uirevision: "kept",
      scene: {
        xaxis: axis("Time (min)"), yaxis: axis("Wavelength (nm)"), zaxis: axis(unit || "Signal"),
        aspectratio: { x: 1.8, y: 1.1, z: 0.8 }, camera: { eye: eye(), center: { x: 0, y: 0, z: -0.32 } },
      },
    });
  };
}
