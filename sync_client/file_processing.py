"""Processing a file's channels, with the blank and the edits that go with them."""

from collections.abc import Sequence
from pathlib import Path

from core_ext.edits import Edit
from core_ext.errors import InputError
from core_ext.method import Method
from core_ext.processing import process_channel
from core_ext.result import ChannelResult
from core_ext.trace import Channel, Chromatogram, channel_number


def chosen_channels(file: Path, chromatogram: Chromatogram, name: str | None) -> list[Channel]:
    """A pressure or temperature is chosen only by its name."""
    if name is None:
        return chromatogram.channels
    channels = [*chromatogram.channels, *chromatogram.status_channels]
    names = [channel.name for channel in channels]
    return [channels[channel_number(name, names, f"{file}: --channel")]]


def name_of(path: Path) -> str:
    """As text that can be stored, whatever bytes the name has."""
    return storable(path.absolute().name)


def storable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()


def unused_settings(
    method: Method, channels: Sequence[Channel | ChannelResult], holder: str
) -> list[str]:
    names = {channel.name for channel in channels}
    return [
        f"The method's settings for {name!r} were not used: the {holder} has no such channel."
        for name in method.channels
        if name not in names
    ]


def processed(
    file: Path,
    channels: list[Channel],
    method: Method,
    edits: tuple[Edit, ...],
    blank: tuple[Path, Chromatogram] | None,
) -> list[ChannelResult]:
    if edits and len(channels) > 1:
        names = ", ".join(channel.name for channel in channels)
        raise InputError(f"{file}: edits are for one channel; give --channel: {names}")
    results = []
    for channel in channels:
        subtracted = _blank_for(channel, *blank, is_alone=len(channels) == 1) if blank else None
        name = name_of(blank[0]) if blank else None
        try:
            results.append(
                process_channel(channel, method, edits=edits, blank=subtracted, blank_name=name)
            )
        except InputError as error:
            raise InputError(f"{file}: channel {channel.name}: {error}") from None
    return results


def _blank_for(channel: Channel, file: Path, blank: Chromatogram, *, is_alone: bool) -> Channel:
    """The blank's channel of the same name, or its only one if there is only one to process."""
    for candidate in blank.channels:
        if candidate.name == channel.name or (is_alone and len(blank.channels) == 1):
            return candidate
    raise InputError(f"{file}: the blank has no channel {channel.name!r}")
