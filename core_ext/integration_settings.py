"""How peaks are found: for a method, one of its channels, or one of its compounds."""

from typing import Annotated, Literal

from msgspec import Meta, Struct, structs

from core_ext.errors import InputError
from core_ext.event_conflicts import check_events
from core_ext.events import MAX_EVENTS, Event, Minutes, Percent, Set, WidthSeconds
from core_ext.settings_file import NotNegative
from core_ext.timetable import MAX_DURATION_S

_APEX_ONLY = ("apex_threshold", "liftoff_pct", "touchdown_pct", "skim_riders", "bridge_spikes")
# Not `threshold`, which also steers the live peaks of a method that uses the apex detector.
_SLOPE_ONLY = ("follow_width", "noise_threshold", "area_threshold", "noise_range_min")
_NOT_OF = {"apex": _SLOPE_ONLY, "slope": _APEX_ONLY, "counts": _SLOPE_ONLY + _APEX_ONLY}


class Smoothing(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    filter: Literal["savitzky_golay", "mean", "gaussian"]
    width_s: Annotated[float, Meta(ge=0, le=10_000)]


class IntegrationSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """None is 'not given': a channel then takes the method's value, and the method a default."""

    detector: Literal["apex", "slope", "counts"] | None = None
    width_s: WidthSeconds | None = None
    threshold: NotNegative | None = None
    min_area: NotNegative | None = None
    min_height: NotNegative | None = None
    apex_threshold: NotNegative | None = None
    liftoff_pct: Percent | None = None
    touchdown_pct: Percent | None = None
    skim_riders: bool | None = None
    bridge_spikes: bool | None = None
    follow_width: bool | None = None
    noise_threshold: NotNegative | Literal["automatic"] | None = None
    area_threshold: NotNegative | None = None
    noise_range_min: tuple[Minutes, Minutes] | None = None
    smoothing: Smoothing | None = None
    moving_minimum_s: Annotated[float, Meta(ge=0, le=MAX_DURATION_S)] | None = None
    events: Annotated[tuple[Event, ...], Meta(max_length=MAX_EVENTS)] | None = None

    @property
    def chosen_detector(self) -> str:
        """The one named; otherwise slope if the method sets it, and else apex."""
        sets_slope = any(getattr(self, name) is not None for name in ("threshold", *_SLOPE_ONLY))
        return self.detector or ("slope" if sets_slope else "apex")

    @property
    def bridges_spikes(self) -> bool:
        return self.bridge_spikes is not False and self.chosen_detector == "apex"

    @property
    def leaves_detector_open(self) -> bool:
        """Whether a sparse trace may go to the counts detector."""
        telling = ("detector", "threshold", "moving_minimum_s", *_NOT_OF["counts"])
        sets = any(isinstance(event, Set) for event in self.events or ())
        return not sets and all(getattr(self, name) is None for name in telling)

    def over(self, general: "IntegrationSettings") -> "IntegrationSettings":
        """These settings, with the general ones where they give none."""
        given = {k: v for k, v in structs.asdict(self).items() if v is not None}
        if self.detector is not None and self.detector != general.chosen_detector:
            given = dict.fromkeys(_NOT_OF[self.detector]) | given
        return structs.replace(general, **given)

    def check(self, table: str) -> None:
        """Refuse what could only be ignored. `table` is where the settings stand in the file."""
        detector = self.chosen_detector
        for name in _NOT_OF[detector]:
            if getattr(self, name) is not None:
                cause = "is in use" if self.detector else "is chosen by the other settings"
                raise InputError(
                    f"{table}.{name}: this is no setting of the {detector} detector, which {cause}"
                )
        if self.threshold is not None and self.noise_threshold is not None:
            raise InputError(f"{table}: give threshold or noise_threshold, not both")
        if self.noise_range_min is not None:
            if self.noise_threshold != "automatic":
                raise InputError(f'{table}.noise_range_min: needs noise_threshold = "automatic"')
            if not self.noise_range_min[0] < self.noise_range_min[1]:
                raise InputError(f"{table}.noise_range_min: the end must be later than the start")
        check_events(self.events or (), detector, table)
