"""The HP, Agilent or Keysight 34401A multimeter on RS-232, reading DC volts."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated, Literal, Self

from msgspec import Meta

from core_ext.settings_file import Name
from firmware_app.drivers.beat import Beat
from firmware_app.drivers.hardware import Hardware
from firmware_app.drivers.serial_port import Parity, SerialPort, excerpt
from firmware_app.drivers.source import DeviceError, Reading, SourceSettings

_RANGES_V = (0.1, 1, 10, 100, 1000)
_NPLCS = (0.02, 0.2, 1, 10, 100)
_READ = "READ?\n"
_READING = re.compile(rb"[-+][0-9]\.[0-9]{8}E[-+][0-9]{2}")
_READING_CHARACTERS = 17
# Eight bits with or without parity, a start bit and two stop bits.
_CHARACTER_BITS = 11
_ERROR = re.compile(rb'([-+]?[0-9]+),".*"')
_OVERLOAD = 9e37
_PATIENCE_NS = 1_000_000_000
# The meter's DTR handshake is not watched, so it is given time for each setting.
_COMMAND_PAUSE_S = 0.05
_WIRING_ADVICE = (
    "check that it is on and set to RS-232 with this baud and parity,"
    " and that the cable is a null-modem one that carries DTR to DSR"
)


class MultimeterSettings(SourceSettings, frozen=True, kw_only=True, tag="34401a"):
    """Readings are in volts."""

    port: Name
    rate_hz: Annotated[float, Meta(ge=0.01, le=30)] = 10.0
    range_v: float = 10.0
    # The integration time, in cycles of the mains.
    nplc: float = 1.0
    mains_hz: Literal[50, 60] = 50
    baud: Literal[300, 600, 1200, 2400, 4800, 9600] = 9600
    parity: Parity = "none"

    def __post_init__(self) -> None:
        for field, allowed in (("range_v", _RANGES_V), ("nplc", _NPLCS)):
            if (given := getattr(self, field)) not in allowed:
                choices = ", ".join(map(str, allowed))
                raise ValueError(f"{field}: must be one of {choices}, not {given:g}")
        if self.rate_hz * self.reading_s > 1:
            raise ValueError(
                f"rate_hz: a reading takes {self.reading_s:.3g} s at this nplc and baud,"
                f" so {self.rate_hz:g} a second is too many"
            )

    @property
    def device(self) -> str:
        return self.port

    @property
    def step(self) -> float:
        return self.range_v * 1e-8

    @property
    def integration_s(self) -> float:
        return self.nplc / self.mains_hz

    @property
    def reading_s(self) -> float:
        """The least time from the start of a query to the end of its reply."""
        wire_s = (len(_READ) + _READING_CHARACTERS) * _CHARACTER_BITS / self.baud
        return wire_s + self.integration_s

    @property
    def full_scale_v(self) -> float:
        # All ranges but the highest read 20% over.
        return min(1.2 * self.range_v, 1000.0)

    def open(self, hardware: Hardware, others: Sequence[Self] = ()) -> "Multimeter":
        return Multimeter(self, hardware)


class Multimeter:
    """One query is open at a time, so a reply is always that of the last."""

    def __init__(self, settings: MultimeterSettings, hardware: Hardware) -> None:
        self.last_discard: str | None = None
        self._settings = settings
        self._clock = hardware.clock
        self._beat = Beat(settings.rate_hz)
        self._patience_ns = round(settings.reading_s * 1e9) + _PATIENCE_NS
        # While a query is open, when to give it up.
        self._deadline_ns: int | None = None
        self._number = self._measured_ns = 0
        self._damaged = self._asking_why = False
        data_bits = 8 if settings.parity == "none" else 7
        self._port = SerialPort(
            hardware, settings.port, "\n", settings.baud, data_bits, settings.parity, stop_bits=2
        )
        self._to_middle_ns = self._port.wire_ns(_READ) + round(settings.integration_s / 2 * 1e9)
        try:
            self._set_up()
        except DeviceError:
            self.close()
            raise

    def read(self, timeout_s: float) -> list[Reading]:
        until_ns = self._clock.now_ns() + round(timeout_s * 1e9)
        while True:
            if self._deadline_ns is None:
                self._query_on_the_beat(until_ns)
            elif reading := self._await_reply(until_ns, self._deadline_ns):
                return [reading]
            if self._clock.now_ns() >= until_ns:
                return []

    def close(self) -> None:
        """Hands the front panel back, once the meter has answered the open query."""
        deadline_ns, self._deadline_ns = self._deadline_ns or 0, None
        with suppress(DeviceError):
            while self._clock.now_ns() < deadline_ns and not self._port.lines(deadline_ns):
                pass
        self._port.close("SYST:LOC\n")

    def _set_up(self) -> None:
        settings = self._settings
        identity = b""
        # The first try may run into half a command, or a reading that another program left open.
        for _ in range(2):
            self._tell("SYST:REM")
            if b"34401A" in (identity := self._ask("*IDN?") or identity):
                break
        else:
            if not identity:
                raise DeviceError(f"{settings.device}: no meter answers; {_WIRING_ADVICE}")
            raise DeviceError(
                f"{settings.device}: the device answers {excerpt(identity)}, which is no 34401A;"
                " check the port, baud and parity"
            )
        self._tell("*CLS")
        self._tell(f"CONF:VOLT:DC {settings.range_v:g}")
        self._tell(f"VOLT:DC:NPLC {settings.nplc:g}")
        self._tell("ZERO:AUTO OFF")
        if not (error := _ERROR.fullmatch(reply := self._ask("SYST:ERR?"))) or int(error[1]):
            raise DeviceError(
                f"{settings.device}: the meter did not take its settings, and reports"
                f" {excerpt(reply) if reply else 'nothing'}; check the cable and parity"
            )

    def _tell(self, command: str) -> None:
        self._port.send(line := command + "\n")
        self._clock.sleep(self._port.wire_ns(line) / 1e9 + _COMMAND_PAUSE_S)

    def _ask(self, query: str) -> bytes:
        self._port.discard_input()
        self._port.send(query + "\n")
        # These replies are up to four times as long as a reading.
        end_ns = self._clock.now_ns() + self._patience_ns + self._port.wire_ns(" " * 60)
        while self._clock.now_ns() < end_ns:
            if lines := self._port.lines(end_ns):
                return lines[-1].strip()
        return self._port.unfinished

    def _query_on_the_beat(self, until_ns: int) -> None:
        now_ns = self._clock.now_ns()
        if (due_ns := self._beat.due_ns(now_ns)) > now_ns:
            # Waiting on the port notices a hang-up. Whatever comes was not asked for.
            self._port.lines(min(until_ns, due_ns))
            return
        self._port.discard_input()
        self._number = self._beat.take(now_ns)
        self._measured_ns = self._clock.now_ns() + self._to_middle_ns
        self._port.send(_READ)
        self._deadline_ns, self._damaged = now_ns + self._patience_ns, False

    def _await_reply(self, until_ns: int, deadline_ns: int) -> Reading | None:
        for line in map(bytes.strip, self._port.lines(min(until_ns, deadline_ns))):
            if self._asking_why:
                self._deadline_ns = None
                raise DeviceError(
                    f"{self._settings.device}: the meter gave no reading, and reports"
                    f" {excerpt(line)}; was it switched off, or put in local mode?"
                )
            if reading := self._reading(line):
                self._deadline_ns = None
                return reading
            # The query stays open, since this may be noise and the reply still to come.
            self._damaged = True
            self.last_discard = f"no reading in the reply {excerpt(line)}"
        if self._clock.now_ns() >= deadline_ns:
            self._give_up()
        return None

    def _give_up(self) -> None:
        self._deadline_ns = None
        if self._asking_why:
            raise DeviceError(
                f"{self._settings.device}: the meter has stopped answering; {_WIRING_ADVICE}"
            )
        if self._port.unfinished:
            self.last_discard = f"half a reply, {excerpt(self._port.unfinished)}"
        elif not self._damaged:
            self._port.send("SYST:ERR?\n")
            self._asking_why = True
            self._deadline_ns = self._clock.now_ns() + self._patience_ns

    def _reading(self, line: bytes) -> Reading | None:
        if not _READING.fullmatch(line):
            return None
        value, limit = float(line), self._settings.full_scale_v
        if abs(value) >= _OVERLOAD:
            return Reading(self._measured_ns, math.copysign(limit, value), self._number, True)
        # No reading can be far past full scale, so its exponent has been damaged.
        if abs(value) > 1.5 * limit:
            return None
        return Reading(self._measured_ns, value, self._number, False)
