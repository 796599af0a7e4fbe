"""The spectra in an Agilent .uv file.

They are decoded here, as rainbow-api rounds wavelengths down to whole nm, which misplaces every
value after the first at a step such as 1.2 nm, and does not check a record against its length.
"""

import struct

import numpy as np
from msgspec import Struct

from core_ext.errors import InputError
from core_ext.formats.reading import MAX_SERIES_VALUES
from core_ext.formats.units import signal_unit
from core_ext.trace import Channel, Floats, SpectrumAxis


class _Layout(Struct, frozen=True):
    scale: int
    unit: int
    start: int
    is_wide: bool


VERSIONS = {"31": _Layout(318, 326, 512, False), "131": _Layout(3085, 3093, 4096, True)}
_COUNT, _FILE_KIND = 278, 347
# Its mark, its length, its time in ms, then the first and last wavelength and the step.
_RECORD = struct.Struct("<HHIHHH8x")
_PER_NM = 20
_ESCAPE = -0x8000


def text_at(data: bytes, at: int, *, is_wide: bool) -> str:
    width, encoding = (2, "utf-16-le") if is_wide else (1, "cp1252")
    return data[at + 1 : at + 1 + width * data[at]].decode(encoding, "replace").strip("\0 ")


def series_in(data: bytes, version: str, name: str) -> tuple[Channel, list[str]]:
    layout = VERSIONS[version]
    if len(data) < layout.start + _RECORD.size:
        raise InputError(f"it has no spectra, or is cut short at byte {len(data):,}")
    (claimed,) = struct.unpack_from(">I", data, _COUNT)
    edges, time_ms, (first, last, step) = _records(data, layout.start, claimed)
    if not (step and first < last):
        raise InputError("its range of wavelengths cannot be right")
    wavelengths_nm = np.arange(first, last + 1, step) / _PER_NM
    if len(time_ms) * len(wavelengths_nm) > min(MAX_SERIES_VALUES, len(data) // 2):
        raise InputError("it claims more values than it holds")
    is_float = layout.is_wide and text_at(data, _FILE_KIND, is_wide=True).startswith("OL")
    counts = (_floats if is_float else _differences)(data, edges, len(wavelengths_nm))
    (scale,) = struct.unpack_from(">d", data, layout.scale)
    if not scale > 0:
        raise InputError(f"its scale, {scale:g}, cannot be right")
    counts *= scale
    series = Channel(
        name=name,
        unit=signal_unit(text_at(data, layout.unit, is_wide=layout.is_wide)),
        time_min=np.array(time_ms) / 60_000,
        signal=counts,
        axis=SpectrumAxis("nm", tuple(wavelengths_nm.tolist())),
    )
    unfinished = f"{name} does not count its spectra, as when a run is aborted: it may be short."
    return series, [unfinished] * (not claimed)


def _records(data: bytes, at: int, claimed: int) -> tuple[list[int], list[int], list[int]]:
    """Where each starts and the last one ends, their times, and their wavelengths."""
    edges, time_ms = [at], list[int]()
    first_mark, _, _, *first_range = _RECORD.unpack_from(data, at)
    while at + _RECORD.size <= len(data) and not (claimed and len(time_ms) == claimed):
        mark, length, ms, *own_range = _RECORD.unpack_from(data, at)
        if mark != first_mark or length <= _RECORD.size or length % 2 or at + length > len(data):
            break
        if own_range != first_range:
            raise InputError(f"its wavelengths change at {ms / 60_000:.3f} min, which is not read")
        edges.append(at := at + length)
        time_ms.append(ms)
    if len(time_ms) < max(claimed, 2):
        raise InputError(
            f"it is cut short or damaged at byte {at:,}, after {len(time_ms):,} spectra"
        )
    return edges, time_ms, first_range


def _floats(data: bytes, edges: list[int], width: int) -> Floats:
    length = _RECORD.size + 8 * width
    if set(np.diff(edges)) != {length}:
        raise InputError("it is damaged: its spectra are not of one length")
    values = np.ndarray((len(edges) - 1, width), "<f8", data, edges[0] + _RECORD.size, (length, 8))
    return values.astype(np.float64)


def _differences(data: bytes, edges: list[int], width: int) -> Floats:
    """Each word is added to the value before, except that 32 bits of a value follow an escape.

    All spectra are decoded at once, a wavelength at a time.
    """
    words = np.frombuffer(data, "<i2", len(data) // 2)
    at = (np.array(edges[:-1]) + _RECORD.size) // 2
    counts, value = np.empty((len(at), width)), np.zeros(len(at), np.int64)
    for column in range(width):
        word = words.take(at, mode="clip")
        value += word
        escaped = np.flatnonzero(word == _ESCAPE)
        low, high = (words.take(at[escaped] + n, mode="clip").astype(np.int64) for n in (1, 2))
        value[escaped] = high << 16 | low & 0xFFFF
        counts[:, column] = value
        at += 1
        at[escaped] += 2
    if len(unfitting := np.flatnonzero(2 * at != edges[1:])):
        raise InputError(f"it is damaged in the spectrum at byte {edges[unfitting[0]]:,}")
    return counts
