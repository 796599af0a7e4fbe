"""Agilent ChemStation signals (.ch) and spectra (.uv), and the .D folders that hold them.

rainbow-api decodes the values. It takes a cut file for a shorter one, so the framing is checked
here. Version 181 is decoded here too: rainbow-api counts the closing word as a point, and gives
the wrong sign to counts from 2³¹, which a solvent peak can reach.
"""

import math
import struct
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from msgspec import Struct, structs

from core_ext.errors import InputError
from core_ext.formats import agilent_spectra, chemstation_report
from core_ext.formats.dates import injection_time
from core_ext.formats.reading import LIMIT_MB, MAX_CHANNELS, Choices, details_from, missing_extra
from core_ext.formats.soundness import check_series
from core_ext.formats.units import signal_unit
from core_ext.text_input import decode, read_bytes
from core_ext.trace import MAX_POINTS, Channel, Chromatogram, Floats

_REPORT_LIMIT_MB = 10
_TIMES, _VIAL, _INTERCEPT, _SCALE = 282, 254, 4724, 4732
_WIDE_TEXTS = {
    "sample": 858,
    "operator": 1880,
    "date": 2391,
    "method": 2574,
    "unit": 4172,
    "signal": 4213,
}
_NARROW_TEXTS = {
    "sample": 24,
    "operator": 148,
    "date": 178,
    "method": 228,
    "unit": 580,
    "signal": 596,
}
_DETAILS = {"operator": "operator", "method": "method", "date": "injection_time_as_written"}
# Where the points start, in each version that is read.
_DATA_START = {"30": 1024, "130": 6144, "179": 6144, "181": 6144}
# The leading digits of usual rates. Version 181 is a GC's; 179 may also be an LC's.
_GC_DIGITS = (1, 2, 2.5, 4, 5, 10)
_ROUND_DIGITS = {"181": _GC_DIGITS, "179": (*_GC_DIGITS, 1.25, 1.6, 3.2, 6.4, 8)}
_MASS_SPECTRA = "2"
_OF_SPECTRA = ("sample", "operator", "date", "method")
_MAX_SERIES = 4


class _Signal(Struct, frozen=True):
    channel: Channel
    # The report names a signal as its file is named, which an old header may not.
    stem: str
    fields: dict[str, str]
    notes: list[str]


def _version(data: bytes) -> str:
    digits = data[1 : 1 + data[0]] if data and 1 <= data[0] <= 3 else b""
    return digits.decode() if digits.isdigit() else ""


def recognises(data: bytes) -> bool:
    return bool(_version(data))


def signal_files(folder: Path) -> list[Path]:
    """Those that make it a run: its signals, or the spectra of a .D folder that has none."""
    signals = _files(folder, ".ch")
    return signals if signals or folder.suffix.lower() != ".d" else _files(folder, ".uv")


def _files(folder: Path, suffix: str) -> list[Path]:
    found = (path for path in folder.iterdir() if path.suffix.lower() == suffix)
    return sorted(path for path in found if path.is_file() and not path.name.startswith("."))


def are_of_one_injection(files: list[Path]) -> bool:
    injections = set()
    for path in files:
        with path.open("rb") as file:
            head = file.read(max(_DATA_START.values()))
        if len(head) >= _DATA_START.get(version := _version(head), math.inf):
            fields = _fields(head, is_wide=version != "30")
            injections.add((fields["sample"], fields["date"]))
    return len(injections) <= 1


def report_in(folder: Path) -> Path | None:
    return next(
        (p for p in folder.iterdir() if p.name.lower() == "report.txt" and p.is_file()), None
    )


def parse_file(path: Path, data: bytes, choices: Choices) -> Chromatogram:
    return _assembled([_signal(path, data)], path.parent, choices)


