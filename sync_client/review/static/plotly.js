// Loading Plotly, and the look that all plots share.

export const BLUE = "#125fa6";
export const ORANGE = "#c2410c";
const COLOURS = [BLUE, ORANGE, "#17693b", "#7b3fa0", "#8a6d00", "#0e7c86", "#b0256b", "#3d4b59"];
const DASHES = ["solid", "dash", "dot", "dashdot", "longdash"];
let loading;

export function plotly() {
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

// Plotly reads tags in its labels, and %{...} in its templates.
export const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll("%{", "%&#123;");

// Lines differ by dash too, so that colour is never the only sign.
export const lineStyle = (index) => ({ color: COLOURS[index % COLOURS.length], dash: DASHES[index % DASHES.length], width: 1.4 });

export const axis = (title, more = {}) => ({
  title: { text: plain(title), standoff: 6 }, gridcolor: "#eef1f4", linecolor: "#8b98a5", showline: true,
  zeroline: false, automargin: true, exponentformat: "e", minexponent: 6, ...more,
});

export async function draw(target, traces, layout, config = {}) {
  const Plotly = await plotly();
  return Plotly.react(
    target,
    traces,
    { showlegend: false, margin: { l: 10, r: 10, t: 10, b: 10 }, font: { family: "system-ui, sans-serif", color: "#1b2733" }, ...layout },
    { displayModeBar: false, showTips: false, responsive: true, ...config },
  );
}
