"""A VICI/Valco universal actuator on a serial port."""

import re
from typing import Annotated

from msgspec import Meta, Struct

from core_ext.settings_file import Name
from firmware_app.drivers.hardware import Hardware
from firmware_app.drivers.serial_port import Baud, SerialPort, excerpt
from firmware_app.drivers.source import DeviceError

# The short reply, which LG0 selects, or the long one.
_POSITION = re.compile(rb"(?:CP|Position is *= *)([AB]|[0-9]{1,2})\s*$")
_REPLY_NS = 300_000_000
_ATTEMPTS = 3
_ASK_AGAIN_S = 0.02


class ViciSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    port: Name
    # Two are named A and B. A selector's are numbered from 1.
    positions: Annotated[int, Meta(ge=2, le=96)] = 2
    baud: Baud = 9600
    device_id: str | int | None = None
    rs485: bool = False
    move_timeout_s: Annotated[float, Meta(ge=0.1, le=60)] = 5.0

    def __post_init__(self) -> None:
        if self.device_id is not None and not re.fullmatch("[0-9A-Za-z]", str(self.device_id)):
            raise ValueError(f"device_id: must be one digit or letter, not {self.device_id!r}")

    @property
    def device(self) -> str:
        return self.port

    @property
    def position_names(self) -> list[str]:
        return ["A", "B"] if self.positions == 2 else [str(n + 1) for n in range(self.positions)]

    def open(self, hardware: Hardware) -> "ViciValve":
        """Check that an actuator of this kind answers, without moving it. Raises DeviceError."""
        return ViciValve(self, hardware)


class ViciValve:
    """For one thread at a time. The actuator's mode is never set: a wrong one can damage it."""

    def __init__(self, settings: ViciSettings, hardware: Hardware) -> None:
        self._settings = settings
        self._clock = hardware.clock
        device_id = "" if settings.device_id is None else str(settings.device_id).upper()
        self._address = f"/{device_id or 'Z'}" if settings.rs485 else device_id
        # The last thing heard in answer to CP that was no position.
        self._stray = b""
        self._port = SerialPort(hardware, settings.port, "\r", settings.baud)
        try:
            # Short replies, and none to moves. RS-485 has one pair, so any echo must pass first.
            for command in ("LG0", "IFM0"):
                self._send(command)
                self._clock.sleep(0.05)
            self.position()
        except DeviceError:
            self.close()
            raise

    def position(self) -> str:
        """One of the settings' `position_names`."""
        for _ in range(_ATTEMPTS):
            if found := self._ask():
                return found
        raise DeviceError(
            f"{self._settings.device}: {self._complaint()};"
            " check its power and cable, and baud, device_id and rs485"
        )

    def move(self, position: str) -> None:
        """Returns once the actuator says that it is there, and raises DeviceError otherwise."""
        settings = self._settings
        if position not in settings.position_names:
            raise ValueError(f"position: the valve on {settings.device} has no {position!r}")
        end_ns = self._clock.now_ns() + settings.move_timeout_s * 1e9
        self._send(f"GO{position}")
        while True:
            self._clock.sleep(_ASK_AGAIN_S)
            if (found := self._ask()) == position:
                return
            if self._clock.now_ns() >= end_ns:
                break
        state = (
            f"it is at {found}; check that it is not jammed, and move_timeout_s"
            if found
            else f"its position is unknown, as {self._complaint()}; check its power and cable"
        )
        raise DeviceError(
            f"{settings.device}: the valve did not reach {position}"
            f" in {settings.move_timeout_s:g} s: {state}"
        )

    def close(self) -> None:
        """Leaves the valve where it is. Safe to call twice."""
        self._port.close()

    def _send(self, command: str) -> None:
        self._port.send(f"{self._address}{command}\r")

    def _ask(self) -> str | None:
        # An old answer must not confirm a new move.
        self._port.discard_input()
        self._stray = b""
        self._send("CP")
        end_ns = self._clock.now_ns() + _REPLY_NS
        while self._clock.now_ns() < end_ns:
            for line in self._port.lines(end_ns):
                if found := _POSITION.search(line):
                    return self._known(found[1].decode().lstrip("0") or "0")
                self._stray = line.strip() or self._stray
        return None

    def _known(self, position: str) -> str:
        settings = self._settings
        if position not in settings.position_names:
            raise DeviceError(
                f"{settings.device}: the actuator is at {position}, which a valve with"
                f" positions = {settings.positions} does not have; check that setting"
            )
        return position

    def _complaint(self) -> str:
        if heard := self._stray or self._port.unfinished:
            return f"the actuator answers {excerpt(heard)}, which is no position"
        return "no actuator answers"