def parse_folder(folder: Path, choices: Choices) -> Chromatogram:
    files = signal_files(folder)
    if not files:
        raise InputError(
            "this directory is no run: it has no Agilent .ch files, and is no Waters .raw;"
            " peakdesk import reads folders of runs"
        )
    if len(files) > MAX_CHANNELS or sum(f.stat().st_size for f in files) > LIMIT_MB * 1_000_000:
        raise InputError(f"its .ch files pass the limit of {MAX_CHANNELS} or of {LIMIT_MB} MB")
    signals = []
    for path in files:
        data = read_bytes(path, LIMIT_MB)
        try:
            signals.append(_signal(path, data))
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None
    if folder.suffix.lower() != ".d" and not are_of_one_injection(files):
        raise InputError("its .ch files are of different injections; give one of them")
    notes = [f"The spectra in {path.name} were left out." for path in _files(folder, ".ms")]
    for path in [each for each in _files(folder, ".uv") if each not in files][:_MAX_SERIES]:
        # Damaged spectra must not cost a run its signals.
        try:
            signals.append(_series_beside(path, signals[0]))
        except InputError as error:
            cause = str(error).removeprefix(f"{path}: ")
            notes.append(f"The spectra in {path.name} were left out: {cause}.")
    found = _assembled(signals, folder, choices)
    return structs.replace(found, notes=(*found.notes, *notes))


def _series_beside(path: Path, first: _Signal) -> _Signal:
    series = _signal(path, read_bytes(path, LIMIT_MB))
    if series.channel.axis is None:
        raise InputError("it holds a signal, not spectra")
    if any(series.fields[name] != first.fields[name] for name in ("sample", "date")):
        raise InputError("it is of another injection")
    check_series(series.channel)
    return series


def _assembled(signals: list[_Signal], folder: Path, choices: Choices) -> Chromatogram:
    fields = signals[0].fields
    injected_at, notes = injection_time(fields["date"], choices.date_order)
    tables = {}
    try:
        if report := report_in(folder):
            text, _ = decode(read_bytes(report, _REPORT_LIMIT_MB))
            # A signal file may have been copied beside another run's report.
            if not chemstation_report.sample_of(text).startswith(fields["sample"]):
                raise InputError("it is of another sample")
            tables = chemstation_report.tables_in(text)
    except (InputError, OSError) as error:
        notes.append(f"The peak tables of Report.TXT were left out: {error}.")
    described = {
        f"signal {each.channel.name}": each.fields["signal"]
        for each in signals
        if each.fields["signal"]
    }
    return Chromatogram(
        channels=[
            structs.replace(
                each.channel,
                vendor_table=tables.get(each.channel.name.upper()) or tables.get(each.stem.upper()),
            )
            for each in signals
            if not each.channel.axis
        ],
        spectra=[each.channel for each in signals if each.channel.axis],
        sample=fields["sample"],
        injected_at=injected_at,
        details=details_from(fields, _DETAILS | {"vial": "vial"}) | described,
        notes=(*notes, *(note for each in signals for note in each.notes)),
        file_format="Agilent ChemStation",
    )


def _signal(path: Path, data: bytes) -> _Signal:
    version = _version(data)
    stem = path.stem.encode(errors="replace").decode()
    if version in agilent_spectra.VERSIONS:
        series, notes = agilent_spectra.series_in(data, version, stem)
        fields = _fields(data, is_wide=version == "131", texts=_OF_SPECTRA)
        return _Signal(series, stem, fields | {"signal": ""}, notes)
    if version == _MASS_SPECTRA:
        raise InputError("it holds Agilent mass spectra, which are not read; export ANDI-MS")
    if version not in _DATA_START:
        raise InputError(f"only Agilent signal files of version {', '.join(_DATA_START)} are read")
    if len(data) < _DATA_START[version] + 4:
        raise InputError(f"it has no points, or is cut short at byte {len(data):,}")
    fields = _fields(data, is_wide=version != "30")
    is_float = version in ("179", "181")
    start_ms, end_ms = struct.unpack_from(">ff" if is_float else ">ii", data, _TIMES)
    if not 1 <= end_ms - start_ms < 1e10:
        raise InputError(f"the header's times, {start_ms:g} to {end_ms:g} ms, cannot be right")
    if version == "181":
        counts = _second_differences(data, _DATA_START[version], end_ms - start_ms)
        values = counts * struct.unpack_from(">d", data, _SCALE)[0]
    else:
        _check_framing(data, version)
        values = _decoded(path)
    notes = []
    if is_float:
        values = values + struct.unpack_from(">d", data, _INTERCEPT)[0]
        if not _is_usual_rate(end_ms - start_ms, len(values), version):
            notes.append(
                f"{path.name} has {len(values):,} points in {(end_ms - start_ms) / 1000:g} s, an"
                " unusual rate. If the file is cut short, its times are wrong."
            )
    described = fields["signal"].partition(",")[0].replace(" ", "")
    channel = Channel(
        name=described if "," in fields["signal"] else stem,
        unit=signal_unit(fields["unit"]),
        time_min=np.linspace(start_ms, end_ms, len(values)) / 60_000,
        signal=values,
        rate_hz=(len(values) - 1) * 1000 / (end_ms - start_ms),
    )
    return _Signal(channel, stem, fields, notes)


