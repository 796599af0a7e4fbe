// The peaks of the channel on show. Its selected row and the plot's selected peak are one.

import { button, figure, fill, make, redraw } from "./elements.js";

const A_PAGE = 200;

export function peakTable(holder, editor, plot) {
  let first = 0;
  let drawn;

  function row({ result, names, amounts, flags }, index, total) {
    const peak = result.peaks[index];
    const numbers = [
      peak.rt_min.toFixed(3), figure(peak.area), figure(peak.height), total > 0 ? ((100 * peak.area) / total).toFixed(2) : "", amounts[index],
    ];
    return make("tr", { "data-key": index, onclick: () => editor.select(index), ondblclick: () => plot.zoomTo(peak) },
      make("td.number", index + 1), make("td", names[index]), numbers.map((text) => make("td.number", text)),
      make("td", flags[index].join(", ")), [peak.start_min, peak.end_min].map((time) => make("td.number", time.toFixed(3))), make("td", peak.code));
  }

  function draw(shown) {
    const { peaks, unit } = shown.result;
    if (!peaks.length) return fill(holder, make("p.empty", "No peaks."));
    const total = peaks.reduce((sum, peak) => sum + peak.area, 0);
    const numbers = ["Time (min)", `Area (${unit || "units"}·s)`, `Height (${unit || "units"})`, "Area %", "Amount"];
    const heading = (kind) => (title) => make(kind, { scope: "col" }, title);
    const last = Math.min(first + A_PAGE, peaks.length);
    const turn = (text, to) => button(text, () => editor.select(to), { disabled: to < 0 || to >= peaks.length });
    const scrolled = holder.firstChild?.scrollTop;
    redraw(holder,
      make("div.scroll.peaks", make("table", { role: "grid", ariaLabel: "Peaks" },
        make("thead", make("tr", heading("th.number")("#"), heading("th")("Name"), numbers.map(heading("th.number")), 
          heading("th")("Flags"), ["Start", "End"].map(heading("th.number")), heading("th")("Code"))),
        make("tbody", Array.from({ length: last - first }, (_, n) => row(shown, first + n, total))))),
      peaks.length > A_PAGE && make("p.actions", turn("Earlier peaks", first - A_PAGE), turn("Later peaks", last), `${first + 1} to ${last} of ${peaks.length}`));
    holder.firstChild.scrollTop = scrolled;
    return holder;
  }

  holder.addEventListener("keydown", (event) => {
    if (!event.target.matches("tr")) return;
    const [index, last] = [Number(event.target.dataset.key), editor.shown.result.peaks.length - 1];
    const to = { ArrowUp: index - 1, ArrowDown: index + 1, Home: 0, End: last, Enter: index, " ": index }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    editor.select(Math.min(Math.max(to, 0), last));
    holder.querySelector("[aria-selected=true]").focus({ preventScroll: true });
    if (event.key === "Enter") plot.zoomTo(editor.peak);
  });

  return function show() {
    const { shown, selected } = editor;
    const page = Math.floor((selected ?? (first < shown.result.peaks.length ? first : 0)) / A_PAGE) * A_PAGE;
    if (shown !== drawn || page !== first) {
      [drawn, first] = [shown, page];
      draw(shown);
    }
    for (const [n, each] of holder.querySelectorAll("tbody tr").entries()) {
      each.ariaSelected = String(first + n === selected);
      each.tabIndex = first + n === (selected ?? first) ? 0 : -1;
    }
    // Only the table scrolls, so that the plot stays in sight.
    const [chosen, box] = [holder.querySelector("[aria-selected=true]"), holder.firstChild];
    if (!chosen) return;
    const highest = chosen.offsetTop - box.querySelector("thead").offsetHeight;
    box.scrollTop = Math.min(Math.max(box.scrollTop, chosen.offsetTop + chosen.offsetHeight - box.clientHeight), highest);
  };
}
