"""A box's configuration: its channels, and where their readings come from."""

from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, Struct

from core_ext.errors import InputError
from core_ext.method import Method
from core_ext.settings_file import Name, Number, load_settings
from firmware_app.drivers import AnySourceSettings

CONFIG_FORMAT = 1
MAX_CHANNELS = 16
DEFAULT_STORAGE_RATE_HZ = 10.0


class ChannelConfig(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The signal, in `unit`, is the source's reading × scale + offset."""

    name: Name
    unit: Name
    source: AnySourceSettings
    scale: Number = 1.0
    offset: Number = 0.0

    def __post_init__(self) -> None:
        if self.step < 1e-200:
            raise ValueError("scale: must not be 0")
        if abs(self.offset) > 2**50 * self.step:
            raise ValueError("offset: so large that it would swallow the signal")

    @property
    def step(self) -> float:
        return self.source.step * abs(self.scale)

    def storage_rate_hz(self, method: Method) -> float:
        given = method.for_channel(self.name).storage_rate_hz
        return given or min(DEFAULT_STORAGE_RATE_HZ, self.source.rate_hz)


class BoxConfig(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    format: Literal[1] = 1
    name: Name = "peakbox"
    # A method file, relative to the configuration file.
    method: Name | None = None
    channels: Annotated[list[ChannelConfig], Meta(min_length=1, max_length=MAX_CHANNELS)]

    def __post_init__(self) -> None:
        for what, values in (
            ("are named", [channel.name for channel in self.channels]),
            ("use the device", [channel.source.device for channel in self.channels]),
        ):
            for value in values:
                if values.count(value) > 1:
                    raise ValueError(f"channels: two {what} {value!r}")

    def check_method(self, method: Method, source: str) -> None:
        """Refuse a method that does not fit these channels. `source` names it in the message."""
        names = [channel.name for channel in self.channels]
        for name in method.channels.keys() - names:
            raise InputError(
                f"{source}: channels.{name}: the box has no such channel, only {', '.join(names)}"
            )
        for channel in self.channels:
            if (rate_hz := channel.storage_rate_hz(method)) > channel.source.rate_hz:
                raise InputError(
                    f"{source}: storage_rate_hz: {rate_hz:g} is more than the"
                    f" {channel.source.rate_hz:g} readings a second of channel {channel.name}"
                )


def load_config(path: Path) -> BoxConfig:
    return load_settings(path, BoxConfig, CONFIG_FORMAT)
