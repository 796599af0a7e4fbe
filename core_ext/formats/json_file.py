"""Peakbox's own JSON: one run's sample details, traces and results, with no digit lost."""

import re
from collections.abc import Sequence
from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta, Struct

from core_ext.analysis import Analysis
from core_ext.errors import InputError
from core_ext.formats.dates import injection_time
from core_ext.formats.reading import MAX_CHANNELS, MAX_VENDOR_PEAKS
from core_ext.formats.writing import Written
from core_ext.result import ChannelResult
from core_ext.trace import MAX_POINTS, Channel, Chromatogram, Span, VendorPeak, VendorTable
from core_ext.version import VERSION

_NAME, _VERSION = "peakbox-chromatogram", 1


class _Label(Struct):
    format: object = None
    version: object = None


class _Channel(Struct):
    name: str
    unit: str
    time_min: list[float]
    signal: list[float]
    rate_hz: Annotated[float, Meta(gt=0)] | None = None
    lost: Annotated[int, Meta(ge=0, lt=2**62)] = 0
    gaps: tuple[Span, ...] = ()
    clipped: tuple[Span, ...] = ()
    zeroed_min: tuple[float, ...] = ()
    peaks: Annotated[list[VendorPeak], Meta(max_length=MAX_VENDOR_PEAKS)] | None = None
    vendor_table: VendorTable | None = None


class _Document(Struct):
    channels: Annotated[list[_Channel], Meta(max_length=MAX_CHANNELS)]
    sample: str | None = None
    injected_at: str | None = None
    details: dict[str, str] = {}
    notes: tuple[str, ...] = ()


def encode(
    chromatogram: Chromatogram, results: Sequence[ChannelResult], analysis: Analysis | None = None
) -> Written:
    channels = [
        msgspec.to_builtins(result)
        | {
            "gaps": channel.gaps,
            "zeroed_min": channel.zeroed_min,
            "vendor_table": channel.vendor_table,
            "rate_hz": channel.rate_hz,
            "time_min": channel.time_min.tolist(),
            "signal": channel.signal.tolist(),
        }
        for channel, result in zip(chromatogram.channels, results, strict=True)
    ]
    document = {
        "format": _NAME,
        "version": _VERSION,
        "software_version": VERSION,
        "sample": chromatogram.sample,
        "injected_at": chromatogram.injected_at,
        "details": chromatogram.details,
        "notes": chromatogram.notes,
        "channels": channels,
        "analysis": analysis,
    }
    return Written(msgspec.json.encode(document) + b"\n")


def parse(text: str) -> Chromatogram:
    if len(text) > 4 * MAX_POINTS and text.count(",") > 2 * MAX_POINTS:
        raise InputError(f"more points than the limit of {MAX_POINTS:,}")
    if not re.search(f'"{_NAME}"', text):
        raise InputError("not a format that Peakbox reads: it is JSON, but not an export of ours")
    try:
        label = msgspec.json.decode(text, type=_Label)
        if (label.format, label.version) != (_NAME, _VERSION):
            raise InputError(f"this Peakbox reads only version {_VERSION} of {_NAME}; upgrade")
        document = msgspec.json.decode(text, type=_Document)
    except (msgspec.MsgspecError, RecursionError, UnicodeError) as error:
        raise InputError(f"the JSON is cut short or damaged: {error}") from None
    injected_at, notes = injection_time(document.injected_at or "", None)
    return Chromatogram(
        channels=list(map(_channel, document.channels)),
        sample=document.sample,
        injected_at=injected_at,
        details=document.details,
        notes=(*document.notes, *notes),
        file_format="Peakbox JSON",
    )


def _channel(given: _Channel) -> Channel:
    time_min = np.array(given.time_min)
    # Times that someone has edited count for more than the rate.
    is_even = given.rate_hz and np.allclose(np.diff(time_min) * 60 * given.rate_hz, 1, atol=1e-4)
    return Channel(
        name=given.name,
        unit=given.unit,
        time_min=time_min,
        signal=np.array(given.signal),
        rate_hz=given.rate_hz if is_even else None,
        lost=given.lost,
        gaps=tuple(sorted(given.gaps)),
        clipped=tuple(sorted(given.clipped)),
        zeroed_min=given.zeroed_min,
        vendor_table=given.vendor_table
        or (None if given.peaks is None else VendorTable(peaks=given.peaks)),
    )
