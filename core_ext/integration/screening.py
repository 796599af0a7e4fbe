"""The last steps for any list of peaks, live or final: reject the small, flag the doubtful."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence

from msgspec import structs

from core_ext.method import IntegrationSettings
from core_ext.result import Flag, Peak
from core_ext.trace import Span


def screened(
    peaks: Sequence[Peak],
    settings: IntegrationSettings,
    gaps: Sequence[Span],
    clipped: Sequence[Span],
) -> list[Peak]:
    """Peaks that pass the method's minimums. Spans must be in order and must not overlap."""
    kept = []
    for group in _sharing_a_baseline(peaks):
        start_min, end_min = group[0].start_min, group[-1].end_min
        for peak in group:
            if peak.area < (settings.min_area or 0) or peak.height < (settings.min_height or 0):
                continue
            # Bad data under either anchor of the baseline spoils every peak that stands on it.
            places = (peak.start_min, peak.end_min), (start_min, start_min), (end_min, end_min)
            flags = tuple(
                flag.value
                for flag, spans in ((Flag.GAP, gaps), (Flag.CLIPPED, clipped))
                if any(_touches(place, spans) for place in places)
            )
            kept.append(structs.replace(peak, flags=flags + peak.flags) if flags else peak)
    return kept


def _sharing_a_baseline(peaks: Sequence[Peak]) -> Iterator[Sequence[Peak]]:
    first = 0
    for stop, peak in enumerate(peaks, 1):
        if peak.code[1] != "V" or stop == len(peaks) or peaks[stop].code[0] != "V":
            yield peaks[first:stop]
            first = stop


def _touches(place: Span, spans: Sequence[Span]) -> bool:
    index = bisect_left(spans, place[0], key=lambda span: span[1])
    return index < len(spans) and spans[index][0] <= place[1]
