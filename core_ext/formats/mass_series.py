"""What the readers of mass spectra share: checking a scan, and sorting scans into series."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import pairwise
from typing import TypeVar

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
_MOST_IN_TURN = 8

_Key = TypeVar("_Key", bound=Hashable)


class Setting(Struct, frozen=True, order=True):
    """Scans that differ in these cannot stand in one chromatogram."""

    level: int
    # +, - or nothing.
    polarity: str
    unit: str


class Tuning(Struct, frozen=True, order=True):
    """Scans that differ in these show other ions. Each is 0 unless the file gives it."""

    # The place in the instrument's method. A lock mass has one of its own.
    function: float = 0.0
    energy: float = 0.0
    faims_volts: float = 0.0


class Scanned(Struct, frozen=True, eq=False):
    scan: Scan
    # The range of m/z that was scanned.
    window: Span | None = None
    tuning: Tuning = Tuning()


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
        listed = sorted(scans.pop(setting), key=lambda each: each.scan.time_min)
        for name, own in _series(setting, listed, notes):
            if own[0].scan.time_min == own[-1].scan.time_min:
                notes.append(f"{name} was left out, as its scans are all of one time.")
                continue
            if len(spectra) == _MOST_SERIES:
                raise InputError(f"more kinds of scan than the limit of {_MOST_SERIES}")
            scanned = _scanned_range(own, setting.level)
            series = series_of(name, setting.unit, [each.scan for each in own], scanned)
            spectra.append(series)
            if setting.level == 1 or ":" in name:
                title = f"TIC@{name}" if len(spectra) > 1 else "TIC"
                totals.append(structs.replace(extracted([series], title), extracted_from=""))
    return spectra, totals


def _series(
    setting: Setting, listed: list[Scanned], notes: list[str]
) -> Iterator[tuple[str, list[Scanned]]]:
    kinds = _by_range(listed) if setting.level == 1 else _by_precursor(listed)
    for suffix, own in kinds.items():
        stem = f"MS{setting.level}{setting.polarity}{suffix}"
        named = {stem: own}
        if setting.level == 1 and (tuned := _in_turn(own, lambda each: each.tuning)):
            named = {
                stem + f"#{number}" * (number > 1): tuned[tuning]
                for number, tuning in enumerate(sorted(tuned), 1)
            }
            notes.append(
                "Scans of different functions or voltages alternate, as with a lock mass, and are"
                f" kept apart as {', '.join(named)}."
            )
        elif suffix and (energies := _in_turn(own, lambda each: each.tuning.energy)):
            named = {f"{stem} CE{energy:g}": energies[energy] for energy in sorted(energies)}
        yield from named.items()


def _scanned_range(listed: Sequence[Scanned], level: int) -> Span | None:
    """Where the file gives none, survey scans have ions over all of theirs. Fragments do not."""
    ends = [end for each in listed for end in each.window or ()]
    if level > 1 and len(ends) < 2 * len(listed):
        return None
    ends += [float(mz[at]) for each in listed if len(mz := each.scan.spectrum.mz) for at in (0, -1)]
    return (min(ends), max(ends)) if ends else None


def _grouped(
    listed: Sequence[Scanned], key: Callable[[Scanned], _Key]
) -> dict[_Key, list[Scanned]]:
    groups: dict[_Key, list[Scanned]] = {}
    for each in listed:
        groups.setdefault(key(each), []).append(each)
    return groups


def _in_turn(
    listed: Sequence[Scanned], key: Callable[[Scanned], _Key]
) -> dict[_Key, list[Scanned]]:
    """The groups, if they alternate. Those that follow one another make one chromatogram."""
    groups = _grouped(listed, key)
    changes = sum(one != other for one, other in pairwise(map(key, listed)))
    return groups if len(groups) <= _MOST_IN_TURN and changes > 2 * len(groups) else {}


def _by_range(listed: list[Scanned]) -> dict[str, list[Scanned]]:
    kinds = _in_turn(listed, lambda each: ":{:.5g}-{:.5g}".format(*w) if (w := each.window) else "")
    # The first is the one that channels come from, and a run often begins with its lock mass.
    return dict(sorted(kinds.items(), key=lambda kind: kind[1][0].tuning.function)) or {"": listed}


def _by_precursor(listed: list[Scanned]) -> dict[str, list[Scanned]]:
    """Apart if they are few, and each comes often."""
    kinds = _grouped(listed, lambda each: f":{each.scan.precursor_mz or 0:.7g}")
    fewest = min(map(len, kinds.values())) if len(kinds) > 1 else _FEWEST_TARGETED
    is_aimed = fewest >= _FEWEST_TARGETED and len(kinds) <= _MOST_SERIES // 2
    return kinds if is_aimed and ":0" not in kinds else {"": listed}
