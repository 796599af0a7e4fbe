"""Text tables: a column of times, and one column for each signal."""

import re

import numpy as np

from core_ext.errors import InputError
from core_ext.formats.csv_output import from_text
from core_ext.formats.reading import Choices
from core_ext.formats.text_table import TextTable
from core_ext.formats.units import (
    is_time_unit,
    names_time,
    settle_time_unit,
    signal_unit,
    time_unit_in,
)
from core_ext.trace import Channel, Chromatogram, Floats

_UNIT_IN_TITLE = re.compile(
    r"(.*?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\]|[_/]\s?([mµμunp]?(?:AU|V|A)|(?i:mAU|[muµ]V|pA)))",
    re.DOTALL,
)


def parse(text: str, choices: Choices) -> Chromatogram:
    table = TextTable(text)
    titles, rows = table.titles(), table.rows()
    _refuse_peak_table(titles)
    decimal = rows.decimal(choices.decimal)
    values = rows.values(decimal)
    if len(values) < 2:
        raise InputError("found only one row of numbers")
    titled = _time_columns(titles)
    time_columns = titled or [0]

    notes: list[str] = []
    times_min: dict[int, Floats] = {}
    for column in time_columns:
        time = np.ascontiguousarray(values[:, column])
        rows.check_increasing(time)
        spelling = time_unit_in(titles[column]) or _name_and_unit(titles[column])[1]
        minutes_per_unit, said = settle_time_unit(spelling, choices.time_unit, usual="min")
        times_min[column] = time if minutes_per_unit == 1 else time * minutes_per_unit
        notes += said
    if not titled and len(titles) > 2:
        notes.append("No column is titled Time, so the first column of numbers was taken for it.")
    if table.lacks_last_line_end:
        notes += rows.ending_notes(decimal)

    channels: list[Channel] = []
    time_min = times_min[time_columns[0]]
    for column, title in enumerate(titles):
        # A signal belongs to the nearest times on its left.
        time_min = times_min.get(column, time_min)
        numbers_the_rows = column < time_columns[0] and np.all(np.diff(values[:, column]) == 1)
        if column in times_min or numbers_the_rows:
            continue
        name, unit = _name_and_unit(from_text(title))
        if not name or any(name == channel.name for channel in channels):
            name = f"{name or 'signal'} {len(channels) + 1}" if len(titles) > 2 else "signal"
        signal = np.ascontiguousarray(values[:, column])
        channels.append(Channel(name=name, unit=unit, time_min=time_min, signal=signal))
    if not channels:
        raise InputError("there is no signal column after the times")
    return Chromatogram(channels=channels, notes=(*notes, *table.notes), file_format="text table")


def _time_columns(titles: list[str]) -> list[int]:
    found = [i for i, title in enumerate(titles) if names_time(title)] or [
        i for i, title in enumerate(titles) if is_time_unit(_name_and_unit(title)[1] or title)
    ]
    # A later "T (°C)" is a signal.
    return [
        i
        for i in found
        if titles[i] == titles[found[0]] or (names_time(titles[i]) and _has_time_unit(titles[i]))
    ]


def _has_time_unit(title: str) -> bool:
    unit = _name_and_unit(title)[1]
    return is_time_unit(unit) if unit else time_unit_in(title) is not None


def _refuse_peak_table(titles: list[str]) -> None:
    words = set(re.findall("[a-z]+", " ".join(titles).lower()))
    if "area" in words and words & {"height", "width", "peak"}:
        raise InputError("its column titles are those of a peak table, not of a trace")


def _name_and_unit(title: str) -> tuple[str, str]:
    if match := _UNIT_IN_TITLE.fullmatch(title):
        return match[1], signal_unit((match[2] or match[3] or match[4] or "").strip())
    return title, ""
