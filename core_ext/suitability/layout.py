"""Where a signal's peaks, faults and bare baseline lie, indexed so that a look-up is cheap."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from functools import cached_property
from math import ceil, floor, inf

from core_ext.integration.outline import Mark
from core_ext.result import Peak
from core_ext.suitability.measure import Shapes, Signal
from core_ext.trace import Span


class Cover:
    """The union of some spans."""

    def __init__(self, spans: Iterable[Span]) -> None:
        self.starts: list[float] = []
        self.ends: list[float] = []
        for start, end in sorted(spans):
            if self.ends and start <= self.ends[-1]:
                self.ends[-1] = max(self.ends[-1], end)
            else:
                self.starts.append(start)
                self.ends.append(end)

    def touches(self, start: float, end: float) -> bool:
        index = bisect_left(self.ends, start)
        return index < len(self.ends) and self.starts[index] <= end


class Stretches:
    """The runs of a trace's points that lie clear of some spans."""

    def __init__(self, signal: Signal, avoided: Cover) -> None:
        trace = signal.trace
        last_point = len(trace.signal) - 1
        firsts = [0, *(max(floor(trace.point(end)) + 1, 0) for end in avoided.ends)]
        lasts = [*(min(ceil(trace.point(at)) - 1, last_point) for at in avoided.starts), last_point]
        runs = [(first, last) for first, last in zip(firsts, lasts, strict=True) if first < last]
        self._firsts = [first for first, _ in runs]
        self._lengths = [last - first for first, last in runs]
        self._next_longer = {step: self._links(step) for step in (-1, 1)}

    def nearest(self, point: float, length: int, margin: int = 0) -> int | None:
        """The first point of the window of `length` intervals whose middle is nearest to `point`.

        It stays `margin` points from its stretch's ends, as far as there is room.
        """
        after, centred = bisect_right(self._firsts, point), round(point - length / 2)
        choices = []
        for index, step in ((after - 1, -1), (after, 1)):
            while 0 <= index < len(self._lengths) and self._lengths[index] < length:
                index = self._next_longer[step][index]
            if 0 <= index < len(self._lengths):
                first, spare = self._firsts[index], self._lengths[index] - length
                kept = min(margin, spare // 2)
                distance = abs(min(max(centred, first), first + spare) - centred)
                choices.append((distance, min(max(centred, first + kept), first + spare - kept)))
        return min(choices)[1] if choices else None

    def _links(self, step: int) -> list[int]:
        """For each stretch the next longer one that way, so that a search skips the short ones."""
        links = [-1] * len(self._lengths)
        waiting: list[int] = []
        for index in range(len(links))[::step]:
            while waiting and self._lengths[waiting[-1]] < self._lengths[index]:
                links[waiting.pop()] = index
            waiting.append(index)
        return links


class Layout:
    def __init__(self, signal: Signal) -> None:
        self.signal = signal
        self.faults = Cover(signal.unusable)

    @cached_property
    def peak_cover(self) -> Cover:
        return Cover((peak.start_min, peak.end_min) for peak in self.signal.peaks)

    @cached_property
    def usable(self) -> Stretches:
        return Stretches(self.signal, self.faults)

    @cached_property
    def bare(self) -> Stretches:
        peaks = zip(self.peak_cover.starts, self.peak_cover.ends, strict=True)
        return Stretches(self.signal, Cover([*peaks, *self.signal.unusable]))

    @cached_property
    def carriers(self) -> dict[int, int]:
        """For each rider, the outermost peak that it stands on."""
        peaks, carriers, outer = self.signal.peaks, {}, None
        for index in self._by_start:
            if outer is not None and peaks[index].end_min <= peaks[outer].end_min:
                if peaks[outer].ceilings and not is_fitted(peaks[index]):
                    carriers[index] = outer
            else:
                outer = index
        return carriers

    @cached_property
    def groups(self) -> dict[int, tuple[int, int]]:
        """For each peak, those that start and end the group of like sign whose limits meet."""
        peaks, groups = self.signal.peaks, {}
        # Limits that were placed apart can miss each other by a point.
        slack_min = 1.01 / self.signal.trace.rate_hz / 60
        for is_negative in (False, True):
            members: list[list[int]] = []
            reached_min = -inf
            for index in self._by_start:
                if (peaks[index].height < 0) == is_negative:
                    if peaks[index].start_min > reached_min + slack_min:
                        members.append([])
                    members[-1].append(index)
                    reached_min = max(reached_min, peaks[index].end_min)
            for group in members:
                last = max(group, key=lambda index: peaks[index].end_min)
                groups.update(dict.fromkeys(group, (group[0], last)))
        return groups

    @cached_property
    def _by_start(self) -> list[int]:
        peaks = self.signal.peaks
        return sorted(range(len(peaks)), key=lambda i: (peaks[i].start_min, -peaks[i].end_min))


def layout_of(signal: Signal, shapes: Shapes, role: str = "run") -> Layout:
    layout: Layout | None = shapes.get(role)
    if layout is None or layout.signal.trace is not signal.trace:
        layout = shapes[role] = Layout(signal)
    return layout


def is_fitted(peak: Peak) -> bool:
    return peak.code[2:] == Mark.FITTED and bool(peak.ceilings)


def is_sum(peak: Peak) -> bool:
    return peak.code[2:] == "+"
