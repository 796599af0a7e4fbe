"""Text tables: a column of times, and one column for each signal."""

import re

import numpy as np

from core_ext.errors import InputError
from core_ext.formats.column_titles import name_and_unit, time_columns, time_spelling
from core_ext.formats.csv_output import from_text
from core_ext.formats.reading import Choices
from core_ext.formats.text_table import TextTable
from core_ext.formats.units import names_time, settle_time_unit, time_unit_in
from core_ext.trace import Channel, Chromatogram, Floats


def parse(text: str, choices: Choices) -> Chromatogram:
    table = TextTable(text)
    titles, rows, fields = table.titles(), table.rows(), table.header.fields
    _refuse_peak_table(titles)
    decimal = rows.decimal(choices.decimal)
    values = rows.values(decimal)
    if len(values) < 2:
        raise InputError("found only one row of numbers")

    def increases(column: int) -> bool:
        return bool(np.all(values[1:, column] > values[:-1, column]))

    titled = time_columns(titles, increases)
    if not titled and table.unread_time and (time_spelling(titles[0]) or not increases(0)):
        raise InputError(f"{table.unread_time}; times must be plain numbers, such as minutes")
    times = titled or [0]
    notes: list[str] = []
    times_min: dict[int, Floats] = {}
    for column in times:
        time = np.ascontiguousarray(values[:, column])
        rows.check_increasing(time)
        spelling = time_spelling(titles[column]) or time_unit_in(fields.get("time unit", ""))
        minutes_per_unit, said = settle_time_unit(spelling or "", choices.time_unit, usual="min")
        times_min[column] = time if minutes_per_unit == 1 else time * minutes_per_unit
        notes += said
    if not titled and (len(titles) > 2 or table.unread_time):
        notes.append("No column is titled Time, so the first column of numbers was taken for it.")
    if not any(titles) and np.array_equal(values[0], np.arange(len(titles))):
        notes.append("The first row was read as a point, but it may only number the columns.")
    if table.lacks_last_line_end:
        notes += rows.ending_notes(decimal)
    if (claimed := fields.get("points", "")).isdecimal() and claimed != str(len(values)):
        notes.append(
            f"The header counts {claimed[:20]} points, but there are {len(values):,}:"
            " is the file cut short, or edited?"
        )

    channels: list[Channel] = []
    time_min = times_min[times[0]]
    for column, title in enumerate(titles):
        # A signal belongs to the nearest times on its left.
        time_min = times_min.get(column, time_min)
        name, unit = name_and_unit(from_text(title))
        if column < times[0] and names_time(title) and not unit and increases(column):
            notes.append(f"{title} names no unit, so {titles[times[0]]} was taken for the time.")
            continue
        numbers_the_rows = column < times[0] and np.all(np.diff(values[:, column]) == 1)
        if column in times_min or numbers_the_rows:
            continue
        if not name or any(name == channel.name for channel in channels):
            name = f"{name or 'signal'} {len(channels) + 1}" if len(titles) > 2 else "signal"
        signal = np.ascontiguousarray(values[:, column])
        channels.append(Channel(name=name, unit=unit, time_min=time_min, signal=signal))
    if not channels:
        raise InputError("there is no signal column after the times")
    return Chromatogram(
        channels=channels,
        sample=fields.get("sample"),
        notes=(*notes, *table.notes),
        file_format="text table",
    )


def _refuse_peak_table(titles: list[str]) -> None:
    words = set(re.findall("[a-z]+", " ".join(titles).lower()))
    if "area" in words and words & {"height", "width", "peak"}:
        raise InputError("its column titles are those of a peak table, not of a trace")
