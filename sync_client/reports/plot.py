"""Chromatograms as pictures, with exactly the baselines that were integrated."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from msgspec import Struct

from core_ext.analysis import Analysis, is_looked_at, peak_names
from core_ext.errors import InputError, PeakboxError
from core_ext.overview import Overview
from core_ext.result import ChannelResult, Peak
from core_ext.trace import Channel, Floats, Span
from net_link.whole_file import whole_file
from sync_client.reports.lettering import lettered, shortened
from sync_client.reports.peak_labels import Label, draw_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PANELS = 16
PICTURE_SUFFIXES = (".png", ".svg")
TRACE, BASELINE = "#125fa6", "#c2410c"
_NAME_LENGTH = 20
_MOST_SPANS = 500

Panel = tuple[Channel, ChannelResult]


class View(Struct, frozen=True, kw_only=True):
    """All that is drawn of a stretch of a channel. It holds no long trace."""

    unit: str
    span: Span | None
    time_min: Floats
    signal: Floats
    outlines: list[tuple[float, float]]
    # The most important first.
    labels: list[Label]
    # By what they are and their hatching.
    marked: dict[tuple[str, str], Sequence[Span]]
    # The signal is cut off outside these.
    levels: tuple[float, float] | None = None


def new_figure(width_in: float, height_in: float) -> "Figure":
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise PeakboxError(
            "plots need matplotlib; install Peakbox's extra: peakbox[desk]"
        ) from None
    return Figure(figsize=(width_in, height_in), layout="constrained")


def encoded(figure: "Figure", kind: str) -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(picture, format=kind, dpi=120)
    return picture.getvalue()


def picture_kind(path: Path) -> str:
    if (suffix := path.suffix.lower()) not in PICTURE_SUFFIXES:
        raise InputError(f"{path}: --plot writes PNG or SVG, so the name must end in .png or .svg")
    return suffix[1:]


def save(path: Path, picture: bytes) -> None:
    """A failed write leaves no half file, and harms no other."""
    with whole_file(path) as file:
        file.write(picture)


def render(
    title: str, panels: Sequence[Panel], kind: str, analysis: Analysis | None = None
) -> bytes:
    panels = [each for each in panels if is_looked_at(analysis, each[1].name)] or panels
    if len(panels) > MAX_PANELS:
        raise InputError(f"a plot holds up to {MAX_PANELS} channels; pick one with --channel")
    figure = new_figure(12, 0.6 + 4 * len(panels))
    views = [view_of(*panel, peak_names(analysis, panel[1].name)) for panel in panels]
    column = figure.subplots(len(panels), squeeze=False)[:, 0]
    for axes, view, (channel, _) in zip(column, views, panels, strict=True):
        heading = f"{lettered(title)[:80]}: {lettered(channel.name)[:60]}"
        axes.set_title(heading, loc="left", parse_math=False)
        draw_trace(axes, view)
    settle(figure)
    for axes, view in zip(column, views, strict=True):
        label_peaks(axes, view, 8)
    return encoded(figure, kind)


def save_plot(path: Path, title: str, panels: Sequence[Panel], analysis: Analysis | None) -> None:
    save(path, render(title, panels, picture_kind(path), analysis))


def outline_of(peak: Peak, time_min: Floats, signal: Floats) -> list[tuple[float, float]]:
    """The baseline between its two drop lines, then each ceiling, with a break after every line."""
    tops = {time: level for ceiling in peak.ceilings for time, level in (ceiling[0], ceiling[-1])}
    start, end = (
        (time, tops.get(time, float(np.interp(time, time_min, signal))))
        for time in (peak.start_min, peak.end_min)
    )
    lines = [(start, *peak.baseline, end), *peak.ceilings]
    return [corner for line in lines for corner in (*line, (np.nan, np.nan))]


def view_of(
    channel: Channel,
    result: ChannelResult,
    names: dict[int, str],
    inhibited: Sequence[Span] = (),
    span: Span | None = None,
    points: int = 20_000,
) -> View:
    start, end = span or (-np.inf, np.inf)
    first, stop = np.searchsorted(channel.time_min, [start, end])
    first, overview = max(first - 1, 0), Overview(points)
    overview.feed(channel.signal[first : stop + 1])
    peaks = result.peaks
    order = sorted(range(len(peaks)), key=lambda i: (i not in names, -abs(peaks[i].height)))
    return View(
        unit=channel.unit,
        span=span,
        time_min=channel.time_min[first + overview.indexes],
        signal=overview.values,
        outlines=[
            corner
            for peak in peaks
            if peak.end_min > start and peak.start_min < end
            for corner in outline_of(peak, channel.time_min, channel.signal)
        ],
        labels=[
            _label(peaks[i], names.get(i, "")) for i in order if start <= peaks[i].rt_min <= end
        ],
        marked={
            ("gap", "//"): result.gaps,
            ("clipped", "xx"): result.clipped,
            ("inhibited", "\\\\"): inhibited,
        },
    )


def _label(peak: Peak, name: str) -> Label:
    text = f"{peak.rt_min:.3f}{' !' * bool(peak.flags)} {shortened(lettered(name), _NAME_LENGTH)}"
    top = float(np.interp(peak.rt_min, *np.transpose(peak.baseline))) + peak.height
    return Label(text.rstrip(), peak.rt_min, top, is_below=peak.height < 0, is_named=bool(name))


def draw_trace(axes: "Axes", view: View, weight: float = 1.0) -> None:
    axes.plot(view.time_min, view.signal, color=TRACE, linewidth=0.9 * weight)
    if view.outlines:
        axes.plot(*np.transpose(view.outlines), color=BASELINE, linewidth=0.8 * weight)
    axes.margins(x=0.01, y=0.03)
    axes.set_ylim(view.levels or axes.get_ylim())
    left, right = axes.set_xlim(view.span or axes.get_xlim())
    for (name, hatch), spans in view.marked.items():
        inside = [(max(a, left), min(b, right)) for a, b in spans if b >= left and a <= right]
        for number, span in enumerate(inside[:_MOST_SPANS]):
            label = None if number else name
            axes.axvspan(*span, fill=False, hatch=hatch, color="0.72", lw=0.5, label=label)
    if axes.get_legend_handles_labels()[0]:
        # Above the frame, where it can hide no label.
        axes.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=3,
            frameon=False,
            borderaxespad=0,
            borderpad=0.2,
            fontsize=10 * weight,
        )
    axes.set_xlabel("min")
    axes.set_ylabel(shortened(lettered(view.unit), 30), parse_math=False)
    axes.ticklabel_format(useOffset=False, scilimits=(-5, 9))
    axes.spines[["top", "right"]].set_visible(False)


def settle(figure: "Figure") -> None:
    """Fixes the frames' places, as labels are fitted to them."""
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    if isinstance(engine := figure.get_layout_engine(), ConstrainedLayoutEngine):
        # Room for longer numbers on the axis, once labels have widened it.
        engine.set(rect=(0.015, 0, 0.985, 1))
        engine.execute(figure)
    figure.set_layout_engine("none")


def label_peaks(axes: "Axes", view: View, size_pt: float) -> None:
    """After `settle`. It says so if some peaks found no room."""
    from matplotlib.transforms import Bbox, TransformedBbox

    if view.levels:
        (left, right), (low, high) = axes.get_xlim(), view.levels
        for line in axes.lines:
            line.set_clip_box(TransformedBbox(Bbox([[left, low], [right, high]]), axes.transData))
    count = draw_labels(axes, view.labels, view.time_min, view.signal, size_pt)
    if count < len(view.labels):
        axes.annotate(
            f"{count} of {len(view.labels)} peaks have room for a label",
            (1, 0),
            xycoords=("axes fraction", axes.xaxis.label),
            ha="right",
            va="bottom",
            fontsize=size_pt,
            color="0.3",
        )
