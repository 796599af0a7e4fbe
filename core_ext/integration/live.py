"""Peaks from a signal that is still arriving."""

from collections.abc import Sequence
from numbers import Real
from threading import Lock
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from core_ext.errors import InputError
from core_ext.kernels import SlopeKernel, first_unusable
from core_ext.result import Flag, Peak
from core_ext.trace import MAX_MAGNITUDE, Floats

BUNCHES_PER_WIDTH = 15
MAX_BUNCH = 4096
MAX_CLUSTER_POINTS = 262_144
_LEAST_CLUSTER_BUNCHES = 512

# In the order of the kernel's flag bits.
_KERNEL_FLAGS = (
    Flag.TRUNCATED,
    Flag.CLUSTER_LIMIT,
    Flag.UNSTEADY_BASELINE,
    Flag.FLAT_TOP,
    Flag.FEW_POINTS,
)
# The last two are found by measuring a peak.
SHAPE_BITS = 0b11000
FLAGS_OF_BITS = [
    tuple(flag.value for bit, flag in enumerate(_KERNEL_FLAGS) if bits >> bit & 1)
    for bits in range(2 ** len(_KERNEL_FLAGS))
]


def bunch_size(rate_hz: float, width_s: float) -> int:
    """How many raw points are averaged into one for detection."""
    return max(1, int(min(MAX_BUNCH, width_s * rate_hz / BUNCHES_PER_WIDTH + 0.5)))


def as_array(values: ArrayLike, name: str) -> Floats:
    """A one-dimensional array of numbers, laid out as the kernels need it."""
    try:
        if np.iscomplexobj(values) or np.ma.is_masked(values):
            raise TypeError("it is complex or masked")
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from None
    if array.ndim != 1:
        raise InputError(f"{name} must have one dimension, not {array.ndim}")
    if not (array.flags.c_contiguous and array.flags.aligned):
        array = array.copy()
    return array


def as_values(values: ArrayLike, name: str) -> Floats:
    """The same, with every number finite."""
    array = as_array(values, name)
    if (index := first_unusable(array)) >= 0:
        raise InputError(
            f"{name}[{index}] is {array[index]}; values must be finite and within ±{MAX_MAGNITUDE}"
        )
    return array


def _checked(name: str, value: float, least: float) -> float:
    if not (isinstance(value, Real) and least <= float(value) <= MAX_MAGNITUDE):
        raise InputError(f"{name} must be a number from {least} to {MAX_MAGNITUDE}, not {value!r}")
    return float(value)


class SlopeRow(NamedTuple):
    """A peak as the kernel measures it. Positions and area are in points."""

    apex: float
    start: int
    end: int
    area: float
    height: float
    start_level: float
    end_level: float
    code: str
    flag_bits: int
    noise: float

    def peak(self, rate_hz: float, start_s: float) -> Peak:
        apex, start, end, area, height, start_level, end_level, code, flag_bits, _ = self
        start_min = (start_s + start / rate_hz) / 60
        end_min = (start_s + end / rate_hz) / 60
        return Peak(
            (start_s + apex / rate_hz) / 60,
            start_min,
            end_min,
            area / rate_hz,
            height,
            code,
            ((start_min, start_level), (end_min, end_level)),
            FLAGS_OF_BITS[flag_bits],
        )


class SlopeSearch:
    """The kernel, set in a method's units. Its first point is number `origin` of the trace."""

    def __init__(
        self,
        rate_hz: float,
        width_s: float,
        threshold: float,
        *,
        origin: int = 0,
        follow_width: bool = False,
        area_threshold: float = 0.0,
        starts_on_baseline: bool = False,
    ) -> None:
        self.origin = origin
        self.bunch = bunch = bunch_size(rate_hz, width_s)
        self.kernel = SlopeKernel(
            origin,
            bunch,
            threshold * 2 * bunch / rate_hz,
            max(MAX_CLUSTER_POINTS // bunch, _LEAST_CLUSTER_BUNCHES),
            MAX_CLUSTER_POINTS // _LEAST_CLUSTER_BUNCHES if follow_width else bunch,
            area_threshold,
            starts_on_baseline,
        )

    def feed(self, values: Floats) -> list[SlopeRow]:
        return list(map(SlopeRow._make, self.kernel.feed(values)))

    def finish(self) -> list[SlopeRow]:
        return list(map(SlopeRow._make, self.kernel.finish()))


def rise_notes(searches: Sequence[SlopeSearch], rate_hz: float, start_s: float) -> list[str]:
    """Sentences on tall rises that never came down, and so are not among the peaks."""
    notes = []
    if stepped := [search.kernel for search in searches if search.kernel.steps]:
        first_min = (start_s + stepped[0].first_step / rate_hz) / 60
        steps = sum(kernel.steps for kernel in stepped)
        later = f" ({steps} steps in all)" if steps > 1 else ""
        notes.append(
            f"The signal steps up at {first_min:.3f} min{later}. That was taken for baseline."
        )
    if searches[-1].kernel.ended_on_rise:
        notes.append("The trace ends on a rise or a step. If it is a peak, it is not listed.")
    return notes


class LiveDetector:
    """Finds peaks by their slope, in constant memory, as blocks of an evenly spaced signal arrive.

    `width_s` is the narrowest peak's width at 5% of its height. `threshold` is the slope, in
    signal units a second, that starts and ends a peak. The first point lies at `start_s`.
    With `follow_width`, the bunch doubles as the peaks broaden.
    However the signal is cut into blocks, the peaks are the same to the last bit.

    >>> detector = LiveDetector(10, width_s=10, threshold=0.01)
    >>> bell = 100 * np.exp(-0.5 * ((np.arange(600) / 10 - 30) / 2) ** 2)
    >>> [(round(p.rt_min, 3), round(p.area), p.code) for p in detector.feed(bell)]
    [(0.5, 501, 'BB')]
    """

    def __init__(
        self,
        rate_hz: float,
        width_s: float,
        threshold: float,
        *,
        start_s: float = 0.0,
        follow_width: bool = False,
    ) -> None:
        self._rate_hz = _checked("rate_hz", rate_hz, 1e-12)
        self._start_s = _checked("start_s", start_s, -MAX_MAGNITUDE)
        self._search = SlopeSearch(
            self._rate_hz,
            _checked("width_s", width_s, 1e-12),
            _checked("threshold", threshold, 0),
            follow_width=bool(follow_width),
        )
        self._finished = False
        # The kernel runs without the GIL, so two threads could otherwise be in it at once.
        self._lock = Lock()

    def feed(self, block: ArrayLike) -> list[Peak]:
        """Take the next points, and return the peaks that they decide. A bad block is not taken."""
        values = as_values(block, "block")
        with self._lock:
            if self._finished:
                raise InputError("the detector has finished; make a new one for another signal")
            return [row.peak(self._rate_hz, self._start_s) for row in self._search.feed(values)]

    def finish(self) -> list[Peak]:
        """End the signal, and return the peaks that were still open. Safe to call twice."""
        with self._lock:
            if self._finished:
                return []
            self._finished = True
            return [row.peak(self._rate_hz, self._start_s) for row in self._search.finish()]

    @property
    def notes(self) -> list[str]:
        """Sentences on tall rises that never came down, and so are not among the peaks."""
        return rise_notes([self._search], self._rate_hz, self._start_s)
