"""A method's tables on what the peaks are, and how their responses become amounts."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, structs

from core_ext.curve_model import INTERPOLATIONS, CurveModel, Direction, Fit, Origin, Scale, Weight
from core_ext.events import Minutes, Percent, check_order
from core_ext.integration_settings import IntegrationSettings
from core_ext.settings_file import Name, NotNegative, Number, Positive

MAX_COMPOUNDS = 500
MAX_GROUPS = 100
MAX_LEVELS = 100
# A compound with integration settings has a copy of each of its channels: "303>70.2 for Arginine".
OWN_CHANNEL = " for "

Match = Literal[
    "closest",
    "closest_negative",
    "first",
    "second",
    "third",
    "fourth",
    "fifth",
    "last",
    "greatest_area",
    "greatest_height",
    "greatest_width",
    "least_area",
    "least_height",
]
Unit = Annotated[str, Meta(max_length=50)]
Window = Annotated[float, Meta(ge=0, le=1e9)]
Similarity = Annotated[float, Meta(ge=-1, le=1)]


class Table(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """Defaults are not stored, so a setting added later leaves stored methods as they are."""


class Identification(Table, frozen=True, kw_only=True):
    channel: Name | None = None
    # To each side of the expected time; the two add up.
    window_min: Window | None = None
    window_pct: Percent | None = None
    match: Match = "closest"
    relative_to: Name | None = None
    update_rt: Literal["never", "replace", "average"] = "never"
    qualifier_window_min: Window = 0.03
    require_qualifiers: bool = False


class CurveSettings(Table, frozen=True, kw_only=True):
    """None is 'not given': a compound then takes the value in `quantitation`."""

    unit: Unit | None = None
    # The unit of an amount that was divided by the sample's weight.
    weighed_unit: Unit | None = None
    response: Literal["area", "height"] | None = None
    internal_standard: Annotated[str, Meta(max_length=200)] | None = None
    fit: Fit | None = None
    origin: Origin | None = None
    weight: Weight | None = None
    direction: Direction | None = None
    scale: Scale | None = None
    replicates: Literal["each", "average"] | None = None
    range_margin_pct: Percent | None = None
    min_r_squared: Annotated[float, Meta(ge=0, le=1)] | None = None
    max_deviation_pct: NotNegative | None = None
    max_response_factor_rsd_pct: NotNegative | None = None

    def under(self, general: "CurveSettings") -> "CurveSettings":
        """These settings, with the general ones where they give none."""
        merged: dict[str, Any] = {
            name: getattr(general, name) if (own := getattr(self, name)) is None else own
            for name in CurveSettings.__struct_fields__
        }
        if self.fit in INTERPOLATIONS:
            merged["weight"] = self.weight
        return CurveSettings(**merged)

    @property
    def model(self) -> CurveModel:
        names = CurveModel.__struct_fields__
        return CurveModel(**{name: value for name in names if (value := getattr(self, name))})


class Quantitation(CurveSettings, frozen=True, kw_only=True):
    # Of runs that give none.
    injection_volume_ul: Positive | None = None
    detection_limits: Literal["signal_to_noise", "curve", "none"] = "signal_to_noise"
    detection_figure: Name = "signal_to_noise"
    lod_signal_to_noise: Positive = 3.0
    loq_signal_to_noise: Positive = 10.0
    missing_standard_peak: Literal["skip", "refuse"] = "skip"


class Measurand(CurveSettings, frozen=True, kw_only=True):
    """Whatever gets an amount: from standards, a typed factor, or another compound's curve."""

    channel: Name | None = None
    # Amount per response.
    response_factor: Positive | None = None
    calibrated_as: Name | None = None
    # Its response over that compound's, at equal amounts.
    relative_response: Positive | None = None

    def __post_init__(self) -> None:
        if self.response_factor and self.calibrated_as:
            raise ValueError("give response_factor or calibrated_as, not both")
        if self.relative_response and not self.calibrated_as:
            raise ValueError("relative_response needs calibrated_as, to say relative to what")

    @property
    def needs_standards(self) -> bool:
        return not (self.response_factor or self.calibrated_as)


