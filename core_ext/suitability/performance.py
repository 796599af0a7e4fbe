"""Widths, plates, resolution, symmetry and retention. docs/suitability-figures.md has each one."""

from collections.abc import Callable, Collection
from functools import partial

from msgspec import Struct

from core_ext.figures import PEAK_FIGURES
from core_ext.result import Peak
from core_ext.suitability.layout import layout_of
from core_ext.suitability.measure import Measure, NotMeasurableError, Shapes, Signal, attempt
from core_ext.suitability.shape import Moments, Shape, shape_of
from core_ext.suitability.valleys import RESOLVED, peak_to_valley

__all__ = ["NO_NEIGHBOUR", "PEAK_FIGURES", "RESOLVED", "peak_figures"]

NO_NEIGHBOUR = "no peak before it"
_Notes = list[str]


class _Subject(Struct, frozen=True):
    """A peak, with all else that a formula may need."""

    signal: Signal
    index: int
    shapes: Shapes
    void_min: float | None
    column_length_m: float | None
    neighbour: int | None

    @property
    def peak(self) -> Peak:
        return self.signal.peaks[self.index]

    @property
    def shape(self) -> Shape:
        return shape_of(self.signal, self.index, self.shapes)


_Formula = Callable[[_Subject, _Notes], float]


def peak_figures(
    signal: Signal,
    index: int,
    wanted: Collection[str],
    *,
    void_min: float | None = None,
    column_length_m: float | None = None,
    neighbour: int | None = None,
    shapes: Shapes | None = None,
) -> dict[str, Measure]:
    """Those of `wanted` that are in PEAK_FIGURES, for the peak at `index`.

    Resolution and selectivity are against the peak at `neighbour`, earlier or later. `shapes`
    starts empty for each signal, and saves measuring a peak twice.
    """
    shapes = {} if shapes is None else shapes
    subject = _Subject(signal, index, shapes, void_min, column_length_m, neighbour)
    return {
        name: attempt(partial(_FORMULAS[name], subject)) for name in wanted if name in _FORMULAS
    }


def _width_at(share: float) -> _Formula:
    return lambda subject, notes: subject.shape.width_s(share, notes)


def _tangent_width_s(subject: _Subject, notes: _Notes) -> float:
    return subject.shape.tangent_width_s(notes)


def _area_height_width_s(subject: _Subject, notes: _Notes) -> float:
    return subject.shape.area_height_width_s(notes)


def _moment(read: Callable[[Moments], float]) -> _Formula:
    return lambda subject, notes: read(subject.shape.moments(notes))


def _retention_s(subject: _Subject, _: _Notes) -> float:
    return 60 * subject.peak.rt_min


_centroid_s = _moment(lambda moments: 60 * moments.centroid_min)
_deviation_s = _moment(lambda moments: moments.variance_s2**0.5)


def _plates(factor: float, width_s: _Formula, time_s: _Formula = _retention_s) -> _Formula:
    def formula(subject: _Subject, notes: _Notes) -> float:
        if (retained_s := time_s(subject, notes)) <= 0:
            raise NotMeasurableError("it does not come after the injection")
        return factor * (retained_s / width_s(subject, notes)) ** 2

    return formula


def _plates_emg(subject: _Subject, notes: _Notes) -> float:
    return _plates(41.7, _width_at(0.1))(subject, notes) / (_asymmetry(subject, notes) + 1.25)


def _plates_per_m(subject: _Subject, notes: _Notes) -> float:
    if subject.column_length_m is None or subject.column_length_m <= 0:
        raise NotMeasurableError("no column length is given")
    return _FORMULAS["plates"](subject, notes) / subject.column_length_m


def _of_neighbour(formula: _Formula, subject: _Subject, notes: _Notes) -> float:
    """The same formula on the other peak, whose reasons and notes then name it."""
    if subject.neighbour is None:
        raise NotMeasurableError(NO_NEIGHBOUR)
    if subject.neighbour == subject.index:
        raise NotMeasurableError("it would be compared with itself")
    other = _Subject(
        subject.signal, subject.neighbour, subject.shapes, subject.void_min, None, None
    )
    own_notes: _Notes = []
    try:
        value = formula(other, own_notes)
    except NotMeasurableError as reason:
        raise NotMeasurableError(_about(other.peak, str(reason))) from None
    notes += [_about(other.peak, note) for note in own_notes if note not in notes]
    return value


