"""A method's table on diode-array spectra."""

from typing import Annotated, Literal

from msgspec import Meta

from core_ext.compounds import Similarity, Table
from core_ext.events import Percent
from core_ext.settings_file import Positive
from core_ext.spectra.library import Library
from core_ext.spectra.similarity import Comparison, Index
from core_ext.spectra.spectrum import Filter

Part = Literal["apex", "slopes", "mean"]


class SpectraSettings(Table, frozen=True, kw_only=True):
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
    search_threshold: Similarity = 0.9
    search_window_min: Positive | None = None
    # What is needed of the library. It is read with the method, and stored and sent inside it.
    references: Library | None = None

    def __post_init__(self) -> None:
        if self.range_nm and not self.range_nm[0] < self.range_nm[1]:
            raise ValueError("range_nm must go from a shorter wavelength to a longer one")

    @property
    def comparison(self) -> Comparison:
        return Comparison(index=self.similarity, range_nm=self.range_nm, filter=self.filter)
