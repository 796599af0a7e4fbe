"""The pictures of reports, in the sizes of a page."""

import io
from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import ceil
from statistics import median
from typing import TYPE_CHECKING

import numpy as np
from msgspec import structs

from core_ext.analysis import peak_names
from core_ext.errors import FreedError
from core_ext.events import Inhibit
from core_ext.quantitation.curve import Curve
from core_ext.result import ChannelResult
from core_ext.trace import Span
from sync_client.reports import plot
from sync_client.reports.archived_run import NO_TRACE
from sync_client.reports.calibration_plot import draw_calibration
from sync_client.reports.calibration_report import CurveReport
from sync_client.reports.lettering import lettered, shortened
from sync_client.reports.printed.document import Block, Picture, Text
from sync_client.reports.printed.layout import Window
from sync_client.reports.printed.reported_run import ReportedRun

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POINTS, _LABEL_PT = 6000, 6.5
_PEAKS_A_STRIP, _MOST_STRIPS = 20, 8
_MARKERS = "os^Dv<>P"
MOST_SERIES = len(_MARKERS)


def figure_of(picture: Picture, width_in: float) -> "Figure":
    from matplotlib import rc_context

    with rc_context({"font.size": 7.5, "axes.titlesize": 8, "axes.linewidth": 0.6}):
        figure = plot.new_figure(width_in, picture.height_in)
        figure.set_dpi(72)
        picture.draw(figure)
        for axes in figure.axes:
            axes.tick_params(labelsize=7, width=0.6, length=2.5)
        plot.settle(figure)
    return figure


def picture_file(picture: Picture, width_in: float, kind: str) -> bytes:
    figure_of(picture, width_in).savefig(file := io.BytesIO(), format=kind, dpi=150)
    return file.getvalue()


def inhibited(run: ReportedRun, channel: str) -> list[Inhibit]:
    events = run.method.for_channel(channel).integration.events or ()
    return [event for event in events if isinstance(event, Inhibit)]


def chromatograms(run: ReportedRun, window: Window, *, enlarged: bool = False) -> Iterator[Block]:
    """One for each channel; or enlarged, as many strips as it takes to see each baseline."""
    if len(detailed := run.detailed) < len(run.channels):
        yield Text(
            f"{len(detailed)} of {len(run.channels):,} channels are drawn. For others, report one"
            " channel, or use a method that names them.",
            "note",
        )
    for result in detailed:
        try:
            channel = run.trace(result.name)
        except FreedError:
            yield Text(NO_TRACE, "caution")
            return
        if len(channel.time_min) < 2:
            yield Text(f"{result.name} has too few points to draw.", "note")
            continue
        whole = float(channel.time_min[0]), float(channel.time_min[-1])
        span = _span(window, whole)
        names = peak_names(run.analysis, result.name)
        ranges = [event.span_min for event in inhibited(run, result.name)]
        for strip in _strips(result, span or whole) if enlarged else [span]:
            view = plot.view_of(channel, result, names, ranges, strip, _POINTS)
            levels = _near_baseline(view, result) if enlarged else _up_to(view, window.top)
            caption = result.name + (f", {strip[0]:.2f} to {strip[1]:.2f} min" if strip else "")
            caption += ", with tall peaks cut off" * bool(levels)
            yield _chromatogram(caption, structs.replace(view, levels=levels))


def _span(window: Window, whole: Span) -> Span | None:
    """A window that misses the trace is passed over."""
    start = whole[0] if window.start_min is None else max(window.start_min, whole[0])
    end = whole[1] if window.end_min is None else min(window.end_min, whole[1])
    return (start, end) if start < end and (start, end) != whole else None


def _strips(result: ChannelResult, span: Span) -> list[Span]:
    """With equally many peaks in each."""
    if not (peaks := [peak for peak in result.peaks if span[0] <= peak.rt_min <= span[1]]):
        return []
    count = min(ceil(len(peaks) / _PEAKS_A_STRIP), _MOST_STRIPS)
    firsts = [len(peaks) * i // count for i in range(1, count)]
    start, end = min(p.start_min for p in peaks), max(p.end_min for p in peaks)
    margin = 0.03 * (end - start)
    cuts = [(peaks[i - 1].rt_min + peaks[i].rt_min) / 2 for i in firsts]
    edges = [max(span[0], start - margin), *cuts, min(span[1], end + margin)]
    return [(a, b) for a, b in pairwise(edges) if a < b]


def _up_to(view: plot.View, top: float | None) -> tuple[float, float] | None:
    low = float(view.signal.min())
    if top is None or not low < top < view.signal.max():
        return None
    return low - 0.03 * (top - low), top


def _near_baseline(view: plot.View, result: ChannelResult) -> tuple[float, float] | None:
    start, end = view.span or (0, 0)
    if not (peaks := [peak for peak in result.peaks if start <= peak.rt_min <= end]):
        return None
    levels = [
        float(np.interp(time, *np.transpose(peak.baseline)))
        for peak in peaks
        for time in (max(peak.start_min, start), min(peak.end_min, end))
    ]
    reach = min(
        2 * median(abs(peak.height) for peak in peaks), max(abs(p.height) for p in peaks) / 10
    )
    low = max(min(levels) - reach, float(view.signal.min()))
    low, high = min(low, *levels), max(levels) + reach
    return (low - 0.04 * (high - low), high) if high > low else None


def _chromatogram(caption: str, view: plot.View) -> Picture:
    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        axes.set_title(shortened(lettered(caption), 70), loc="left", parse_math=False)
        plot.draw_trace(axes, view, 0.7)
        plot.settle(figure)
        plot.label_peaks(axes, view, _LABEL_PT)

    longest = max((len(label.text) for label in view.labels), default=0)
    height_in = max(2.7, 1 + 0.125 * longest)
    return Picture(f"Chromatogram of {caption}", draw, height_in)


def curve_picture(report: CurveReport, curve: Curve | None) -> Picture:
    def draw(figure: "Figure") -> None:
        left, right = figure.subplots(1, 2, width_ratios=(3, 2))
        draw_calibration(left, right, report, curve)
        # The heading above it has the name and the fit, however long they are.
        left.set_title("Curve", loc="left")
        for line in (*left.lines, *right.lines):
            line.set_markersize(4)

    return Picture(f"Calibration curve and residuals of {report.name}", draw, 2.3)


def series_picture(title: str, series: dict[str, Sequence[tuple[int, float]]]) -> Picture:
    """Percentages that should be 100, by the number of the run."""

    def draw(figure: "Figure") -> None:
        from matplotlib.ticker import MaxNLocator

        axes = figure.subplots()
        axes.axhline(100, color="0.5", linewidth=0.6)
        lines = [
            axes.plot(*np.transpose(points), marker=marker, markersize=4, linewidth=0.6)[0]
            for marker, points in zip(_MARKERS, series.values(), strict=False)
        ]
        names = [shortened(lettered(name), 24) for name in series]
        legend = axes.legend(lines, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        for text in legend.get_texts():
            text.set_parse_math(False)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.ticklabel_format(useOffset=False)
        axes.set(xlabel="Run", ylabel=title)
        axes.spines[["top", "right"]].set_visible(False)

    return Picture(f"{title} by run", draw, 2.2)
