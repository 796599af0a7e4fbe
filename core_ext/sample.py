"""What is known of the vial."""

from typing import Annotated, Literal

from msgspec import Meta, Struct, structs

from core_ext.settings_file import Name, NotNegative, Number

SampleType = Literal["sample", "standard", "blank", "qc", "suitability", "duplicate", "spike"]
Factor = Annotated[float, Meta(ge=1e-30, le=1e30)]
Level = Annotated[int, Meta(ge=1, le=100)]
Amounts = Annotated[dict[Name, NotNegative], Meta(max_length=500)]
Values = Annotated[dict[Name, Number], Meta(max_length=50)]

# Judged against the sample that they are of.
PAIRED_TYPES = ("duplicate", "spike")
TEXT_FIELDS = ("name", "vial", "operator", "comment", "lims_id")
NUMBER_FIELDS = ("level", "weight", "multiplier", "dilution", "injection_volume_ul")


class Sample(Struct, frozen=True, kw_only=True):
    """One revision of a run's sample details."""

    name: str
    vial: str = ""
    operator: str = ""
    comment: str = ""
    lims_id: str = ""
    # Text, not SampleType, so that a later version's run still opens.
    type: str = "sample"
    level: Level | None = None
    weight: Factor | None = None
    multiplier: Factor | None = None
    dilution: Factor | None = None
    injection_volume_ul: Factor | None = None
    # By compound: an internal standard's, what a standard or QC holds, or what a spike added.
    amounts: Amounts = {}
    # For formulas.
    values: Values = {}
    # The name of the sample that a duplicate or spike was made from.
    of: str = ""

    @property
    def factor(self) -> float:
        """From the amount in the vial to the amount that is reported."""
        return (self.multiplier or 1) * (self.dilution or 1) / (self.weight or 1)

    @property
    def preparation(self) -> dict[str, object]:
        """The details that a result's numbers rest on, where they are given."""
        return {
            name: value
            for name, value in structs.asdict(self).items()
            if value and name not in TEXT_FIELDS and (name, value) != ("type", "sample")
        }
