"""Timed events: a method's instructions for a part of the run. docs/events.md shows each."""

from math import inf
from typing import Annotated, Literal

from msgspec import Meta, Struct

from core_ext.settings_file import NotNegative

MAX_EVENTS = 1000

Minutes = Annotated[float, Meta(ge=-1e9, le=1e9)]
WidthSeconds = Annotated[float, Meta(ge=0.0001, le=10_000)]
Percent = Annotated[float, Meta(ge=0, le=100)]


class Tagged(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="type"):
    """A table of a file whose `type` says what it is."""

    @property
    def name(self) -> str:
        return str(self.__struct_config__.tag)


def check_order(start_min: float | None, end_min: float | None) -> None:
    if start_min is not None and end_min is not None and not start_min < end_min:
        raise ValueError(f"end_min ({end_min:g}) must be later than the start ({start_min:g})")


class Instant(Tagged, frozen=True, kw_only=True):
    at_min: Minutes

    @property
    def span_min(self) -> tuple[float, float]:
        return self.at_min, self.at_min

    def __str__(self) -> str:
        return f"{self.name} at {self.at_min:g} min"


class Ranged(Tagged, frozen=True, kw_only=True):
    """A time that is left out is the run's start or end."""

    start_min: Minutes | None = None
    end_min: Minutes | None = None

    def __post_init__(self) -> None:
        check_order(self.start_min, self.end_min)

    @property
    def span_min(self) -> tuple[float, float]:
        return (
            -inf if self.start_min is None else self.start_min,
            inf if self.end_min is None else self.end_min,
        )

    def __str__(self) -> str:
        start = "the start" if self.start_min is None else f"{self.start_min:g} min"
        end = "the end" if self.end_min is None else f"{self.end_min:g} min"
        return f"{self.name} from {start} to {end}"


class Set(Instant, frozen=True, kw_only=True, tag="set"):
    width_s: WidthSeconds | None = None
    threshold: NotNegative | None = None
    apex_threshold: NotNegative | None = None
    liftoff_pct: Percent | None = None
    touchdown_pct: Percent | None = None
    min_area: NotNegative | None = None
    min_height: NotNegative | None = None

    def __post_init__(self) -> None:
        if not self.values():
            raise ValueError(f"give at least one of {', '.join(self.__struct_fields__[1:])}")

    def values(self) -> dict[str, float]:
        fields = self.__struct_fields__[1:]
        return {name: value for name in fields if (value := getattr(self, name)) is not None}


class Inhibit(Ranged, frozen=True, tag="inhibit"):
    pass


class NegativePeaks(Ranged, frozen=True, tag="negative_peaks"):
    pass


class Shoulders(Ranged, frozen=True, tag="shoulders"):
    pass


class ValleyToValley(Ranged, frozen=True, kw_only=True, tag="valley_to_valley"):
    peak_to_valley: NotNegative = 0.0


class BaselineEvent(Ranged, frozen=True, kw_only=True):
    by: Literal["time", "peak"] = "time"
    average_s: Annotated[float, Meta(ge=0, le=10_000)] = 0.0


class ForcedBaseline(BaselineEvent, frozen=True, tag="forced_baseline"):
    pass


class HorizontalBaseline(BaselineEvent, frozen=True, tag="horizontal_baseline"):
    pass


class BackwardBaseline(BaselineEvent, frozen=True, tag="backward_baseline"):
    pass


class LowestPointBaseline(BaselineEvent, frozen=True, tag="lowest_point_baseline"):
    pass


class ResetBaseline(Instant, frozen=True, tag="reset_baseline"):
    pass


class ResetAtValley(Instant, frozen=True, tag="reset_at_valley"):
    pass


class Skim(Ranged, frozen=True, kw_only=True, tag="skim"):
    shape: Literal["tangent", "exponential", "gaussian"] = "tangent"
    side: Literal["rear", "front", "both"] = "rear"
    height_ratio: NotNegative = 0.0
    valley_ratio: NotNegative | None = None
    heights_above: Literal["baseline", "valley"] = "baseline"


class SolventPeak(Ranged, frozen=True, tag="solvent_peak"):
    pass


class DropLine(Instant, frozen=True, kw_only=True, tag="drop_line"):
    end_min: Minutes | None = None

    def __post_init__(self) -> None:
        check_order(self.at_min, self.end_min)

    @property
    def span_min(self) -> tuple[float, float]:
        return self.at_min, self.at_min if self.end_min is None else self.end_min


class ForcedPeak(Ranged, frozen=True, kw_only=True, tag="forced_peak"):
    start_min: Minutes
    end_min: Minutes


class ForcedStart(Instant, frozen=True, tag="forced_start"):
    pass


class ForcedStop(Instant, frozen=True, tag="forced_stop"):
    pass


class Merge(Ranged, frozen=True, kw_only=True, tag="merge"):
    across_baseline: bool = False
    time_of: Literal["tallest", "first"] = "tallest"


class AreaSum(Ranged, frozen=True, tag="area_sum"):
    pass


class FitPeaks(Ranged, frozen=True, tag="fit_peaks"):
    pass


Event = (
    Set
    | Inhibit
    | NegativePeaks
    | Shoulders
    | ValleyToValley
    | ForcedBaseline
    | HorizontalBaseline
    | BackwardBaseline
    | LowestPointBaseline
    | ResetBaseline
    | ResetAtValley
    | Skim
    | SolventPeak
    | DropLine
    | ForcedPeak
    | ForcedStart
    | ForcedStop
    | Merge
    | AreaSum
    | FitPeaks
)
