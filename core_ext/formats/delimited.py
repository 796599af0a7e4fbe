"""Text tables: a column of times, and one column for each signal."""

import re

import numpy as np

from core_ext.errors import InputError
from core_ext.formats.text_table import TextTable
from core_ext.formats.units import (
    is_time_unit,
    names_time,
    settle_time_unit,
    signal_unit,
    time_unit_in,
)
from core_ext.text_input import decode
from core_ext.trace import Channel, Chromatogram

_UNIT_IN_TITLE = re.compile(r"(.*?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\]|[_/]\s?([mµunp]?(?:AU|V|A)))")


def parse(data: bytes, time_unit: str | None, decimal: str | None) -> Chromatogram:
    try:
        text, encoding_note = decode(data)
    except InputError as error:
        raise InputError(f"neither an ANDI/AIA file nor a text table ({error})") from None
    table = TextTable(text)
    titles = table.titles()
    values, line_numbers = table.numbers(decimal)
    candidates = [i for i, title in enumerate(titles) if names_time(title)] or [
        i for i, title in enumerate(titles) if is_time_unit(_name_and_unit(title)[1] or title)
    ]
    time_column = candidates[0] if candidates else 0
    time = values[:, time_column]
    if len(backwards := np.flatnonzero(np.diff(time) <= 0)):
        row = backwards[0] + 1
        raise InputError(
            f"line {line_numbers[row]}: time must increase, but {time[row]:g} follows"
            f" {time[row - 1]:g}"
        )

    spelling = time_unit_in(titles[time_column]) or _name_and_unit(titles[time_column])[1]
    minutes_per_unit, notes = settle_time_unit(spelling, time_unit, usual="min")
    notes += [encoding_note] if encoding_note else []
    if not candidates and len(titles) > 2:
        notes.append("No column is titled Time, so the first column of numbers was taken for it.")
    time_min = time * minutes_per_unit
    channels: list[Channel] = []
    for column, title in enumerate(titles):
        numbers_the_rows = column < time_column and np.all(np.diff(values[:, column]) == 1)
        if column == time_column or numbers_the_rows:
            continue
        name, unit = _name_and_unit(title)
        if not name or any(name == channel.name for channel in channels):
            name = f"{name or 'signal'} {len(channels) + 1}" if len(titles) > 2 else "signal"
        signal = np.ascontiguousarray(values[:, column])
        channels.append(Channel(name=name, unit=unit, time_min=time_min, signal=signal))
    if not channels:
        raise InputError("there is no signal column after the times")
    return Chromatogram(channels=channels, notes=(*notes, *table.notes))


def _name_and_unit(title: str) -> tuple[str, str]:
    if match := _UNIT_IN_TITLE.fullmatch(title):
        return match[1], signal_unit((match[2] or match[3] or match[4] or "").strip())
    return title, ""
