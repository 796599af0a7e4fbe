// A calibration's curves. Points and fits are tried at once, and stored only when saved.

import { address, ask, latestOnly, mayChange, onSubmit } from "./api.js";
import { badge, button, byId, capitalized, fill, make, notes, options, redraw, titled } from "./elements.js";
import { axis, BLUE, draw, ORANGE, plain } from "./plotly.js";
import { methodSchema } from "./settings_form.js";

const { calibration, method, later } = byId("calibration").dataset;
const given = Object.fromEntries(new URLSearchParams(location.search));
const choices = byId("choices");
const latest = latestOnly();
// By compound, the fit that is stored; by point, whether it is stored as left out.
const [storedFits, storedPoints] = [new Map(), new Map()];
let trial = { method, compound: given.compound, points: [], fits: {} };
let view;
let isSaved = false;

const isChanged = () => !isSaved && (trial.points.length > 0 || Object.keys(trial.fits).length > 0);
const isSame = (one, other) => JSON.stringify(one) === JSON.stringify(other);
const fitText = ({ fit, weight, origin }) => (
  [capitalized(fit.replaceAll("_", " ")), weight !== "none" && `weight ${weight}`, origin !== "ignore" && `origin ${origin}`].filter(Boolean).join(", ")
);

function attempt(change) {
  const wanted = { ...trial, ...change };
  return latest(ask(`calibrations/${calibration}/trials`, wanted), (answer) => {
    [trial, view] = [{ ...wanted, compound: answer.report.name }, answer];
    byId("refusal").textContent = "";
    return show();
  }, (error) => {
    byId("refusal").textContent = capitalized(error.message);
    if (view) showChoices();
  });
}

function toggle(index) {
  const [compound, { standard }] = [view.report.name, view.report.points[index]];
  const key = `${standard} ${compound}`;
  if (!storedPoints.has(key)) storedPoints.set(key, view.excluded[index]);
  const points = trial.points.filter((each) => `${each.standard} ${each.compound}` !== key);
  if (view.excluded[index] === storedPoints.get(key)) points.push({ standard, compound, is_excluded: !view.excluded[index] });
  attempt({ points });
}

function useFit(choice) {
  const { name } = view.report;
  if (!storedFits.has(name)) storedFits.set(name, view.choice);
  const fits = { ...trial.fits, [name]: choice };
  if (isSame(choice, storedFits.get(name))) delete fits[name];
  attempt({ fits });
}

function markers(height) {
  return [false, true].map((isOut) => {
    const indexes = [...view.report.points.keys()].filter((n) => Boolean(view.report.points[n].left_out) === isOut && view.report.points[n][height] !== null);
    const points = indexes.map((n) => view.report.points[n]);
    return {
      x: points.map((point) => point.amount), y: points.map((point) => point[height]), customdata: indexes, mode: "markers",
      name: isOut ? "Left out" : "Standards", cliponaxis: false,
      marker: isOut ? { symbol: "x", size: 11, color: ORANGE } : { size: 10, color: BLUE },
      text: points.map((point) => plain(`${point.standard}. ${point.sample.slice(0, 40)}`)),
      hovertemplate: `%{text}<br>%{x:.5g}, %{y:.5g}<br>Click to ${isOut ? "take it in" : "leave it out"}<extra></extra>`,
    };
  });
}

async function showPlots() {
  const { report, along } = view;
  const band = along.filter(([, , low]) => low !== null);
  const line = { mode: "lines", hoverinfo: "skip" };
  const across = () => axis(capitalized(report.amount_title), { rangemode: "tozero" });
  const reach = 1.2 * Math.max(0.1, ...report.points.map((point) => Math.abs(point.residual_pct ?? 0)));
  await draw(byId("curve"), [
    { ...line, x: [...band.map((at) => at[2]), ...band.map((at) => at[3]).reverse()], y: [...band, ...band.toReversed()].map((at) => at[1]),
      fill: "toself", fillcolor: "#125fa622", line: { width: 0 }, name: "95% interval of an amount" },
    { ...line, x: along.map((at) => at[0]), y: along.map((at) => at[1]), line: { color: BLUE, width: 1.5 }, name: "Curve" },
    ...markers("response"),
  ], { showlegend: true, legend: { x: 0.02, y: 1, itemclick: false, itemdoubleclick: false }, xaxis: across(), yaxis: axis(capitalized(report.response_title), { rangemode: "tozero" }) });
  await draw(byId("residuals"), markers("residual_pct"), {
    xaxis: across(), yaxis: axis("% of the curve's response", { zeroline: true, zerolinecolor: BLUE, range: [-reach, reach] }),
  });
  for (const target of [byId("curve"), byId("residuals")]) {
    target.removeAllListeners("plotly_click");
    target.on("plotly_click", ({ points }) => toggle(points[0].customdata));
  }
}

