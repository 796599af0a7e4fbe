// What the pointer and the keys do on a chromatogram. Zooming is done here; edits are handed on.

import { figure, shape } from "./elements.js";

// In pixels: a shorter drag is a click, and a point this near to the trace is on it.
const DRAG = 4;
const SNAP = 7;

export const rounded = (minutes) => Number(minutes.toFixed(5));

// `editor` has `tool`, `handles()` and `select(index)`, and for each tool but zoom a function of two points.
export function attachGestures(plot, editor, readout) {
  const { svg } = plot;
  let drag;

  function pointAt(event) {
    const box = svg.getBoundingClientRect();
    const x = Math.min(Math.max(event.clientX - box.left, plot.left), plot.right);
    const y = Math.min(Math.max(event.clientY - box.top, plot.top), plot.bottom);
    const time = Math.min(Math.max(rounded(plot.timeAt(x)), plot.x0), plot.x1);
    const onTrace = plot.y(plot.signalAt(time));
    const isOnTrace = Math.abs(onTrace - y) <= SNAP;
    return { x, y, time, lineY: isOnTrace ? onTrace : y, level: isOnTrace ? undefined : Number(plot.levelAtY(y).toPrecision(8)) };
  }

  function sketch(from, to) {
    const line = (x1, y1, x2, y2) => shape("line", { class: "sketch", x1, y1, x2, y2 });
    if (drag.handle?.anchor) return line(plot.x(drag.handle.anchor[0]), plot.y(drag.handle.anchor[1]), to.x, to.lineY);
    if (drag.handle || editor.tool === "split") return line(to.x, plot.top, to.x, plot.bottom);
    if (["baseline", "add"].includes(editor.tool)) return line(from.x, from.lineY, to.x, to.lineY);
    const isTall = editor.tool === "zoom" && Math.abs(to.y - from.y) > 20;
    return shape("rect", {
      class: "sketch", x: Math.min(from.x, to.x), width: Math.abs(to.x - from.x),
      y: isTall ? Math.min(from.y, to.y) : plot.top, height: isTall ? Math.abs(to.y - from.y) : plot.bottom - plot.top,
    });
  }

  function finish({ from, handle, isPanning }, to) {
    const isClick = Math.hypot(to.x - from.x, to.y - from.y) < DRAG;
    const [first, last] = from.x <= to.x ? [from, to] : [to, from];
    if (handle) return isClick || handle.moved(to);
    if (isPanning) return undefined;
    if (editor.tool === "split") return editor.split(to);
    if (editor.tool === "event") return editor.event(first, isClick ? undefined : last);
    if (isClick) return editor.select(peakAt(plot, to));
    if (editor.tool !== "zoom") return editor[editor.tool](first, last);
    const [y0, y1] = [plot.levelAtY(Math.max(from.y, to.y)), plot.levelAtY(Math.min(from.y, to.y))];
    const across = last.x - first.x > DRAG ? { x0: plot.timeAt(first.x), x1: plot.timeAt(last.x) } : { x0: plot.x0, x1: plot.x1 };
    return plot.zoom({ ...across, ...(Math.abs(to.y - from.y) > 20 && y1 - y0 > 1e-9 * Math.abs(y1) && { y0, y1 }) });
  }

  plot.onDraw = () => {
    svg.dataset.tool = editor.tool;
    for (const handle of editor.handles().filter(({ at }) => at[0] >= plot.x0 && at[0] <= plot.x1)) {
      const [x, y] = [plot.x(handle.at[0]), Math.min(Math.max(plot.y(handle.at[1]), plot.top), plot.bottom)];
      const mark = handle.anchor ? shape("circle", { cx: x, cy: y, r: 6 }) : shape("rect", { x: x - 5, y: y - 5, width: 10, height: 10 });
      mark.classList.add("handle");
      mark.append(shape("title", {}, handle.title));
      svg.append(Object.assign(mark, { handle }));
    }
  };

  svg.addEventListener("pointerdown", (event) => {
    if (event.button || plot.corners.length < 2) return;
    drag = { from: pointAt(event), handle: event.target.handle, isPanning: event.shiftKey, view: { ...plot.view, x0: plot.x0, x1: plot.x1 } };
    svg.setPointerCapture(event.pointerId);
  });
  svg.addEventListener("pointermove", (event) => {
    if (plot.corners.length < 2) return;
    const to = pointAt(event);
    readout.textContent = `${to.time.toFixed(3)} min, ${figure(plot.signalAt(to.time))} ${plot.marks.unit ?? ""}`;
    svg.querySelector(".sketch")?.remove();
    if (drag?.isPanning) {
      const shift = ((drag.from.x - to.x) / (plot.right - plot.left)) * (drag.view.x1 - drag.view.x0);
      plot.zoom({ ...drag.view, x0: drag.view.x0 + shift, x1: drag.view.x1 + shift });
    } else if (drag) svg.append(sketch(drag.from, to));
  });
  const release = () => {
    svg.querySelector(".sketch")?.remove();
    const done = drag;
    drag = undefined;
    return done;
  };
  svg.addEventListener("pointerup", (event) => drag && finish(release(), pointAt(event)));
  svg.addEventListener("pointercancel", release);
  svg.addEventListener("pointerleave", () => { readout.textContent = ""; });
  svg.addEventListener("dblclick", () => editor.tool === "zoom" && plot.zoom({}));
  svg.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.shiftKey) return;
    event.preventDefault();
    const factor = (event.deltaY || event.deltaX) > 0 ? 1.25 : 0.8;
    if (event.ctrlKey) widen(plot, factor, pointAt(event).time);
    else heighten(plot, factor);
  }, { passive: false });
  svg.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const action = event.key === "Escape" ? release : keyActions(plot, editor, event.shiftKey)[event.key];
    if (!action) return;
    event.preventDefault();
    action();
  });
}

