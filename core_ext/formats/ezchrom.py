"""ChromQuest and EZChrom ASCII (.asc): fields, then one value a line, channel after channel."""

import math
import re
from datetime import datetime

import numpy as np

from core_ext.errors import InputError
from core_ext.formats.csv_output import as_text, from_text
from core_ext.formats.dates import MONTHS, injection_time
from core_ext.formats.number_rows import NumberRows, header_number, split_cells, whole_number
from core_ext.formats.number_text import decimal_mark
from core_ext.formats.reading import MAX_CHANNELS, Choices, details_from
from core_ext.formats.units import ascii_unit, settle_time_unit, signal_unit
from core_ext.formats.writing import Written, one_line, spacing_of
from core_ext.trace import MAX_POINTS, Channel, Chromatogram, Floats

_POINTS = re.compile(r'^"?total data points ?:"? ?([\t,;])?', re.IGNORECASE | re.MULTILINE)
_MAX_HEADER_LINES = 100
_DETAILS = {
    "vial number": "vial",
    "volume": "injection_volume",
    "method": "method",
    "user name": "operator",
    "acquisition date and time": "injection_time_as_written",
}
# The vendor's values are 32-bit whole numbers.
_MAX_COUNT = 2**31 - 1
# The format has no start time. Ours go into the free text of Data File, for our reader alone.
_STARTS = "Peakbox export with first points (s) at"


def recognises(head: str) -> bool:
    return bool(_POINTS.search(head)) and "sampling rate" in head.lower()


def parse(text: str, choices: Choices) -> Chromatogram:
    delimiter = (found[1] if (found := _POINTS.search(text)) else None) or " "
    lines = text.rstrip().split("\n")
    start = 1 + max((i for i, s in enumerate(lines[:_MAX_HEADER_LINES]) if ":" in s), default=0)
    written = {
        " ".join(name.strip('" ').lower().split()): rest.removeprefix('"')
        .strip(" ")
        .removeprefix(delimiter)
        for name, _, rest in (line.partition(":") for line in lines[:start])
    }

    def cells(field: str, count: int) -> list[str]:
        given = split_cells(written.get(field.lower(), ""), delimiter)
        if len(given) < count:
            raise InputError(f"{field} has {len(given)} values, and needs {count}")
        return given

    counts = [
        whole_number(cell, "Total Data Points")
        for cell in cells("Total Data Points", 1)
        if not cell.lower().startswith("pts")
    ]
    if len(counts) > MAX_CHANNELS or sum(counts) > MAX_POINTS:
        raise InputError(
            f"Total Data Points claims {sum(counts):,} points in {len(counts):,} channels;"
            f" the limits are {MAX_POINTS:,} and {MAX_CHANNELS}"
        )
    rates, x_factors, y_factors, x_titles = (
        cells(field, len(counts))
        for field in ("Sampling Rate", "X Axis Multiplier", "Y Axis Multiplier", "X Axis Title")
    )
    units = cells("Y Axis Title", 0) + [""] * len(counts)
    decimal = choices.decimal or decimal_mark((start, cell) for cell in (*x_factors, *y_factors))
    notes: list[str] = []
    rows = NumberRows(
        lines=lines[start:],
        first_line=start + 1,
        delimiter="\t" if delimiter == decimal else delimiter,
        width=1,
        columns=(0,),
    ).without_footer(notes)
    values = rows.values(decimal)[:, 0]
    rows.check_count(len(values), sum(counts), "Total Data Points")
    notes += [] if text.endswith("\n") else rows.ending_notes(decimal)
    channels, starts_s = [], _starts(written.get("data file", ""), len(counts))
    for i, raw in enumerate(np.split(values, np.cumsum(counts)[:-1])):
        if not len(raw):
            continue
        rate_hz = header_number(rates[i], decimal, "Sampling Rate")
        x_factor = header_number(x_factors[i], decimal, "X Axis Multiplier")
        y_factor = header_number(y_factors[i], decimal, "Y Axis Multiplier")
        if min(rate_hz, x_factor) < 1e-12 or not y_factor:
            raise InputError(f"channel {i + 1}: Sampling Rate or a multiplier is 0 or negative")
        minutes_per_unit, said = settle_time_unit(x_titles[i], choices.time_unit, usual="min")
        notes += said
        # 0.016667 stands for a sixtieth.
        if not math.isclose(seconds := x_factor * minutes_per_unit * 60, 1, rel_tol=3e-3):
            rate_hz /= seconds
        filler = round(min(max(starts_s[i] * rate_hz, 0), len(raw)))
        raw = raw[filler:]
        channels.append(
            Channel(
                name=f"Channel {chr(ord('A') + i) if i < 26 else i + 1}",
                unit=signal_unit(from_text(units[i])),
                time_min=(starts_s[i] + np.arange(len(raw)) / rate_hz) / 60,
                signal=raw * y_factor,
                rate_hz=rate_hz,
            )
        )
    fields = {
        name: from_text(delimiter.join(split_cells(rest, delimiter)))
        for name, rest in written.items()
    }
    injected_at, said = injection_time(
        fields.get("acquisition date and time", ""), choices.date_order
    )
    return Chromatogram(
        channels=channels,
        sample=fields.get("sample id"),
        injected_at=injected_at,
        details=details_from(fields, _DETAILS),
        notes=(*notes, *said),
        file_format="EZChrom ASCII",
    )


