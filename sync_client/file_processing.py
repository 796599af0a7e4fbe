"""Processing a file's channels, with the blanks, edits and sample details that go with them."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from msgspec import Struct, structs

from core_ext.analysis import Analysis
from core_ext.assay import Assay, NoiseBlank
from core_ext.edits import Edit
from core_ext.errors import InputError
from core_ext.method import Method
from core_ext.processing import measured_channel
from core_ext.quantitation.worksheet import Worksheet
from core_ext.result import ChannelResult
from core_ext.sample import Sample
from core_ext.sample_details import sample_of, unapplied_details, with_details
from core_ext.spectra.extraction import with_extracted
from core_ext.spectra.meter import in_memory
from core_ext.suitability.measure import Measured
from core_ext.trace import Channel, Chromatogram, channel_number

Blank = tuple[Path, Chromatogram]


class Processed(Struct, frozen=True, kw_only=True):
    sample: Sample
    results: list[ChannelResult]
    analysis: Analysis | None = None
    sheet: Worksheet | None = None


def with_channels(
    file: Path, chromatogram: Chromatogram, method: Method, *names: str | None
) -> Chromatogram:
    """With what the method and the user want from the file's spectra. Call it before choosing."""
    given, field = [name for name in names if name is not None], f"{file}: --channel"
    chromatogram = with_extracted(chromatogram, method.wanted_channels, given, field)
    for name in given:
        chosen_channels(file, chromatogram, name)
    return chromatogram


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
    chromatogram: Chromatogram,
    assay: Assay,
    *,
    channel: str | None = None,
    details: Mapping[str, str] | None = None,
    edits: tuple[Edit, ...] = (),
    blank: Blank | None = None,
    noise_blank: Blank | None = None,
) -> Processed:
    chromatogram = with_channels(file, chromatogram, assay.method, channel)
    method, chosen = assay.method, chosen_channels(file, chromatogram, channel)
    if edits and len(chosen) > 1:
        names = ", ".join(each.name for each in chosen)
        raise InputError(f"{file}: edits are for one channel; give --channel: {names}")
    try:
        sample = with_details(
            sample_of(chromatogram, Path(name_of(file)).stem), details or {}, method
        )
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    # An internal standard or a qualifier may be in a channel that was not chosen.
    needed = assay.standards.plan.channel_names - {each.name for each in chosen}
    channels = chosen + [each for each in chromatogram.channels if each.name in needed]
    is_alone = len(channels) == 1
    measured = [
        _measured(file, each, method, edits * (each is chosen[0]), blank, is_alone=is_alone)
        for each in channels
    ]
    results = [each.result for each in measured[: len(chosen)]]
    if not assay.is_wanted(measured):
        return Processed(sample=sample, results=results)
    quiet = None
    if noise_blank:
        named = [
            (each.name, _blank_for(each, *noise_blank, is_alone=is_alone)) for each in channels
        ]
        renamed = (structs.replace(blank_channel, name=name) for name, blank_channel in named)
        quiet = NoiseBlank(
            name_of(noise_blank[0]), [_measured(noise_blank[0], each, method) for each in renamed]
        )
    analysis, sheet = assay.analyse(
        measured, sample, quiet, spectra=in_memory(chromatogram.spectra)
    )
    analysis.notes.extend(unapplied_details(chromatogram.details, sample, method))
    return Processed(sample=sample, results=results, analysis=analysis, sheet=sheet)


def _measured(
    file: Path,
    channel: Channel,
    method: Method,
    edits: tuple[Edit, ...] = (),
    blank: Blank | None = None,
    *,
    is_alone: bool = False,
) -> Measured:
    subtracted = _blank_for(channel, *blank, is_alone=is_alone) if blank else None
    name = name_of(blank[0]) if blank else None
    try:
        return measured_channel(channel, method, edits=edits, blank=subtracted, blank_name=name)
    except InputError as error:
        raise InputError(f"{file}: channel {channel.name}: {error}") from None


def _blank_for(channel: Channel, file: Path, blank: Chromatogram, *, is_alone: bool) -> Channel:
    """The blank's channel of the same name, or its only one if there is only one to process."""
    candidates = with_extracted(blank, [channel.name]).channels
    is_any = is_alone and len(candidates) == 1
    for candidate in candidates:
        is_recorded = not (candidate.extracted_from or channel.extracted_from)
        if candidate.name == channel.name or (is_any and is_recorded):
            return candidate
    raise InputError(f"{file}: the blank has no channel {channel.name!r}")
