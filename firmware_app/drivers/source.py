"""What every driver offers."""

from abc import abstractmethod
from typing import NamedTuple, Protocol

from msgspec import Struct

from core_ext.errors import PeakboxError
from firmware_app.drivers.hardware import Hardware


class DeviceError(PeakboxError):
    """A device cannot be opened, or has failed and must be opened again."""


class Reading(NamedTuple):
    time_ns: int
    value: float
    # The device's count of conversions, whose holes are lost readings. None where it keeps no
    # count; the time is then only that of arrival, and is smoothed later.
    number: int | None
    clipped: bool


class Source(Protocol):
    # Why the latest reading to be discarded was.
    last_discard: str | None

    def read(self, timeout_s: float) -> list[Reading]:
        """The next readings, or none if nothing usable came in time. A fault raises DeviceError."""

    def close(self) -> None:
        """Release the device. Safe to call twice."""


class SourceSettings(
    Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="driver"
):
    """A `[channels.source]` table of the configuration."""

    # Nominal. Times never come from it.
    rate_hz: float

    @property
    @abstractmethod
    def device(self) -> str:
        """What is opened, for messages. Two channels cannot share it."""

    @property
    @abstractmethod
    def step(self) -> float:
        """A change of value well under the noise or the last digit, to round stored points to."""

    @abstractmethod
    def open(self, hardware: Hardware) -> Source:
        """Set the device up and start it. Raises DeviceError."""
