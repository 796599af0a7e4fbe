"""Writes one channel and its peaks as ANDI/AIA (ASTM E1947)."""

import io
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np

from core_ext.analysis import Analysis, Finding, peak_findings
from core_ext.errors import InputError
from core_ext.formats.andi import AREA_UNIT, DETAILS, NULL, UNWRITTEN
from core_ext.formats.units import ascii_unit
from core_ext.formats.writing import Written, spacing_of
from core_ext.result import ChannelResult
from core_ext.trace import Channel, Chromatogram
from core_ext.version import VERSION

_STRING_LENGTHS = (2, 4, 8, 16, 32, 64, 128, 255)
_NUMERIC_DETAILS = ("sample_injection_volume", "sample_amount")


def encode(
    chromatogram: Chromatogram,
    channel: Channel,
    result: ChannelResult,
    analysis: Analysis | None = None,
) -> Written:
    from scipy.io import netcdf_file

    notes: list[str] = []
    trace = spacing_of(channel, notes)
    signal = _singles(trace.signal, "the signal")
    if np.abs(signal - trace.signal).max() > 1e-4 * np.ptp(trace.signal) > 0:
        notes.append("The signal's offset is so large that this format's 7 digits lose detail.")
    buffer = io.BytesIO()
    with netcdf_file(buffer, "w") as file:
        for name, value in _attributes(chromatogram, channel, result).items():
            setattr(file, name, value.encode() if isinstance(value, str) else value)
        for length in _STRING_LENGTHS:
            file.createDimension(f"_{length}_byte_string", length)
        file.createDimension("error_number", 1)
        file.createDimension("point_number", len(signal))
        _add_texts(file, "error_log", "error_number", 64, [""])
        for name, number in {
            "detector_maximum_value": signal.max(),
            "detector_minimum_value": signal.min(),
            "actual_run_time_length": trace.start_s + (len(signal) - 1) / trace.rate_hz,
            "actual_sampling_interval": 1 / trace.rate_hz,
            "actual_delay_time": trace.start_s,
        }.items():
            file.createVariable(name, "f", ()).data[...] = _singles(number, name)
        values = file.createVariable("ordinate_values", "f", ("point_number",))
        values[:] = signal
        values.uniform_sampling_flag = b"Y"
        if result.peaks:
            findings = peak_findings(analysis, result.name)
            _add_peaks(file, result, findings)
            notes += _add_amounts(file, findings, len(result.peaks))
        file.flush()
        return Written(buffer.getvalue(), notes)


def _attributes(
    chromatogram: Chromatogram, channel: Channel, result: ChannelResult
) -> dict[str, object]:
    details: dict[str, object] = {
        theirs: chromatogram.details.get(ours, "") for theirs, ours in DETAILS.items()
    }
    for name in _NUMERIC_DETAILS:
        try:
            details[name] = _singles(float(str(details[name])), name)
        except ValueError:
            del details[name]
    injected_at = chromatogram.injected_at
    return details | {
        "dataset_completeness": "C1+C2" if result.peaks else "C1",
        "aia_template_revision": "1.0",
        "netcdf_revision": "2.0",
        "languages": "English",
        "dataset_origin": f"Peakbox {VERSION}",
        "dataset_date_time_stamp": _stamp(datetime.now(UTC)),
        "injection_date_time_stamp": (injected_at and _stamp(datetime.fromisoformat(injected_at)))
        or "",
        "separation_experiment_type": "",
        "sample_name": chromatogram.sample or "",
        "detector_name": channel.name,
        "detector_unit": ascii_unit(channel.unit),
        "retention_unit": "seconds",
        "peak_area_unit": AREA_UNIT,
        "peak_processing_results_comments": " ".join(result.notes),
    }


def _stamp(moment: datetime) -> str:
    return f"{moment:%Y%m%d%H%M%S}{f'{moment:%z}'[:5] or '-0000'}"


def _add_peaks(file: Any, result: ChannelResult, findings: dict[int, Finding]) -> None:
    peaks = result.peaks
    names = [findings[i].name if i in findings else "" for i in range(len(peaks))]
    flags = [findings[i].flags if i in findings else peak.flags for i, peak in enumerate(peaks)]
    file.createDimension("peak_number", len(peaks))
    total = sum(peak.area for peak in peaks) or 1
    for name, values in {
        "peak_retention_time": [peak.rt_min * 60 for peak in peaks],
        "peak_start_time": [peak.start_min * 60 for peak in peaks],
        "peak_end_time": [peak.end_min * 60 for peak in peaks],
        "peak_area": [peak.area for peak in peaks],
        "peak_area_percent": [100 * peak.area / total for peak in peaks],
        "peak_height": [peak.height for peak in peaks],
        "baseline_start_time": [peak.baseline[0][0] * 60 for peak in peaks],
        "baseline_start_value": [peak.baseline[0][1] for peak in peaks],
        "baseline_stop_time": [peak.baseline[-1][0] * 60 for peak in peaks],
        "baseline_stop_value": [peak.baseline[-1][1] for peak in peaks],
    }.items():
        file.createVariable(name, "f", ("peak_number",))[:] = _singles(values, name)
    for name, length, texts in (
        ("peak_name", 32, names),
        ("peak_start_detection_code", 2, [peak.code[:1] for peak in peaks]),
        ("peak_stop_detection_code", 2, [peak.code[1:2] for peak in peaks]),
        ("peak_flags", 128, [" ".join(each) for each in flags]),
    ):
        _add_texts(file, name, "peak_number", length, texts)
    # An edit can change the peaks beside it too, so it marks them all.
    edited = file.createVariable("manually_reintegrated_peaks", "h", ("peak_number",))
    edited[:] = bool(result.edits)


def _add_amounts(file: Any, findings: dict[int, Finding], peaks: int) -> list[str]:
    """Returns a note if the format cannot hold them."""
    amounts = {i: each for i, each in findings.items() if each.amount is not None and not each.role}
    if len(units := {each.unit for each in amounts.values()}) != 1:
        return ["The amounts are left out: ANDI has one unit for all."] * bool(units)
    values = np.full(peaks, NULL, np.float32)
    values[list(amounts)] = _singles([each.amount for each in amounts.values()], "an amount")
    file.createVariable("peak_amount", "f", ("peak_number",))[:] = values
    file.peak_amount_unit = units.pop().replace("µ", "u").encode()
    return []


def _add_texts(file: Any, name: str, dimension: str, length: int, texts: Sequence[str]) -> None:
    variable = file.createVariable(name, "c", (dimension, f"_{length}_byte_string"))
    # Cut between characters.
    cut = [text.encode()[:length].decode(errors="ignore") for text in texts]
    padded = np.array([text.encode() for text in cut], f"S{length}")
    variable[:] = padded.view("S1").reshape(len(texts), length)


def _singles(values: Any, name: str) -> Any:
    if not np.all(np.abs(values) < UNWRITTEN):
        raise InputError(f"{name} is too large for the 32-bit numbers of ANDI")
    return np.float32(values)
