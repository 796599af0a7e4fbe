"""A method: how long to record, how fast to store, and how to find peaks."""

from os import PathLike
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, Struct, structs

from core_ext.settings_file import Name, NotNegative, load_settings

METHOD_FORMAT = 1
MAX_DURATION_S = 7 * 24 * 3600

Duration = Annotated[float, Meta(gt=0, le=MAX_DURATION_S)]
StorageRate = Annotated[float, Meta(ge=0.01, le=1000)]


class IntegrationSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """None is 'not given': a channel then takes the method's value, and the method a default."""

    detector: Literal["slope"] | None = None
    width_s: Annotated[float, Meta(ge=0.0001, le=10_000)] | None = None
    threshold: NotNegative | None = None
    min_area: NotNegative | None = None
    min_height: NotNegative | None = None


class ChannelMethod(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    storage_rate_hz: StorageRate | None = None
    integration: IntegrationSettings = IntegrationSettings()


class Method(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The contents of a method file. `Method()` is fully automatic."""

    format: Literal[1] = 1
    name: Name = "default"
    duration_s: Duration = 600.0
    storage_rate_hz: StorageRate | None = None
    integration: IntegrationSettings = IntegrationSettings()
    channels: dict[str, ChannelMethod] = {}

    def for_channel(self, name: str | None) -> ChannelMethod:
        """The method's settings, overridden by those that it gives for one channel."""
        own = self.channels.get(name or "", ChannelMethod())
        given = {k: v for k, v in structs.asdict(own.integration).items() if v is not None}
        return ChannelMethod(
            storage_rate_hz=own.storage_rate_hz or self.storage_rate_hz,
            integration=structs.replace(self.integration, **given),
        )


def load_method(path: str | PathLike[str]) -> Method:
    """Read a TOML method file. Raises InputError, naming the file, the field and the cause."""
    return load_settings(Path(path), Method, METHOD_FORMAT)
