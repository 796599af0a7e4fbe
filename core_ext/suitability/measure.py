"""What a figure is measured on, and what measuring it gives."""

from collections.abc import Callable, Sequence
from math import isfinite
from typing import Any

from msgspec import Struct

from core_ext.integration.even_spacing import EvenTrace
from core_ext.result import Peak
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
