"""Spectra as a page draws them over each other, with their similarities to one of them."""

from collections.abc import Sequence
from typing import Annotated

from msgspec import Meta, Struct

from core_ext.errors import InputError
from core_ext.settings_file import Positive
from core_ext.spectra.similarity import similarity
from core_ext.spectra.spectrum import (
    DERIVATIVE,
    Comparison,
    Filter,
    Index,
    Spectrum,
    filtered,
    interpolated,
    maxima_nm,
    minima_nm,
    within,
)

MAX_OVERLAID = 12


class Filtering(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    filter: Filter = "none"
    range_nm: tuple[Positive, Positive] | None = None

    def __post_init__(self) -> None:
        if self.range_nm and not self.range_nm[0] < self.range_nm[1]:
            raise ValueError("range_nm must go from a shorter wavelength to a longer one")

    def comparison(self, index: Index) -> Comparison:
        return Comparison(index=index, range_nm=self.range_nm, filter=self.filter)


class Treatment(Filtering, frozen=True, kw_only=True):
    interpolate: bool = False
    # Which of the spectra the others are compared with.
    reference: Annotated[int, Meta(ge=0)] = 0


class Curve(Struct, frozen=True, kw_only=True):
    name: str
    unit: str
    operations: tuple[str, ...]
    wavelength_nm: list[float]
    values: list[float]
    # A derivative has none, as its extremes are not the compound's.
    maxima_nm: list[float]
    minima_nm: list[float]
    # Where one is None, or the spectrum is not shown, the note says why.
    cosine: float | None
    correlation: float | None
    note: str


def curves_of(spectra: Sequence[Spectrum], treatment: Treatment) -> list[Curve]:
    if treatment.reference >= len(spectra):
        raise InputError(f"reference: there are only {len(spectra)} spectra")
    return [_curve(each, spectra[treatment.reference], treatment) for each in spectra]


def _curve(spectrum: Spectrum, reference: Spectrum, treatment: Treatment) -> Curve:
    cosine = similarity(spectrum, reference, treatment.comparison("cosine"))
    correlation = similarity(spectrum, reference, treatment.comparison("correlation"))
    note = cosine.note or correlation.note
    try:
        shown = filtered(within(spectrum, treatment.range_nm), treatment.filter)
        shown = interpolated(shown) if treatment.interpolate else shown
    except InputError as error:
        shown, note = within(spectrum, (0, 0)), str(error)
    plain = within(shown, (0, 0)) if DERIVATIVE in shown.operations else shown
    return Curve(
        name=spectrum.name,
        unit=spectrum.unit,
        operations=shown.operations,
        wavelength_nm=shown.wavelength_nm.tolist(),
        values=shown.values.tolist(),
        maxima_nm=[round(nm, 1) for nm in maxima_nm(plain)],
        minima_nm=[round(nm, 1) for nm in minima_nm(plain)],
        cosine=cosine.value,
        correlation=correlation.value,
        note=note,
    )
