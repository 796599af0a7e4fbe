"""ANDI/AIA chromatography files (ASTM E1947), which are netCDF-3."""

import io
import warnings
from typing import Any

import numpy as np

from core_ext.errors import InputError
from core_ext.formats.units import settle_time_unit, signal_unit
from core_ext.trace import MAX_POINTS, Channel, Chromatogram, Floats

# netCDF fills what was never written with 9.97e36.
_UNWRITTEN = 9e36


def recognises(data: bytes) -> bool:
    return data[:4] in (b"CDF\x01", b"CDF\x02")


def parse(data: bytes, time_unit: str | None) -> Chromatogram:
    attributes, variables = _contents(data)
    if "ordinate_values" not in variables:
        kind = "mass spectra (ANDI-MS)" if "mass_values" in variables else "no chromatogram"
        raise InputError(f"ordinate_values is missing: this netCDF file holds {kind}")
    signal = _numbers(variables, "ordinate_values")
    if not 2 <= len(signal) <= MAX_POINTS:
        raise InputError(
            f"ordinate_values has {len(signal):,} points; 2 to {MAX_POINTS:,} are read"
        )

    label = _text(attributes, "retention_unit", "retention_units")
    minutes_per_unit, notes = settle_time_unit(label, time_unit, usual="s")
    flag = _text(variables["ordinate_values"]._attributes, "uniform_sampling_flag")
    if flag.upper().startswith("N"):
        rate_hz = None
        time = _numbers(variables, "raw_data_retention")
        if len(time) != len(signal) or np.any(np.diff(time) <= 0):
            raise InputError("raw_data_retention must hold one increasing time for each point")
    else:
        # actual_run_time_length is not used: real files have it up to 20% off.
        interval = _scalar(variables, "actual_sampling_interval")
        if not 1e-9 <= interval <= 1e9:
            raise InputError(f"actual_sampling_interval is {interval:g}; it must be positive")
        delay = _scalar(variables, "actual_delay_time") if "actual_delay_time" in variables else 0
        rate_hz = 1 / (interval * minutes_per_unit * 60)
        time = delay + np.arange(len(signal), dtype=np.float64) * interval

    channel = Channel(
        name=_text(attributes, "detector_name") or "signal",
        unit=signal_unit(_text(attributes, "detector_unit", "detector_units")),
        time_min=time * minutes_per_unit,
        signal=signal,
        rate_hz=rate_hz,
    )
    sample = _text(attributes, "sample_name") or None
    return Chromatogram(channels=[channel], sample=sample, notes=tuple(notes))


def _contents(data: bytes) -> tuple[dict[str, Any], dict[str, Any]]:
    from scipy.io import netcdf_file

    try:
        # Reading from memory means that no size in the header can allocate more than the file has.
        with warnings.catch_warnings(action="ignore"), netcdf_file(io.BytesIO(data)) as file:
            return dict(file._attributes), dict(file.variables)
    except Exception:  # SciPy reports damage as whatever its parsing happens to trip over.
        raise InputError("the netCDF file is cut short or damaged") from None


def _numbers(variables: dict[str, Any], name: str) -> Floats:
    if name not in variables:
        raise InputError(f"{name} is missing")
    stored = variables[name].data
    if stored.dtype.kind not in "if" or stored.squeeze().ndim > 1:
        raise InputError(f"{name} is not a list of numbers")
    with np.errstate(invalid="ignore"):
        values: Floats = stored.astype(np.float64).ravel()
    if len(bad := np.flatnonzero(~(np.abs(values) < _UNWRITTEN))):
        raise InputError(f"{name} has no valid number at point {bad[0] + 1}")
    return values


def _scalar(variables: dict[str, Any], name: str) -> float:
    if len(_numbers(variables, name)) != 1:
        raise InputError(f"{name} must be a single number")
    # Through its shortest decimal, so that a 32-bit 0.2 is 0.2 and not 0.2000000030.
    return float(str(variables[name].data.ravel()[0]))


def _text(attributes: dict[str, Any], *names: str) -> str:
    for name in names:
        if isinstance(value := attributes.get(name), bytes):
            value = value.partition(b"\0")[0].strip()
            try:
                return value.decode()
            except UnicodeDecodeError:
                return value.decode("cp1252", errors="replace")
    return ""
