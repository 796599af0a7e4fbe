"""ANDI/AIA chromatography files (ASTM E1947), which are netCDF-3."""

import math
import re

import numpy as np
from msgspec import structs

from core_ext.errors import InputError
from core_ext.formats.dates import injection_time
from core_ext.formats.netcdf import Attributes, Variable, contents
from core_ext.formats.reading import MAX_VENDOR_PEAKS, Choices, details_from
from core_ext.formats.table_units import in_our_units
from core_ext.formats.units import settle_time_unit, signal_unit
from core_ext.text_input import decode
from core_ext.trace import MAX_POINTS, Channel, Chromatogram, Floats, VendorPeak, VendorTable

# netCDF fills what was never written with 9.97e36.
UNWRITTEN = 9e36
# What data systems write for a number that they do not have.
NULL = -9999
# The standard has no field for the unit of areas. This value of ours says unit × seconds.
AREA_UNIT = "detector_unit * seconds"
DETAILS = {
    "sample_id": "sample_id",
    "sample_type": "sample_type",
    "sample_id_comments": "comment",
    "sample_injection_volume": "injection_volume",
    "sample_amount": "sample_amount",
    "operator_name": "operator",
    "detection_method_name": "method",
    "experiment_title": "title",
    "dataset_origin": "origin",
}
_PEAK_TIMES = ("peak_retention_time", "peak_start_time", "peak_end_time")
_BASELINE = tuple(
    f"baseline_{end}_{what}" for end in ("start", "stop") for what in ("time", "value")
)


def recognises(data: bytes) -> bool:
    return data[:4] in (b"CDF\x01", b"CDF\x02")


def parse(data: bytes, choices: Choices) -> Chromatogram:
    attributes, variables = contents(data)
    if "ordinate_values" not in variables:
        raise InputError("ordinate_values is missing: this netCDF file holds no chromatogram")
    signal = numbers(variables, "ordinate_values")
    if not 2 <= len(signal) <= MAX_POINTS:
        raise InputError(
            f"ordinate_values has {len(signal):,} points; 2 to {MAX_POINTS:,} are read"
        )

    texts = Texts(choices.encoding)
    fields = texts.of_attributes(attributes)
    label = fields.get("retention_unit") or fields.get("retention_units", "")
    minutes_per_unit, notes = settle_time_unit(label, choices.time_unit, usual="s")
    flags = texts.of_attributes(variables["ordinate_values"].attributes)
    flag = (fields | flags).get("uniform_sampling_flag", "")
    if flag.upper().startswith("N") or (not flag and _has_uneven_times(variables, len(signal))):
        rate_hz = None
        time = numbers(variables, "raw_data_retention")
        if len(time) != len(signal):
            raise InputError(
                f"raw_data_retention has {len(time):,} times for {len(signal):,} points"
            )
        if len(backwards := np.flatnonzero(np.diff(time) <= 0)):
            raise InputError(f"raw_data_retention does not increase at point {backwards[0] + 2}")
    else:
        # actual_run_time_length is not used: real files have it up to 20% off.
        interval = _scalar(variables, "actual_sampling_interval")
        if not 1e-9 <= interval <= 1e9:
            raise InputError(f"actual_sampling_interval is {interval:g}; it must be positive")
        delay = _delay(variables, notes)
        rate_hz = 1 / (interval * minutes_per_unit * 60)
        time = delay + np.arange(len(signal), dtype=np.float64) * interval

    channel = Channel(
        name=fields.get("detector_name") or "signal",
        unit=signal_unit(fields.get("detector_unit") or fields.get("detector_units", "")),
        time_min=time * minutes_per_unit,
        signal=signal,
        rate_hz=rate_hz,
    )
    try:
        if peaks := _peaks(variables, texts, channel, minutes_per_unit):
            is_stated = fields.get("peak_area_unit") == AREA_UNIT
            table = VendorTable(peaks=peaks) if is_stated else in_our_units(peaks, channel)
            channel = structs.replace(channel, vendor_table=table)
    except InputError as error:
        notes.append(f"The file's peak table was left out: {error}.")
    stamp = fields.get("injection_date_time_stamp", "")
    injected_at, said = injection_time(as_iso(stamp), choices.date_order)
    return Chromatogram(
        channels=[channel],
        sample=fields.get("sample_name"),
        notes=(*notes, *said, *texts.notes),
        injected_at=injected_at,
        details=details_from(fields, DETAILS),
        file_format="ANDI/AIA",
    )


def _has_uneven_times(variables: dict[str, Variable], count: int) -> bool:
    try:
        steps = np.diff(numbers(variables, "raw_data_retention"))
    except InputError:
        return False
    return len(steps) == count - 1 and bool(0 < steps.min() < 0.9 * steps.max())


def _delay(variables: dict[str, Variable], notes: list[str]) -> float:
    if "actual_delay_time" not in variables:
        return 0
    stored = variables["actual_delay_time"].data.ravel()
    if stored.dtype.kind in "if" and len(stored) == 1 and _is_blank(float(stored[0])):
        notes.append("actual_delay_time is not filled in, so the first point was put at time 0.")
        return 0
    return _scalar(variables, "actual_delay_time")


def _is_blank(value: float) -> bool:
    return value == NULL or value >= UNWRITTEN


