"""One compound's peak in each run of a batch, as small pictures on one time scale."""

from statistics import median

import numpy as np
from msgspec import Struct
from sqlite_utils import Database

from core_ext.analysis import Finding
from core_ext.errors import PeakboxError
from core_ext.result import Peak
from core_ext.store.runs import StoredRun
from sync_client.reports.plot import outline_of
from sync_client.review.batches import Batch, BatchRun
from sync_client.review.traces import Traces, thinned

WIDTH, HEIGHT = 240, 130
_MARGIN = 6

Corners = list[tuple[float, float]]


class Tile(Struct, kw_only=True):
    run: BatchRun
    finding: Finding | None
    problem: str = ""
    trace: Corners = []
    # Of the compound's peaks, and of the others in view. A break between lines is not a number.
    own: Corners = []
    others: Corners = []
    # The signal from the picture's bottom to its top.
    span: float = 0.0
    unit: str = ""

    @property
    def remarks(self) -> list[str]:
        is_edited = self.finding and any(
            code.islower() for index in self.finding.peaks for code in _peaks(self)[index].code
        )
        marks = ["edited" if is_edited else "", self.run.summary.standing, self.run.aside]
        return [each for each in marks if each]

    @property
    def low(self) -> float:
        return float(np.nanmin([y for _, y in self.trace + self.own]))

    @property
    def high(self) -> float:
        return max(y for _, y in self.trace)


class Gallery(Struct, frozen=True):
    start_min: float
    end_min: float
    tiles: list[Tile]

    def path(self, tile: Tile, corners: Corners) -> str:
        """For an SVG."""
        words, is_down, low = [], False, tile.low
        for time, level in corners:
            if time == time:
                x = WIDTH * (time - self.start_min) / (self.end_min - self.start_min)
                y = HEIGHT - _MARGIN - (HEIGHT - 2 * _MARGIN) * (level - low) / (tile.span or 1)
                words.append(f"{'L' if is_down else 'M'}{x:.1f} {y:.1f}")
            is_down = time == time
        return "".join(words)


def gallery_of(db: Database, traces: Traces, batch: Batch, name: str, *, shared: bool) -> Gallery:
    """With `shared`, all tiles of one unit have the signal scale of the tallest."""
    tiles = [Tile(run=run, finding=run.named.get(name)) for run in batch.runs]
    start, end = _range(tiles)
    for tile in tiles:
        if tile.finding is None:
            tile.problem = tile.run.aside or f"its method has no {name}"
            continue
        try:
            _draw(tile, db, traces, start, end)
        except PeakboxError as error:
            tile.problem = str(error)
    tallest = {t.unit: t.span for t in sorted(tiles, key=lambda each: each.span)}
    for tile in tiles if shared else ():
        tile.span = tallest[tile.unit]
    return Gallery(start, end, tiles)


def _peaks(tile: Tile) -> list[Peak]:
    channels = tile.run.result.channels if tile.run.result else []
    return next((c.peaks for c in channels if tile.finding and c.name == tile.finding.channel), [])


def _range(tiles: list[Tile]) -> tuple[float, float]:
    """Every one's apex, and most ones' limits."""
    peaks = [_peaks(tile)[index] for tile in tiles if tile.finding for index in tile.finding.peaks]
    if not peaks:
        due = next((t.finding.expected_min for t in tiles if t.finding), None) or 0
        return due - max(abs(due) / 10, 0.1), due + max(abs(due) / 10, 0.1)
    start = min(median(p.start_min for p in peaks), *(p.rt_min for p in peaks))
    end = max(median(p.end_min for p in peaks), *(p.rt_min for p in peaks))
    return start - 0.3 * (end - start), end + 0.3 * (end - start)


def _draw(tile: Tile, db: Database, traces: Traces, start: float, end: float) -> None:
    assert tile.finding
    channel = traces.of(StoredRun(db, tile.run.summary.id), tile.finding.channel)
    part = thinned(channel, start, end, 2 * WIDTH)
    if len(part.signal) < 3:
        tile.problem = "it has no signal at that time"
        return
    tile.trace = list(zip(part.time_min, part.signal, strict=True))
    for index, peak in enumerate(_peaks(tile)):
        if peak.start_min < end and start < peak.end_min:
            outlines = tile.own if index in tile.finding.peaks else tile.others
            outlines += outline_of(peak, channel.time_min, channel.signal)
    tile.span, tile.unit = tile.high - tile.low, channel.unit
