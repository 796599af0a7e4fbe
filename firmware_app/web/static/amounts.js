// A finished run's verdict, amounts and limits.

import { element, figure, fill, fromTemplate, row, setText } from "./elements.js";
import { describe } from "./sample_fields.js";

const VERDICTS = { pass: "✓ Pass", review: "! Review", fail: "✗ Fail" };
const MOST_ROWS = 300;

const shown = (value) => (value === null || value === undefined ? "–" : figure(value));
const label = ({ name, rt_min: time }) => name || `Unknown at ${time.toFixed(3)} min`;

export const words = (flags) => flags.join(", ").replaceAll("_", " ");

export function badge(verdict) {
  const text = VERDICTS[verdict] ?? verdict;
  return verdict ? Object.assign(element("b", text), { className: `badge ${verdict}` }) : "";
}

export function peakNames(run, channel) {
  const found = (run.analysis?.findings ?? [])
    .filter((each) => each.kind === "compound" && each.channel === channel && each.peaks.length);
  return new Map(found.map(({ peaks, name }) => [peaks[0], name]));
}

function amountCells(finding) {
  const { amount, amount_low: low, amount_high: high, unit, flags, role, kind, notes } = finding;
  const interval = low === null ? "" : element("small", `${figure(low)} to ${figure(high)}`);
  const why = amount === null && !role && notes.amount;
  return [
    element("span", label(finding), element("small", role || (kind === "group" ? kind : ""))),
    element("span", amount === null ? "–" : `${figure(amount)} ${unit}`, interval),
    element("span", words(flags), element("small", why || "")),
  ];
}

function checkCells({ subject, figure: name, value, min, max, verdict, note }) {
  const bounds = [min !== null && `≥ ${min}`, max !== null && `≤ ${max}`].filter(Boolean).join(", ");
  // A value that fails must not look equal to its limit.
  const text = value !== null && [min, max].includes(Number(figure(value))) ? String(value) : shown(value);
  const isCount = name === "found";
  return [
    element("span", subject, element("small", words([name]))),
    isCount ? (value ? "yes" : "no") : element("span", text, element("small", bounds)),
    element("span", badge(verdict), element("small", note)),
  ];
}

function fillTable(table, rows, cells) {
  table.hidden = rows.length === 0;
  fill(table.tBodies[0], rows.slice(0, MOST_ROWS), (each) => row(cells(each)));
}

export function showAmounts(parent, run) {
  const { analysis } = run;
  parent.hidden = !analysis;
  if (!analysis) return;
  if (!parent.children.length) parent.append(fromTemplate("analysis"));
  const part = (name) => parent.querySelector(name);
  fill(part(".outcome"), [[run.verdict, run.provisional]], ([verdict, isProvisional]) =>
    element("span", badge(verdict), isProvisional ? " provisional" : ""));
  const findings = analysis.findings.filter(({ kind }) => kind !== "noise");
  const listed = findings.filter(({ name, amount, notes }) => name || amount !== null || notes.amount);
  fillTable(part(".amounts"), listed, amountCells);
  const passed = analysis.checks.filter(({ verdict }) => verdict === "pass");
  fillTable(part(".unmet"), analysis.checks.filter((each) => !passed.includes(each)), checkCells);
  fillTable(part(".passed"), passed, checkCells);
  const columns = Object.entries(analysis.columns);
  const titles = ["Peak", ...columns.map(([name, unit]) => words([name]) + (unit && ` (${unit})`))];
  fill(part(".figures thead tr"), titles, (title) => element("th", title));
  const values = (each) => columns.map(([name]) => each.figures[name] ?? null);
  const measured = (listed.length ? listed : findings).filter((each) => columns.length && each.peaks.length);
  fillTable(part(".figures"), measured.map((each) => [label(each), values(each)]), ([name, some]) => [name, ...some.map(shown)]);
  const bases = measured.slice(0, MOST_ROWS).flatMap((each) => columns.filter(([name]) => each.notes[name])
    .map(([name]) => `${label(each)}, ${words([name])}: ${each.notes[name]}.`));
  fill(part(".bases"), bases, (note) => element("li", note));
  part("details").hidden = !passed.length && !measured.length;
  setText(part("summary"), `Figures, and limits that were met: ${passed.length}`);
  const notes = [
    ...run.cautions,
    ...analysis.notes,
    describe(run.details) && `Details: ${describe(run.details)}.`,
    listed.length > MOST_ROWS && `Only the first ${MOST_ROWS} amounts are listed.`,
    analysis.calibration && `Calibration ${analysis.calibration.slice(0, 8)}.`,
  ];
  fill(part(".remarks"), notes.filter(Boolean), (note) => element("li", note));
}