def _about(peak: Peak, note: str) -> str:
    return f"for the peak at {peak.rt_min:.3f} min, {note}"


def _resolution(factor: float, width_s: _Formula, time_s: _Formula = _retention_s) -> _Formula:
    def formula(subject: _Subject, notes: _Notes) -> float:
        if subject.neighbour is None:
            raise NotMeasurableError(NO_NEIGHBOUR)
        widths_s = width_s(subject, notes) + _of_neighbour(width_s, subject, notes)
        apart_s = time_s(subject, notes) - _of_neighbour(time_s, subject, notes)
        return factor * abs(apart_s) / widths_s

    return formula


def _tailing_at(share: float) -> _Formula:
    def formula(subject: _Subject, notes: _Notes) -> float:
        front, back = subject.shape.half_widths_s(share, notes)
        return (front + back) / (2 * front)

    return formula


def _asymmetry(subject: _Subject, notes: _Notes) -> float:
    front, back = subject.shape.half_widths_s(0.1, notes)
    return back / front


def _retention_factor(subject: _Subject, _: _Notes) -> float:
    if subject.void_min is None or subject.void_min <= 0:
        raise NotMeasurableError("no void time is given")
    return subject.peak.rt_min / subject.void_min - 1


def _positive_retention_factor(subject: _Subject, notes: _Notes) -> float:
    if (factor := _retention_factor(subject, notes)) <= 0:
        raise NotMeasurableError("it does not come after the void time")
    return factor


def _selectivity(subject: _Subject, notes: _Notes) -> float:
    if subject.neighbour is None:
        raise NotMeasurableError(NO_NEIGHBOUR)
    own = _positive_retention_factor(subject, notes)
    other = _of_neighbour(_positive_retention_factor, subject, notes)
    return max(own, other) / min(own, other)


def _peak_to_valley(subject: _Subject, notes: _Notes) -> float:
    return peak_to_valley(layout_of(subject.signal, subject.shapes), subject.index, notes)


_FORMULAS: dict[str, _Formula] = {
    "width_50_s": _width_at(0.5),
    "width_10_s": _width_at(0.1),
    "width_5_s": _width_at(0.05),
    "width_4_4_s": _width_at(0.044),
    "width_tangent_s": _tangent_width_s,
    "plates": _plates(5.54, _width_at(0.5)),
    "plates_tangent": _plates(16, _tangent_width_s),
    "plates_jp": _plates(5.55, _width_at(0.5)),
    "plates_emg": _plates_emg,
    "plates_area_height": _plates(16, _area_height_width_s),
    "plates_5_sigma": _plates(25, _width_at(0.044)),
    "plates_moments": _plates(1, _deviation_s, _centroid_s),
    "plates_per_m": _plates_per_m,
    "resolution": _resolution(1.18, _width_at(0.5)),
    "resolution_half_width": _resolution(2.35 / 2, _width_at(0.5)),
    "resolution_tangent": _resolution(2, _tangent_width_s),
    "resolution_emg": _resolution(2.15, _width_at(0.1)),
    "resolution_area_height": _resolution(2, _area_height_width_s),
    "resolution_5_sigma": _resolution(2.5, _width_at(0.044)),
    "resolution_moments": _resolution(0.5, _deviation_s, _centroid_s),
    "tailing": _tailing_at(0.05),
    "tailing_10": _tailing_at(0.1),
    "asymmetry": _asymmetry,
    "asymmetry_limits": lambda subject, notes: subject.shape.limits_ratio(notes),
    "symmetry": lambda subject, notes: subject.shape.symmetry(notes),
    "centroid_min": _moment(lambda moments: moments.centroid_min),
    "variance_s2": _moment(lambda moments: moments.variance_s2),
    "skew": _moment(lambda moments: moments.skew),
    "excess": _moment(lambda moments: moments.excess),
    "retention_factor": _retention_factor,
    "selectivity": _selectivity,
    "peak_to_valley": _peak_to_valley,
}
