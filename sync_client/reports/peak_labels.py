"""Upright labels over peaks, clear of each other, of the trace and of the frame."""

from bisect import bisect
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from msgspec import Struct, structs

from core_ext.trace import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In units of the font's size.
_PITCH, _MOST_SHIFT, _GAP, _LEADER_GAP = 1.35, 2.8, 0.5, 1.3
_MOST_TRIED = 500
# Of the frame's height, for the labels on one side.
_MOST_SHARE = 0.45
# A label with no name is not worth a longer row, whose labels all stand as high as its highest.
_LONGEST_UNNAMED_ROW = 3


class Label(Struct, frozen=True):
    text: str
    time_min: float
    level: float
    is_below: bool = False
    is_named: bool = False


def draw_labels(
    axes: "Axes", labels: Sequence[Label], time_min: Floats, signal: Floats, size_pt: float
) -> int:
    """`labels` come in order of importance. Widens the y axis, and returns how many found room."""
    (left, right), (low, high) = axes.get_xlim(), axes.get_ylim()
    width_pt, height_pt = (72 * dots / axes.figure.dpi for dots in axes.bbox.bounds[2:])
    em = size_pt * (right - left) / width_pt
    half = _PITCH * em / 2
    placed, needs = [], {False: [(high, 0.0)], True: [(low, 0.0)]}
    for is_below, farthest in ((False, max), (True, min)):
        side = [label for label in labels if label.is_below == is_below]
        for row in _rows(side, left + half, right - half, 2 * half, _MOST_SHIFT * em):
            times = [time for label, place in row for time in (label.time_min, place)]
            first, stop = np.searchsorted(time_min, [min(times) - half, max(times) + half])
            beneath = signal[first:stop].tolist()
            base = farthest([*beneath, *(label.level for label, _ in row)])
            base = min(max(base, low), high)
            is_moved = any(abs(place - label.time_min) > em / 4 for label, place in row)
            gap_pt = size_pt * (_LEADER_GAP if is_moved else _GAP)
            for label, place in row:
                text, length_pt = _fitted(label.text, size_pt, _MOST_SHARE * height_pt - gap_pt)
                needs[is_below].append((base, (gap_pt + length_pt) / height_pt))
                placed.append(
                    (
                        structs.replace(label, text=text),
                        place,
                        base,
                        gap_pt * (-1 if is_below else 1),
                    )
                )
    bottom, top = _limits(needs[True], needs[False])
    axes.set_ylim(bottom, top)
    per_pt, leaders = (top - bottom) / height_pt, []
    for label, place, base, gap_pt in placed:
        foot, level = base + gap_pt * per_pt, min(max(label.level, low), high)
        axes.text(
            place,
            foot,
            label.text,
            rotation=90,
            ha="center",
            va="top" if label.is_below else "bottom",
            fontsize=size_pt,
            parse_math=False,
            in_layout=False,
        )
        if abs(foot - level) > size_pt * per_pt:
            clear = np.sign(gap_pt) * per_pt
            leaders += [(label.time_min, level + 2 * clear), (label.time_min, base + 2 * clear)]
            leaders += [(place, foot - clear), (np.nan, np.nan)]
    if leaders:
        axes.plot(*np.transpose(leaders), ":", color="0.35", lw=0.5, scalex=False, scaley=False)
    return len(placed)


def _fitted(text: str, size_pt: float, room_pt: float) -> tuple[str, float]:
    """Shortened if need be, with its length and a little to spare."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(size=size_pt)
    while True:
        length_pt = 1.08 * text_to_path.get_text_width_height_descent(text, font, False)[0] + 2
        if length_pt <= room_pt or len(text) < 3:
            return text, min(length_pt, room_pt)
        text = f"{text[:-2]}…"


def _limits(
    below: Sequence[tuple[float, float]], above: Sequence[tuple[float, float]]
) -> tuple[float, float]:
    """Each need is a level, and the share of the axis that must lie beyond it."""
    bottom, top = below[0][0], above[0][0]
    for _ in range(60):
        span = top - bottom
        bottom = min(level - share * span for level, share in below)
        top = max(level + share * span for level, share in above)
    return bottom, top


def _rows(
    labels: Sequence[Label], left: float, right: float, pitch: float, most_shift: float
) -> list[list[tuple[Label, float]]]:
    """Labels with their places, in rows that touch. One that pushes any too far is left out."""
    taken: list[Label] = []
    rows: list[list[tuple[Label, float]]] = []
    for label in labels[:_MOST_TRIED]:
        at = bisect(taken, label.time_min, key=lambda each: each.time_min)
        tried = [*taken[:at], label, *taken[at:]]
        spread = _spread(tried, left, right, pitch)
        own = next(row for row in spread if any(each is label for each, _ in row))
        if (label.is_named or len(own) <= _LONGEST_UNNAMED_ROW) and all(
            abs(place - each.time_min) <= most_shift and place <= right + pitch / 100
            for row in spread
            for each, place in row
        ):
            taken, rows = tried, spread
    return rows


def _spread(
    labels: Sequence[Label], left: float, right: float, pitch: float
) -> list[list[tuple[Label, float]]]:
    """Neighbours that would overlap are pooled into a row, centred on their peaks."""
    rows: list[tuple[float, list[Label]]] = []
    for label in labels:
        row = [label]
        while True:
            length = pitch * (len(row) - 1)
            start = sum(each.time_min for each in row) / len(row) - length / 2
            start = max(left, min(start, right - length))
            if not rows or rows[-1][0] + pitch * len(rows[-1][1]) <= start:
                break
            row = rows.pop()[1] + row
        rows.append((start, row))
    return [[(each, start + i * pitch) for i, each in enumerate(row)] for start, row in rows]
