"""A method's tables on which figures to compute, and which limits they must meet."""

from typing import Annotated

from msgspec import Meta

from core_ext.compounds import Table, Unit
from core_ext.events import Minutes, check_order
from core_ext.figures import CONTENT_FIGURES
from core_ext.sample import SampleType
from core_ext.settings_file import Name, NotNegative, Number, Positive

MAX_LIMITS = 1000
MAX_COLUMNS = 50


class NoiseRange(Table, frozen=True, kw_only=True):
    start_min: Minutes
    end_min: Minutes
    # If left out, every channel.
    channel: Name | None = None

    def __post_init__(self) -> None:
        check_order(self.start_min, self.end_min)


class Suitability(Table, frozen=True, kw_only=True):
    # If left out, the usual ones.
    figures: Annotated[tuple[Name, ...], Meta(max_length=100)] | None = None
    void_min: Positive | None = None
    column_length_m: Positive | None = None
    # With the length, these give the void time.
    column_diameter_mm: Positive | None = None
    flow_ml_min: Positive | None = None
    porosity: Annotated[float, Meta(gt=0, le=1)] = 0.68
    noise_window_widths: Annotated[float, Meta(ge=1, le=1000)] = 5.0
    noise: Annotated[tuple[NoiseRange, ...], Meta(max_length=50)] = ()

    def __post_init__(self) -> None:
        column = self.column_length_m, self.column_diameter_mm, self.flow_ml_min
        if any(column[1:]) and (self.void_min or not all(column)):
            raise ValueError(
                "give void_min, or all of column_length_m, column_diameter_mm and flow_ml_min"
            )


class Limit(Table, frozen=True, kw_only=True):
    figure: Name
    # A compound or group, or "unknown" for each unnamed peak. If left out, every compound.
    compound: Name | None = None
    # Of a noise figure.
    channel: Name | None = None
    types: tuple[SampleType, ...] = ()
    min: Number | None = None
    max: Number | None = None
    max_rsd_pct: NotNegative | None = None
    # An assay's upper content limit, from which the pharmacopoeias work out the greatest RSD.
    content_limit_pct: Annotated[float, Meta(gt=100, le=200)] | None = None
    injections: Annotated[int, Meta(ge=2, le=1000)] | None = None

    def __post_init__(self) -> None:
        if not (self.has_bounds or self.is_on_replicates):
            raise ValueError("give min, max, max_rsd_pct or content_limit_pct")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g})")
        if self.max_rsd_pct is not None and self.content_limit_pct:
            raise ValueError("give max_rsd_pct or content_limit_pct, not both")
        if self.injections and not self.is_on_replicates:
            raise ValueError("injections needs max_rsd_pct or content_limit_pct")

    @property
    def has_bounds(self) -> bool:
        return self.min is not None or self.max is not None

    @property
    def is_on_replicates(self) -> bool:
        return self.max_rsd_pct is not None or self.content_limit_pct is not None

    def applies_to(self, sample_type: str, *, on_replicates: bool = False) -> bool:
        if self.types:
            return sample_type in self.types
        # A standard is not out of specification for being strong.
        if self.figure in CONTENT_FIGURES and not on_replicates:
            return sample_type in ("sample", "duplicate")
        return sample_type != "blank"


class Column(Table, frozen=True, kw_only=True):
    name: Annotated[str, Meta(max_length=50)]
    formula: Annotated[str, Meta(min_length=1, max_length=500)]
    unit: Unit = ""
