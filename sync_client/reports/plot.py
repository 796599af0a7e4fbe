"""Chromatograms as pictures, with exactly the baselines that were integrated."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from core_ext.analysis import Analysis, peak_names
from core_ext.errors import InputError, PeakboxError
from core_ext.formats.writing import one_line
from core_ext.overview import Overview
from core_ext.result import ChannelResult, Peak
from core_ext.trace import Channel, Floats
from net_link.whole_file import whole_file

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PANELS = 16
PICTURE_SUFFIXES = (".png", ".svg")
TRACE, BASELINE = "#125fa6", "#c2410c"
_LABELS_ACROSS = 75
_NAME_LENGTH = 20

Panel = tuple[Channel, ChannelResult]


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
    if len(panels) > MAX_PANELS:
        raise InputError(f"a plot holds up to {MAX_PANELS} channels; pick one with --channel")
    figure = new_figure(12, 0.6 + 4 * len(panels))
    for axes, (channel, result) in zip(
        figure.subplots(len(panels), squeeze=False)[:, 0], panels, strict=True
    ):
        axes.set_title(one_line(f"{title[:80]}: {channel.name[:60]}"), loc="left", parse_math=False)
        _draw(axes, channel, result, peak_names(analysis, result.name))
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


def _draw(axes: "Axes", channel: Channel, result: ChannelResult, names: dict[int, str]) -> None:
    overview = Overview(20_000)
    overview.feed(channel.signal)
    time_min, signal = channel.time_min[overview.indexes], overview.values
    axes.plot(time_min, signal, color=TRACE, linewidth=0.9)
    corners: list[tuple[float, float]] = []
    for peak in result.peaks:
        corners += outline_of(peak, channel.time_min, channel.signal)
    if corners:
        axes.plot(*np.transpose(corners), color=BASELINE, linewidth=0.8)
    for spans, name, hatch in ((result.gaps, "gap", "//"), (result.clipped, "clipped", "xx")):
        for number, span in enumerate(spans[:500]):
            axes.axvspan(
                *span, fill=False, hatch=hatch, color="0.6", label=None if number else name
            )
    if result.gaps or result.clipped:
        axes.legend(loc="upper right")
    axes.margins(x=0.01, y=0.05)
    low, high = axes.get_ylim()
    longest = max((min(len(name), _NAME_LENGTH) + 1 for name in names.values()), default=0)
    room = (0.12 + 0.03 * longest) * (high - low)
    axes.set_ylim(low - room * any(peak.height < 0 for peak in result.peaks), high + room)
    _label(axes, result.peaks, names)
    axes.set_xlabel("min")
    axes.set_ylabel(one_line(channel.unit), parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)


def _label(axes: "Axes", peaks: list[Peak], names: dict[int, str]) -> None:
    """Named peaks first and then the tallest, leaving out any label that would collide."""
    room = np.ptp(axes.get_xlim()) / _LABELS_ACROSS
    taken: list[float] = []
    for index in sorted(range(len(peaks)), key=lambda i: (i not in names, -abs(peaks[i].height))):
        peak, name = peaks[index], one_line(names.get(index, ""))
        name = name if len(name) <= _NAME_LENGTH else f"{name[: _NAME_LENGTH - 1]}…"
        if all(abs(peak.rt_min - other) > room for other in taken):
            taken.append(peak.rt_min)
            top = float(np.interp(peak.rt_min, *np.transpose(peak.baseline))) + peak.height
            axes.annotate(
                f"{peak.rt_min:.3f}{' !' * bool(peak.flags)} {name}".rstrip(),
                (peak.rt_min, top),
                xytext=(0, 4 if peak.height >= 0 else -4),
                textcoords="offset points",
                rotation=90,
                ha="center",
                va="bottom" if peak.height >= 0 else "top",
                fontsize=8,
                parse_math=False,
            )
