"""The checks that every chromatogram passes, whichever reader made it."""

import numpy as np
from msgspec import structs

from core_ext.errors import InputError
from core_ext.formats.reading import MAX_CHANNELS, MAX_POSITIONS, MAX_SERIES_VALUES, MAX_TRANSITIONS
from core_ext.spectra.extraction import with_extracted
from core_ext.trace import MAX_MAGNITUDE, MAX_POINTS, Channel, Chromatogram, Floats

# Far beyond any detector, and within what the integrator can compute with.
_MAX_LENGTH_MIN = 1e12
_MIN_STEP_MIN = 1e-12
_MAX_NAME, _MAX_DETAIL = 200, 2000


def checked(chromatogram: Chromatogram) -> Chromatogram:
    """With a name of its own for each channel, and no text of unbounded length."""
    count = len(chromatogram.channels)
    if not (count or chromatogram.spectra):
        raise InputError(" ".join(["it holds no chromatogram.", *chromatogram.notes[:3]]))
    if count > (most := MAX_TRANSITIONS if chromatogram.file_format == "mzML" else MAX_CHANNELS):
        raise InputError(f"{count} channels are more than the limit of {most}")
    channels: dict[str, Channel] = {}
    status_channels = chromatogram.status_channels[:MAX_CHANNELS]
    for channel in (*chromatogram.channels, *status_channels, *chromatogram.spectra):
        name = channel.name[:_MAX_NAME] or "signal"
        while name in channels:
            name = f"{name} {len(channels) + 1}"
        try:
            (check_series if channel.axis else check_trace)(channel)
        except InputError as error:
            raise InputError(f"channel {name}: {error}") from None
        channels[name] = structs.replace(channel, name=name, unit=channel.unit[:_MAX_NAME])
    details = list(chromatogram.details.items())[:_MAX_NAME]
    sound = structs.replace(
        chromatogram,
        channels=list(channels.values())[:count],
        status_channels=list(channels.values())[count : count + len(status_channels)],
        spectra=list(channels.values())[count + len(status_channels) :],
        sample=(chromatogram.sample or "")[:_MAX_DETAIL] or None,
        details={key[:_MAX_NAME]: text[:_MAX_DETAIL] for key, text in details},
        notes=tuple(dict.fromkeys(chromatogram.notes)),
    )
    return with_extracted(sound)


def check_series(series: Channel) -> None:
    assert series.axis is not None
    signal, time_min, positions = series.signal, series.time_min, np.array(series.axis.positions)
    if signal.shape != (len(time_min), series.axis.width):
        raise InputError("its spectra do not fit its times and its axis")
    if signal.size > MAX_SERIES_VALUES or len(positions) > MAX_POSITIONS:
        raise InputError(
            f"its spectra pass the limit of {MAX_SERIES_VALUES:,} values, or {MAX_POSITIONS:,} each"
        )
    if first_unusable(positions) or not (positions[1:] > positions[:-1]).all():
        raise InputError(f"its axis, in {series.axis.unit}, does not rise from column to column")
    if value := first_unusable(signal):
        at_min = time_min[(value - 1) // series.axis.width]
        raise InputError(f"the spectrum at {at_min:g} min has an unusable value")
    if series.axis.is_ragged:
        time_min = time_min[np.diff(time_min, prepend=-np.inf) != 0]
    check_trace(Channel(name="", unit="", time_min=time_min, signal=np.zeros(len(time_min))))


def check_trace(channel: Channel) -> None:
    time_min, points = channel.time_min, len(channel.signal)
    if not 2 <= points <= MAX_POINTS:
        raise InputError(f"it has {points:,} points; 2 to {MAX_POINTS:,} are read")
    if len(time_min) != points:
        raise InputError(f"there are {len(time_min):,} times but {points:,} values")
    if point := first_unusable(channel.signal):
        raise InputError(f"point {point} has no usable value")
    if point := first_unusable(time_min):
        raise InputError(f"point {point} has no usable time")
    if not (is_later := time_min[1:] > time_min[:-1]).all():
        index = int(np.argmin(is_later)) + 1
        raise InputError(
            f"point {index + 1}: time must increase, but {time_min[index]:g} min follows"
            f" {time_min[index - 1]:g}"
        )
    length_min = time_min[-1] - time_min[0]
    if not _MIN_STEP_MIN * (points - 1) <= length_min <= _MAX_LENGTH_MIN:
        raise InputError(f"{points:,} points in {length_min:g} min cannot be a chromatogram")


def first_unusable(values: Floats) -> int | None:
    """Counting from 1."""
    if not values.size or (values.min() >= -MAX_MAGNITUDE and values.max() <= MAX_MAGNITUDE):
        return None
    return int(np.argmin(np.abs(values) <= MAX_MAGNITUDE)) + 1