def _fields(data: bytes, *, is_wide: bool, texts: Iterable[str] = _WIDE_TEXTS) -> dict[str, str]:
    places = _WIDE_TEXTS if is_wide else _NARROW_TEXTS
    fields = {name: agilent_spectra.text_at(data, places[name], is_wide=is_wide) for name in texts}
    vial = int.from_bytes(data[_VIAL : _VIAL + 2], signed=True)
    return fields | {"vial": str(vial) if vial > 0 else ""}


def _cut_short(data: bytes) -> InputError:
    return InputError(f"it is cut short at byte {len(data):,}, in the middle of its points")


def _check_framing(data: bytes, version: str) -> None:
    """Versions 30 and 130 have segments of counted points, and a zero after the last."""
    at = _DATA_START[version]
    if len(data) - at > MAX_POINTS * (8 if version == "179" else 2):
        raise InputError(f"more points than the limit of {MAX_POINTS:,}")
    if version == "179":
        if (len(data) - at) % 8:
            raise _cut_short(data)
        return
    while at + 1 < len(data) and data[at] == 16:
        count, at = data[at + 1], at + 2
        for _ in range(count):
            at += 6 if data[at : at + 2] == b"\x80\0" else 2
    if at + 2 > len(data):
        raise _cut_short(data)
    if data[at] or len(data[at:].strip(b"\0")) > 512:
        raise InputError(f"it is damaged at byte {at:,}")


def _decoded(path: Path) -> Floats:
    try:
        from rainbow.agilent.chemstation import parse_ch
    except ImportError:
        raise missing_extra("Agilent files", "rainbow-api") from None
    try:
        return np.array(parse_ch(str(path)).data[:, 0], np.float64)
    except Exception:  # The library reports damage as whatever it happens to trip over.
        raise InputError("it is damaged, or has fewer than two points") from None


def _second_differences(data: bytes, start: int, length_ms: float) -> Floats:
    """Each word changes the slope, except 0x7FFF, after which come the 48 bits of a value."""
    if len(data) % 2:
        raise _cut_short(data)
    if len(data) - start > 2 * MAX_POINTS:
        raise InputError(f"more points than the limit of {MAX_POINTS:,}")
    words = iter(np.frombuffer(data, ">i2", offset=start).tolist())
    counts, value, slope, is_closed = [], 0, 0, False
    try:
        for word in words:
            if word == 0x7FFF:
                value = next(words) << 32 | (next(words) & 0xFFFF) << 16 | next(words) & 0xFFFF
                slope = 0
            else:
                slope += word
                value += slope
            counts.append(value)
            is_closed = word == 0
    except StopIteration:
        raise _cut_short(data) from None
    if is_closed and _is_usual_rate(length_ms, len(counts) - 1, "181"):
        counts.pop()
    elif not _is_usual_rate(length_ms, len(counts), "181"):
        if not is_closed:
            raise _cut_short(data)
        counts.pop()
    return np.array(counts, np.float64)


def _is_usual_rate(length_ms: float, points: int, version: str) -> bool:
    """Detectors have round rates or intervals. The header does not count the points."""
    if points < 2:
        return False
    interval = length_ms / (points - 1)
    tolerance = min(0.3 / points, 1e-4) + 2e-7
    return any(
        math.isclose(number / 10 ** math.floor(math.log10(number)), digits, rel_tol=tolerance)
        for number in (interval, 1 / interval)
        for digits in _ROUND_DIGITS[version]
    )
