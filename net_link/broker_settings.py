"""The `[mqtt]` table of a box's or a desk's configuration."""

from pathlib import Path
from typing import Annotated

from msgspec import Meta, Struct, structs

from core_ext.settings_file import Name

_Path = Annotated[str, Meta(min_length=1, max_length=1000, pattern=r"^[^\x00]+\Z")]


class BrokerSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    host: Annotated[str, Meta(max_length=200, pattern=r"^[\w.:-]+\Z")]
    port: Annotated[int, Meta(ge=1, le=65535)] | None = None
    prefix: Annotated[str, Meta(max_length=200, pattern=r"^[^$+#\x00-\x1f][^+#\x00-\x1f]*\Z")] = (
        "peakbox"
    )
    tls: bool = False
    # Who signed the broker's certificate, if the system does not know them.
    ca_file: _Path | None = None
    username: Name | None = None
    # A file, so that the configuration can be shown and copied.
    password_file: _Path | None = None

    def __post_init__(self) -> None:
        if self.ca_file and not self.tls:
            raise ValueError("ca_file: needs tls = true")
        if self.password_file and not self.username:
            raise ValueError("password_file: needs a username")

    @property
    def address(self) -> tuple[str, int]:
        return self.host, self.port or (8883 if self.tls else 1883)

    def relative_to(self, folder: Path) -> "BrokerSettings":
        files = {"ca_file": self.ca_file, "password_file": self.password_file}
        whole = {name: str(folder.absolute() / file) for name, file in files.items() if file}
        return structs.replace(self, **whole)
