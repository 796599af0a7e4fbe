"""The desk's configuration file. It is optional, and so is all in it."""

import socket
from pathlib import Path
from typing import Literal

from msgspec import Struct, field, structs

from core_ext.settings_file import Name, load_settings
from net_link.broker_settings import BrokerSettings

CONFIG_FORMAT = 1


class DeskConfig(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    format: Literal[1] = 1
    name: Name = field(default_factory=lambda: socket.gethostname() or "desk")
    mqtt: BrokerSettings | None = None


def load_config(path: Path | None) -> DeskConfig:
    if path is None:
        return DeskConfig()
    config = load_settings(path, DeskConfig, CONFIG_FORMAT)
    return structs.replace(config, mqtt=config.mqtt and config.mqtt.relative_to(path.parent))