class Texts:
    """Decodes a file's text fields, and keeps the notes on what that assumed."""

    def __init__(self, encoding: str | None) -> None:
        self._encoding = encoding
        self.notes: list[str] = []

    def of_bytes(self, value: bytes) -> str:
        value = value[:4000].partition(b"\0")[0].strip()
        try:
            text, note = decode(value, self._encoding)
        except InputError:
            # A field of fixed length may end inside a character.
            return value.decode(self._encoding or "cp1252", errors="replace")
        if note:
            self.notes.append(f"{note} If they are wrong, give --encoding.")
        return text

    def of_attributes(self, attributes: Attributes) -> dict[str, str]:
        return {
            name: self.of_bytes(value) if isinstance(value, bytes) else str(value[0])
            for name, value in attributes.items()
            if len(value)
        }

    def of_column(self, variables: dict[str, Variable], name: str, count: int) -> list[str]:
        stored = variables[name].data if name in variables else np.empty(0)
        if stored.dtype.kind != "S" or stored.shape[:1] != (count,):
            return [""] * count
        return [self.of_bytes(row.tobytes()[:255]) for row in stored]


def as_iso(stamp: str) -> str:
    """An offset of -0000 says that the zone is not known."""
    found = re.match(r"(\d{4})" + r"\D?(\d\d)" * 5 + r"\s*([-+]\d{4})?", stamp)
    if not found:
        return stamp
    offset = "" if found[7] in (None, "-0000") else found[7]
    return "{}-{}-{} {}:{}:{}".format(*found.groups()) + offset


def _peaks(
    variables: dict[str, Variable], texts: Texts, channel: Channel, minutes_per_unit: float
) -> list[VendorPeak]:
    if "peak_retention_time" not in variables:
        return []
    count = variables["peak_retention_time"].data.size
    if count > MAX_VENDOR_PEAKS:
        raise InputError(f"{count:,} peaks are more than the limit of {MAX_VENDOR_PEAKS:,}")
    rt, start, end = (_column(variables, name, count) * minutes_per_unit for name in _PEAK_TIMES)
    start, end = _limits(rt, start, end, channel, minutes_per_unit)
    area, height, amount = (
        _column(variables, f"peak_{name}", count) for name in ("area", "height", "amount")
    )
    if np.all(height == -1):
        height[:] = np.nan
    baselines = np.transpose([_column(variables, name, count) for name in _BASELINE])
    baselines[:, ::2] *= minutes_per_unit
    names, starts, stops = (
        texts.of_column(variables, f"peak_{name}", count)
        for name in ("name", "start_detection_code", "stop_detection_code")
    )
    return [
        VendorPeak(
            rt_min=float(rt[i]),
            start_min=_given(start[i]),
            end_min=_given(end[i]),
            area=_given(area[i]),
            height=_given(height[i]),
            code=starts[i] + stops[i],
            name=names[i],
            amount=_given(amount[i]),
            baseline=((t0, y0), (t1, y1)) if t0 <= rt[i] <= t1 and math.isfinite(y0 + y1) else (),
        )
        # A row with no area is a compound that was looked for and not found.
        for i, (t0, y0, t1, y1) in enumerate(baselines.tolist())
        if math.isfinite(rt[i]) and area[i] != 0
    ]


def _limits(
    rt: Floats, start: Floats, end: Floats, channel: Channel, minutes_per_unit: float
) -> tuple[Floats, Floats]:
    """Some systems write the numbers of points where times belong."""
    points = np.arange(len(channel.time_min))
    as_points = (np.interp(x / minutes_per_unit, points, channel.time_min) for x in (start, end))
    for first, last in ((start, end), as_points):
        if 2 * np.count_nonzero((first <= rt) & (rt <= last) & (first < last)) > len(rt):
            return first, last
    return np.full_like(rt, np.nan), np.full_like(rt, np.nan)


def _column(variables: dict[str, Variable], name: str, count: int) -> Floats:
    """With NaN for what is not given."""
    stored = variables[name].data.ravel() if name in variables else np.empty(0)
    if stored.dtype.kind not in "if" or len(stored) != count:
        return np.full(count, np.nan)
    values = np.array([float(str(value)) for value in stored])
    return np.where((np.abs(values) < UNWRITTEN) & (values != NULL), values, np.nan)


def _given(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def numbers(variables: dict[str, Variable], name: str) -> Floats:
    if name not in variables:
        raise InputError(f"{name} is missing")
    stored = variables[name].data
    if stored.dtype.kind not in "if" or stored.squeeze().ndim > 1:
        raise InputError(f"{name} is not a list of numbers")
    if stored.size > MAX_POINTS:
        raise InputError(f"{name} has {stored.size:,} points; the limit is {MAX_POINTS:,}")
    with np.errstate(invalid="ignore"):
        values: Floats = stored.astype(np.float64).ravel()
    # Any netCDF variable may be packed, and may have its own mark for an empty place.
    given = {
        key: float(value[0])
        for key, value in variables[name].attributes.items()
        if not isinstance(value, bytes) and len(value)
    }
    is_bad = ~(np.abs(values) < UNWRITTEN) | (values == (given.get("_FillValue") or np.nan))
    if len(bad := np.flatnonzero(is_bad)):
        raise InputError(f"{name} has no valid number at point {bad[0] + 1}")
    return values * (given.get("scale_factor") or 1) + given.get("add_offset", 0)


def _scalar(variables: dict[str, Variable], name: str) -> float:
    if len(numbers(variables, name)) != 1:
        raise InputError(f"{name} must be a single number")
    # Through its shortest decimal, so that a 32-bit 0.2 is 0.2 and not 0.2000000030.
    return float(str(variables[name].data.ravel()[0]))
