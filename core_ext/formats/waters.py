"""Waters MassLynx .raw folders, through rainbow-api."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from core_ext.errors import InputError
from core_ext.formats.dates import injection_time
from core_ext.formats.reading import LIMIT_MB, Choices, details_from, missing_extra
from core_ext.formats.units import signal_unit
from core_ext.text_input import decode, read_bytes
from core_ext.trace import Channel, Chromatogram

_SIGNAL_FILE = re.compile(r"_(CHRO|FUNC)(\d{3})\.DAT", re.IGNORECASE)
_FIRST_NAME, _NAME_BYTES = 132, 85
_FIRST_POINT, _POINT_BYTES = 128, 8
_INDEX_BYTES = 22
# Each record of _FUNCTNS.INF starts with the function's kind.
_FUNCTION_BYTES, _DIODE_ARRAY = 416, 12
# A function with more wavelengths than this is a diode array's scan.
_MAX_WAVELENGTHS = 8
_STATUS = re.compile(r"temp|pressure|flow|composition|ripple", re.IGNORECASE)
_DETAILS = {
    "sample description": "comment",
    "sampleid": "sample_id",
    "bottle number": "vial",
    "user name": "operator",
    "instrument": "instrument",
    "inlet method": "method",
}


def signal_files(folder: Path) -> list[Path]:
    return sorted(p for p in folder.iterdir() if _SIGNAL_FILE.fullmatch(p.name) and p.is_file())


def recognises(folder: Path) -> bool:
    return bool(signal_files(folder))


def parse_folder(folder: Path, choices: Choices) -> Chromatogram:
    try:
        from rainbow.waters import masslynx
    except ImportError:
        raise missing_extra("Waters folders", "rainbow-api") from None
    files = {path.name.upper(): path for path in folder.iterdir() if path.is_file()}
    header = decode(read_bytes(files["_HEADER.TXT"], 1))[0] if "_HEADER.TXT" in files else ""
    fields = {
        name.lower(): value.strip() for name, value in re.findall(r"\$\$ ([^:\n]+):(.*)", header)
    }
    written = f"{fields.get('acquired date', '')} {fields.get('acquired time', '')}"
    injected_at, notes = injection_time(written, choices.date_order)
    names = read_bytes(files["_CHROMS.INF"], 1) if "_CHROMS.INF" in files else b""
    analog, functions = [], []
    for path in signal_files(folder):
        if path.name.upper().startswith("_FUNC"):
            functions.append(path)
        else:
            analog += _analog(masslynx, path, names)
    channels = [channel for channel in analog if not _STATUS.search(channel.name)]
    if sum(path.stat().st_size for path in functions) > LIMIT_MB * 1_000_000:
        faults = [f"the _FUNC files are larger than the limit of {LIMIT_MB} MB"]
    else:
        faults = []
        for number, path in enumerate(functions, 1):
            try:
                channels += _function(masslynx, path, number, files, notes)
            except InputError as error:
                faults.append(str(error))
    if faults and not channels:
        raise InputError(faults[0])
    notes += [f"Left out: {fault}." for fault in faults]
    return Chromatogram(
        channels=channels,
        status_channels=[channel for channel in analog if _STATUS.search(channel.name)],
        sample=fields.get("acquired name"),
        injected_at=injected_at,
        details=details_from(fields, _DETAILS),
        notes=tuple(notes),
        file_format="Waters MassLynx",
    )


def _analog(masslynx: Any, path: Path, names: bytes) -> list[Channel]:
    size = path.stat().st_size
    if size > LIMIT_MB * 1_000_000:
        raise InputError(f"{path.name}: larger than the limit of {LIMIT_MB} MB")
    if size < _FIRST_POINT or (size - _FIRST_POINT) % _POINT_BYTES:
        raise InputError(f"{path.name}: it is cut short at byte {size:,}")
    # The library reads these names in the computer's own encoding, and so fails on °C.
    at = _FIRST_NAME + _NAME_BYTES * (int(path.stem[-3:]) - 1)
    record = names[max(at, 0) : at + _NAME_BYTES].decode("cp1252", "replace")
    parts = re.sub(r"[\0-\x1f]|\$CC\$|\(\d*\)", "", record).split(",")
    name = parts[0].strip() or path.stem
    if (found := masslynx.parse_chrodat(str(path), name)) is None:
        return []
    unit = signal_unit(parts[5].strip()) if len(parts) == 6 else ""
    return [_channel(name, unit, found.xlabels, found.data[:, 0])]


def _function(
    masslynx: Any, path: Path, number: int, files: dict[str, Path], notes: list[str]
) -> list[Channel]:
    """One at a time: reading them all, the library fails on header text that is not needed."""
    _check_index(path, files.get(f"{path.stem.upper()}.IDX"))
    try:
        with warnings.catch_warnings(action="ignore"):
            found = masslynx.parse_function(str(path))
    except Exception:  # The library reports damage as whatever it happens to trip over.
        raise InputError(f"{path.name} is damaged, or of a kind that is not read") from None
    name = f"Function {number}"
    if _holds_masses(path, files):
        notes.append(f"{name} holds mass spectra; their total ion current was read.")
        total = found.data.sum(axis=1, dtype=np.float64)
        return [_channel(f"{name} TIC", "counts", found.xlabels, total)]
    if len(found.ylabels) > _MAX_WAVELENGTHS:
        notes.append(f"{name} holds spectra; the highest value of each was read.")
        return [_channel(f"{name} max", "", found.xlabels, found.data.max(axis=1))]
    return [
        _channel(f"{name} {label:g}", "", found.xlabels, values)
        for label, values in zip(found.ylabels, found.data.T, strict=True)
    ]


def _holds_masses(path: Path, files: dict[str, Path]) -> bool:
    kinds = read_bytes(files["_FUNCTNS.INF"], 1) if "_FUNCTNS.INF" in files else b""
    if 0 <= (at := _FUNCTION_BYTES * (int(path.stem[-3:]) - 1)) < len(kinds):
        return kinds[at] & 0x1F != _DIODE_ARRAY
    # Only a mass spectrometer writes this file.
    return "_EXTERN.INF" in files


def _check_index(path: Path, index: Path | None) -> None:
    """The library takes the size of a value from the file's, so a cut one would be misread."""
    scans = read_bytes(index, LIMIT_MB) if index else b""
    if not scans or len(scans) % _INDEX_BYTES:
        raise InputError(f"{path.stem}.IDX is missing or cut short")
    rows = np.frombuffer(scans, [("offset", "<u4"), ("count", "<u4"), ("rest", "V14")])
    counts = (rows["count"] & 0x3FFFFF).astype(np.int64)
    size, total = path.stat().st_size, int(counts.sum())
    filled = np.flatnonzero(counts)
    if total and size % total == 0:
        last = filled[-1]
        if int(rows["offset"][last]) + int(counts[last]) * (size // total) == size:
            return
    raise InputError(f"{path.name} has {size:,} bytes, which does not fit its index")


def _channel(name: str, unit: str, time_min: Any, signal: Any) -> Channel:
    return Channel(
        name=name,
        unit=unit,
        time_min=np.array(time_min, np.float64),
        signal=np.array(signal, np.float64),
    )
