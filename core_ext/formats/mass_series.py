"""What the readers of mass spectra share: checking a scan, and sorting scans into series."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from msgspec import Struct, structs

from core_ext.errors import InputError
from core_ext.formats.soundness import first_unusable
from core_ext.spectra.extraction import extracted
from core_ext.spectra.mass.scans import Scan, series_of
from core_ext.spectra.mass.spectrum import MassSpectrum
from core_ext.spectra.mass.tolerance import MAX_MZ
from core_ext.trace import Channel, Floats, Span

MAX_SCANS = 500_000
_MOST_SERIES = 200
# A precursor that comes this often, in a run that has no rare ones, was aimed at.
_FEWEST_TARGETED = 10
_MOST_WINDOWS = 8


class Setting(Struct, frozen=True, order=True):
    """Scans that differ in these cannot stand in one chromatogram."""

    level: int
    # +, - or nothing.
    polarity: str
    unit: str


# With the range of m/z that was scanned, if the file gives it.
Scanned = tuple[Scan, Span | None]


def checked_spectrum(mz: Floats, intensity: Floats, *, is_profile: bool) -> MassSpectrum:
    if len(mz) != len(intensity):
        raise InputError(f"there are {len(mz):,} values of m/z but {len(intensity):,} intensities")
    if len(mz) and not mz.min() > 0:
        # Some converters pad a scan with zeros.
        mz, intensity = (each[(mz != 0) | (intensity != 0)] for each in (mz, intensity))
    if not (is_usable := (mz > 0) & (mz <= MAX_MZ)).all():
        raise InputError(f"point {np.argmin(is_usable) + 1} has no usable m/z")
    if point := first_unusable(intensity):
        raise InputError(f"point {point} has no usable intensity")
    if (mz[1:] < mz[:-1]).any():
        order = np.argsort(mz, kind="stable")
        mz, intensity = mz[order], intensity[order]
    return MassSpectrum(mz, intensity, is_profile)


def sorted_into_series(
    scans: dict[Setting, list[Scanned]], notes: list[str]
) -> tuple[list[Channel], list[Channel]]:
    """The series, and the total ions of those that are chromatograms. It empties `scans`."""
    spectra, totals = list[Channel](), list[Channel]()
    for setting in sorted(scans):
        listed = sorted(scans.pop(setting), key=lambda each: each[0].time_min)
        for suffix, own in _kinds(setting, listed):
            name = f"MS{setting.level}{setting.polarity}{suffix}"
            if own[0].time_min == own[-1].time_min:
                notes.append(f"{name} was left out, as its scans are all of one time.")
                continue
            if len(spectra) == _MOST_SERIES:
                raise InputError(f"more kinds of scan than the limit of {_MOST_SERIES}")
            spectra.append(series := series_of(name, setting.unit, own))
            if setting.level == 1 or suffix:
                title = f"TIC@{name}" if len(spectra) > 1 else "TIC"
                totals.append(structs.replace(extracted([series], title), extracted_from=""))
    return spectra, totals


def _kinds(setting: Setting, listed: Sequence[Scanned]) -> Iterator[tuple[str, list[Scan]]]:
    """Apart by their precursors if those are few, or by their ranges if those alternate."""
    keys = [
        f":{scan.precursor_mz or 0:.7g}"
        if setting.level > 1
        else f":{window[0]:.5g}-{window[1]:.5g}"
        if window
        else ""
        for scan, window in listed
    ]
    kinds: dict[str, list[Scan]] = {}
    for key, (scan, _) in zip(keys, listed, strict=True):
        kinds.setdefault(key, []).append(scan)
    if setting.level > 1:
        fewest = min(map(len, kinds.values())) if len(kinds) > 1 else _FEWEST_TARGETED
        is_apart = fewest >= _FEWEST_TARGETED and len(kinds) <= _MOST_SERIES // 2
        is_apart = is_apart and ":0" not in kinds
    else:
        changes = sum(one != other for one, other in pairwise(keys))
        is_apart = len(kinds) <= _MOST_WINDOWS and changes > 2 * len(kinds)
    yield from kinds.items() if is_apart else [("", [scan for scan, _ in listed])]
