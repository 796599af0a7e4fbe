"""Flags for peaks, live or final, that touch a gap or clipping."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence

from msgspec import structs

from core_ext.result import Flag, Peak
from core_ext.trace import Span


def flagged(
    peak: Peak, anchors: Span | None, gaps: Sequence[Span], clipped: Sequence[Span]
) -> Peak:
    """`anchors` are the ends of its group's baseline. Spans must be in order and not overlap."""
    places = [(peak.start_min, peak.end_min), *((at, at) for at in anchors or ())]
    flags = tuple(
        flag.value
        for flag, spans in ((Flag.GAP, gaps), (Flag.CLIPPED, clipped))
        if any(_touches(place, spans) for place in places)
    )
    return structs.replace(peak, flags=flags + peak.flags) if flags else peak


def with_anchors(peaks: Sequence[Peak]) -> Iterator[tuple[Peak, Span]]:
    """Each of the slope detector's peaks, with the ends of the baseline that it shares."""
    first = 0
    for stop, peak in enumerate(peaks, 1):
        following = peaks[stop] if stop < len(peaks) else None
        if not (following and peak.code[1] == "V" and peak.end_min == following.start_min):
            for member in peaks[first:stop]:
                yield member, (peaks[first].start_min, peak.end_min)
            first = stop


def _touches(place: Span, spans: Sequence[Span]) -> bool:
    index = bisect_left(spans, place[0], key=lambda span: span[1])
    return index < len(spans) and spans[index][0] <= place[1]
