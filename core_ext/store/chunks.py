"""A stretch of one channel's points, packed without loss."""

import zlib
from collections.abc import Iterator, Sequence
from typing import Literal

import msgspec
import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from core_ext.errors import StoreError
from core_ext.run import ChannelLayout
from core_ext.trace import Channel, Floats, Span, joined

MAX_CHUNK_VALUES = 2**24
_MAX_COUNT = 2**53


class Points(Struct, frozen=True, kw_only=True, eq=False):
    """Consecutive points. Ranges are half-open, and count from the channel's first point."""

    first: int
    # One value, or one row of a spectrum, a point.
    values: Floats
    # Only for a channel with no rate.
    time_s: Floats | None = None
    lost: int = 0
    gaps: Sequence[tuple[int, int]] = ()
    clipped: Sequence[tuple[int, int]] = ()

    @property
    def stop(self) -> int:
        return self.first + len(self.values)


class Chunk(Struct, frozen=True, kw_only=True):
    # 2 is of a ragged series, whose rows an older reader would take for whole spectra.
    format: Literal[1, 2]
    channel: int
    first: int
    points: int
    lost: int
    gaps: Sequence[tuple[int, int]]
    clipped: Sequence[tuple[int, int]]
    values: bytes
    time_s: bytes | None


def to_steps(values: Floats, step: float) -> Floats:
    """Values as a channel with this step stores them."""
    return np.rint(values / step) * step + 0.0  # adding zero turns -0.0 into 0.0


def no_values(layout: ChannelLayout) -> Floats:
    return np.empty(_shape(layout, 0))


def concatenated(parts: Sequence[Points]) -> Points:
    times = [part.time_s for part in parts if part.time_s is not None]
    return Points(
        first=parts[0].first,
        values=np.concatenate([part.values for part in parts]),
        time_s=np.concatenate(times) if times else None,
        lost=sum(part.lost for part in parts),
        gaps=joined(gap for part in parts for gap in part.gaps),
        clipped=joined(clip for part in parts for clip in part.clipped),
    )


def pieces(points: Points, length: int) -> Iterator[Points]:
    """Cut into pieces of at most this length. The first carries the count of lost readings."""
    for offset in range(0, max(1, len(points.values)), length):
        part = slice(offset, offset + length)
        first, stop = points.first + offset, points.first + offset + length
        gaps, clipped = (
            [(max(a, first), min(b, stop)) for a, b in ranges if a < stop and b > first]
            for ranges in (points.gaps, points.clipped)
        )
        yield Points(
            first=first,
            values=points.values[part],
            time_s=None if points.time_s is None else points.time_s[part],
            lost=0 if offset else points.lost,
            gaps=gaps,
            clipped=clipped,
        )


def pack(channel: int, layout: ChannelLayout, points: Points) -> bytes:
    if points.values.shape != _shape(layout, len(points.values)):
        raise StoreError(f"channel {layout.name}: the points do not have the channel's shape")
    if (layout.rate_hz is None) == (points.time_s is None):
        raise StoreError(f"channel {layout.name}: points need either a rate or their own times")
    if layout.step is None:
        integers = _bits(points.values)
    else:
        counts = np.rint(points.values / layout.step)
        if not np.all(np.abs(counts) < _MAX_COUNT):
            raise StoreError(f"channel {layout.name}: a value is too large for its step")
        integers = counts.astype(np.int64)
    is_ragged = bool(layout.spectrum and layout.spectrum.is_ragged)
    # Scans are large and mostly noise, on which a harder search costs much and gains little.
    effort = zlib.Z_BEST_SPEED if is_ragged else zlib.Z_DEFAULT_COMPRESSION
    return msgspec.msgpack.encode(
        Chunk(
            format=2 if is_ragged else 1,
            channel=channel,
            first=points.first,
            points=len(points.values),
            lost=points.lost,
            gaps=points.gaps,
            clipped=points.clipped,
            values=_squeezed(integers, effort),
            time_s=None if points.time_s is None else _squeezed(_bits(points.time_s), effort),
        )
    )


def read_chunk(body: bytes) -> Chunk:
    try:
        return msgspec.msgpack.decode(body, type=Chunk)
    except (ValueError, RecursionError) as error:
        raise StoreError(f"a chunk cannot be read: {error}") from None


