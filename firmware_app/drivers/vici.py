"""A VICI/Valco universal actuator on a serial port."""

from typing import Annotated

from msgspec import Meta, Struct

from core_ext.settings_file import Name


class ViciSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    port: Name
    # Two are named A and B. A selector's are numbered from 1.
    positions: Annotated[int, Meta(ge=2, le=96)] = 2

    @property
    def position_names(self) -> list[str]:
        return ["A", "B"] if self.positions == 2 else [str(n + 1) for n in range(self.positions)]
