"""Channels that are made of other channels: transitions, their sums, and a compound's own copy."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from msgspec import structs

from core_ext.compounds import OWN_CHANNEL
from core_ext.errors import InputError
from core_ext.spectra.mass.transitions import across_windows, summands, summed
from core_ext.trace import Channel

# The channels to add. Each is one name, or several for a transition with several windows.
Derivation = list[list[str]]


def derivation_of(
    name: str, recorded: Sequence[str], series: Iterable[str], can_extract: Callable[[str], bool]
) -> Derivation | None:
    """None if it is no such name. Raises InputError if it is one that cannot be met."""
    words = name.split(OWN_CHANNEL, 5)
    for count in range(1, len(words)):
        if (shared := OWN_CHANNEL.join(words[:count])) in recorded:
            return [[shared]]
    if len(words) > 1 and can_extract(words[0]):
        return [[words[0]]]
    try:
        return summands(words[0], recorded, series)
    except InputError:
        # An ion that was not monitored by itself may still be in the scans.
        if can_extract(name):
            return None
        raise


def sources_of(derivation: Derivation) -> list[str]:
    return [name for windows in derivation for name in windows]


def derived(name: str, derivation: Derivation, sources: Mapping[str, Channel]) -> Channel:
    traces = [across_windows([sources[each] for each in windows]) for windows in derivation]
    try:
        total = summed(traces)
    except InputError as error:
        # The run is kept all the same, and its result says why this channel has no peaks.
        total = structs.replace(traces[0], signal=traces[0].signal * 0, not_integrated=str(error))
    origin = ", ".join(sources_of(derivation))
    return structs.replace(total, name=name, extracted_from=origin, vendor_table=None)
