"""A method: how long to record, how fast to store, what to switch, and what to make of it."""

import os
from os import PathLike
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, Struct, structs

from core_ext.calibration import Calibration, calibration_path, load_calibration
from core_ext.compounds import OWN_CHANNEL
from core_ext.errors import InputError
from core_ext.integration_settings import IntegrationSettings as IntegrationSettings
from core_ext.integration_settings import Smoothing as Smoothing
from core_ext.plan import Plan
from core_ext.settings_file import Name, load_settings
from core_ext.timetable import MAX_ACTIONS, MAX_DURATION_S, Action, Collect, check_timetable

METHOD_FORMAT = 1

Duration = Annotated[float, Meta(gt=0, le=MAX_DURATION_S)]
StorageRate = Annotated[float, Meta(ge=0.01, le=1000)]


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
        for number, compound in enumerate(self.compounds, 1):
            if own := compound.integration:
                place = f"compounds[{number}].integration"
                if not (channel := compound.channel or self.identification.channel):
                    raise InputError(f"{place}: needs a channel, here or in [identification]")
                for name in (channel, *(each.channel for each in compound.qualifiers)):
                    own.over(self._for_shared(name).integration).check(place)

    @property
    def calibration_id(self) -> str | None:
        return self.calibration.id if self.calibration else None

    @property
    def title(self) -> str:
        return self.name + (f" with calibration {self.calibration}" if self.calibration else "")

    @property
    def wanted_channels(self) -> list[str]:
        """All that it or its standards name. A run's spectra give those that they can."""
        compounds = self.placed_compounds
        analytes = (*compounds, *self.groups, *self.unknowns)
        names = [self.identification.channel, *self.channels, *(each.channel for each in analytes)]
        if self.calibration and not self.identification.channel:
            unplaced = {name for name, each in self.analytes.items() if not each.channel}
            points = (point for each in self.calibration.standards for point in each.points)
            names += [point.channel for point in points if point.name in unplaced]
        names += [qualifier.channel for each in compounds for qualifier in each.qualifiers]
        names += [each.channel for each in self.limits]
        names += [each.channel for each in self.suitability.noise] if self.suitability else []
        names += [each.channel for each in self.timetable if isinstance(each, Collect)]
        return [name for name in dict.fromkeys(names) if name]

    def can_use(self, calibration: Calibration) -> bool:
        names = {point.name for standard in calibration.standards for point in standard.points}
        return bool(names & self.calibrated.keys())

    def calibrated_with(self, calibration: Calibration) -> "Method":
        if not self.can_use(calibration):
            raise InputError(
                f"calibration {calibration} is of {calibration.method}, and has none of the"
                f" compounds that {self.name} calibrates"
            )
        return structs.replace(self, calibration=calibration)

    def for_channel(self, name: str | None) -> ChannelMethod:
        """The method's settings, overridden by those that it gives for one channel or compound."""
        for compound in self.compounds if name and OWN_CHANNEL in name else ():
            if compound.integration and (shared := compound.shared_channel(name or "")) != name:
                general = self._for_shared(shared)
                own = compound.integration.over(general.integration)
                if of_copy := self.channels.get(name or ""):
                    own = of_copy.integration.over(own)
                return structs.replace(general, integration=own)
        return self._for_shared(name)

    def _for_shared(self, name: str | None) -> ChannelMethod:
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
    method = load_settings(path, Method, METHOD_FORMAT)
    if method.spectra is None:
        return method
    try:
        spectra = method.spectra.read_from(path.parent, method.compounds)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return structs.replace(method, spectra=spectra)
