"""What a figure is measured on, and what measuring it gives."""

from collections.abc import Callable, Sequence
from math import isfinite
from typing import Any

from msgspec import Struct

from core_ext.integration.even_spacing import EvenTrace
from core_ext.result import ChannelResult, Peak
from core_ext.trace import Span

# What is already known of one channel. The caller starts it empty and never looks inside.
Shapes = dict[Any, Any]


class Measure(Struct, frozen=True):
    """A finite value and perhaps its basis, or None and the reason."""

    value: float | None
    note: str = ""


class Signal(Struct, frozen=True):
    """A trace on the scale of its peaks' baselines, and those peaks in order of time."""

    trace: EvenTrace
    unit: str
    peaks: Sequence[Peak]
    # Gaps, clipping and auto-zero steps.
    unusable: Sequence[Span]


class Measured(Struct, frozen=True, eq=False):
    """A channel after integration."""

    result: ChannelResult
    # None if the channel could not be integrated.
    signal: Signal | None
    # As the channel has it.
    extracted_from: str = ""

    def covers(self, start_min: float, end_min: float) -> bool:
        """Whether a peak anywhere between these times would have been seen."""
        if self.signal is None:
            return False
        trace = self.signal.trace
        is_inside = trace.minutes(-1) <= max(start_min, 0)
        is_inside = is_inside and end_min <= trace.minutes(len(trace.signal))
        return is_inside and not any(
            start < end_min and start_min < end
            for start, end in (*self.result.gaps, *self.result.clipped)
        )


class NotMeasurableError(Exception):
    """Carries the reason out of a formula. It never leaves this package."""


def attempt(formula: Callable[[list[str]], float]) -> Measure:
    """Run a formula, which adds whatever qualifies its value to the list that it is given."""
    notes: list[str] = []
    try:
        value = float(formula(notes))
    except NotMeasurableError as reason:
        return Measure(None, str(reason))
    if not isfinite(value):
        return Measure(None, "it is too large to compute")
    return Measure(value, "; ".join(dict.fromkeys(notes)))