def unpack(chunk: Chunk, layout: ChannelLayout) -> Points:
    integers = _expanded(chunk.values, _shape(layout, chunk.points))
    times = None if chunk.time_s is None else _expanded(chunk.time_s, (chunk.points,))
    return Points(
        first=chunk.first,
        values=integers.view(np.float64)
        if layout.step is None
        else integers.astype(np.float64) * layout.step,
        time_s=None if times is None else times.view(np.float64),
        lost=chunk.lost,
        gaps=chunk.gaps,
        clipped=chunk.clipped,
    )


def time_span(chunk: Chunk, layout: ChannelLayout) -> Span | None:
    """Of its first and last points, found without unpacking the values."""
    if not chunk.points:
        return None
    if chunk.time_s is None:
        ends = layout.time_min(np.array([chunk.first, chunk.first + chunk.points - 1]))
    else:
        ends = _expanded(chunk.time_s, (chunk.points,)).view(np.float64)[[0, -1]] / 60
    return float(ends[0]), float(ends[1])


def as_channel(layout: ChannelLayout, parts: Sequence[Points], missing: int = 0) -> Channel:
    """Consecutive parts as one signal. `missing` points were due after the last."""
    points = concatenated(parts or [Points(first=0, values=no_values(layout))])
    start, end = points.first, points.stop
    gaps = joined([*points.gaps, (end, end + missing)]) if missing else points.gaps
    if layout.rate_hz is not None:
        time_min = layout.times_between(start, end)
        gap_spans = [layout.span(*gap) for gap in gaps]
        clipped_spans = [layout.span(*clip) for clip in points.clipped]
    else:
        time_min = np.empty(0) if points.time_s is None else points.time_s / 60
        gap_spans, clipped_spans = (
            [(float(time_min[a - start]), float(time_min[b - start - 1])) for a, b in ranges]
            for ranges in (points.gaps, points.clipped)
        )
    return Channel(
        name=layout.name,
        unit=layout.unit,
        time_min=time_min,
        signal=points.values,
        rate_hz=layout.rate_hz,
        lost=points.lost,
        gaps=tuple(gap_spans),
        clipped=tuple(clipped_spans),
        zeroed_min=tuple(time_s / 60 for time_s in layout.zeroed_s),
        axis=layout.spectrum,
    )


def _shape(layout: ChannelLayout, points: int) -> tuple[int, ...]:
    return (points,) if layout.spectrum is None else (points, layout.spectrum.width)


def _bits(values: Floats) -> NDArray[np.int64]:
    return np.ascontiguousarray(values, dtype=np.float64).view(np.int64)


def _squeezed(integers: NDArray[np.int64], effort: int) -> bytes:
    """Differences in time, folded to be unsigned, then all first bytes, all second bytes..."""
    changes = np.diff(integers, axis=0, prepend=np.int64(0)).ravel()
    folded = ((changes << 1) ^ (changes >> 63)).astype("<i8")
    return zlib.compress(folded.view(np.uint8).reshape(-1, 8).T.tobytes(), effort)


def _expanded(data: bytes, shape: tuple[int, ...]) -> NDArray[np.int64]:
    count = shape[0] * (shape[1] if len(shape) > 1 else 1)
    if not 0 <= count <= MAX_CHUNK_VALUES:
        raise StoreError(f"a chunk claims {count:,} values; the limit is {MAX_CHUNK_VALUES:,}")
    inflater = zlib.decompressobj()
    try:
        planes = inflater.decompress(data, 8 * count + 1)
    except zlib.error as error:
        raise StoreError(f"a chunk is damaged: {error}") from None
    if len(planes) != 8 * count or not inflater.eof:
        raise StoreError(f"a chunk does not hold the {count:,} values that it claims")
    octets = np.zeros((count, 8), np.uint8)
    for place, plane in enumerate(np.frombuffer(planes, np.uint8).reshape(8, count)):
        if plane.any():
            octets[:, place] = plane
    folded = octets.view("<u8").ravel()
    changes = (folded >> 1).view(np.int64) ^ -(folded & 1).view(np.int64)
    return np.cumsum(changes.reshape(shape), axis=0)
