"""What the writers of files share."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec import Struct

from core_ext.errors import InputError
from core_ext.formats.csv_output import MARK, csv_line
from core_ext.formats.units import signal_unit_in
from core_ext.integration.even_spacing import EvenTrace, evenly_spaced
from core_ext.trace import Channel, Floats

Cell = str | float | None


class Written(Struct, frozen=True):
    """A file's content. `notes` says what the format could not hold."""

    data: bytes
    notes: Sequence[str] = ()


def one_line(text: str) -> str:
    return re.sub(r"[\0-\x1f\x7f]+", " ", text).strip()


def spacing_of(channel: Channel, notes: list[str]) -> EvenTrace:
    """For formats that know only a rate, and cannot mark a gap."""
    if len(channel.signal) < 2:
        raise InputError(f"channel {channel.name} has fewer than two points")
    trace = evenly_spaced(channel.time_min, channel.signal, channel.rate_hz)
    notes += [f"{channel.name}: {note}" for note in trace.notes]
    if gaps := channel.gaps + trace.gaps:
        notes.append(
            f"{channel.name} has gaps, the first at {gaps[0][0]:.3f} min. This format cannot mark"
            " them: straight lines stand in."
        )
    return trace


def sharing_times(channels: Sequence[Channel]) -> list[list[Channel]]:
    """The channels, in groups that fit one table."""
    groups: list[list[Channel]] = []
    for channel in channels:
        for group in groups:
            if group[0].gaps == channel.gaps and np.array_equal(
                group[0].time_min, channel.time_min
            ):
                group.append(channel)
                break
        else:
            groups.append([channel])
    return groups


def trace_table(channels: Sequence[Channel]) -> tuple[list[str], Floats]:
    """Titles and rows. Points in a gap were never measured, so their rows are left out."""
    time_min = channels[0].time_min
    measured = np.ones(len(time_min), bool)
    for start, end in channels[0].gaps:
        measured[np.searchsorted(time_min, start, "right") : np.searchsorted(time_min, end)] = False
    rows = np.column_stack([time_min, *(channel.signal for channel in channels)])
    return ["Time (min)", *map(_title, channels)], rows[measured]


def _title(channel: Channel) -> str:
    name, unit = one_line(channel.name), one_line(channel.unit)
    if not (unit or signal_unit_in(name)) and name.replace(" ", "").isalnum():
        return name
    return f"{name} [{unit}]" if "(" in unit or ")" in unit else f"{name} ({unit})"


def trace_text(channels: Sequence[Channel], delimiter: str) -> bytes:
    titles, rows = trace_table(channels)

    def pieces() -> Iterator[bytes]:
        yield (MARK + csv_line(titles, delimiter)).encode()
        for first in range(0, len(rows), 65_536):
            block = rows[first : first + 65_536].tolist()
            yield "".join(delimiter.join(map(repr, row)) + "\r\n" for row in block).encode()

    return b"".join(pieces())
