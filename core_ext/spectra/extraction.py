"""Channels from a series of spectra. Each is named by its specification, such as 254/4."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np
from msgspec import Struct, structs

from core_ext.errors import InputError
from core_ext.spectra.bands import DIODE_ARRAY
from core_ext.spectra.derivation import Derivation, derivation_of, derived, sources_of
from core_ext.spectra.mass.ions import MASS_SPECTRA
from core_ext.spectra.specification import Recipe
from core_ext.trace import Channel, Chromatogram, SpectrumAxis

# By the unit of a series' axis.
KINDS = {"nm": DIODE_ARRAY, "m/z": MASS_SPECTRA}
MAX_EXTRACTED = 5000

# The axes of a run's series, by their names.
Axes = Mapping[str, SpectrumAxis]


class Extraction(Struct, frozen=True):
    name: str
    series: str
    recipe: Recipe


def axes_of(spectra: Iterable[Channel]) -> dict[str, SpectrumAxis]:
    return {series.name: series.axis for series in spectra if series.axis}


def extraction_of(name: str, axes: Axes) -> Extraction | None:
    """From the series that follows an @, or else the first whose kind knows the specification.

    None if the name is no specification. Raises InputError if it is one that cannot be met.
    """
    text, sign, wanted = name.partition("@")
    for series, axis in axes.items():
        kind = KINDS.get(axis.unit)
        if kind and (series == wanted or not sign) and (recipe := kind.recipe(text, axis)):
            return Extraction(name, series, recipe)
    return None


def required_extraction(name: str, axes: Axes, others: Sequence[str], field: str) -> Extraction:
    """`others` are the channels that there are, and `field` is where the user gave the name."""
    try:
        if extraction := extraction_of(name, axes):
            return extraction
    except InputError as error:
        raise InputError(f"{field}: {name}: {error}") from None
    offers = [", ".join(others)] * bool(others) + [
        f"from the spectra of {series} the likes of {KINDS[axis.unit].examples}"
        for series, axis in axes.items()
        if axis.unit in KINDS
    ]
    raise InputError(f"{field}: there is no {name!r}, only {', and '.join(offers)}")


def derivation_for(name: str, recorded: Sequence[str], axes: Axes, field: str) -> Derivation | None:
    """How it comes from other channels, if it does. Raises InputError if it should, and cannot."""
    if name in recorded:
        return None
    try:
        return derivation_of(name, recorded, axes, lambda each: bool(extraction_of(each, axes)))
    except InputError as error:
        raise InputError(f"{field}: {name}: {error}") from None


def require_channel(name: str, recorded: Sequence[str], axes: Axes, field: str) -> None:
    if name not in recorded and not derivation_for(name, recorded, axes, field):
        required_extraction(name, axes, recorded, field)


def extracted_names(ordinary: Sequence[str], axes: Axes, wanted: Iterable[str]) -> list[str]:
    """Those of the wanted that can be extracted, or defaults if there would be no channel."""
    names = []
    for name in dict.fromkeys(wanted):
        with suppress(InputError):
            if name not in ordinary and (
                derivation_for(name, ordinary, axes, "") or extraction_of(name, axes)
            ):
                names.append(name)
    if len(names) > MAX_EXTRACTED:
        raise InputError(f"more extracted channels than the limit of {MAX_EXTRACTED:,}")
    if not (ordinary or names):
        for series, axis in axes.items():
            if kind := KINDS.get(axis.unit):
                names.append(kind.default + f"@{series}" * (kind.default in names))
    return names


def finished(by_rows: Channel, axis: SpectrumAxis, extraction: Extraction) -> Channel:
    """The channel, from one that has the series' times and a value for each of its rows."""
    time_min, signal, recipe = by_rows.time_min, by_rows.signal, extraction.recipe
    if axis.is_ragged and len(signal):
        starts = np.flatnonzero(np.diff(time_min, prepend=-np.inf))
        time_min, signal = time_min[starts], recipe.merge.reduceat(signal, starts)
    return structs.replace(
        by_rows,
        name=extraction.name,
        unit=by_rows.unit if recipe.unit is None else recipe.unit,
        time_min=time_min,
        signal=signal,
        vendor_table=None,
        axis=None,
        extracted_from=extraction.series,
        not_integrated=recipe.not_integrated,
    )


def extracted(spectra: Sequence[Channel], name: str, field: str = "channel") -> Channel:
    """From series that are in memory."""
    axes = axes_of(spectra)
    extraction = required_extraction(name, axes, (), field)
    series = next(each for each in spectra if each.name == extraction.series)
    by_rows = structs.replace(series, signal=extraction.recipe.of_rows(series.signal))
    return finished(by_rows, axes[series.name], extraction)


def recorded_channels(chromatogram: Chromatogram) -> list[Channel]:
    return [channel for channel in chromatogram.channels if not channel.extracted_from]


def with_extracted(
    chromatogram: Chromatogram,
    wanted: Iterable[str] = (),
    required: Iterable[str] = (),
    field: str = "channel",
) -> Chromatogram:
    """With these extracted channels and no others. One that is only wanted may be left out."""
    axes = axes_of(chromatogram.spectra)
    recorded, required = recorded_channels(chromatogram), list(required)
    ordinary = [each.name for each in (*recorded, *chromatogram.status_channels)]
    for name in required:
        require_channel(name, ordinary, axes, field)
    made = {each.name: each for each in chromatogram.channels}
    recorded_names = [each.name for each in recorded]

    def channel(name: str) -> Channel:
        if name in made:
            return made[name]
        if derivation := derivation_for(name, recorded_names, axes, field):
            return derived(name, derivation, {n: channel(n) for n in sources_of(derivation)})
        return extracted(chromatogram.spectra, name)

    more = list(map(channel, extracted_names(recorded_names, axes, [*wanted, *required])))
    return structs.replace(chromatogram, channels=[*recorded, *more])


def between(series: Channel, start_min: float, end_min: float) -> Channel:
    """The spectra at these times and between them. The arrays are shared, not copied."""
    first = np.searchsorted(series.time_min, start_min)
    rows = slice(first, np.searchsorted(series.time_min, end_min, "right"))
    return structs.replace(series, time_min=series.time_min[rows], signal=series.signal[rows])
