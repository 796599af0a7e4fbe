"""Finding a spectrum in libraries."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

import numpy as np
from msgspec import Struct, structs

from core_ext.errors import InputError
from core_ext.spectra.library import Entry, Library
from core_ext.spectra.similarity import USUAL, compared
from core_ext.spectra.spectrum import Comparison, RangeNm, Spectrum, maxima_nm, within
from core_ext.trace import Span

MAXIMUM_REACH_NM = 5.0
# Any two spectra are alike over a few wavelengths.
_LEAST_OVERLAP = 0.5


class Query(Struct, frozen=True, kw_only=True):
    comparison: Comparison = USUAL
    # A hit is above this.
    threshold: float = 0.9
    max_hits: int = 3
    # An entry must pass each of these three that is given. One with no time fails the first.
    rt_range_min: Span | None = None
    # Each is within 5 nm of one of the entry's three highest maxima.
    maxima_nm: Sequence[float] = ()
    name_part: str = ""


class Hit(Struct, frozen=True):
    similarity: float
    # Its name and revision.
    library: str
    entry: Entry


class _Shelf(Struct, frozen=True, eq=False):
    """The entries that share a grid, as the rows of one matrix."""

    stack: Spectrum
    entries: list[tuple[str, Entry]]


class Searcher:
    """Made once for any number of searches."""

    def __init__(self, libraries: Iterable[Library]) -> None:
        alike = defaultdict(list)
        for library in libraries:
            for entry in library.entries:
                alike[entry.wavelength_nm, entry.operations].append((library.title, entry))
        self._shelves = [
            _Shelf(
                structs.replace(
                    held[0][1].spectrum(), values=np.array([e.values for _, e in held])
                ),
                held,
            )
            for held in alike.values()
        ]

    def search(self, spectrum: Spectrum, query: Query) -> list[Hit]:
        """The best first."""
        hits = [hit for shelf in self._shelves for hit in _best(shelf, spectrum, query)]
        return sorted(hits, key=lambda hit: -hit.similarity)[: query.max_hits]


def overlaps(one: Spectrum, other: Spectrum, range_nm: RangeNm | None) -> bool:
    """Whether they share half of the wavelengths of the narrower."""
    grids = [within(each, range_nm).wavelength_nm for each in (one, other)]
    if min(map(len, grids)) < 2:
        return False
    shared_nm = min(grid[-1] for grid in grids) - max(grid[0] for grid in grids)
    return bool(shared_nm >= _LEAST_OVERLAP * min(grid[-1] - grid[0] for grid in grids))


def _best(shelf: _Shelf, spectrum: Spectrum, query: Query) -> Iterator[Hit]:
    if not overlaps(shelf.stack, spectrum, query.comparison.range_nm):
        return
    found = 0
    # A shelf that cannot be compared, being another derivative or too short, has no hit.
    with suppress(InputError):
        scores = compared(shelf.stack, spectrum, query.comparison)
        above = np.flatnonzero(scores > query.threshold)
        for row in above[np.argsort(-scores[above], kind="stable")].tolist():
            library, entry = shelf.entries[row]
            if _passes(entry, query) and _has_maxima(shelf.stack, row, query):
                yield Hit(float(scores[row]), library, entry)
                if (found := found + 1) == query.max_hits:
                    return


def _passes(entry: Entry, query: Query) -> bool:
    span, rt_min = query.rt_range_min, entry.rt_min
    is_in_time = span is None or (rt_min is not None and span[0] <= rt_min <= span[1])
    return is_in_time and query.name_part.casefold() in entry.name.casefold()


def _has_maxima(stack: Spectrum, row: int, query: Query) -> bool:
    if not query.maxima_nm:
        return True
    own_nm = maxima_nm(
        within(structs.replace(stack, values=stack.values[row]), query.comparison.range_nm)
    )
    return all(any(abs(nm - own) <= MAXIMUM_REACH_NM for own in own_nm) for nm in query.maxima_nm)