function showChoices() {
  fill(choices.compound, options(Object.entries(view.compounds).map(([name, isSound]) => [name, isSound ? name : `${name} (not sound)`]), view.report.name));
  for (const [key, value] of Object.entries(view.choice)) choices[key].value = value;
}

function pointsTable() {
  const table = titled(view.table);
  table.querySelector("thead tr").prepend(make("th", { scope: "col" }, "Use"));
  for (const [index, row] of table.querySelectorAll("tbody tr").entries()) {
    const { standard, sample, left_out: leftOut } = view.report.points[index];
    const runs = view.run_ids.filter(Boolean).map((id) => id.slice(0, 13)).join(",");
    if (view.run_ids[index]) fill(row.cells[1], make("a", { href: address(`/runs/${view.run_ids[index]}`, { runs, compound: view.report.name }) }, sample));
    row.prepend(make("td", make("input", {
      type: "checkbox", checked: !leftOut, disabled: Boolean(leftOut) && !view.excluded[index],
      ariaLabel: `Use standard ${standard}`, "data-key": index, onchange: () => toggle(index),
    })));
  }
  return table;
}

function rivalsTable() {
  const shown = (value, decimals) => value?.toFixed(decimals) ?? "-";
  return titled({
    columns: ["Fit", "R²", "Mean deviation %", "Worst deviation %", "Notes", ""],
    numeric: [1, 2, 3],
    rows: view.rivals.map((each) => [
      fitText(each.choice), shown(each.r_squared, 6), shown(each.mean_deviation_pct, 2), shown(each.worst_deviation_pct, 2),
      each.problem || each.faults.join("; "),
      button(isSame(each.choice, view.choice) ? "In use" : "Use", () => useFit(each.choice), {
        "data-key": fitText(each.choice), ariaLabel: `Use ${fitText(each.choice)}`, ariaPressed: String(isSame(each.choice, view.choice)), disabled: Boolean(each.problem),
      }),
    ]),
  });
}

function show() {
  const { problem, faults } = view.report;
  showChoices();
  fill(byId("badges"), problem || faults.length ? badge("fail", problem ? "No curve" : "Not sound") : badge("pass", "Sound"), isChanged() && badge("unsaved", "Not saved"));
  fill(byId("lines"), notes(view.lines));
  redraw(byId("points"), pointsTable());
  redraw(byId("rivals"), rivalsTable());
  byId("save").disabled = !mayChange || !isChanged();
  byId("report").inert = isChanged();
  return showPlots();
}

const { $defs: { Quantitation: { properties } } } = await methodSchema();
for (const key of ["fit", "weight", "origin"]) {
  fill(choices[key], options(properties[key].anyOf.find((kind) => kind.enum).enum.map((each) => [each, each.replaceAll("_", " ")])));
}
choices.onchange = ({ target }) => (target === choices.compound
  ? attempt({ compound: target.value })
  : useFit({ fit: choices.fit.value, weight: choices.weight.value, origin: choices.origin.value }));
onSubmit(byId("saving").firstElementChild, async ({ reason }) => {
  const saved = await ask(`calibrations/${calibration}/revisions`, { ...trial, reason, latest: later || null });
  isSaved = true;
  location.assign(address(`/calibrations/${saved.calibration}`, { ...given, method: saved.method, compound: trial.compound, saved: calibration }));
});
addEventListener("beforeunload", (event) => isChanged() && event.preventDefault());
attempt({});