function keyActions(plot, editor, isShifted) {
  const { peaks, selected } = plot.marks;
  const middle = () => {
    const time = peaks[selected]?.rt_min;
    return time > plot.x0 && time < plot.x1 ? time : (plot.x0 + plot.x1) / 2;
  };
  const sideways = (step) => () => {
    const shift = (step * (plot.x1 - plot.x0)) / 4;
    if (isShifted) plot.zoom({ ...plot.view, x0: plot.x0 + shift, x1: plot.x1 + shift });
    else if (peaks.length) editor.select(Math.min(Math.max((selected ?? -step) + step, 0), peaks.length - 1));
  };
  return {
    "+": () => widen(plot, 0.5, middle()), "=": () => widen(plot, 0.5, middle()), "-": () => widen(plot, 2, middle()),
    0: () => plot.zoom({}),
    ArrowLeft: sideways(-1), ArrowRight: sideways(1),
    ArrowUp: () => heighten(plot, 0.5), ArrowDown: () => heighten(plot, 2),
    Enter: () => peaks[selected] && plot.zoomTo(peaks[selected]),
  };
}

function widen(plot, factor, about) {
  plot.zoom({ x0: about - (about - plot.x0) * factor, x1: about + (plot.x1 - about) * factor });
}

// About the baseline, which most of a trace is.
function heighten(plot, factor) {
  const levels = plot.corners.filter(([time]) => time >= plot.x0 && time <= plot.x1).map(([, level]) => level).sort((a, b) => a - b);
  const about = levels[levels.length >> 2] ?? plot.y0;
  const [y0, y1] = [about - (about - plot.y0) * factor, about + (plot.y1 - about) * factor];
  if (y1 - y0 > 1e-9 * Math.abs(about) && y1 - y0 < 1e200) plot.zoom({ ...plot.view, y0, y1 });
}

// The narrowest that holds the point, which is a rider before its parent; else one whose top is near.
function peakAt(plot, { time, x }) {
  const { peaks } = plot.marks;
  const width = (index) => peaks[index].end_min - peaks[index].start_min;
  const away = (index) => Math.abs(plot.x(peaks[index].rt_min) - x);
  const indexes = [...peaks.keys()];
  const holding = indexes.filter((index) => peaks[index].start_min <= time && time <= peaks[index].end_min);
  return holding.sort((a, b) => width(a) - width(b))[0] ?? indexes.filter((index) => away(index) <= SNAP).sort((a, b) => away(a) - away(b))[0];
}
