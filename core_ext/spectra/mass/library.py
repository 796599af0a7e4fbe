"""A library of mass spectra, and the search for those that are like an unknown."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from core_ext.spectra.mass.spectrum import MassSpectrum, tallest, weighted_sum
from core_ext.spectra.mass.tolerance import UNIT_RESOLUTION, Tolerance

_MOST_PEAKS = 2000


class MassEntry(Struct, frozen=True, eq=False):
    name: str
    spectrum: MassSpectrum
    precursor_mz: float | None = None
    # Such as Formula and CAS#, as the file has them.
    fields: tuple[tuple[str, str], ...] = ()

    def field(self, name: str) -> str:
        return next((text for key, text in self.fields if key.lower() == name.lower()), "")

    @property
    def cas(self) -> str:
        """NIST puts its own number on the same line."""
        return (self.field("CAS#") or self.field("CASNO") or self.field("CAS")).partition(";")[0]


class Hit(Struct, frozen=True, eq=False):
    entry: MassEntry
    # From 0 to 1. The reverse score passes over the unknown's peaks that the entry lacks.
    score: float
    reverse_score: float
    matched_peaks: int


class MassLibrary:
    def __init__(self, entries: Sequence[MassEntry]) -> None:
        self.entries = entries
        lengths = [len(each.spectrum.mz) for each in entries]
        self._owners = np.repeat(np.arange(len(entries)), lengths)
        self._mz = np.concatenate([np.empty(0), *(each.spectrum.mz for each in entries)])
        heights = np.concatenate([np.empty(0), *(each.spectrum.intensity for each in entries)])
        self._squares = self._mz * heights
        self._norms = np.bincount(self._owners, self._squares, len(entries))
        self._precursors = np.array([each.precursor_mz or np.nan for each in entries])

    def search(
        self,
        unknown: MassSpectrum,
        tolerance: Tolerance = UNIT_RESOLUTION,
        *,
        hits: int = 10,
        precursor_mz: float | None = None,
        by_reverse: bool = False,
    ) -> list[Hit]:
        """The best first. A score is the cosine between the peaks' √(m/z × intensity).

        Given a precursor, entries that name another one are passed over.
        """
        own = weighted_sum([tallest(unknown, _MOST_PEAKS)], [1], tolerance)
        if not len(own.mz):
            return []
        squares, count = own.mz * own.intensity, len(self.entries)
        nearest = np.searchsorted((own.mz[1:] + own.mz[:-1]) / 2, self._mz)
        is_near = np.abs(self._mz - own.mz[nearest]) <= tolerance.at(own.mz)[nearest]
        is_near &= self._squares > 0
        owners, nearest = self._owners[is_near], nearest[is_near]
        # An entry's peaks that fall on one of the unknown's count as one.
        starts = np.flatnonzero(np.diff(owners * len(squares) + nearest, prepend=-1))
        if not len(starts):
            return []
        theirs = np.add.reduceat(self._squares[is_near], starts)
        owners, ours = owners[starts], squares[nearest[starts]]
        products = np.bincount(owners, np.sqrt(ours * theirs), count)
        with np.errstate(invalid="ignore", divide="ignore"):
            scores = np.minimum(products / np.sqrt(self._norms * squares.sum()), 1)
            shared = np.bincount(owners, ours, count)
            reverse = np.minimum(products / np.sqrt(self._norms * shared), 1)
        is_hit = products > 0
        if precursor_mz is not None:
            is_hit &= ~(np.abs(self._precursors - precursor_mz) > tolerance.at(precursor_mz))
        found, matched = np.flatnonzero(is_hit), np.bincount(owners, minlength=count)
        best = found[np.argsort(-(reverse if by_reverse else scores)[found], kind="stable")[:hits]]
        return [
            Hit(self.entries[i], float(scores[i]), float(reverse[i]), int(matched[i])) for i in best
        ]
