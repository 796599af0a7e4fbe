"""A method: how long to record, how fast to store, what to switch, and what to make of it."""

import os
from os import PathLike
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, Struct, structs

from core_ext.calibration import Calibration, calibration_path, load_calibration
from core_ext.errors import InputError
from core_ext.event_conflicts import check_events
from core_ext.events import MAX_EVENTS, Event, Minutes, Percent, Set, WidthSeconds
from core_ext.plan import Plan
from core_ext.settings_file import Name, NotNegative, load_settings
from core_ext.timetable import MAX_ACTIONS, MAX_DURATION_S, Action, check_timetable

METHOD_FORMAT = 1

Duration = Annotated[float, Meta(gt=0, le=MAX_DURATION_S)]
StorageRate = Annotated[float, Meta(ge=0.01, le=1000)]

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


class ChannelMethod(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    storage_rate_hz: StorageRate | None = None
    integration: IntegrationSettings = IntegrationSettings()


class Method(Plan, frozen=True, kw_only=True):
    """The contents of a method file. `Method()` is fully automatic."""

    format: Literal[1] = 1
    name: Name = "default"
    duration_s: Duration = 600.0
    storage_rate_hz: StorageRate | None = None
    integration: IntegrationSettings = IntegrationSettings()
    channels: dict[str, ChannelMethod] = {}
    timetable: Annotated[tuple[Action, ...], Meta(max_length=MAX_ACTIONS)] = ()

    def __post_init__(self) -> None:
        self.integration.check("integration")
        check_timetable(self.timetable)
        for name in self.channels:
            self.for_channel(name).integration.check(f"channels.{name}.integration")
        self.check_plan()

    @property
    def calibration_id(self) -> str | None:
        return self.calibration.id if self.calibration else None

    @property
    def title(self) -> str:
        return self.name + (f" with calibration {self.calibration}" if self.calibration else "")

    @property
    def wanted_channels(self) -> list[str]:
        """All that it or its standards name. A run's spectra give those that they can."""
        analytes = (*self.compounds, *self.groups, *self.unknowns)
        names = [self.identification.channel, *self.channels, *(each.channel for each in analytes)]
        if self.calibration and not self.identification.channel:
            unplaced = {name for name, each in self.analytes.items() if not each.channel}
            points = (point for each in self.calibration.standards for point in each.points)
            names += [point.channel for point in points if point.name in unplaced]
        names += [qualifier.channel for each in self.compounds for qualifier in each.qualifiers]
        names += [each.channel for each in self.limits]
        names += [each.channel for each in self.suitability.noise] if self.suitability else []
        return [name for name in dict.fromkeys(names) if name]

    def calibrated_with(self, calibration: Calibration) -> "Method":
        names = {point.name for standard in calibration.standards for point in standard.points}
        if not names & self.calibrated.keys():
            raise InputError(
                f"calibration {calibration} is of {calibration.method}, and has none of the"
                f" compounds that {self.name} calibrates"
            )
        return structs.replace(self, calibration=calibration)

    def for_channel(self, name: str | None) -> ChannelMethod:
        """The method's settings, overridden by those that it gives for one channel."""
        if (own := self.channels.get(name or "")) is None:
            return ChannelMethod(storage_rate_hz=self.storage_rate_hz, integration=self.integration)
        return ChannelMethod(
            storage_rate_hz=own.storage_rate_hz or self.storage_rate_hz,
            integration=own.integration.over(self.integration),
        )


class Revisions(Struct, frozen=True):
    """A stored method's record, and its calibration's own id."""

    method: str
    calibration: str | None = None


def load_method(path: str | PathLike[str]) -> Method:
    """Read a TOML method file, and the calibration beside it if there is one.

    Raises InputError, naming the file, the field and the cause.
    """
    method, beside = load_bare_method(Path(path)), calibration_path(Path(path))
    if method.analytes and os.path.lexists(beside):
        return structs.replace(method, calibration=load_calibration(beside))
    return method


def load_bare_method(path: Path) -> Method:
    return load_settings(path, Method, METHOD_FORMAT)
