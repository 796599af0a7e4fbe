"""A method's table on diode-array spectra."""

from collections.abc import Sequence
from contextlib import suppress
from os.path import lexists
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, structs

from core_ext.compounds import Compound, Similarity, Table
from core_ext.errors import InputError
from core_ext.events import Percent
from core_ext.settings_file import Name, Positive
from core_ext.spectra.library import Entry, Library, load_library
from core_ext.spectra.spectrum import Comparison, Filter, Index

Part = Literal["apex", "slopes", "mean"]
# So many spectra still fit into a method that is sent to a box.
MAX_SEARCHED = 500


class SpectraSettings(Table, frozen=True, kw_only=True):
    # If left out, the usual ones.
    figures: Annotated[tuple[Name, ...], Meta(max_length=100)] | None = None
    range_nm: tuple[Positive, Positive] | None = None
    background: bool = True
    # Which of a peak's spectra stand for it. The mean is of every nth.
    spectrum: Part = "apex"
    every: Annotated[int, Meta(ge=1, le=10_000)] = 1
    filter: Filter = "none"
    similarity: Index = "cosine"
    purity_similarity: Similarity = 0.99
    purity_height_pct: Percent = 5.0
    # How far a detector's own errors may turn a spectrum, whatever the noise.
    purity_tolerance_deg: Annotated[float, Meta(ge=0, le=45)] = 0.25
    linear_limit_mau: Positive = 1000.0
    # A library's file, from the method's folder.
    library: Annotated[str, Meta(min_length=1, max_length=1000)] | None = None
    # For each compound that the library has.
    min_match: Similarity | None = None
    require_match: bool = False
    search: bool = False
    search_threshold: Similarity = 0.9
    search_window_min: Positive | None = None
    # What is needed of the library. It is read with the method, and stored and sent inside it.
    references: Library | None = None

    def __post_init__(self) -> None:
        if self.range_nm and not self.range_nm[0] < self.range_nm[1]:
            raise ValueError("range_nm must go from a shorter wavelength to a longer one")
        if (self.search or self.min_match is not None) and not (self.library or self.references):
            raise ValueError("search and min_match need a library")

    @property
    def listed_figures(self) -> tuple[str, ...]:
        usual = ["purity_ratio", "lambda_max_nm"]
        usual += ["spectral_match"] * bool(self.library) + ["library_match"] * self.search
        return tuple(usual) if self.figures is None else self.figures

    def reference_of(self, compound: Compound) -> Entry | None:
        with suppress(InputError):
            if self.references:
                return self.references.entry(compound.spectrum or compound.name)
        return None

    def least_match(self, compound: Compound) -> float | None:
        """None if the compound is known by its time alone."""
        if compound.min_match is not None:
            return compound.min_match
        return self.min_match if self.reference_of(compound) else None

    def read_from(self, folder: Path, compounds: Sequence[Compound]) -> "SpectraSettings":
        """With its library's file. One that an archive wrote out has its references inside."""
        if self.library is None or (self.references and not lexists(folder / self.library)):
            return self
        try:
            library = load_library(folder / self.library)
        except ValueError as error:
            raise InputError(f"spectra.library: {error}") from None
        return self.with_references(library, compounds)

    def with_references(self, library: Library, compounds: Sequence[Compound]) -> "SpectraSettings":
        """With what it needs of that library."""
        if self.search and len(library.entries) > MAX_SEARCHED:
            raise InputError(
                f"spectra.search: a method searches up to {MAX_SEARCHED} spectra;"
                " for a larger library, use peakdesk library search"
            )
        whole = structs.replace(self, references=library)
        own = {entry.name: entry for entry in map(whole.reference_of, compounds) if entry}
        for number, compound in enumerate(compounds, 1):
            is_needed = compound.spectrum or compound.min_match is not None
            if is_needed and not whole.reference_of(compound):
                name = compound.spectrum or compound.name
                raise InputError(f"compounds[{number}]: {self.library} has no spectrum {name!r}")
        if self.min_match is not None and not own:
            raise InputError(f"spectra.min_match: {self.library} has none of the compounds")
        needed = structs.replace(library, entries=tuple(own.values()))
        return whole if self.search else structs.replace(self, references=needed)

    @property
    def comparison(self) -> Comparison:
        return Comparison(index=self.similarity, range_nm=self.range_nm, filter=self.filter)