def _starts(data_file: str, count: int) -> list[float]:
    found = re.findall(r"-?\d{1,12}\.\d+", data_file.partition(_STARTS)[2])
    return list(map(float, found)) if len(found) == count else [0.0] * count


def encode(chromatogram: Chromatogram) -> Written:
    notes: list[str] = []
    traces = [_from_zero(channel, notes) for channel in chromatogram.channels]
    rates, starts_s, signals = zip(*traces, strict=True)
    steps = [_step(signal) for signal in signals]
    count, details = len(signals), chromatogram.details
    header = {
        "Version": ["3"],
        "Maxchannels": [str(count)],
        "Sample ID": [_cell(chromatogram.sample or "")],
        "Data File": [" ".join([_STARTS, *map(_fixed, starts_s)]) if any(starts_s) else ""],
        "Method": [_cell(details.get("method", ""))],
        "User Name": [_cell(details.get("operator", ""))],
        "Acquisition Date and Time": [_date(chromatogram.injected_at)],
        "Sampling Rate": [*map(_fixed, rates), "Hz"],
        "Total Data Points": [*(str(len(signal)) for signal in signals), "Pts."],
        "X Axis Title": ["Minutes"] * count,
        "Y Axis Title": [_cell(ascii_unit(channel.unit)) for channel in chromatogram.channels],
        "X Axis Multiplier": [_fixed(1 / 60)] * count,
        "Y Axis Multiplier": list(map(_fixed, steps)),
    }
    lines = ["\t".join([f"{name}:", *values]) for name, values in header.items()]
    for signal, step in zip(signals, steps, strict=True):
        lines += map(str, np.rint(signal / step).astype(np.int64).tolist())
    return Written("\r\n".join([*lines, ""]).encode(), notes)


def _from_zero(channel: Channel, notes: list[str]) -> tuple[float, float, Floats]:
    """The rate, the true start, and the values from the point that is nearest to time zero."""
    trace = spacing_of(channel, notes)
    before = round(trace.start_s * trace.rate_hz)
    if not 2 <= before + len(trace.signal) <= MAX_POINTS:
        raise InputError(f"channel {channel.name} starts too far from time zero for this format")
    shift_s = before / trace.rate_hz - trace.start_s
    changes = {
        "its first value fills the time before it": before > 0,
        "what came before zero is left out": before < 0,
        f"other programs will see its times moved by {shift_s:.2g} s": abs(shift_s) > 1e-4,
    }
    if said := " and ".join(change for change, holds in changes.items() if holds):
        notes.append(
            f"This format starts at time zero, and {channel.name} at {trace.start_s:g} s: {said}."
        )
    if before < 0:
        return trace.rate_hz, -shift_s, trace.signal[-before:]
    return trace.rate_hz, trace.start_s, np.pad(trace.signal, (before, 0), mode="edge")


def _step(signal: Floats) -> float:
    """The smallest power of ten at which every value still fits."""
    largest = max(float(np.abs(signal).max()), 1e-30)
    return float(f"1e{math.ceil(math.log10(largest / _MAX_COUNT))}")


def _fixed(value: float) -> str:
    return np.format_float_positional(value, precision=12, fractional=False, trim="0")


def _cell(text: str) -> str:
    text = as_text(one_line(text))
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text


def _date(iso: str | None) -> str:
    """With the month in letters, so that no region can mistake it."""
    if not iso:
        return ""
    at = datetime.fromisoformat(iso)
    return f"{MONTHS[at.month - 1].title()} {at.day}, {at.year} {at:%H:%M:%S %z}".strip()
