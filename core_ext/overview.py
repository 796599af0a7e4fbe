"""A trace thinned for display, in bounded memory, with no top or bottom lost."""

import numpy as np
from numpy.typing import NDArray

from core_ext.trace import Floats


class Overview:
    """Keeps the lowest and highest point of each stretch. Stretches double as the trace grows."""

    def __init__(self, most_points: int = 6000) -> None:
        self._most_points = most_points
        self._seen = 0
        self.indexes: NDArray[np.int64] = np.empty(0, np.int64)
        self.values: Floats = np.empty(0)

    def feed(self, values: Floats) -> None:
        self.indexes = np.append(self.indexes, np.arange(self._seen, self._seen + len(values)))
        self.values = np.append(self.values, values)
        self._seen += len(values)
        if len(self.values) > self._most_points:
            self._thin()

    def _thin(self) -> None:
        stretch = 2 ** (3 * self._seen // self._most_points).bit_length()
        groups = self.indexes // stretch
        starts = np.flatnonzero(np.diff(groups, prepend=-1))
        keep = np.zeros(len(groups), bool)
        keep[[0, -1]] = True
        for extreme in (np.minimum, np.maximum):
            hits = np.flatnonzero(self.values == extreme.reduceat(self.values, starts)[groups])
            keep[hits[np.diff(groups[hits], prepend=-1) > 0]] = True
        self.indexes, self.values = self.indexes[keep], self.values[keep]


def extremes(values: Floats, most_points: int) -> NDArray[np.int64]:
    """Of a whole trace, the indexes of both ends and of each stretch's lowest and highest point."""
    if (count := len(values)) <= most_points:
        return np.arange(count)
    stretch = -(-count // max(1, (most_points - 2) // 2))
    whole = count // stretch * stretch
    rows, starts = values[:whole].reshape(-1, stretch), np.arange(0, whole, stretch)
    found = [np.array([0, count - 1]), starts + rows.argmin(axis=1), starts + rows.argmax(axis=1)]
    if len(rest := values[whole:]):
        found.append(whole + np.array([rest.argmin(), rest.argmax()]))
    return np.unique(np.concatenate(found))
