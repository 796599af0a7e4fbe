"""What every driver offers."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple, Protocol, Self, runtime_checkable

from msgspec import Struct, structs

from core_ext.errors import PeakboxError
from firmware_app.drivers.hardware import Hardware

# Stored points are whole steps, which must stay exact in a 64-bit float.
MAX_STEPS = 2**50


class DeviceError(PeakboxError):
    """A device cannot be opened, or has failed and must be opened again."""


class Reading(NamedTuple):
    time_ns: int
    value: float
    # The count of this channel's readings, whose holes are lost ones. None where the device keeps
    # no count; the time is then only that of arrival, and is smoothed later.
    number: int | None
    clipped: bool
    # Which of the channels that share the device, in the order in which they were given to `open`.
    channel: int = 0
    # With no number: the time by the device's own clock, if it sends one.
    device_ns: int | None = None
    # From a source with `spectrum_nm`: a 64-bit float for each wavelength, in this machine's byte
    # order. `value` is then the highest of them.
    spectrum: bytes | None = None


class Source(Protocol):
    # Why the latest reading to be discarded was.
    last_discard: str | None

    def read(self, timeout_s: float) -> list[Reading]:
        """The next readings, or none if nothing usable came in time. A fault raises DeviceError."""

    def close(self) -> None:
        """Release the device. Safe to call twice."""


@runtime_checkable
class SelfZeroing(Protocol):
    """A source whose settings say `zeroes_itself`."""

    def zero(self) -> None:
        """Have the device take its present signal for zero. Called between reads."""


class SourceSettings(
    Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="driver"
):
    """A `[channels.source]` table of the configuration."""

    # The settings in which channels that share a device may differ. With none, it cannot be shared.
    per_channel: ClassVar[frozenset[str]] = frozenset()
    # Named sets of defaults, as they would be written in the table.
    presets: ClassVar[Mapping[str, Mapping[str, object]]] = {}

    # Nominal. Times never come from it.
    rate_hz: float

    @property
    @abstractmethod
    def device(self) -> str:
        """What is opened. Channels that name the same one share it."""

    @property
    @abstractmethod
    def step(self) -> float:
        """A change of value well under the noise or the last digit, to round stored points to."""

    @property
    def pins(self) -> frozenset[int]:
        """The GPIO pins that the device takes."""
        return frozenset()

    @property
    def gpio_chip(self) -> str | None:
        """The controller that has those pins. None is the Pi's header."""
        return None

    @property
    def spectrum_nm(self) -> tuple[float, ...]:
        """The rising wavelengths of a device whose readings are spectra."""
        return ()

    @property
    def zeroes_itself(self) -> bool:
        return False

    def channel_rate_hz(self, channels: int) -> float:
        """The nominal readings a second of each channel, when so many share the device."""
        return self.rate_hz

    def check_sharing(self, others: Sequence["SourceSettings"]) -> None:
        """Raise ValueError unless one device can serve these channels and this one."""
        for other in others:
            if type(other) is not type(self) or other == self or not self.per_channel:
                raise ValueError(f"two use the device {self.device!r} for the same reading")
            for name, value in structs.asdict(self).items():
                if name not in self.per_channel and getattr(other, name) != value:
                    raise ValueError(f"two use the device {self.device!r}, but differ in {name}")

    @abstractmethod
    def open(self, hardware: Hardware, others: Sequence[Self] = ()) -> Source:
        """Set the device up and start it, for this channel and `others`. Raises DeviceError."""