class Analyte(Measurand, frozen=True, kw_only=True):
    name: Name
    # The amount in the standard of level 1, of level 2, and so on.
    levels: Annotated[tuple[NotNegative, ...], Meta(max_length=MAX_LEVELS)] = ()
    lod: Positive | None = None
    loq: Positive | None = None
    # Constants for formulas.
    values: Annotated[dict[Name, Number], Meta(max_length=50)] = {}


class Qualifier(Table, frozen=True, kw_only=True):
    channel: Name
    # Its response in percent of the main peak's. If left out, the standards' mean.
    ratio_pct: NotNegative | None = None
    # In percentage points.
    tolerance_pct: NotNegative | None = None
    # Instead: in percent of the ratio.
    relative_tolerance_pct: NotNegative | None = None
    # How much later the compound reaches that detector.
    delay_min: Minutes = 0.0

    def __post_init__(self) -> None:
        if (self.tolerance_pct is None) == (self.relative_tolerance_pct is None):
            raise ValueError("give either tolerance_pct or relative_tolerance_pct")

    def reach_pct(self, due_pct: float) -> float:
        """In percentage points, to each side."""
        return self.tolerance_pct or due_pct * (self.relative_tolerance_pct or 0) / 100


class Compound(Analyte, frozen=True, kw_only=True):
    rt_min: Minutes | None = None
    # Instead of a time: its time over that of the compound `relative_to`.
    rrt: Positive | None = None
    relative_to: Name | None = None
    window_min: Window | None = None
    window_pct: Percent | None = None
    match: Match | None = None
    reference: bool = False
    required: bool = False
    qualifiers: Annotated[tuple[Qualifier, ...], Meta(max_length=8)] = ()
    # The least similarity of its spectrum to the library's entry, whose name may be another.
    min_match: Similarity | None = None
    spectrum: Name | None = None
    resolved_from: Name | None = None
    quantify: bool = True
    # Of an internal standard: how much is in a vial that does not say.
    amount: Positive | None = None
    # Over those of its channel, and of its qualifiers' channels.
    integration: IntegrationSettings | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.rt_min is None) == (self.rrt is None):
            raise ValueError("give either rt_min or rrt")
        if self.rrt and not self.relative_to:
            raise ValueError("rrt needs relative_to, to say relative to what")
        if self.reference and (self.relative_to or not (self.rt_min or 0) > 0):
            raise ValueError("a reference peak needs an rt_min above 0, and no relative_to")

    def shared_channel(self, name: str) -> str:
        """The channel of which this one is its own copy, if it is one."""
        return name.removesuffix(OWN_CHANNEL + self.name) if self.integration else name

    def placed(self, usual_channel: str | None) -> "Compound":
        """With its own copies for channels, if it has integration settings."""
        if not self.integration:
            return self

        def own(name: str | None) -> str:
            return self.shared_channel(name or "") + OWN_CHANNEL + self.name

        qualifiers = tuple(structs.replace(q, channel=own(q.channel)) for q in self.qualifiers)
        return structs.replace(
            self, channel=own(self.channel or usual_channel), qualifiers=qualifiers
        )


class Group(Analyte, frozen=True, kw_only=True):
    """Named compounds, or all peaks between two times."""

    compounds: Annotated[tuple[Name, ...], Meta(max_length=MAX_COMPOUNDS)] = ()
    start_min: Minutes | None = None
    end_min: Minutes | None = None
    include_named: bool = True
    # Whether the summed response has a curve. If not, the members' amounts are added.
    calibrate: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_order(self.start_min, self.end_min)
        times = [self.start_min, self.end_min]
        if times.count(None) != (2 if self.compounds else 0):
            raise ValueError("give either compounds, or start_min and end_min")

    @property
    def adds_amounts(self) -> bool:
        return self.needs_standards and not (self.calibrate or self.levels)


class Unknowns(Measurand, frozen=True, kw_only=True):
    """Amounts for the peaks that no compound claims."""

    start_min: Minutes | None = None
    end_min: Minutes | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_order(self.start_min, self.end_min)
        if self.needs_standards:
            raise ValueError("give response_factor or calibrated_as")
